"""The speed targets of decisions: one item against a plain solve, and many under a limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from eoq_pyomo.building import add_item
from eoq_pyomo.dispatch import solve
from eoq_pyomo.studies.speed.measuring import Target, at_least, at_most, measure

_ON_CREDIT: dict[str, Any] = {
    "goal": "profit",
    "order_cost": 100,
    "unit_cost": 5,
    "holding_cost": 2,
    "deterioration_rate": 0.2,
    "credit_period": 0.1,
    "interest_charged": 0.15,
    "interest_earned": 0.1,
}
_WITH_BACKLOG = {
    "goal": "profit",
    "order_cost": 250,
    "unit_cost": 20,
    "holding_cost": 1,
    "deterioration_rate": 0.08,
    "deterioration_onset": 1 / 12,
    "shortage_cost": 5,
    "lost_sale_cost": 25,
    "backlog_impatience": 0.1,
}
# Each item: its other parameters, the range of its price, and its demand at 0 and fall with price.
_ITEMS: dict[str, tuple[dict[str, Any], tuple[float, float], float, float]] = {
    "an item with a backlog": (_WITH_BACKLOG, (20, 50), 200, 4),
    "an item on credit": (_ON_CREDIT, (6, 20), 2250, 120),
}
_SOLVES = 5
_SPACE = 100
"""For each item; their own best orders would take about twice as much."""


def _one_item(name: str, price: float | None) -> pyo.ConcreteModel:
    """Without a price, that is a decision."""
    parameters, bounds, market, fall = _ITEMS[name]
    model = pyo.ConcreteModel()
    model.item = pyo.Block()
    if price is None:
        model.price = price = pyo.Var(bounds=bounds)
    add_item(model.item, unit_price=price, demand_base=market - fall * price, **parameters)
    model.objective = pyo.Objective(expr=-model.item.net_cost, sense=pyo.maximize)
    return model


def _alone(name: str, price: float | None) -> Callable[[], Any]:
    """New models, after one solve that loads the solver, which would hide the difference."""
    solve(_one_item(name, price))
    models = [_one_item(name, price) for _ in range(_SOLVES)]

    def work() -> tuple[float, float | None]:
        results: list[Any] = [solve(model) for model in models]
        return results[-1].objective, results[-1].decisions.get("price")

    return work


def _together(count: int) -> Callable[[], Any]:
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    model.price, model.item = pyo.Var(range(count), bounds=(6, 20)), pyo.Block(range(count))
    for k, block in model.item.items():
        demand = rng.uniform(1500, 3000) - 120 * model.price[k]
        parameters: dict[str, Any] = _ON_CREDIT | {"order_cost": rng.uniform(10, 200)}
        add_item(block, unit_price=model.price[k], demand_base=demand, **parameters)
    blocks = list(model.item.values())
    model.space = pyo.Constraint(expr=sum(each.peak_stock for each in blocks) <= _SPACE * count)
    model.objective = pyo.Objective(expr=sum(each.net_cost for each in blocks))

    def work() -> tuple[float, int]:
        result: Any = solve(model, gap=1e-3)
        gap = np.inf if result.gap is None else result.gap
        return gap, sum(price > 0 for price in result.shadow_prices.values())

    return work


def targets(size: float = 1.0, repeats: int = 1) -> Iterator[Target]:
    """``size`` scales the number of items under the limit."""
    timed = partial(measure, repeats=repeats)
    for name in _ITEMS:
        decided = timed(_alone, name, None)
        plain = timed(_alone, name, decided.answer[1])
        work = (
            f"the price of {name}: {decided.seconds / _SOLVES:.2f} s, "
            f"plain {plain.seconds / _SOLVES:.2f} s"
        )
        yield at_most(work, "times the plain time", decided.seconds / plain.seconds, 5)
        miss = abs(decided.answer[0] / plain.answer[0] - 1)
        yield at_most(work, "gap to the plain solve at that price", miss, 1e-6)

    count = max(round(100 * size), 2)
    run = timed(_together, count)
    work = f"{count:,} items with a price each: {run.seconds:.1f} s"
    yield at_most(work, "gap", run.answer[0], 1e-3)
    yield at_least(work, "limits that bind", run.answer[1], 1)
