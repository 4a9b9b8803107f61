"""One order cycle as Pyomo expressions: the quantities from which cost terms are written."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.item.algebra import absent, minus, plus, times, trim
from eoq_pyomo.item.definition import known_parameters
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.exponentials import log_ratios
from eoq_pyomo.item.production import ProducedStock
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.stock import DeliveredStock


class _Parameters(SimpleNamespace):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        hint = did_you_mean(name, vars(self))
        raise InputError(f"A term reads cycle.p.{name}, which is no parameter.{hint}")


class Cycle:
    """What a cost term is given. Amounts are for one cycle.

    ``p`` has each parameter's Param, or the number 0 if the item leaves it out. A quantity that
    differs between regimes adds its disjunction when it is first asked for.
    """

    def __init__(self, item: Item) -> None:
        self.item = item
        self._shared: dict[Callable[[Cycle], Any], Any] = {}
        self.p = p = _Parameters(**dict.fromkeys(known_parameters(), 0) | item.params)
        self.T, self.t1 = item.block.T, item.t1
        self.maximises = item.maximises
        polynomial = trim([p.demand_base, p.demand_slope, p.demand_curvature])
        self.demand = Demand(polynomial, p.demand_growth, item.name.within("demand"))
        item.limit_to_first_root("demand_lasts", "t1", polynomial, "R")

        self.stock: Any
        if absent(p.production_rate):
            self.stock = self._delivered_stock()
        else:
            self.stock = ProducedStock(item, self.demand, p.production_rate, p.deterioration_rate)
        self.sold = item.name("sold", self.stock.sold, symbol="D")
        self.spoiled = item.name("spoiled", self.stock.spoiled, symbol="W")
        supplied = self.stock.peak if absent(p.production_rate) else plus(self.sold, self.spoiled)

        self.backlog = self.waiting = self.lost = 0
        if item.shortages:
            rate = p.demand_base if absent(p.shortage_demand) else p.shortage_demand
            wait = item.wait = self.T - self.t1
            stays, waits = log_ratios(
                times(p.backlog_impatience, wait), item.name.within("backlog")
            )
            self.backlog = item.express("backlog", rate * wait * stays)
            self.waiting = item.name("waiting", rate * wait**2 * waits, symbol="waiting")
            self.lost = item.express("lost", times(p.backlog_impatience, self.waiting))
        self.Q = item.express("Q", plus(supplied, self.backlog))

        self.lowest_cost = self.unit_cost = p.unit_cost
        self.premium: Any = 0
        if not absent(p.price_breaks):
            self._price_tiers()
        self.bill = item.express("bill", plus(times(self.lowest_cost, self.Q), self.premium))
        self.holding_cost = plus(p.holding_cost, times(p.holding_rate, self.unit_cost))
        self.salvage_value = plus(p.salvage_value, times(p.salvage_fraction, self.unit_cost))
        self.net_credit = minus(p.credit_period, p.customer_credit_period)

    def once(self, part: Callable[[Cycle], Any]) -> Any:
        """``part(self)``, built on first use: for what several terms share."""
        if part not in self._shared:
            self._shared[part] = part(self)
        return self._shared[part]

    def _delivered_stock(self) -> DeliveredStock:
        p, effects = self.p, self.item.effects
        fresh_until = 0
        if "fresh period" in effects:
            cases = ("within_fresh_period", "beyond_fresh_period")
            fresh_until = self._split("freshness", cases, "fresh_until", p.deterioration_onset)
        shape = p.deterioration_shape if "Weibull spoilage" in effects else None
        return DeliveredStock(
            demand=self.demand,
            deterioration=p.deterioration_rate,
            shape=shape,
            sensitivity=p.stock_sensitivity,
            onset=p.deterioration_onset,
            fresh_until=fresh_until,
            end=self.t1,
            name=self.item.name.within("stock"),
        )

    def _split(self, choice: str, cases: tuple[str, str], name: str, time: Any) -> Any:
        """min(t1, time) as a Var, with a case for either side."""
        item = self.item
        within, beyond = item.choose(choice, *cases)
        item.limit("range", "t1", high=time, case=within)
        item.limit("range", "t1", low=time, case=beyond)
        return item.define(name, time, {within: self.t1, beyond: time})

    @cached_property
    def credit_until(self) -> Any:
        """min(t1, M − N): stock that is left after this time is paid for."""
        if "credit" not in self.item.effects:
            return 0
        cases = ("within_credit", "beyond_credit")
        return self._split("credit", cases, "credit_until", self.net_credit)

    def _price_tiers(self) -> None:
        """Set the premium over the lowest price on one order, and the mean unit cost."""
        item, table = self.item, self.p.price_breaks
        count = len(table) // 2
        starts = [table[tier, "quantity"] for tier in range(count)]
        prices = [table[tier, "price"] for tier in range(count)]
        self.lowest_cost = self.unit_cost = prices[-1]
        if count == 1:
            return
        item.define("order_size", item.derive("search_max_order"), self.Q)
        tiers = item.choose("price", *(f"price_tier_{tier}" for tier in range(count)))
        for tier, start, before in zip(tiers[1:], starts[1:], tiers, strict=False):
            item.limit("range_from", "Q", low=start, case=tier)
            item.limit("range_to", "Q", high=start, case=before)
        self.unit_cost = item.define("tier_price", prices[0], dict(zip(tiers, prices, strict=True)))
        self.premium = (self.unit_cost - prices[-1]) * self.Q
        if item.words["discount"] == "incremental":
            # The units below a tier's start cost this much more than they would at its price.
            extras: list[Any] = [0]
            for tier in range(1, count):
                extras.append(extras[-1] + (prices[tier - 1] - prices[tier]) * starts[tier])
            extra = item.define("tier_extra", extras[-1], dict(zip(tiers, extras, strict=True)))
            self.premium = self.premium + extra
            self.unit_cost = item.name(
                "mean_unit_cost", self.unit_cost + extra / self.Q, symbol="C_mean"
            )
