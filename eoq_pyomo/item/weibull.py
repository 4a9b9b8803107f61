"""Stock under Weibull spoilage, which has no closed form: Gauss quadrature in the expression."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.polynomial import legendre

from eoq_pyomo.item.algebra import Polynomial, absent, exp, horner, plus, step, times, trim
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.exponentials import phi
from eoq_pyomo.item.naming import UNNAMED, Function, Integral, Namer

NODES = 32


@cache
def _rule() -> tuple[list[float], list[float], list[list[float]]]:
    """Gauss nodes and weights on [0, 1], and the weights that integrate from each node to 1."""
    nodes, weights = legendre.leggauss(NODES)
    lagrange = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
    tails = -legendre.legval(nodes, legendre.legint(lagrange, lbnd=1)).T
    return ((nodes + 1) / 2).tolist(), (weights / 2).tolist(), (tails / 2).tolist()


@dataclass
class WeibullPhase:
    """I(t) on [start, start + length] with hazard θ·k·(t − onset)^{k−1}, ending at ``carry``."""

    demand: Demand
    scale: Any
    shape: Any
    sensitivity: Any
    start: Any
    age: Any
    """start − onset."""
    length: Any
    carry: Any = 0
    name: Namer = UNNAMED

    def hazard(self, elapsed: Any) -> Any:
        # The square and the floor keep the power and its derivatives finite at age 0.
        return self.scale * (plus(self.age, elapsed) ** 2 + 1e-120) ** (self.shape / 2)

    @cached_property
    def _grid(self) -> list[tuple[Any, Any]]:
        """Each node's time since the start, and its Jacobian.

        Nodes crowd towards the start, as vᵖ, to smooth the hazard's singularity there, and towards
        the end, where a steep hazard puts all the weight.
        """
        p = 4 - step(self.shape - 0.7) - step(self.shape - 1.5)
        return [
            (
                self.length * (v**p * (1 + p - p * v)),
                self.length * (p * (p + 1) * v ** (p - 1) * (1 - v)),
            )
            for v in _rule()[0]
        ]

    def _drained(self, elapsed: Any) -> Any:
        return plus(self.hazard(elapsed), times(self.sensitivity, elapsed))

    @cached_property
    def _needs(self) -> list[Any]:
        """R(u)·e^{G(u)}·du/dv at each node."""
        needs = (
            jacobian * self.demand.rate(plus(self.start, elapsed)) * exp(self._drained(elapsed))
            for elapsed, jacobian in self._grid
        )
        shown = Function("R(u)*exp(G(u))*du at a Gauss node")
        return [
            self.name(f"node_{k:02}", need, shown, lengthy=True) for k, need in enumerate(needs)
        ]

    @cached_property
    def _carried(self) -> Any:
        return 0 if absent(self.carry) else self.carry * exp(self._drained(self.length))

    def _ahead(self, weights: list[float]) -> Any:
        needed = pyo.quicksum(w * need for w, need in zip(weights, self._needs, strict=True))
        return plus(needed, self._carried)

    @cached_property
    def _held(self) -> list[Any]:
        """I(t)·dt at each node."""
        _, weights, tails = _rule()
        return [
            weight * jacobian * exp(-self._drained(elapsed)) * self._ahead(tail)
            for (elapsed, jacobian), weight, tail in zip(self._grid, weights, tails, strict=True)
        ]

    @cached_property
    def opening(self) -> Any:
        """I(start)."""
        ahead = self._ahead(_rule()[1])
        level = ahead if absent(self.age) else ahead * exp(-self.hazard(0))
        return self.name("opening", level, Function("I", [self.start]), lengthy=True)

    def integral(self, weight: Polynomial) -> Any:
        """∫ weight(t)·I(t) dt over the phase."""
        if not trim(weight):
            return 0
        total = pyo.quicksum(
            horner(weight, plus(self.start, elapsed)) * held
            for (elapsed, _), held in zip(self._grid, self._held, strict=True)
        )
        shown = Integral(self.start, plus(self.start, self.length), weight)
        return self.name("quadrature", total, shown, lengthy=True)

    def spoiled(self) -> Any:
        """∫ (e^g − 1)·S(t) dt, with g the cumulative hazard, from onset to stock-out."""
        total = []
        for node, ((elapsed, jacobian), weight) in enumerate(
            zip(self._grid, _rule()[1], strict=True)
        ):
            sales = weight * jacobian * self.demand.rate(plus(self.start, elapsed))
            if not absent(self.sensitivity):
                sales = sales + self.sensitivity * self._held[node]
            hazard = self.hazard(elapsed)
            total.append(hazard * phi(1, hazard, self.name) * sales)
        return self.name("quadrature", pyo.quicksum(total), Function("I(0) − D"), lengthy=True)
