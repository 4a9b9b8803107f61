"""What is to be proved of a cost and its rows, read from their CasADi expressions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from math import factorial
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.compiling.to_casadi import column
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.item.exponentials import phi
from eoq_pyomo.proving.nodes import Node, Steps, reached
from eoq_pyomo.proving.polynomials import Algebra, Polynomial

_FUNCTIONS = {ca.OP_FABS: "abs", ca.OP_ATAN: "arctan"} | {
    getattr(ca, f"OP_{name.upper()}"): name for name in ("exp", "log", "sin", "cos", "tanh")
}
_MANY_USES = 12
"""A part that is used so often, as a quadrature's node is, is not multiplied out."""


class NotCovered(Exception):
    """It is given the reason, as the end of a sentence."""

    def __str__(self) -> str:
        return f"Nothing is proved, as {self.args[0]}."


class Statement:
    """A cost per unit time and some rows, as functions of t1, w and the ``parameters``.

    What follows from the parameters alone is ``data``, taken as the doubles that a solver has.
    """

    def __init__(
        self, axes: Sequence[Any], parameters: Any, outputs: Sequence[Any], blends: Iterable[Any]
    ) -> None:
        """``blends`` has the expression, function, order and argument of each φ and μ."""
        self.axes = len(axes)
        self._blends = {each[0].element_hash(): each[1:] for each in blends}
        self._places = {axis.element_hash(): k for k, axis in enumerate(axes)}
        self._steps: list[tuple[Any, Any, list[int]]] = [("axis", k, []) for k in range(len(axes))]
        self._data: list[Any] = []
        self._fixed: set[int] = set()
        self._outputs = [self._read(ca.densify(ca.SX(each))) for each in outputs]
        self._data_function = ArrayFunction(parameters, column(self._data))
        self._forms: dict[Any, Form] = {}

    def _read(self, root: Any) -> int:
        waiting: list[tuple[Any, int, Any]] = [(root, root.element_hash(), None)]
        while waiting:
            part, key, arguments = waiting.pop()
            if key in self._places or key in self._fixed:
                continue
            blend = self._blends.get(key)
            if arguments is None:
                inner = blend[2:] if blend else map(part.dep, range(part.n_dep()))
                arguments = [(each, each.element_hash(), None) for each in inner]
                waiting += [(part, key, arguments), *arguments]
            elif all(each[1] in self._fixed for each in arguments):
                self._fixed.add(key)
            else:
                places = [self._place(*each[:2]) for each in arguments]
                self._places[key] = len(self._steps)
                self._steps.append(
                    ("blend", blend[:2], places) if blend else (part.op(), None, places)
                )
        return self._place(root, root.element_hash())

    def _place(self, part: Any, key: int) -> int:
        if key not in self._places:
            self._places[key] = len(self._steps)
            if part.is_constant() and np.isfinite(float(part)):
                self._steps.append(("number", float(part), []))
            else:
                self._steps.append(("data", len(self._data), []))
                self._data.append(part)
        return self._places[key]

    def data(self, parameters: np.ndarray) -> np.ndarray:
        """Both have a column for each cell."""
        return self._data_function(list(parameters), parameters.shape[1:])

    def form(self, pattern: np.ndarray, rows: np.ndarray, wide: bool = False) -> Form:
        """For data that are 0, 1 or else, as ``pattern`` says, with the ``rows`` in force.

        The ``wide`` form is tighter on wide boxes and looser on narrow ones. In it, floor(x) is x
        less a share between 0 and 1, and φ of a logarithm is its closed form.
        """
        if (key := (pattern.tobytes(), rows.tobytes(), wide)) not in self._forms:
            form = Form(self.axes, wide)
            algebra, values = form.algebra, list[Polynomial]()
            uses = Counter(place for _, _, places in self._steps for place in places)
            for place, (operation, detail, places) in enumerate(self._steps):
                if operation == "data" and pattern[detail] < 2:
                    operation, detail = "number", float(pattern[detail])
                value = form.apply(operation, detail, [values[at] for at in places])
                values.append(algebra.enclosed(value) if uses[place] > _MANY_USES else value)
            cost, *bodies = (values[at] for at in self._outputs)
            form.finish(cost, [bodies[row] for row in np.flatnonzero(rows)], len(self._data))
            self._forms[key] = form
        return self._forms[key]


