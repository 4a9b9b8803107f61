"""The terms of an order: limits, cases, a calendar, trucks, the buffer and the reorder point."""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy.special import ndtri

from eoq_pyomo.item.algebra import absent, plus, step, times
from eoq_pyomo.item.naming import Function
from eoq_pyomo.item.parameters import PURCHASING
from eoq_pyomo.item.record import Item

FITS = 1e-9
"""A load within this share of a whole number of trucks, or of cases, counts as that number."""


def at_least(x: Any) -> Any:
    return (np.ceil if isinstance(x, np.ndarray) else pyo.ceil)(x * (1 - FITS))


def at_most(x: Any) -> Any:
    """The allowance stops short of a whole unit, so that what is left of a huge x stays small."""
    allowed = x + x * FITS / (1 + 10 * FITS * x)
    return np.floor(allowed) if isinstance(x, np.ndarray) else pyo.floor(allowed)


def safety_factor(numbers: Mapping[str, Any]) -> Any:
    """z, the normal quantile of the service level."""
    return ndtri(numbers["service_level"])


class Purchasing:
    """Adds an item's purchasing terms to its block. ``p`` has their Params, or 0."""

    def __init__(self, item: Item) -> None:
        self._item, given = item, item.model.purchasing & item.params.keys()
        self.p = p = SimpleNamespace(**{n: item.params[n] if n in given else 0 for n in PURCHASING})
        self._on_calendar = "base cycle" in item.effects or not absent(p.cycle_multiple)
        self.rounds_up = self._on_calendar and not absent(p.order_multiple)
        """Cases on a calendar: each order is rounded up to whole cases, and Q is their mean."""
        self.safety_stock: Any = 0
        if not absent(p.service_level):
            spread = pyo.sqrt(self._variance(item.block.T if self._on_calendar else 0))
            self.safety_stock = item.express("safety_stock", item.derive("safety_factor") * spread)
        self._left_over = p.order_multiple / 2 if self.rounds_up else 0
        buffer = plus(self.safety_stock, self._left_over)
        self.buffer = item.name("buffer", buffer, symbol="buffer")
        self.trucks: Any = 0

    def _variance(self, wait: Any) -> Any:
        """Of the demand until an order arrives, if it first waits this long for its day."""
        p, demand = self.p, self._item.block.demand_base
        of_demand = times(p.demand_sd**2, plus(p.lead_time, wait))
        return plus(of_demand, 0 if absent(p.lead_time_sd) else (demand * p.lead_time_sd) ** 2)

    def mean_order_from(self, size: Any) -> Any:
        """The least Q at which no order is below a size."""
        case = self.p.order_multiple
        return case * at_least(size / case) if self.rounds_up else size

    def add_limits(self, Q: Any) -> None:
        item, p = self._item, self.p
        if not absent(least := p.min_order_quantity):
            item.limit(
                "least_order", "Q", low=self.mean_order_from(least), term="min_order_quantity"
            )
        if not absent(most := p.max_order_quantity):
            most = p.order_multiple * at_most(most / p.order_multiple) if self.rounds_up else most
            item.limit("greatest_order", "Q", high=most, term="max_order_quantity")
        if self.rounds_up:
            item.limit("at_least_a_case", "Q", low=p.order_multiple, term="order_multiple")
        elif not absent(p.order_multiple):
            self._in_steps("Q", Q, "order_multiple", "cases")
        if not absent(p.cycle_multiple):
            self._in_steps("T", item.block.T, "cycle_multiple", "periods")
        if not absent(p.shelf_life):
            item.limit("sold_in_time", "t1", high=self._longest_stock(), term="shelf_life")
        if not absent(p.truck_capacity):
            self.trucks = item.express(
                "trucks",
                self._mean_trucks(Q) if self.rounds_up else self._trucks_for(Q, "truck_count"),
            )

    def _in_steps(self, axis: str, amount: Any, term: str, name: str) -> None:
        size = getattr(self.p, term)
        count = self._item.count(name, pyo.floor(amount / size + 0.5))
        self._item.tie(f"whole_{name}", amount - size * count == 0)
        self._item.steps[axis] = term

    def _trucks_for(self, load: Any, name: str) -> Any:
        count = self._item.count(name, at_least(load / self.p.truck_capacity))
        self._item.tie(f"{name}_suffices", load - self.p.truck_capacity * count <= 0)
        return count

    def _mean_trucks(self, Q: Any) -> Any:
        """Real orders are the two whole sizes around Q, as often as makes Q their mean."""
        item, case = self._item, self.p.order_multiple
        cases = item.count("cases", at_most(Q / case))
        item.tie("cases_around_mean", (0, Q / case - cases, 1))
        fewer = self._trucks_for(case * cases, "truck_count")
        more = self._trucks_for(case * (cases + 1), "truck_count_above")
        return fewer + (Q / case - cases) * (more - fewer)

    def _longest_stock(self) -> Any:
        """The t1 at which t1 + buffer/a reaches the shelf life."""
        item, p = self._item, self.p
        demand = item.block.demand_base
        life = plus(p.shelf_life, 0 if absent(self._left_over) else -self._left_over / demand)
        if absent(self.safety_stock):
            return life
        z = item.derived["safety_factor"]
        if not self._on_calendar or absent(p.demand_sd):
            return life - z * pyo.sqrt(self._variance(0)) / demand
        # The safety stock grows with T, which is t1, so its spread solves a quadratic.
        slope, level = z * p.demand_sd**2 / demand, self._variance(life * step(life))
        spread = 2 * level / (slope + pyo.sqrt(slope**2 + 4 * level) + 1e-130)
        shown = Function("the T at which T + buffer/a is the shelf life")
        return item.name("longest_stock", life - z * spread / demand, shown, lengthy=True)
