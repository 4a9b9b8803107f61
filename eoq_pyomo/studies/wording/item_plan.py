"""Words one item's plan: the rule to follow, and what else the buyer should know."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eoq_pyomo.studies.wording.figures import Units, amount, counted, rounded
from eoq_pyomo.studies.wording.names import in_words

_TOLD_APART = ("", "single", "pay_early", "pay_net")


@dataclass(frozen=True)
class ItemPlan:
    T: float
    t1: float
    Q: float
    regime: str
    numbers: Mapping[str, float]
    """The item's parameters, and its ``reorder_point``, ``safety_stock`` and ``trucks`` if any."""
    limits: Sequence[str]
    """The parameters whose limits hold the policy."""
    on_calendar: bool
    units: Units

    def rule(self) -> str:
        """Such as "order 20 cases (480) when stock falls to 120, about every 14 days"."""
        every = self.units.every(self.T, exact=self.on_calendar)
        verb = "make a batch of" if self._is_made else "order"
        if not self.on_calendar:
            return f"{verb} {self._size()}{self._trigger()}, {every}"
        whole = ""
        if case := self.numbers.get("order_multiple"):
            whole = "whole units" if case == 1 else f"whole cases of {amount(case)}"
        if "reorder_point" not in self.numbers:
            mean = f" on average, rounded up to {whole}" if whole else ""
            return f"{every}, {verb} {self._size()}{mean}"
        level = amount(self.top_up_level)
        rule = f"{every}, {'make a batch to ' if self._is_made else ''}top up to {level}"
        rule += " on hand and on order" if self._orders_overlap else ""
        rule += f", rounded up to {whole}" if whole else ""
        return f"{rule}: {self._size()} on average"

    def advice(self) -> list[str]:
        """Sentences on the limits that bind, paying, running out, trucks and the regime."""
        numbers, span, cases = self.numbers, self.units.span, self.regime.split(", ")
        said = []
        if self.limits:
            said.append(f"Limited by {' and '.join(map(self._limit, self.limits))}.")
        if "pay_early" in cases:
            due = numbers.get("early_payment_period", 0)
            share = rounded(100 * numbers["early_payment_discount"])
            said.append(
                f"Pay early, {f'within {span(due)}' if due else 'at once'}, for {share}% off."
            )
        elif "pay_net" in cases:
            said.append(f"Pay after {span(numbers['credit_period'])}, without the discount.")
        if self.t1 < self.T * (1 - 1e-6):
            gap = span(self.T - self.t1, exact=False)
            said.append(f"Out of stock for about {gap} in each cycle.")
        if safety := numbers.get("safety_stock"):
            said.append(f"Includes a safety stock of {amount(safety)}.")
        if trucks := numbers.get("trucks"):
            mean = "" if abs(trucks - round(trucks)) < 1e-6 else " on average"
            said.append(f"Takes {counted(amount(trucks), 'truck')}{mean}.")
        if situation := ", ".join(in_words(case) for case in cases if case not in _TOLD_APART):
            said.append(f"{situation[0].upper()}{situation[1:]}.")
        return said

    @property
    def top_up_level(self) -> float:
        """NaN unless the item is on a calendar and has a lead time."""
        point = self.numbers.get("reorder_point", math.nan)
        return point + self.Q if self.on_calendar else math.nan

    @property
    def _is_made(self) -> bool:
        return bool(self.numbers.get("production_rate"))

    @property
    def _orders_overlap(self) -> bool:
        return self.numbers.get("lead_time", 0) >= self.T * (1 - 1e-9)

    def _size(self) -> str:
        case = self.numbers.get("order_multiple", 1)
        if case == 1:
            return counted(amount(self.Q), "unit")
        return f"{counted(amount(self.Q / case), 'case')} ({amount(self.Q)})"

    def _trigger(self) -> str:
        if (point := self.numbers.get("reorder_point")) is None:
            return ""
        point = point if abs(point) > 1e-9 * self.Q else 0.0
        if point < 0:
            less = ", less what is on order," if self._orders_overlap else ""
            return f" when the backlog{less} reaches {amount(-point)}"
        stock = "stock on hand and on order" if self._orders_overlap else "stock"
        since_start = self.T - self.numbers["lead_time"] % self.T
        if self._is_made and since_start < self.Q / self.numbers["production_rate"]:
            return f" when {stock} rises to {amount(point)} during a run"
        return f" when {stock} falls to {amount(point)}"

    def _limit(self, term: str) -> str:
        if term == "price_breaks":
            return "the price break, which the order just reaches"
        if term == "truck_capacity":
            return f"full trucks of {amount(self.numbers[term])}"
        if term == "order_multiple":
            return f"the least order of one {'unit' if self.numbers[term] == 1 else 'case'}"
        show = self.units.span if term in ("min_cycle", "max_cycle", "shelf_life") else amount
        size = f" of {show(self.numbers[term])}" if term in self.numbers else ""
        return f"the {in_words(term)}{size}"