class Form:
    """Its functions are the surplus (cost − level)·T, the rows, and the argument of each floor.

    The surplus of a cycle is wideer than the cost, and is 0 or above just where the cost is at
    the level or above. The level is the last of the data.
    """

    def __init__(self, axes: int, wide: bool) -> None:
        self.algebra, self._axes, self._wide = Algebra(), axes, wide
        self.has_wide_form = False
        self._floors: dict[Node, tuple[Node, Polynomial]] = {}
        """By the node of each argument: its count, and that argument."""

    def apply(self, operation: Any, detail: Any, arguments: list[Polynomial]) -> Polynomial:
        algebra = self.algebra
        if not arguments:
            return algebra.of(algebra.node(operation, detail=detail))
        if operation == "blend" and detail[0] is phi and (grown := algebra.logged(arguments[0])):
            self.has_wide_form = True
            if self._wide:
                return self._closed_phi(detail[1], arguments[0], grown)
        if operation == "blend" or operation in _FUNCTIONS:
            return algebra.function(_FUNCTIONS.get(operation, operation), *arguments, detail=detail)
        x, y = arguments[0], arguments[-1]
        match operation:
            case ca.OP_ADD | ca.OP_TWICE:
                return algebra.total([x, y])
            case ca.OP_NEG:
                return self._times(-1, x)
            case ca.OP_SUB:
                return algebra.total([x, self._times(-1, y)])
            case ca.OP_MUL if x is not y:
                return algebra.product(x, y)
            case ca.OP_MUL | ca.OP_SQ | ca.OP_INV:
                return algebra.raised(x, -1 if operation == ca.OP_INV else 2)
            case ca.OP_DIV:
                return algebra.quotient(x, y)
            case ca.OP_SQRT:
                return algebra.function("power", x, algebra.of(0.5))
            case ca.OP_POW | ca.OP_CONSTPOW:
                exponent = algebra.written(y).number
                if exponent is not None and exponent.is_integer():
                    return algebra.raised(x, int(exponent))
                return algebra.function("power", x, y)
            case ca.OP_FMAX | ca.OP_FMIN:
                apart = algebra.function("abs", algebra.total([x, self._times(-1, y)]))
                apart = self._times(1 if operation == ca.OP_FMAX else -1, apart)
                return self._times(0.5, algebra.total([x, y, apart]))
            case ca.OP_IF_ELSE_ZERO if algebra.written(x).number is not None:
                return y if x else x
            case ca.OP_FLOOR:
                return self._floor(x)
            case ca.OP_CEIL:
                return self._times(-1, self._floor(self._times(-1, x)))
        name = next(
            name for name in dir(ca) if name[:3] == "OP_" and getattr(ca, name) == operation
        )
        raise NotCovered(f"the proof has no intervals for the function {name[3:].lower()}")

    def _times(self, number: float, x: Polynomial) -> Polynomial:
        return self.algebra.product(self.algebra.of(number), x)

    def _closed_phi(self, order: int, x: Polynomial, exponential: Polynomial) -> Polynomial:
        """By φ₀ = eˣ and φₖ₊₁ = (φₖ − 1/k!)/x."""
        algebra, value = self.algebra, exponential
        for k in range(order):
            first = algebra.raised(algebra.of(-factorial(k)), -1)
            value = algebra.quotient(algebra.total([value, first]), x)
        return value

    def _floor(self, x: Polynomial) -> Polynomial:
        algebra, self.has_wide_form = self.algebra, True
        new = algebra.node("count", detail=len(self._floors))
        count = algebra.of(self._floors.setdefault(algebra.written(x), (new, x))[0])
        return algebra.total([x, self._times(-1, count)]) if self._wide else count

    def finish(self, cost: Polynomial, rows: list[Polynomial], level: int) -> None:
        algebra = self.algebra
        cycle = algebra.total(algebra.of(algebra.node("axis", detail=k)) for k in range(self._axes))
        excess = algebra.total(
            [cost, self._times(-1, algebra.of(algebra.node("data", detail=level)))]
        )
        self._functions = [algebra.product(algebra.enclosed(cycle), excess), *rows]
        self.counts: list[tuple[Node, Steps]] = []
        """Each that matters, and how to enclose its argument; one may depend on those before."""
        for argument, (count, x) in [] if self._wide else reversed(self._floors.items()):
            if count in reached(list(map(algebra.written, self._functions)), lambda node: True):
                self.counts.insert(0, (count, Steps([argument])))
                self._functions.insert(1 + len(rows), x)
        self.values = Steps(list(map(algebra.written, self._functions)))

    @cached_property
    def _gradients(self) -> list[list[Polynomial]]:
        return [[self.algebra.slope(x, k) for k in range(self._axes)] for x in self._functions]

    @cached_property
    def slopes(self) -> Steps:
        """Each function's, along each axis."""
        return Steps([self.algebra.written(x) for each in self._gradients for x in each])

    @cached_property
    def at_a_point(self) -> Steps:
        """Each function and its slopes."""
        pairs = zip(self._functions, self._gradients, strict=True)
        return Steps([self.algebra.written(x) for own, each in pairs for x in (own, *each)])

    @cached_property
    def bends(self) -> Steps:
        """Each function's curvature in (t1, t1), and with shortages in (t1, w) and (w, w)."""
        algebra, pairs = self.algebra, list(combinations_with_replacement(range(self._axes), 2))
        return Steps(
            [algebra.written(algebra.slope(x[i], j)) for x in self._gradients for i, j in pairs]
        )
