"""Stock that arrives at once: a fresh phase, then a spoiling one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from eoq_pyomo.item.algebra import Polynomial, absent, minus, plus, step, times
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.phases import ExponentialPhase, Phase, PolynomialPhase
from eoq_pyomo.item.weibull import WeibullPhase

Phases = list[Phase | WeibullPhase]


def over(phases: Phases, weight: Polynomial = (1,)) -> Any:
    """∫ weight(t)·I(t) dt over the phases."""
    return plus(*(phase.integral(weight) for phase in phases))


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

    @cached_property
    def _whole(self) -> Phases:
        return self._phases(0, self.fresh_until, self.fresh_until, self.end)

    @property
    def supplied(self) -> Any:
        """The units that go into stock, I(0)."""
        return self._whole[0].opening

    @property
    def peak(self) -> Any:
        return self.supplied

    @cached_property
    def spoiled(self) -> Any:
        last = self._whole[-1]
        if isinstance(last, WeibullPhase):
            return last.spoiled()
        return 0 if absent(self.deterioration) else self.deterioration * last.integral([1])

    def level(self, time: Any) -> Any:
        """I(time), for a time in [0, end]."""
        return self.after(time, time)[0].opening

    def integral(self, weight: Polynomial = (1,)) -> Any:
        """∫[0,end] weight(t)·I(t) dt."""
        return over(self._whole, weight)

    def after(self, cut: Any, time: Any) -> Phases:
        """The phases of [cut, end], where ``cut`` equals min(time, end)."""
        early, late = self._order(cut, time)
        return self._phases(early, self.fresh_until, late, self.end)

    def before(self, cut: Any, time: Any) -> Phases:
        """The phases of [0, cut], where ``cut`` equals min(time, end)."""
        if absent(cut):
            return []
        early, late = self._order(cut, time)
        carry = self.after(cut, time)[0].opening
        return self._phases(0, early, self.fresh_until, late, carry)

    def _order(self, cut: Any, time: Any) -> tuple[Any, Any]:
        """The earlier and the later of ``cut`` and ``fresh_until``; the data decide which."""
        if absent(self.fresh_until) or absent(cut):
            return 0, plus(cut, self.fresh_until)
        first = step(self.onset - time)
        return (
            first * cut + (1 - first) * self.fresh_until,
            first * self.fresh_until + (1 - first) * cut,
        )

    def _phases(
        self, fresh_start: Any, fresh_end: Any, start: Any, end: Any, carry: Any = 0
    ) -> Phases:
        closed_form = PolynomialPhase if absent(self.demand.growth) else ExponentialPhase
        length = minus(end, start)
        spoiling: Phase | WeibullPhase
        if self.shape is None:
            drain = plus(self.deterioration, self.sensitivity)
            spoiling = closed_form(self.demand, drain, start, end, length, carry)
        else:
            age = minus(start, self.fresh_until)
            spoiling = WeibullPhase(
                *(self.demand, self.deterioration, self.shape, self.sensitivity),
                *(start, age, length, carry),
            )
        if absent(self.fresh_until):
            return [spoiling]
        length = minus(fresh_end, fresh_start)
        fresh = closed_form(
            self.demand, self.sensitivity, fresh_start, fresh_end, length, spoiling.opening
        )
        return [fresh, spoiling]

    def sales_before(self, cut: Any, time: Any, weight: Polynomial) -> Any:
        """∫[0,cut] weight(t)·S(t) dt, with S = R + β·I."""
        shown = 0 if absent(self.sensitivity) else over(self.before(cut, time), weight)
        return plus(self.demand.integral(cut, weight), times(self.sensitivity, shown))

    @cached_property
    def sold(self) -> Any:
        shown = 0 if absent(self.sensitivity) else self.integral()
        return plus(self.demand.integral(self.end), times(self.sensitivity, shown))
