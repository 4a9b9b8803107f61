"""Rewrites formulas as polynomials in their nonlinear parts, and differentiates them.

Interval arithmetic overestimates wherever a part appears twice, as the spoiled units do in the
cost of spoilage and in the salvage. Collected, they appear once. Every rewrite is exact, so the
rules on what to multiply out bear on speed alone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import reduce
from typing import Any

from eoq_pyomo.item.exponentials import phi
from eoq_pyomo.proving.nodes import Graph, Node

Monomial = tuple[tuple[int, int], ...]
"""The position of each factor's node, and its power."""
Polynomial = dict[Monomial, Node]
"""The coefficients do not vary."""

_STEEP = ("exp", "blend", "phi_slope")
_LONG_SUM, _MOST_TERMS, _HIGHEST_POWER = 24, 16, 6


class Algebra(Graph):
    def __init__(self) -> None:
        super().__init__()
        self._within: dict[Node, tuple[Polynomial, ...]] = {}
        """The arguments of each factor that is a function."""
        self._enclosed: dict[Node, Polynomial] = {}
        self._written: dict[frozenset[Any], Node] = {}
        self._slopes: dict[tuple[Node, int], Polynomial] = {}

    def of(self, node: Node | float) -> Polynomial:
        node = node if isinstance(node, Node) else self.number(node)
        if node.varies:
            return {((node.position, 1),): self.one}
        return {} if node is self.zero else {(): node}

    def total(self, parts: Iterable[Polynomial]) -> Polynomial:
        found: Polynomial = {}
        for part in parts:
            for monomial, factor in part.items():
                before = found.get(monomial)
                found[monomial] = factor if before is None else self.plus(before, factor)
        return {monomial: factor for monomial, factor in found.items() if factor is not self.zero}

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if not (_is_constant(left) or _is_constant(right)):
            left, right = sorted(map(self._as_factor, (left, right)), key=len)
            if len(right) > _LONG_SUM and (len(left) > 1 or self._is_steep(left)):
                right = self.enclosed(right)
            if len(left) * len(right) > _MOST_TERMS:
                left = self.enclosed(left) if len(left) > 1 else left
        return self.total(
            {_merged(first, second): self.times(a, b) for second, b in right.items()}
            for first, a in left.items()
        )

    def quotient(self, top: Polynomial, bottom: Polynomial) -> Polynomial:
        if len(self._as_factor(bottom)) > 1:
            top = self.enclosed(top)
        return self.product(top, self.raised(bottom, -1))

    def raised(self, base: Polynomial, exponent: int) -> Polynomial:
        if exponent in (0, 1):
            return base if exponent else self.of(1)
        if _is_constant(base):
            return self.of(self.power(self.written(base), exponent) if base or exponent < 0 else 0)
        if len(base) > 1 or abs(exponent) > _HIGHEST_POWER:
            base = self.enclosed(base)
        [(monomial, factor)] = base.items()
        return {tuple((at, n * exponent) for at, n in monomial): self.power(factor, exponent)}

    def function(self, operation: str, *arguments: Polynomial, detail: Any = None) -> Polynomial:
        node = self.node(operation, *map(self.written, arguments), detail=detail)
        self._within[node] = arguments
        return self.of(node)

    def logged(self, polynomial: Polynomial) -> Polynomial:
        """x, if the polynomial is log(x); else nothing."""
        node = self.written(polynomial)
        return self._within[node][0] if node.operation == "log" and node.varies else {}

    def enclosed(self, polynomial: Polynomial) -> Polynomial:
        """As one factor, in brackets."""
        if _is_constant(polynomial) or self.of(node := self.written(polynomial)) == polynomial:
            return polynomial
        self._enclosed.setdefault(node, polynomial)
        return self.of(node)

    def _as_factor(self, polynomial: Polynomial) -> Polynomial:
        """A span of time such as T − M is small where its terms are not, so it is kept whole."""
        is_span = len(polynomial) > 1 and all(
            not monomial or (factor.number in (1, -1) and [n for _, n in monomial] == [1])
            for monomial, factor in polynomial.items()
        )
        return self.enclosed(polynomial) if is_span else polynomial

    def _is_steep(self, polynomial: Polynomial) -> bool:
        return any(self.nodes[at].operation in _STEEP for each in polynomial for at, _ in each)

    def written(self, polynomial: Polynomial) -> Node:
        """In Horner's form. What rises steeply is taken out first, so that it appears once."""
        if (key := frozenset(polynomial.items())) not in self._written:
            self._written[key] = self._horner(polynomial)
        return self._written[key]

    def _horner(self, polynomial: Polynomial) -> Node:
        rest, parts = dict(polynomial), []
        counts = Counter((at, n > 0) for monomial in rest for at, n in monomial)
        while max(counts.values(), default=0) > 1:
            at, upward = max(
                (each for each in counts if counts[each] > 1),
                key=lambda x: (
                    counts[x] == len(rest),
                    self.nodes[x[0]].operation in _STEEP,
                    counts[x],
                ),
            )
            powers = {m: n for m in rest for k, n in m if k == at and (n > 0) == upward}
            counts.subtract((k, n > 0) for monomial in powers for k, n in monomial)
            common = min(powers.values(), key=abs)
            inner = {_merged(m, ((at, -common),)): rest.pop(m) for m in powers}
            parts.append(
                (self.one, self.times(self.power(self.nodes[at], common), self.written(inner)))
            )
        for monomial, factor in rest.items():
            factors = (self.power(self.nodes[at], n) for at, n in monomial)
            parts.append((factor, reduce(self.times, factors, self.one)))
        if len(parts) > _LONG_SUM and all(factor.number for factor, _ in parts):
            weights, terms = zip(*parts, strict=True)
            return self.node("weighted_sum", *terms, detail=tuple(x.number for x in weights))
        return reduce(self.plus, (self.times(*part) for part in parts), self.zero)

    def slope(self, polynomial: Polynomial, axis: int) -> Polynomial:
        return self.total(
            self.product(
                {_merged(monomial, ((at, -1),)): self.times(factor, self.number(n))}, inner
            )
            for monomial, factor in polynomial.items()
            for at, n in monomial
            if (inner := self._slope_of(self.nodes[at], axis))
        )

    def _slope_of(self, node: Node, axis: int) -> Polynomial:
        if (node, axis) not in self._slopes:
            if node in self._within:
                arguments = self._within[node]
                found = self.total(
                    self.product(self._derivative(node, k), inner)
                    for k, argument in enumerate(arguments[: 1 + (node.operation == "power")])
                    if (inner := self.slope(argument, axis))
                )
            elif node in self._enclosed:
                found = self.slope(self._enclosed[node], axis)
            else:
                found = self.of(float(node.operation == "axis" and node.detail == axis))
            self._slopes[node, axis] = self.enclosed(found)
        return self._slopes[node, axis]

    def _derivative(self, node: Node, position: int) -> Polynomial:
        """Of a function, in its argument at that position."""
        (x, *others), own, one = self._within[node], self.of(node), self.of(1)
        match node.operation:
            case "exp":
                return own
            case "log":
                return self.raised(x, -1)
            case "power" if position:
                return self.product(own, self.function("log", x))
            case "power":
                lower = self.total([others[0], self.of(-1)])
                return self.product(others[0], self.function("power", x, lower))
            case "abs" | "sign" | "sin":
                return self.function(
                    {"abs": "sign", "sign": "spike", "sin": "cos"}[node.operation], x
                )
            case "cos":
                return self.product(self.of(-1), self.function("sin", x))
            case "tanh":
                return self.total([one, self.product(self.of(-1), self.raised(own, 2))])
            case "arctan":
                return self.raised(self.total([one, self.raised(x, 2)]), -1)
            case "blend" if node.detail[0] is not phi:
                return self.function("blend", x, detail=(node.detail[0], node.detail[1] + 1))
        order = node.detail[1] if node.operation == "blend" else node.detail
        count = len(node.arguments)
        phis = (
            self.node("blend", self.written(x), detail=(phi, order + j)) for j in range(count + 1)
        )
        self._within[slope := self.node("phi_slope", *phis, detail=order)] = (x,)
        return self.of(slope)


def _is_constant(polynomial: Polynomial) -> bool:
    return not any(polynomial)


def _merged(first: Monomial, second: Monomial) -> Monomial:
    if not (first and second):
        return first or second
    powers = dict(first)
    for at, n in second:
        powers[at] = powers.get(at, 0) + n
    return tuple(sorted(pair for pair in powers.items() if pair[1]))
