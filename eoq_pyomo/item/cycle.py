"""One order cycle as Pyomo expressions: the quantities from which cost terms are written."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.item.algebra import absent, minus, plus, step, times, trim
from eoq_pyomo.item.definition import known_parameters
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.exponentials import log_ratios
from eoq_pyomo.item.naming import UNNAMED, Namer
from eoq_pyomo.item.production import ProducedStock
from eoq_pyomo.item.purchasing import Purchasing, at_most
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
        self.shared: dict[Callable[[Cycle], Any], Any] = {}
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
            item.wait = self.T - self.t1
            backlog, waiting = self._shortage(item.wait, item.name.within("backlog"))
            self.backlog = item.express("backlog", backlog)
            self.waiting = item.name("waiting", waiting, symbol="waiting")
            self.lost = item.express("lost", times(p.backlog_impatience, self.waiting))
        self.Q = item.Q = item.express("Q", plus(supplied, self.backlog))

        self.purchasing = Purchasing(item)
        self.lowest_cost = self.unit_cost = p.unit_cost
        self.premium: Any = 0
        self._share_paid: Any = 1
        if not absent(p.price_breaks):
            self._price_tiers()
        self.net_credit = minus(p.credit_period, p.customer_credit_period)
        self._payment: dict[Any, Any] = {None: self.net_credit}
        """The net credit in each case of paying, or under None if there is no such choice."""
        if not absent(self.purchasing.p.early_payment_discount):
            self._pay_early_or_net()
        self.purchasing.add_limits(self.Q)
        self.bill = item.express("bill", plus(times(self.lowest_cost, self.Q), self.premium))
        self.holding_cost = plus(p.holding_cost, times(p.holding_rate, self.unit_cost))
        self.salvage_value = plus(p.salvage_value, times(p.salvage_fraction, self.unit_cost))

    def once(self, part: Callable[[Cycle], Any]) -> Any:
        """``part(self)``, built on first use: for what several terms share."""
        if part not in self.shared:
            self.shared[part] = part(self)
        return self.shared[part]

    @property
    def buffer_spoiled(self) -> Any:
        """The units of the buffer that spoil in a cycle."""
        return times(self.purchasing.buffer, self.stock.cumulative_hazard)

    def purchases_left_out(self, charged: Mapping[str, Any]) -> Any:
        """The part of the bill that is not among some terms' amounts. Nothing in it cancels."""
        if "purchase" in charged and charged["purchase"] is not self.premium:
            return 0
        if any(amount is self.bill for amount in charged.values()):
            return 0
        units = plus(self.sold, self.backlog, 0 if "spoilage" in charged else self.spoiled)
        return plus(times(self.lowest_cost, units), 0 if "purchase" in charged else self.premium)

    def bill_for(self, size: Any) -> Any:
        """The bill for an order of another size, under the same terms and all-units price."""
        if self.item.words.get("discount") != "incremental":
            return times(self.unit_cost, size)
        starts, prices = self._price_list()
        dearer = (
            (before - price) * (size + start - abs(size - start)) / 2
            for start, price, before in zip(starts[1:], prices[1:], prices, strict=False)
        )
        return self._share_paid * plus(prices[-1] * size, *dearer)

    def least_bill(self, cases: Any = None) -> Any:
        """The bill for the smallest real order. On a calendar that has ``cases``, rounded down."""
        if not self.purchasing.rounds_up:
            return self.bill
        case = self.purchasing.p.order_multiple
        return self.bill_for(case * (at_most(self.Q / case) if cases is None else cases))

    def reorder_point(self) -> Any:
        """Stock on hand and on order, less the backlog, when an order is due. It has jumps."""
        lead_time = self.purchasing.p.lead_time
        on_order = at_most(lead_time / self.T)
        ahead = lead_time - on_order * self.T
        ahead = ahead * step(ahead)
        time, out_of_stock = self.T - ahead, 0
        if self.item.shortages:
            out_of_stock = step(self.item.wait - ahead)
            time = out_of_stock * self.t1 + (1 - out_of_stock) * time
            # Those who come later and wait are the backlog of a shortage that is ``ahead`` long.
            out_of_stock = out_of_stock * (self.backlog - self._shortage(ahead, UNNAMED)[0])
        net_stock = minus(self.stock.level(time), out_of_stock)
        return plus(on_order * self.Q, net_stock, self.purchasing.safety_stock)

    def _shortage(self, wait: Any, name: Namer) -> tuple[Any, Any]:
        """The backlog, and the unit-times of waiting."""
        p = self.p
        rate = p.demand_base if absent(p.shortage_demand) else p.shortage_demand
        stays, waits = log_ratios(times(p.backlog_impatience, wait), name)
        return rate * wait * stays, rate * wait**2 * waits

    def _delivered_stock(self) -> DeliveredStock:
        p, effects = self.p, self.item.effects
        fresh_until = 0
        if "fresh period" in effects:
            cases = ("within_fresh_period", "beyond_fresh_period")
            onset = p.deterioration_onset
            fresh_until = self._split("freshness", cases, "fresh_until", onset, onset)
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

    def _split(self, choice: str, cases: tuple[str, str], name: str, time: Any, latest: Any) -> Any:
        """min(t1, time) as a Var, with a case for either side. ``latest`` bounds the time."""
        item = self.item
        within, beyond = item.choose(choice, *cases)
        item.limit("range", "t1", high=time, case=within)
        item.limit("range", "t1", low=time, case=beyond)
        return item.define(name, latest, {within: self.t1, beyond: time})

    @cached_property
    def credit_until(self) -> Any:
        """min(t1, M − N): stock that is left after this time is paid for."""
        if "credit" not in self.item.effects:
            return 0
        cases = ("within_credit", "beyond_credit")
        latest = next(iter(self._payment.values()))
        return self._split("credit", cases, "credit_until", self.net_credit, latest)

    @cached_property
    def credit_ends_fresh(self) -> Any:
        """1 if credit ends before anything spoils, else 0."""
        if "fresh period" not in self.item.effects:
            return 0
        onset = self.p.deterioration_onset
        by_case = {case: step(onset - credit) for case, credit in self._payment.items()}
        return (
            by_case[None] if None in by_case else self.item.define("credit_ends_fresh", 1, by_case)
        )

    def _pay_early_or_net(self) -> None:
        """Set the prices and the credit by a choice. The lowest price is the early one in both."""
        item, terms = self.item, self.purchasing.p
        net, early = item.choose("payment", "pay_net", "pay_early")
        soon = minus(terms.early_payment_period, self.p.customer_credit_period)
        self._payment = {net: self.net_credit, early: soon}
        self.net_credit = item.define("net_credit", self.net_credit, self._payment)
        least = 1 - terms.early_payment_discount
        paid = self._share_paid = item.define("share_paid", 1, {net: 1, early: least})
        self.premium = plus((paid - least) * self.lowest_cost * self.Q, times(paid, self.premium))
        self.lowest_cost, self.unit_cost = least * self.lowest_cost, paid * self.unit_cost

    def _price_list(self) -> tuple[list[Any], list[Any]]:
        """The quantity from which each price holds, and the prices."""
        table = self.p.price_breaks
        tiers = range(len(table) // 2)
        return [table[k, "quantity"] for k in tiers], [table[k, "price"] for k in tiers]

    def _price_tiers(self) -> None:
        """Set the premium over the lowest price on one order, and the mean unit cost."""
        item, (starts, prices) = self.item, self._price_list()
        count = len(prices)
        self.lowest_cost = self.unit_cost = prices[-1]
        if count == 1:
            return
        item.define("order_size", item.derive("search_max_order"), self.Q)
        tiers = item.choose("price", *(f"price_tier_{tier}" for tier in range(count)))
        for tier, start, before in zip(tiers[1:], starts[1:], tiers, strict=False):
            if item.words["discount"] == "all_units":
                start = self.purchasing.mean_order_from(start)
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
