"""Stock that is made at a finite rate: it rises during the run, then falls."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.item.algebra import (
    Polynomial,
    about,
    absent,
    exp,
    horner,
    plus,
    step,
    times,
    trim,
)
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.exponentials import phi
from eoq_pyomo.item.naming import UNNAMED, Function, Integral, Namer
from eoq_pyomo.item.phases import PolynomialPhase, convolution
from eoq_pyomo.item.record import Item

CREST_DEPENDS_ON = frozenset(
    ("demand_base", "demand_slope", "demand_curvature", "deterioration_rate", "production_rate")
)


def _surplus(rate: Any, demand: Polynomial) -> list[Any]:
    return [rate - demand[0], *(times(-1, coefficient) for coefficient in demand[1:])]


def _build_up(
    flow: Polynomial, deterioration: Any, end: Any, name: Namer = UNNAMED, power: int = -1
) -> Any:
    """The level at ``end``, or a moment, of stock that starts at 0, gains flow(t) and spoils."""
    x = times(-1, deterioration, end)
    return convolution(flow, power, end, lambda k: phi(k, x, name))


class ProducedStock:
    """I(t) on [0, T] for a run at ``production_rate`` that stops ``idle_time`` before T."""

    def __init__(self, item: Item, demand: Demand, rate: Any, deterioration: Any) -> None:
        self.demand, self.deterioration = demand, deterioration
        block, name = item.block, item.name.within("stock")
        self._block, self._name = block, name
        self._surplus = _surplus(rate, demand.polynomial)
        item.limit_to_first_root("production_keeps_up", "T", self._surplus, "P − R")
        if len(self._surplus) > 1:
            item.derive("crest_time")

        # Had the run gone on, stock would end at U. Stopping for a time ℓ takes away
        # P·(1 − e^{−θℓ})/θ = U, so that ℓ = U/(P·φ₁(−θℓ)).
        exponent = 0
        if not absent(deterioration):
            taken = (
                deterioration * _build_up(demand.polynomial, deterioration, block.T, name) / rate
            )
            exponent = pyo.log(exp(-deterioration * block.T) + taken)
        unstopped = name("if_never_idle", _build_up(self._surplus, deterioration, block.T, name))
        idle = unstopped / (rate * phi(1, exponent, name))
        idle = name("idle", idle, Function("the time for which I(T) = 0"))
        idle = item.define("idle_time", block.search_max, idle)
        self._run = item.express("run_time", block.T - idle)
        self._fall = PolynomialPhase(
            demand, deterioration, self._run, block.T, name=name.within("falling"), length=idle
        )

    @property
    def cumulative_hazard(self) -> Any:
        return times(self.deterioration, self._block.T)

    def level(self, time: Any) -> Any:
        """I(time), for a time in [0, T]."""
        running, end = step(self._run - time), self._block.T
        # The falling form would overflow far back in a long run, even where its weight is 0.
        late = running * self._run + (1 - running) * time
        fall = PolynomialPhase(self.demand, self.deterioration, late, end).opening
        return running * _build_up(self._surplus, self.deterioration, time) + (1 - running) * fall

    def integral(self, weight: Polynomial = (1,)) -> Any:
        """∫[0,T] weight(t)·I(t) dt."""
        rise = (
            factor * _build_up(self._surplus, self.deterioration, self._run, self._name, j)
            for j, factor in enumerate(about(trim(weight), self._run, -1))
        )
        total = plus(*rise, self._fall.integral(weight))
        return self._name("integral", total, Integral(0, self._block.T, weight))

    @cached_property
    def sold(self) -> Any:
        return self.demand.integral(self._block.T)

    @cached_property
    def spoiled(self) -> Any:
        return times(self.deterioration, self.integral())

    @property
    def peak(self) -> Any:
        """Growing demand and spoilage can overtake production before the run ends."""
        at_stop = self._fall.opening
        if len(self._surplus) == 1:
            return at_stop
        crest = self._block.crest_time
        # min(run, crest), in a form that stays exact when the crest is far away.
        shorter = 2 * self._run * crest / (self._run + crest + abs(self._run - crest))
        shorter = self._name("crest_time", shorter)
        earlier = _build_up(self._surplus, self.deterioration, shorter, self._name)
        earlier = self._name("at_crest", earlier)
        peak = (at_stop + earlier + abs(at_stop - earlier)) / 2
        return self._name("peak", peak, Function("max I(t)"))


def crest_time(numbers: Mapping[str, Any], latest: Any) -> np.ndarray:
    """When stock would first stop rising in an endless run; ``latest`` if it is not before then."""
    a, b, c, theta, rate, latest = np.broadcast_arrays(
        *(
            np.atleast_1d(numbers.get(name, 0.0))
            for name in ("demand_base", "demand_slope", "demand_curvature", "deterioration_rate")
        ),
        numbers["production_rate"],
        latest,
    )
    surplus = _surplus(rate, [a, b, c])

    def falling(t: np.ndarray) -> np.ndarray:
        return horner(surplus, t) < theta * _build_up(surplus, theta, t)

    # e^{θt}·I′(t) falls just while demand rises, so its first root comes before demand's peak.
    with np.errstate(all="ignore"):
        high = np.where((c < 0) & (b > 0), np.minimum(-b / (2 * c), latest), latest)
        found, low = falling(high), high * 1e-18
        for _ in range(60):
            middle = np.sqrt(low * high)
            down = falling(middle)
            low, high = np.where(down, low, middle), np.where(down, middle, high)
    return np.where(found, high, latest)
