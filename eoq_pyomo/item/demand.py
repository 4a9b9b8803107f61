"""The demand rate and its integrals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from eoq_pyomo.item.algebra import Polynomial, about, absent, exp, horner, multiply, times
from eoq_pyomo.item.exponentials import moment
from eoq_pyomo.item.naming import UNNAMED, Integral, Namer


@dataclass(frozen=True)
class Demand:
    """R(t) = polynomial(t)·e^{growth·t}."""

    polynomial: Polynomial
    growth: Any = 0
    name: Namer = UNNAMED

    def rate(self, t: Any) -> Any:
        level = horner(self.polynomial, t)
        return level if absent(self.growth) else level * exp(self.growth * t)

    def from_time(self, start: Any) -> Demand:
        """R(start + t)."""
        level = 1 if absent(self.growth) else exp(self.growth * start)
        shifted = [times(level, each) for each in about(self.polynomial, start)]
        return Demand(shifted, self.growth, self.name)

    def integral(self, end: Any, weight: Polynomial = (1,)) -> Any:
        """∫[0,end] weight(t)·R(t) dt."""
        x = times(self.growth, end)
        product = multiply(weight, self.polynomial)
        scaled = [0 if absent(c) else c * moment(i, x, self.name) for i, c in enumerate(product)]
        return self.name("integral", times(end, horner(scaled, end)), Integral(0, end, weight, "R"))
