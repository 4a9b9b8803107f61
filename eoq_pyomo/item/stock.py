"""Stock that arrives at once: a fresh phase, then a spoiling one."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from eoq_pyomo.item.algebra import Polynomial, absent, minus, plus, step, times
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.naming import UNNAMED, Integral, Namer
from eoq_pyomo.item.phases import ExponentialPhase, Phase, PolynomialPhase
from eoq_pyomo.item.weibull import WeibullPhase

Phases = list[Phase | WeibullPhase]


@dataclass
class DeliveredStock:
    """I(t) on [0, end]. ``fresh_until`` is min(onset, end); ``shape`` is None unless Weibull."""

    demand: Demand
    deterioration: Any
    shape: Any
    sensitivity: Any
    onset: Any
    fresh_until: Any
    end: Any
    name: Namer
    _late: dict[int, Phases] = field(default_factory=dict)

    @cached_property
    def _whole(self) -> Phases:
        return self._phases((0, self.fresh_until), (self.fresh_until, self.end), self.name)

    @property
    def peak(self) -> Any:
        """I(0), the units that go into stock."""
        return self._whole[0].opening

    @cached_property
    def spoiled(self) -> Any:
        last = self._whole[-1]
        if isinstance(last, WeibullPhase):
            return last.spoiled()
        if absent(self.deterioration):
            return 0
        return self.deterioration * self._over([last], self.fresh_until, self.end, (1,))

    @cached_property
    def cumulative_hazard(self) -> Any:
        """θ·max(end − onset, 0)ᵏ."""
        last = self._whole[-1]
        if isinstance(last, WeibullPhase):
            return last.hazard(last.length)
        return times(self.deterioration, last.length)

    def level(self, time: Any) -> Any:
        """I(time), for a time in [0, end]."""
        early, late = self._order(time, step(self.onset - time))
        return self._phases((early, self.fresh_until), (late, self.end), UNNAMED)[0].opening

    def integral(self, weight: Polynomial = (1,)) -> Any:
        """∫[0,end] weight(t)·I(t) dt."""
        return self._over(self._whole, 0, self.end, weight)

    def integral_after(self, cut: Any, fresh: Any) -> Any:
        """∫[cut,end] I(t) dt.

        ``cut`` is some time or else the end;
        ``fresh`` is 1 if that time comes before the onset.
        """
        return self._over(self._after(cut, fresh), cut, self.end, (1,))

    def _over(self, phases: Phases, low: Any, high: Any, weight: Polynomial) -> Any:
        total = plus(*(phase.integral(weight) for phase in phases))
        return self.name("integral", total, Integral(low, high, weight))

    def _after(self, cut: Any, fresh: Any) -> Phases:
        if id(cut) not in self._late:
            early, late = self._order(cut, fresh)
            name = self.name.within("late")
            self._late[id(cut)] = self._phases((early, self.fresh_until), (late, self.end), name)
        return self._late[id(cut)]

    def _before(self, cut: Any, fresh: Any) -> Phases:
        early, late = self._order(cut, fresh)
        name, carry = self.name.within("early"), self._after(cut, fresh)[0].opening
        return self._phases((0, early), (self.fresh_until, late), name, carry)

    def _order(self, cut: Any, fresh: Any) -> tuple[Any, Any]:
        """The earlier and the later of ``cut`` and ``fresh_until``; the data decide which."""
        if absent(self.fresh_until) or absent(cut):
            return 0, plus(cut, self.fresh_until)
        return (
            fresh * cut + (1 - fresh) * self.fresh_until,
            fresh * self.fresh_until + (1 - fresh) * cut,
        )

    def _phases(
        self, fresh: tuple[Any, Any], spoiling: tuple[Any, Any], name: Namer, carry: Any = 0
    ) -> Phases:
        """``fresh`` and ``spoiling`` are each phase's start and end."""
        closed_form = PolynomialPhase if absent(self.demand.growth) else ExponentialPhase
        start, end = spoiling
        last: Phase | WeibullPhase
        if self.shape is None:
            drain = plus(self.deterioration, self.sensitivity)
            last = closed_form(self.demand, drain, start, end, carry, name)
        else:
            last = WeibullPhase(
                demand=self.demand,
                scale=self.deterioration,
                shape=self.shape,
                sensitivity=self.sensitivity,
                start=start,
                age=minus(start, self.fresh_until),
                length=minus(end, start),
                carry=carry,
                name=name,
            )
        if absent(self.fresh_until):
            return [last]
        start, end = fresh
        name = name.within("fresh")
        return [closed_form(self.demand, self.sensitivity, start, end, last.opening, name), last]

    def sales_before(self, cut: Any, fresh: Any, weight: Polynomial) -> Any:
        """∫[0,cut] weight(t)·S(t) dt, with S = R + β·I, and the rest as in ``integral_after``."""
        sales = self.demand.integral(cut, weight)
        if absent(self.sensitivity):
            return sales
        return sales + self.sensitivity * self._over(self._before(cut, fresh), 0, cut, weight)

    @cached_property
    def sold(self) -> Any:
        shown = 0 if absent(self.sensitivity) else self.integral()
        return plus(self.demand.integral(self.end), times(self.sensitivity, shown))
