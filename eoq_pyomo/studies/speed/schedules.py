"""The speed targets of schedules: against stockpyl, with spoilage and credit, and by length."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.scheduling.table import schedule_table
from eoq_pyomo.studies.speed.measuring import Target, at_least, at_most, measure

_WEEKS = 52
_SPOILAGE_AND_CREDIT = {
    "unit_cost": 20,
    "deterioration_rate": 0.02,
    "credit_period": 30 / 7,
    "interest_charged": 0.15 / _WEEKS,
    "interest_earned": 0.1 / _WEEKS,
}


def _seasonal(count: int, periods: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Items by the week, whose lots last from two to eight, and their forecast."""
    rng, names = np.random.default_rng(0), [f"item {k}" for k in range(count)]
    items = pd.DataFrame({"name": names, "holding_cost": rng.uniform(0.1, 0.5, count)})
    level, lasts = rng.uniform(20, 500, count), rng.uniform(2, 8, count)
    items["order_cost"] = items["holding_cost"] * level * lasts**2 / 2
    season = 1 + 0.5 * np.sin(2 * np.pi * (np.arange(periods) / _WEEKS + rng.random((count, 1))))
    demand = (level[:, None] * season * rng.uniform(0.7, 1.3, (count, periods))).round()
    return items, pd.DataFrame(demand, names, range(1, periods + 1))


def _ours(count: int, periods: int, effects: dict[str, float]) -> Callable[[], Any]:
    items, forecast = _seasonal(count, periods)
    items = items.assign(**effects)
    return lambda: schedule_table(items, forecast=forecast).query("order == 1")["objective"].values


def _stockpyl(count: int) -> Callable[[], Any]:
    """It charges for the stock at the end of each period; ours also for what is sold within."""
    plan = importlib.import_module("stockpyl.wagner_whitin").wagner_whitin
    items, forecast = _seasonal(count, _WEEKS)
    rows = list(
        zip(items["holding_cost"], items["order_cost"], forecast.values.tolist(), strict=True)
    )
    return lambda: [plan(_WEEKS, h, cost, units)[1] + h * sum(units) / 2 for h, cost, units in rows]


def targets(size: float = 1.0, repeats: int = 3) -> Iterator[Target]:
    """``size`` scales the number of items."""
    count, timed = max(round(1000 * size), 2), partial(measure, repeats=repeats)
    plain = timed(_ours, count, _WEEKS, {})
    work = f"{count:,} items of {_WEEKS} periods: {plain.seconds:.2f} s"
    if importlib.util.find_spec("stockpyl"):
        theirs = measure(_stockpyl, count)
        work += f", stockpyl {theirs.seconds:.1f} s"
        yield at_least(work, "times as fast", theirs.seconds / plain.seconds, 1)
        yield at_most(work, "worst difference", abs(plain.answer / theirs.answer - 1).max(), 1e-9)
    else:
        yield at_least(f"{work}; pip install --no-deps stockpyl", "times as fast", math.nan, 1)
    spoiling = timed(_ours, count, _WEEKS, _SPOILAGE_AND_CREDIT)
    work = f"with spoilage and credit: {spoiling.seconds:.2f} s"
    yield at_most(work, "times the plain time", spoiling.seconds / plain.seconds, 5)
    for name, short, effects in (
        ("plain", plain, {}),
        ("with both", spoiling, _SPOILAGE_AND_CREDIT),
    ):
        long = timed(_ours, count, 10 * _WEEKS, effects)
        work = f"{10 * _WEEKS} periods, {name}: {long.seconds:.2f} s"
        yield at_most(work, f"times the time of {_WEEKS}", long.seconds / short.seconds, 15)
