"""Random valid items, drawn to be hard.

Times are drawn relative to the item's classical cycle, so that effects and limits come into play.
An item is drawn again if it has a finite optimum so remote that only rounding could decide it.
"""

import math

from .optimum import search
from .parameters import parse, rescale, time_scale
from .stock import decay, demand

PAPER_MODELS = (
    "parabolic_holding",
    "salvage_credit",
    "linear_credit",
    "credit_profit",
    "backlog_credit",
)


class _Draft:
    """An item in the making, in years. `cycle` is about its classical order interval."""

    def __init__(self, rng, model):
        self.rng = rng
        self.cycle = self.spread(0.02, 3)
        self.a = self.spread(1, 1e6)
        self.C = self.spread(0.1, 2000)
        rate = self.spread(0.02, 1)
        self.h = rate * self.C
        order_cost = self.a * (self.h + 0.1 * self.C) * self.cycle**2 / 2
        self.item = {"model": model, "demand_base": self.a, "order_cost": order_cost}
        self.item["unit_cost"] = self.C
        self.item |= {"holding_rate": rate} if self.chance(0.5) else {"holding_cost": self.h}

    def chance(self, probability):
        return self.rng.random() < probability

    def between(self, lo, hi):
        return float(self.rng.uniform(lo, hi))

    def spread(self, lo, hi):
        return math.exp(self.between(math.log(lo), math.log(hi)))

    def rate(self, lo, hi):
        """Mostly between lo and hi, but sometimes 0 or tiny."""
        if self.chance(0.2):
            return 0.0 if self.chance(0.5) else self.spread(1e-12, 1e-4)
        return self.spread(lo, hi)

    def demand(self, curved=True):
        slope = self.a / self.cycle * self.spread(0.005, 2)
        curvature = self.a / self.cycle**2 * self.spread(0.001, 1)
        # Flat, rising, falling, convex, humped, sagging and falling ever faster.
        signs = [
            (0, 0),
            (1, 0),
            (1, 0),
            (-1, 0),
            (1, 1),
            (1, 1),
            (0, 1),
            (1, -1),
            (-1, 1),
            (-1, -1),
        ]
        b, c = signs[self.rng.integers(len(signs) if curved else 4)]
        if b:
            self.item["demand_slope"] = b * slope
        if c:
            self.item["demand_curvature"] = c * curvature

    def deterioration(self):
        self.item["deterioration_rate"] = self.rate(0.005, 8)

    def weibull(self):
        if not self.item.get("deterioration_rate"):
            return
        if self.chance(0.45):
            shape = 2.0 if self.chance(0.15) else self.spread(0.3, 5)
            self.item["deterioration_shape"] = shape
            self.item["deterioration_rate"] *= self.cycle ** (1 - shape)
        if self.chance(0.35):
            self.item["deterioration_onset"] = self.cycle * self.spread(0.05, 2)

    def salvage(self):
        if self.item.get("deterioration_rate") and self.chance(0.5):
            share = self.between(0, 0.9)
            spelling = {"salvage_fraction": share}, {"salvage_value": share * self.C}
            self.item |= spelling[self.rng.integers(2)]

    def holding_growth(self):
        self.item["holding_growth"] = self.h / self.cycle**2 * self.spread(0.01, 30)

    def price(self):
        self.item["unit_price"] = self.C * self.spread(1.05, 4)

    def credit(self, customers=False):
        self.item["interest_charged"] = self.spread(0.02, 0.6)
        model = self.item["model"]
        period = net = 0.0 if self.chance(0.06) else self.cycle * self.spread(0.1, 4)
        if period:
            self.item["credit_period"] = period
        if period and customers and self.chance(0.6):
            share = 1.0 if self.chance(0.1) else self.between(0, 1)
            self.item["customer_credit_period"] = share * period
            net = (1 - share) * period
        if (net or model in ("linear_credit", "salvage_credit")) and self.chance(0.9):
            self.item["interest_earned"] = self.item["interest_charged"] * self.between(0.1, 1.3)

    def shortages(self, lost_sale_cost):
        self.item["shortage_cost"] = self.h * self.spread(0.3, 30)
        self.item["backlog_impatience"] = self.rate(0.02, 5) / self.cycle
        if self.item["backlog_impatience"] and self.chance(0.9):
            self.item["lost_sale_cost"] = self.C * lost_sale_cost
        if self.chance(0.5):
            self.item["shortage_demand"] = self.a * self.spread(0.5, 2)

    def price_breaks(self):
        """The last and lowest price is C, so that a salvage value stays below every price."""
        count = int(self.rng.integers(1, 5))
        starts, prices = [0.0, self.a * self.cycle * self.spread(0.1, 2)], [self.C]
        for _ in range(count):
            starts.append(starts[-1] * self.spread(1.2, 3))
            prices.insert(0, prices[0] * (1 + self.spread(0.002, 0.15)))
        tiers = zip(starts[:-1], prices, strict=True)
        self.item["price_breaks"] = "|".join(f"{start!r}:{price!r}" for start, price in tiers)
        self.item["discount"] = "all_units" if self.chance(0.5) else "incremental"
        del self.item["unit_cost"]

    def limits(self):
        least = 0.0
        if self.chance(0.12):
            least = min(self.cycle * self.spread(0.2, 2), 0.9 * parse(self.item).last_stock)
            self.item["min_cycle"] = least
        if self.chance(0.2):
            self.item["max_cycle"] = max(self.cycle * self.spread(0.2, 5), 1.1 * least)

    def finished(self):
        """The item, sometimes in other units; None if it is to be drawn again."""
        p, best = parse(self.item), search(self.item, rough=True)
        if best.finite:
            growth = decay(p, best.t1) + (p.beta + abs(p.gamma)) * best.t1
            if growth > 25 or 1000 * time_scale(p) < best.T:
                return None
        elif best.t1 == math.inf and p.k > 1:
            return None  # ever faster decay wins in the end, beyond the reach of the search
        if self.chance(0.2):
            time = (12, 52, 365)[self.rng.integers(3)]
            return rescale(self.item, time=time, money=self.spread(0.01, 100))
        return self.item


