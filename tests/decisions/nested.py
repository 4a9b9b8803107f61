"""Items whose parameters depend on decisions, for Pyomo and for a nested search on the oracle."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import eoq_pyomo as eoq
from tests import oracle

MODELS = ("general", *oracle.PAPER_MODELS)


@dataclass
class Decided:
    """The two functions take the decisions by name, as numbers or as Vars."""

    bounds: dict
    item: Callable
    spending: Callable = lambda **_: 0

    def model(self):
        m = pyo.ConcreteModel()
        for name, ends in self.bounds.items():
            m.add_component(name, pyo.Var(bounds=ends))
        variables = {name: m.component(name) for name in self.bounds}
        m.item = pyo.Block()
        eoq.add_item(m.item, **self.item(**variables))
        m.total = pyo.Objective(expr=m.item.net_cost + self.spending(**variables))
        return m

    def cost(self, point, rough=False):
        at = dict(zip(self.bounds, map(float, point), strict=True))
        return least_cost(self.item(**at), rough) + self.spending(**at)

    def best(self):
        """A grid over the decisions, and a local search from its best point."""
        low, high = np.transpose(list(self.bounds.values()))

        def cost(shares, rough=False):
            return self.cost(low + (high - low) * np.clip(shares, 0, 1), rough)

        line = np.linspace(0, 1, 21 if len(low) == 1 else 6)
        grid = itertools.product(line, repeat=len(low))
        start = np.array(min(grid, key=lambda shares: cost(shares, rough=True)))
        first = cost(start)
        found = minimize(
            lambda shares: min(cost(shares) / abs(first), 10),
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            options={"ftol": 1e-11, "maxiter": 14, "eps": 1e-6},
        )
        return min(first, found.fun * abs(first))

    def assert_optimal(self, result):
        best = self.best()
        assert result.status == "solved"
        assert result.objective <= best + 1e-6 * abs(best)
        self.assert_priced(result)

    def assert_priced(self, result):
        data, spent = self.item(**result.decisions), self.spending(**result.decisions)
        priced = oracle.price_policy(data, result.T, result.t1)
        assert priced.allowed
        assert result.objective == pytest.approx(priced.net_cost + spent, rel=1e-7)
        assert result.Q == pytest.approx(priced.Q, rel=1e-7)


def least_cost(data, rough=False):
    """The oracle's least net cost; infinite where there is no demand."""
    data = {"model": "general"} | data
    if data["demand_base"] <= 0:
        return np.inf
    if "order_multiple" in data:
        return oracle.best_policy(data).net_cost
    profit = data.get("goal") == "profit" or data["model"] == "credit_profit"
    return oracle.search(data, rough).objective * (-1 if profit else 1)


def _base_item(rng, model):
    draw, chance = rng.uniform, lambda share: rng.random() < share
    a, C, cycle = draw(200, 3000), draw(4, 40), draw(0.1, 0.5)
    h = C * draw(0.1, 0.5)
    item = {"model": model, "demand_base": a, "unit_cost": C, "holding_cost": h}
    item |= {"order_cost": a * h * cycle**2 / 2, "max_cycle": 8 * cycle}
    item["deterioration_rate"] = draw(0.05, 1)
    if chance(0.5):
        item["demand_slope"] = a * draw(0, 0.5)
    if model == "general" and chance(0.2):
        return item | {"production_rate": a * draw(8, 15)}, cycle
    if model == "parabolic_holding":
        item["holding_growth"] = h * draw(0, 10)
    elif model != "general" or chance(0.6):
        item["credit_period"] = cycle * draw(0.3, 2)
        item |= {"interest_charged": draw(0.1, 0.3), "interest_earned": draw(0.03, 0.1)}
    if model in ("parabolic_holding", "salvage_credit"):
        item["salvage_fraction"] = draw(0, 0.5)
    if model in ("credit_profit", "backlog_credit"):
        item["unit_price"] = C * draw(1.3, 2)
    if model == "backlog_credit":
        item["deferred_fraction"] = draw(0.1, 0.9)
    if model == "backlog_credit" or (model == "general" and chance(0.4)):
        item |= {"shortage_cost": h * draw(2, 8), "lost_sale_cost": C * draw(1.5, 3)}
        item["backlog_impatience"] = draw(0, 1)
    if model == "general":
        if chance(0.4):
            item["deterioration_onset"] = cycle * draw(0.2, 1)
        if chance(0.25):
            item["deterioration_shape"] = draw(0.7, 2.5)
        if chance(0.35):
            item["price_breaks"] = f"0:{C * draw(1.01, 1.05)}|{a * cycle * draw(0.6, 2)}:{C}"
            item["discount"] = "all_units" if chance(0.6) else "incremental"
            del item["unit_cost"]
        if "shortage_cost" not in item and chance(0.3):
            item["order_multiple"] = round(a * cycle * draw(0.05, 0.4))
    return item, cycle


def random_decided(seed):
    """Half of the seeds are of `general`, which has most of the effects."""
    rng = np.random.default_rng([14, seed])
    model = "general" if seed % 2 else MODELS[1 + seed // 2 % 5]
    base, cycle = _base_item(rng, model)
    a, A = base["demand_base"], base["order_cost"]
    C = base.get("unit_cost") or float(base["price_breaks"].split(":")[-1])
    ranges = {"care": (0, 4), "setup": (A / 30, A)}
    if model in ("general", "credit_profit", "backlog_credit"):
        ranges["price"] = (1.1 * C, 3.5 * C)
    if "credit_period" in base:
        ranges["credit"] = (0.05 * cycle, 3 * cycle)
    odds = np.array([3.0 if name == "price" else 1.0 for name in ranges])
    names = rng.choice(list(ranges), rng.integers(1, 3), replace=False, p=odds / odds.sum())
    linear, elasticity = rng.random() < 0.5, rng.uniform(1.5, 3)
    rates = rng.uniform(0.1, 1, 3)

    def item(price=None, care=None, credit=None, setup=None):
        data = dict(base)
        if price is not None:
            share = 3 - price / C if linear else (price / (2 * C)) ** -elasticity
            data |= {"unit_price": price, "demand_base": a * share}
            data |= {"goal": "profit"} if model == "general" else {}
        if care is not None:
            data["deterioration_rate"] = base["deterioration_rate"] * pyo.exp(-care)
        if credit is not None:
            data["credit_period"] = credit
        if setup is not None:
            data["order_cost"] = setup
        return data

    def spending(price=None, care=0, credit=0, setup=A):
        on_credit = 0.1 * a * C * credit**2 / cycle
        spent = A / cycle * (0.3 * rates[0] * care + rates[1] * pyo.log(A / setup))
        spent += rates[2] * on_credit
        if price is not None and model == "backlog_credit":
            spent -= price * item(price)["demand_base"]
        return spent

    return Decided({str(name): ranges[name] for name in names}, item, spending)
