"""Turns each operation of a compiled expression into one on polynomials."""

from __future__ import annotations

from collections.abc import Hashable
from math import factorial
from typing import Any

import casadi as ca

from eoq_pyomo.item.exponentials import phi
from eoq_pyomo.proving.nodes import Node
from eoq_pyomo.proving.polynomials import Algebra, Polynomial

_FUNCTIONS = {ca.OP_FABS: "abs", ca.OP_ATAN: "arctan"} | {
    getattr(ca, f"OP_{name.upper()}"): name for name in ("exp", "log", "sin", "cos", "tanh")
}


class NotCovered(Exception):
    """It is given the reason, as the end of a sentence."""

    def __str__(self) -> str:
        return f"Nothing is proved, as {self.args[0]}."


class Rewriter:
    """It remembers its results, as regimes have much in common.

    The ``wide`` form is tighter on wide boxes and looser on narrow ones. In it, floor(x) is x less
    a share between 0 and 1, and φ of a logarithm is its closed form.
    """

    def __init__(self) -> None:
        self.algebra = Algebra()
        self.floors: dict[Node, Polynomial] = {}
        """The argument of each count."""
        self._known: dict[Hashable, Polynomial] = {}

    def __call__(
        self, operation: Any, detail: Any, arguments: list[Polynomial], wide: bool, enclosed: bool
    ) -> Polynomial:
        """The arguments are results of its own."""
        is_count = operation in (ca.OP_FLOOR, ca.OP_CEIL)
        wide &= is_count or self._is_phi_of_log(operation, detail, arguments)
        if (key := (operation, detail, wide, enclosed, *map(id, arguments))) not in self._known:
            value = self._apply(operation, detail, arguments, wide)
            self._known[key] = self.algebra.enclosed(value) if enclosed else value
        return self._known[key]

    def _is_phi_of_log(self, operation: Any, detail: Any, arguments: list[Polynomial]) -> bool:
        return operation == "blend" and detail[0] is phi and bool(self.algebra.logged(arguments[0]))

    def _apply(
        self, operation: Any, detail: Any, arguments: list[Polynomial], wide: bool
    ) -> Polynomial:
        algebra = self.algebra
        if not arguments:
            return algebra.of(algebra.node(operation, detail=detail))
        if operation == "blend" and wide:
            return self._closed_phi(detail[1], arguments[0])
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
                return self._floor(x, wide)
            case ca.OP_CEIL:
                return self._times(-1, self._floor(self._times(-1, x), wide))
        name = next(
            name for name in dir(ca) if name[:3] == "OP_" and getattr(ca, name) == operation
        )
        raise NotCovered(f"the proof has no intervals for the function {name[3:].lower()}")

    def _times(self, number: float, x: Polynomial) -> Polynomial:
        return self.algebra.product(self.algebra.of(number), x)

    def _closed_phi(self, order: int, x: Polynomial) -> Polynomial:
        """By φ₀ = eˣ and φₖ₊₁ = (φₖ − 1/k!)/x."""
        algebra, value = self.algebra, self.algebra.logged(x)
        for k in range(order):
            first = algebra.raised(algebra.of(-factorial(k)), -1)
            value = algebra.quotient(algebra.total([value, first]), x)
        return value

    def _floor(self, x: Polynomial, wide: bool) -> Polynomial:
        algebra = self.algebra
        count = algebra.node("count", detail=algebra.written(x))
        self.floors[count] = x
        return algebra.total([x, self._times(-1, algebra.of(count))]) if wide else algebra.of(count)
