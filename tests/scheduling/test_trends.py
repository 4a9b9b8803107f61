"""Trends against the oracle's prices and its own search."""

import math

import numpy as np
import pytest

import eoq_pyomo as eoq
from tests.oracle.schedules import Calendar
from tests.scheduling.cases import check_lots, close, outcome, random_trend, seeds

LAUNCH = {"horizon": 1, "demand_slope": 900, "order_cost": 9, "holding_cost": 2}


def check_saving(plan, calendar, most=40):
    ours = calendar.cost_at(plan.orders["time"].tolist())
    even = {count: calendar.evenly(count) for count in range(1, most)}
    if math.isinf(best := min(even.values())):
        assert plan.saving is plan.fixed_interval is None
    else:
        assert plan.saving == pytest.approx(best - ours, abs=1e-8 * abs(ours))
        assert even[round((calendar.horizon - calendar.met) / plan.fixed_interval)] == close(best)


def check(case, cells=120):
    calendar, plan = Calendar(case), outcome(eoq.schedule, **case)
    if calendar.met == calendar.horizon:
        assert (len(plan.orders), plan.objective) == (0, close(calendar.objective(0)))
        check_lots(plan, calendar)
        return
    rival, _ = calendar.grid_search(cells)
    if plan.status == "infeasible":
        assert math.isinf(rival)
        return
    assert plan.status == "solved"
    times = plan.orders["time"].tolist()
    ours = calendar.cost_at(times)
    assert times[0] == close(calendar.met)
    assert plan.objective == close(calendar.objective(ours))
    assert ours <= rival + 1e-6 * abs(ours)
    check_lots(plan, calendar)
    check_saving(plan, calendar)


@pytest.mark.parametrize("seed", seeds(1, 18))
def test_no_search_beats_the_schedule(seed):
    check(random_trend(seed))


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"deterioration_rate": 0.8, "holding_growth": 30, "stock_sensitivity": 0.3},
        {"credit_period": 0.05, "interest_charged": 0.15, "interest_earned": 0.1},
        {"goal": "profit", "unit_price": 25, "deterioration_rate": 2, "deterioration_onset": 0.04},
        {"truck_capacity": 150, "truck_cost": 40},
        {"min_order_quantity": 400},
        {"shelf_life": 0.07},
    ],
    ids=lambda terms: "-".join(terms),
)
def test_steady_demand_over_whole_cycles_gives_the_cycle(terms):
    item = {"demand_base": 1000, "order_cost": 80, "unit_cost": 15, "holding_rate": 0.2} | terms
    cycle = eoq.solve(eoq.build(**item))
    plan = eoq.schedule(horizon=5 * cycle.T, **item)
    assert plan.orders["Q"].tolist() == pytest.approx([cycle.Q] * 5, rel=1e-5)
    assert plan.objective == close(5 * cycle.T * cycle.objective, 1e-7)
    assert plan.fixed_interval == close(cycle.T)


@pytest.mark.slow
def test_the_fixed_interval_may_be_far_shorter_than_most_lots():
    case = {"horizon": 1, "demand_base": 1, "demand_growth": 9, "max_order_quantity": 150}
    case |= {"order_cost": 100, "holding_cost": 1}
    check_saving(eoq.schedule(**case), Calendar(case), most=80)


@pytest.mark.slow
def test_the_fixed_interval_is_the_best_among_many():
    case = {"horizon": 1, "demand_base": 300, "demand_growth": 5, "order_cost": 1}
    case |= {"holding_cost": 2}
    check_saving(eoq.schedule(**case), Calendar(case), most=130)


def test_lead_time_changes_no_arrival():
    plain, plan = eoq.schedule(**LAUNCH), eoq.schedule(**LAUNCH, lead_time=0.3)
    assert plan.orders["placed"].tolist() == close((plain.orders["time"] - 0.3).tolist())
    assert plan.orders["overdue"].tolist() == [True] * 2 + [False] * 5


@pytest.mark.parametrize(
    "demand", [{"horizon": 2, "demand_slope": 900}, {"forecast": [9, 0, 40, 30, 2, 70]}]
)
def test_a_model_of_ones_own(demand):
    @eoq.terms.term("inspection", "visit_cost", "fee")
    def inspection(cycle):
        return cycle.p.visit_cost + cycle.p.fee * cycle.Q

    own = {"visit_cost": "for each order", "fee": "for each unit"}
    eoq.define_model(
        "checked",
        [eoq.terms.ordering, eoq.terms.holding, inspection],
        parameters=own,
        effects=["demand_slope"],
    )
    plan = eoq.schedule("checked", **demand, order_cost=9, holding_cost=2, visit_cost=31, fee=0.5)
    calendar = Calendar(demand | {"order_cost": 40, "holding_cost": 2})
    times, lasts = plan.orders[["time", "lasts"]].to_numpy().T
    cost, Q = calendar.lots(times, lasts)
    same = eoq.schedule(**demand, order_cost=40, holding_cost=2)
    assert times == pytest.approx(same.orders["time"].to_numpy(), abs=1e-6)
    assert plan.objective == close(np.sum(cost + 0.5 * Q))
    assert plan.breakdown["inspection"] == close(np.sum(31 + 0.5 * Q))


RISING = {
    "horizon": 1,
    "demand_base": 100,
    "demand_slope": 1800,
    "order_cost": 9,
    "holding_cost": 2,
}


@pytest.mark.parametrize(("count", "room"), [(8, 0), (40, 0), (40, 0.1)])
@pytest.mark.slow
def test_orders_of_nearly_or_just_one_size(count, room):
    size = 1000 / count
    case = RISING | {"min_order_quantity": size - room, "max_order_quantity": size + room}
    plan, calendar = eoq.schedule(**case), Calendar(case)
    equal = (np.sqrt(100**2 + 3600 * size * np.arange(count)) - 100) / 1800
    assert (plan.status, len(plan.orders)) == ("solved", count)
    assert plan.objective == close(calendar.cost_at(plan.orders["time"].tolist()))
    assert plan.objective <= calendar.cost_at(equal) * (1 + 1e-8)


def test_orders_at_just_one_interval():
    case = RISING | {"min_cycle": 1 / 7, "max_cycle": 1 / 7}
    plan = eoq.schedule(**case)
    assert (plan.status, plan.objective) == ("solved", close(Calendar(case).evenly(7)))


def test_opening_stock_that_just_meets_a_demand_that_dies_away():
    plan = eoq.schedule(**RISING | {"demand_base": 2000, "demand_slope": -2000}, opening_stock=1000)
    assert (len(plan.orders), plan.objective) == (0, close(2 * 1000 / 3))
