"""Formulas as a graph in which equal parts are one node, and their enclosures over boxes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from eoq_pyomo.proving import intervals
from eoq_pyomo.proving.intervals import Interval

LEAVES = ("number", "data", "axis", "count")
"""A plain number; one of an item's figures; t1 or w; a whole number, such as of trucks."""
_OPERATIONS: dict[str, Callable[..., Interval]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "negate": operator.neg,
    "abs": intervals.magnitude,
    "sign": intervals.sign,
    "spike": intervals.spike,
    "log": intervals.log,
    "power": intervals.power,
    "sin": partial(intervals.wave, np.sin),
    "cos": partial(intervals.wave, np.cos),
    **{name: partial(intervals.rising, getattr(np, name)) for name in ("exp", "tanh", "arctan")},
}
_WITH_DETAIL: dict[str, Callable[..., Interval]] = {
    "whole_power": lambda exponent, x: intervals.whole_power(x, exponent),
    "blend": lambda detail, x: intervals.blend(detail[0], detail[1], x),
    "phi_slope": intervals.phi_slope,
    "weighted_sum": lambda weights, *terms: intervals.weighted_sum(np.array(weights), *terms),
}


class Node:
    __slots__ = ("arguments", "detail", "operation", "position", "varies")

    def __init__(
        self, operation: str, arguments: Sequence[Node], detail: Any, position: int
    ) -> None:
        self.operation, self.arguments, self.detail = operation, arguments, detail
        self.position = position
        self.varies: bool = operation in ("axis", "count") or any(x.varies for x in arguments)

    @property
    def number(self) -> float | None:
        return self.detail if self.operation == "number" else None


class Graph:
    """It works out sums and products of plain numbers only where that is exact."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Node] = {}
        self.nodes: list[Node] = []
        self.zero, self.one = self.number(0), self.number(1)

    def node(self, operation: str, *arguments: Node, detail: Any = None) -> Node:
        if (key := (operation, arguments, detail)) not in self._known:
            self._known[key] = Node(operation, arguments, detail, len(self.nodes))
            self.nodes.append(self._known[key])
        return self._known[key]

    def number(self, value: float) -> Node:
        return self.node("number", detail=float(value) + 0.0)

    def plus(self, left: Node, right: Node) -> Node:
        if self.zero in (left, right):
            return left if right is self.zero else right
        if any(
            a.operation == "negate" and a.arguments[0] is b
            for a, b in ((left, right), (right, left))
        ):
            return self.zero
        return self._combined("add", left, right)

    def times(self, left: Node, right: Node) -> Node:
        for first, second in ((left, right), (right, left)):
            if first.number in (0, 1):
                return second if first is self.one else self.zero
            if first.number == -1 and second.number is None:
                is_negated = second.operation == "negate"
                return second.arguments[0] if is_negated else self.node("negate", second)
        return self._combined("multiply", left, right)

    def power(self, base: Node, exponent: int) -> Node:
        if exponent == 1 or base.number in (1, -1):
            return base if exponent % 2 else self.one
        return self.node("whole_power", base, detail=exponent)

    def _combined(self, operation: str, left: Node, right: Node) -> Node:
        compute: Any = _OPERATIONS[operation]
        if left.number and right.number:
            value = compute(left.number, right.number)
            if value == compute(Fraction(left.number), Fraction(right.number)):
                return self.number(value)
        return self.node(operation, *sorted((left, right), key=lambda node: node.position))


def reached(roots: Iterable[Node], within: Callable[[Node], bool]) -> list[Node]:
    """The nodes that some depend on, in order, looking no deeper than ``within`` allows."""
    found, waiting = set(roots), list(roots)
    while waiting:
        if within(node := waiting.pop()):
            waiting += set(node.arguments) - found
            found.update(node.arguments)
    return sorted(found, key=lambda node: node.position)


class Steps:
    """The steps from some ``inputs`` to some roots. Unless ``constants``, those are inputs too."""

    def __init__(self, roots: Sequence[Node], constants: bool = False) -> None:
        def is_step(node: Node) -> bool:
            return node.operation not in LEAVES and (constants or node.varies)

        nodes, self._roots = reached(roots, is_step), roots
        self.inputs = [node for node in nodes if not is_step(node)]
        last_use = {each: node for node in nodes if is_step(node) for each in node.arguments}
        kept = set(roots)
        self._steps = [
            (
                node,
                _OPERATIONS.get(node.operation)
                or partial(_WITH_DETAIL[node.operation], node.detail),
                {each for each in node.arguments if last_use[each] is node} - kept,
            )
            for node in filter(is_step, nodes)
        ]

    def __len__(self) -> int:
        return len(self._steps)

    def __call__(
        self, given: Callable[[Node], Interval], undefined: np.ndarray | None = None
    ) -> list[Interval]:
        """The roots' enclosures. One that is undefined in part of a box may be anything there.

        Given ``undefined``, it encloses the values that it does have, and the boxes in which it
        has none are marked.
        """
        values = {node: given(node) for node in self.inputs}
        with intervals.checked():
            for node, operation, spent in self._steps:
                arguments = [values[each] for each in node.arguments]
                values[node] = operation(*arguments)
                if node.operation in ("log", "power") and not arguments[0].never_negative:
                    values[node] = _in_domain(values[node], *arguments, undefined=undefined)
                if node.operation == "whole_power" and node.detail < 0 and undefined is None:
                    values[node] = _across_pole(values[node], *arguments)
                for each in spent:
                    del values[each]
        return [values[root] for root in self._roots]


def _across_pole(value: Interval, x: Interval) -> Interval:
    """1/x falls on both sides of 0, and yet is higher on the right: a slope says nothing there."""
    if x.never_negative:
        return value
    return intervals.anything_where((x.low < 0) & (x.high > 0), value)


def _in_domain(
    value: Interval, x: Interval, exponent: Interval | None = None, *, undefined: np.ndarray | None
) -> Interval:
    unknown = x.low < 0
    if undefined is not None:
        # A whole exponent takes a negative base too.
        may_be_whole = np.False_ if exponent is None else np.floor(exponent.high) >= exponent.low
        undefined |= (x.high < 0) & ~may_be_whole
        unknown = unknown & may_be_whole
    return intervals.anything_where(unknown, value)
