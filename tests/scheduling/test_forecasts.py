"""Forecasts against enumeration, and against a shortest path that prunes nothing."""

import math

import numpy as np
import pytest

import eoq_pyomo as eoq
from tests.oracle.schedules import Calendar, patterns, shortest_path
from tests.scheduling.cases import check_lots, close, outcome, random_forecast, seeds


def check(case, enumerated=False):
    calendar, plan = Calendar(case), outcome(eoq.schedule, **case)
    busy, cost, _ = calendar.spans()
    if enumerated:
        best = min((cost[each].sum() for each in patterns(len(busy))), default=0.0)
    else:
        best, _ = shortest_path(cost)
    if math.isinf(best):
        assert (plan.status, plan.objective, len(plan.orders)) == ("infeasible", None, 0)
        return
    assert plan.status == "solved"
    assert plan.objective == close(calendar.objective(best))
    check_lots(plan, calendar)
    intervals = calendar.fixed_intervals(busy, cost) if len(busy) else {}
    if math.isinf(even := min(intervals.values(), default=math.inf)):
        assert plan.saving is plan.fixed_interval is None
    else:
        assert plan.saving == pytest.approx(even - best, abs=1e-8 * abs(best))
        assert intervals[plan.fixed_interval] == close(even)


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_short_forecasts_equal_enumeration(seed):
    check(random_forecast(seed), enumerated=True)


@pytest.mark.parametrize("seed", seeds(0, 16))
def test_long_forecasts_equal_the_shortest_path(seed):
    check(random_forecast(1000 + seed, periods=40 + seed % 21))


def test_the_only_fixed_interval_may_be_far_longer_than_any_lot():
    case = {"forecast": [100] * 61, "order_cost": 1, "holding_cost": 1, "min_cycle": 2}
    check(case)
    check(case | {"forecast": [100] * 12 + [1] * 49, "min_cycle": 0, "min_order_quantity": 100})
    check(case | {"forecast": [1] * 40 + [100] * 21, "min_cycle": 0, "min_order_quantity": 100})


def test_lead_time_moves_the_dates_and_marks_orders_that_are_overdue():
    case = {"forecast": [90, 120, 80, 70], "order_cost": 50, "holding_cost": 2, "period": 7}
    plan = eoq.schedule(**case, lead_time=14)
    assert plan.objective == close(4 * 50 + 2 * 7 * 180)
    assert plan.orders["placed"].tolist() == [-14, -7, 0, 7]
    assert plan.orders["overdue"].tolist() == [True, True, False, False]
    assert "first 2 orders" in plan.message


def test_an_order_placed_at_time_0_is_not_overdue_by_rounding():
    plan = eoq.schedule(
        forecast=[0, 0, 0, 5], period=0.7, lead_time=2.1, order_cost=1, holding_cost=1
    )
    assert not plan.orders["overdue"].any()


def test_no_demand_needs_no_orders():
    plan = eoq.schedule(forecast=np.zeros(3), order_cost=50, holding_cost=2)
    assert (plan.status, plan.objective, len(plan.orders)) == ("solved", 0, 0)


@pytest.mark.parametrize("period", [1, 0.1, 1 / 12])
@pytest.mark.parametrize("stock", [90, 210, 290, 360])
def test_opening_stock_that_ends_with_a_period(stock, period):
    forecast = [90, 0, 120, 80, 0, 0, 70, 0]
    costs = {"order_cost": 500, "holding_cost": 2 / period}
    check({"forecast": forecast, "period": period, "opening_stock": stock} | costs)


@pytest.mark.slow
def test_the_fixed_interval_may_be_the_first_that_leaves_no_small_last_lot():
    # Each interval up to 10 divides 2520, and so would give the last period a lot of its own.
    forecast = [100] * 2520 + [1]
    plan = eoq.schedule(forecast=forecast, order_cost=1, holding_cost=1, min_order_quantity=100)
    assert plan.fixed_interval == 11


@pytest.mark.parametrize("idle", [10, 60, 400])
@pytest.mark.parametrize("shape", [1, 2, 0.7])
def test_opening_stock_that_spoils_before_any_demand(idle, shape):
    item = {"order_cost": 5, "unit_cost": 4, "holding_cost": 1, "deterioration_rate": 5}
    item |= {"deterioration_shape": shape}
    plan = eoq.schedule(forecast=[0] * idle + [5], opening_stock=50, **item)
    held = 50 * math.gamma(1 + 1 / shape) / 5 ** (1 / shape)
    lot, _ = Calendar(item | {"forecast": [5]}).lots(0, 1)
    assert plan.objective == close(50 * 4 + held + float(lot))
    assert (plan.left_over, plan.message) == (0, "")
