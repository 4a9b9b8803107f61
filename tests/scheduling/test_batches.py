"""Many items at once get the schedules that they get alone."""

from itertools import zip_longest

import numpy as np
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.item.rows import Rows
from eoq_pyomo.models import get_model
from eoq_pyomo.scheduling.batch import FIGURES, schedule_items
from eoq_pyomo.scheduling.wanted import Wanted, checked_item
from tests.oracle.schedules import CALENDAR
from tests.scheduling.cases import close, outcome, random_forecast, random_trend


def together(cases):
    model, horizons, checked = get_model("general"), [], []
    for case in cases:
        given = {name: value for name, value in case.items() if name not in CALENDAR}
        checked.append(checked_item(model, given, case.get("horizon")))
        horizons.append(case.get("horizon") or len(case["forecast"]) * case["period"])
    forecast = None
    if "forecast" in cases[0]:
        by_period = zip_longest(*(case["forecast"] for case in cases), fillvalue=0)
        forecast = np.array(list(by_period), dtype=float).T
    wanted = Wanted(
        rows=Rows.of([(model, values) for values, _ in checked]),
        trend=np.array([trend for _, trend in checked]),
        horizon=np.array(horizons, dtype=float),
        opening_stock=np.array([case.get("opening_stock", 0.0) for case in cases]),
        forecast=forecast,
        period=cases[0].get("period", 1.0),
    )
    return schedule_items(wanted)


def check(cases):
    found = together(cases)
    orders = found.orders
    for k, case in enumerate(cases):
        alone, own = outcome(eoq.schedule, **case), orders[orders["item"] == k]
        assert found.items.words["status"][k] == alone.status
        assert found.items.words["message"][k] == alone.message
        for name in FIGURES:
            figure, expected = found.items.column(name)[k], getattr(alone, name)
            assert np.isnan(figure) if expected is None else figure == close(expected)
        for name in ("time", "Q", "lasts"):
            assert own[name].tolist() == close(alone.orders[name].tolist())
        assert own["regime"].tolist() == alone.orders["regime"].tolist()


def siblings(case, demands):
    """Items of the same kind, which are therefore worked out in the same arrays."""
    stocks = [0, 140, 0, 5000, 30]
    return [
        case | demand | {"order_cost": case["order_cost"] * (0.5 + k / 2), "opening_stock": stock}
        for k, (demand, stock) in enumerate(zip(demands, stocks, strict=True))
    ]


@pytest.mark.parametrize("kinds", [1, pytest.param(7, marks=pytest.mark.slow)])
def test_forecasts(kinds):
    cases = [case for case in map(random_forecast, range(60)) if case["period"] == 1][:kinds]
    forecasts = [[3], [0, 0, 50, 80, 0, 90], [0, 0], [40] * 9, [70, 20, 0, 55] * 7]
    demands = [{"forecast": each} for each in forecasts]
    check([each for case in cases for each in siblings(case, demands)][::-1])


@pytest.mark.slow
def test_trends():
    cases = []
    for case in map(random_trend, range(2)):
        cases += siblings(case, [{"horizon": case["horizon"] * x} for x in (1, 0.8, 0.1, 0.5, 0.9)])
    check(cases)
