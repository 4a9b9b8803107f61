"""What cannot be scheduled gets a message that names the place."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq

COSTS = {"order_cost": 50, "holding_cost": 2}
TREND = COSTS | {"horizon": 1, "demand_base": 900}
FORECAST = COSTS | {"forecast": [90, 120, 80, 70]}
FUNCTIONS = [eoq.schedule, lambda **case: eoq.build_schedule(orders=2, **case)]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (COSTS, "horizon.*forecast"),
        (TREND | FORECAST, "horizon.*forecast"),
        (TREND | {"period": 7}, "period"),
        (COSTS | {"horizon": 1}, "demand_base"),
        (TREND | {"demand_base": 0}, "no demand"),
        (TREND | {"demand_base": -5}, "demand_base"),
        (TREND | {"demand_slope": -1800}, "negative at time 0.5,.*demand_slope"),
        (TREND | {"demand_slope": -4500, "demand_curvature": 3600}, "negative at time 0.25,"),
        (TREND | {"demand_base": 0, "demand_slope": -1, "demand_curvature": 9}, "at time 0,"),
        (TREND | {"demand_growth": 400}, "demand_growth"),
        (TREND | {"holding_cots": 1}, "holding_cots.*holding_cost"),
        (TREND | {"min_cycle": 2, "max_cycle": 1}, "min_cycle"),
        (TREND | {"order_cost": pyo.Var()}, "order_cost"),
        (TREND | {"model": "backlog_credit"}, "shortages"),
        *((TREND | {"horizon": x}, "horizon") for x in (0, -1, math.inf, math.nan, "1", True)),
        *((FORECAST | {"period": x}, "period") for x in (0, -1, math.nan, "week")),
        *(
            (FORECAST | {"opening_stock": x}, "opening_stock")
            for x in (-1, math.inf, math.nan, "5", True, np.array([1, 2]))
        ),
        *(
            (COSTS | {"forecast": [5, x, 5]}, "period 2")
            for x in (-1, math.nan, math.inf, None, "5", True)
        ),
        *((COSTS | {"forecast": x}, "forecast") for x in ([], 5, "123", {1: 5}, [[1, 2]], {1, 2})),
        (FORECAST | {"demand_base": 5}, "demand_base is for a trend"),
        (FORECAST | {"demand_growth": 0.1}, "demand_growth is for a trend"),
    ],
)
def test_input_errors(case, words):
    for function in FUNCTIONS:
        with pytest.raises(eoq.InputError, match=words):
            function(**case)


@pytest.mark.parametrize(
    "name",
    [
        "shortage_cost",
        "lost_sale_cost",
        "production_rate",
        "service_level",
        "demand_sd",
        "order_multiple",
        "cycle_multiple",
    ],
)
def test_refused_by_name(name):
    for case in (TREND, FORECAST):
        with pytest.raises(eoq.InputError, match=f"{name} = 0.9: a schedule takes no"):
            eoq.schedule(**case, **{name: 0.9})


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (FORECAST | {"max_order_quantity": 100}, "period 2 on.*max_order_quantity = 100"),
        (FORECAST | {"min_order_quantity": 400}, "period 1 on.*min_order_quantity = 400"),
        (FORECAST | {"shelf_life": 0.5}, "period 1 on.*shelf_life = 0.5"),
        (FORECAST | {"min_cycle": 3, "max_cycle": 3}, "period 4 on.*min_cycle = 3.*max_cycle = 3"),
        (TREND | {"min_cycle": 2}, "time 0 to 1.*min_cycle = 2"),
        (TREND | {"min_order_quantity": 500, "max_order_quantity": 800}, "min_order_quantity"),
        (TREND | {"opening_stock": 450, "min_order_quantity": 500}, "time 0.5 to 1"),
    ],
)
def test_terms_that_cannot_be_met(case, words):
    with pytest.raises(eoq.SolveError, match=words) as caught:
        eoq.schedule(**case)
    result = caught.value.result
    assert (result.status, result.objective, len(result.orders)) == ("infeasible", None, 0)


@pytest.mark.parametrize("orders", [0, -1, 2.5, "2", True, 5])
def test_number_of_orders(orders):
    with pytest.raises(eoq.InputError, match="orders"):
        eoq.build_schedule(orders=orders, **FORECAST)


@pytest.mark.parametrize("case", [TREND, FORECAST])
def test_no_model_where_the_opening_stock_is_enough(case):
    with pytest.raises(eoq.InputError, match="opening stock"):
        eoq.build_schedule(orders=1, opening_stock=1000, **case)


@pytest.mark.parametrize("kind", [tuple, np.array, lambda x: pd.Series(x, index=[9, 8, 7, 6])])
def test_any_sequence_is_a_forecast(kind):
    assert eoq.schedule(forecast=kind(FORECAST["forecast"]), **COSTS).objective == 200 + 360