def _paper(draft, model):
    draft.demand(curved=model != "linear_credit")
    draft.deterioration()
    if model in ("parabolic_holding", "salvage_credit"):
        draft.salvage()
    if model in ("credit_profit", "backlog_credit"):
        draft.price()
    if model != "parabolic_holding":
        draft.credit(customers=model == "backlog_credit")
    elif draft.chance(0.85):
        draft.holding_growth()
    if model == "backlog_credit":
        draft.shortages(lost_sale_cost=draft.spread(0.95, 5))
        extreme = float(draft.rng.integers(2))
        draft.item["deferred_fraction"] = extreme if draft.chance(0.25) else draft.between(0, 1)
        tau = draft.cycle * draft.spread(0.1, 3)
        p = parse(draft.item)
        if (p.b or p.c) and demand(p, tau) > 0.05 * p.a and draft.chance(0.8):
            draft.item["interest_demand_time"] = tau


def _general(draft, production):
    item = draft.item
    if draft.chance(0.65):
        draft.demand()
    if draft.chance(0.85):
        draft.deterioration()
    draft.salvage()
    if draft.chance(0.3):
        draft.holding_growth()
    if draft.chance(0.4):
        item["goal"] = "profit"
        draft.price()
    if production:
        item["production_rate"] = draft.a * (1 + draft.spread(0.05, 20))
        return
    draft.weibull()
    if draft.chance(0.25):
        item["demand_growth"] = draft.spread(0.01, 1) / draft.cycle * (-1) ** draft.chance(0.4)
    if draft.chance(0.25):
        item["stock_sensitivity"] = draft.spread(0.005, 0.6)
    if draft.chance(0.5):
        draft.credit(customers=True)
        if "interest_earned" in item and "unit_price" not in item and draft.chance(0.5):
            draft.price()
    if draft.chance(0.4):
        draft.shortages(lost_sale_cost=draft.spread(0.03, 3))
    if draft.chance(0.35):
        draft.price_breaks()


def _draw(rng, model, fill, option):
    while True:
        draft = _Draft(rng, model)
        fill(draft, option)
        draft.limits()
        if item := draft.finished():
            return item


def random_paper_item(rng, model):
    """An item of one of `PAPER_MODELS`, from a numpy Generator."""
    if model not in PAPER_MODELS:
        raise ValueError(f"{model!r} is not one of {PAPER_MODELS}")
    return _draw(rng, model, _paper, model)


def random_general_item(rng):
    """An item of `general` with a random mix of effects, from a numpy Generator."""
    return _draw(rng, "general", _general, rng.random() < 0.15)
