"""Stock over a stretch of time in which it drains at a constant rate: the closed forms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import factorial
from typing import Any

from eoq_pyomo.item.algebra import Polynomial, about, absent, exp, horner, minus, plus, times, trim
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.exponentials import moment, phi, phis
from eoq_pyomo.item.naming import UNNAMED, Function, Namer


def convolution(flow: Polynomial, power: int, length: Any, phi_of: Callable[[int], Any]) -> Any:
    """∫[0,L] (L − s)^power·y(s) ds, where y(0) = 0 and y′ = flow(s) + rate·y; y(L) for power −1.

    ``phi_of(k)`` is φₖ(rate·L).
    """
    terms = [
        times(factorial(i) * factorial(max(power, 0)), coefficient, phi_of(i + power + 2))
        for i, coefficient in enumerate(flow)
    ]
    return times(length ** (power + 2), horner(terms, length))


@dataclass
class Phase(ABC):
    """I(t) on [start, end], where I′ = −R − drain·I and I(end) = carry."""

    demand: Demand
    drain: Any
    start: Any
    end: Any
    carry: Any = 0
    name: Namer = UNNAMED
    length: Any = None
    """end − start, if there is a form of it that does not cancel."""

    def __post_init__(self) -> None:
        if self.length is None:
            self.length = minus(self.end, self.start)

    @cached_property
    def opening(self) -> Any:
        """I(start)."""
        carried = 0 if absent(self.carry) else self.carry * exp(self._exponent)
        return self.name("opening", plus(self._own_opening(), carried), Function("I", [self.start]))

    def integral(self, weight: Polynomial) -> Any:
        """∫ weight(t)·I(t) dt over the phase."""
        local = enumerate(about(trim(weight), self.start))
        return plus(*(factor * self._moment(j) for j, factor in local if not absent(factor)))

    @cached_property
    def _exponent(self) -> Any:
        return times(self.drain, self.length)

    @cached_property
    def _moments(self) -> dict[int, Any]:
        return {}

    def _moment(self, j: int) -> Any:
        if j not in self._moments:
            value = self._own_moment(j)
            if not absent(self.carry):
                kept = phi(j + 1, self._exponent, self.name)
                value = value + self.carry * (factorial(j) * self.length ** (j + 1) * kept)
            self._moments[j] = self.name(f"moment_{j}", value)
        return self._moments[j]

    @abstractmethod
    def _own_opening(self) -> Any:
        """I(start) with nothing carried."""

    @abstractmethod
    def _own_moment(self, j: int) -> Any:
        """∫ (t − start)ʲ·I(t) dt with nothing carried."""


class PolynomialPhase(Phase):
    """Demand without exponential growth: every integral is a short sum of φ functions."""

    @cached_property
    def _flow(self) -> list[Any]:
        return about(self.demand.polynomial, self.end, -1)

    @cached_property
    def _phis(self) -> dict[int, Any]:
        return phis(len(self._flow) + 1, self._exponent, self.name)

    def _own_opening(self) -> Any:
        return convolution(self._flow, -1, self.length, self._phis.__getitem__)

    def _own_moment(self, j: int) -> Any:
        family = phis(len(self._flow) + j + 1, self._exponent, self.name) if j else self._phis
        return convolution(self._flow, j, self.length, family.__getitem__)


class ExponentialPhase(Phase):
    """Demand with exponential growth γ.

    With b = drain·L and r = (γ + drain)·L, a moment has one closed form that divides by b and
    one that divides by r. They are blended with a series as in ``special``, so that either rate,
    or both, may be zero.
    """

    _ORDER = 24
    _TERMS = 21

    @cached_property
    def _flow(self) -> list[Any]:
        """Demand as a polynomial in (t − start)/L, without the growth since the start."""
        level = exp(times(self.demand.growth, self.start))
        local = about(self.demand.polynomial, self.start)
        return [level * c * self.length**i for i, c in enumerate(local)]

    @cached_property
    def _net(self) -> Any:
        return plus(self.demand.growth, self.drain) * self.length

    @cached_property
    def _mean_opening(self) -> Any:
        return plus(*(c * moment(i, self._net, self.name) for i, c in enumerate(self._flow)))

    def _own_opening(self) -> Any:
        return self.length * self._mean_opening

    def _own_moment(self, j: int) -> Any:
        flow, b, r, n = self._flow, self._exponent, self._net, self._ORDER
        a = self.demand.growth * self.length
        growth = [moment(i, a, self.name) for i in range(len(flow) + j + 1)]

        def weighted(polynomial: Polynomial, power: int) -> Any:
            return plus(*(c * growth[i + power] for i, c in enumerate(polynomial)))

        if absent(b):
            return self.length ** (j + 2) * weighted(flow, j + 1) / (j + 1)
        taylor = horner([weighted(flow, k) / factorial(k) for k in range(j + 1)], b)
        over_b = factorial(j) * (self._mean_opening - taylor)
        # r³ times the polynomial Z for which (Z·e^{ru})′ = flow·e^{ru}.
        padded = [*flow, 0, 0]
        z = [
            horner([times((i + 1) * (i + 2), padded[i + 2]), times(-i - 1, padded[i + 1]), c], r)
            for i, c in enumerate(flow)
        ]
        over_r = plus(*z) * exp(r) * moment(j, -b, self.name) - weighted(z, j)
        blended = self._series(j) + b ** (n - j - 1) * over_b + r ** (n - 3) * over_r
        value = self.length ** (j + 2) * blended / (1 + b**n + r**n)
        return self.name(
            f"own_moment_{j}", value, Function("series and closed forms"), lengthy=True
        )

    def _series(self, j: int) -> Any:
        growth, drain = self.demand.growth, self.drain
        rates = [
            plus(
                *(
                    growth**p * drain ** (d - p) / float(factorial(p) * factorial(d - p + j + 1))
                    for p in range(d + 1)
                )
            )
            for d in range(self._TERMS)
        ]
        return factorial(j) * plus(
            *(
                c * horner([rate / (i + d + j + 2) for d, rate in enumerate(rates)], self.length)
                for i, c in enumerate(self._flow)
            )
        )
