"""``build_schedule`` with a user's additions, against brute force over the oracle's lots."""

import itertools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from eoq_pyomo.scheduling.modelling import forecast_model
from tests.oracle.schedules import Calendar, shortest_path
from tests.scheduling.cases import check_lots, close, outcome, random_forecast, random_trend, seeds
from tests.scheduling.test_trends import RISING

ITEM = {"order_cost": 60, "unit_cost": 5, "holding_rate": 0.02, "deterioration_rate": 0.04}
CASES = {
    "trend": ITEM | {"horizon": 10, "demand_base": 20, "demand_slope": 8},
    "forecast": ITEM | {"forecast": [42, 31, 0, 48, 123, 74, 20, 93, 85, 84]},
}
both = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def _figures(calendar, time, T):
    cost, Q = calendar.lots(time, T)
    return SimpleNamespace(time=time.T, T=T.T, Q=Q.T, cost=cost.sum(axis=1))


def brute_force(case, count, allows=lambda x: True, extra=lambda x: 0):
    """The least net cost of so many lots. The functions get figures by lot and then by plan."""
    calendar = Calendar(case)

    def costs(x):
        return np.where(allows(x), x.cost + extra(x), np.inf)

    if calendar.forecast is not None:
        busy = calendar.spans()[0]
        inner = list(itertools.combinations(range(1, len(busy)), count - 1))
        edges = np.array([(0, *each, len(busy)) for each in inner])
        first, last = busy[edges[:, :-1]], busy[edges[:, 1:] - 1]
        x = _figures(calendar, first * calendar.period, (last + 1 - first) * calendar.period)
        return costs(x).min()

    step = (calendar.horizon - calendar.met) / 40
    inner = np.array(
        list(itertools.combinations(calendar.met + step * np.arange(1, 40), count - 1))
    )
    moves = np.array(list(itertools.product(range(-4, 5), repeat=count - 1))) / 4
    for _ in range(30):
        edges = np.pad(inner, [(0, 0), (1, 1)], constant_values=(calendar.met, calendar.horizon))
        edges = edges[(np.diff(edges) > 0).all(axis=1)]
        found = costs(_figures(calendar, edges[:, :-1], np.diff(edges)))
        inner, step = edges[found.argmin(), 1:-1] + step * moves, step * 0.55
    return found.min()


def check(model, case, allows=lambda x: True, extra=lambda x: 0):
    """The plan is allowed, is priced as the oracle prices it, and brute force does no better."""
    calendar, plan = Calendar(case), outcome(eoq.solve, model)
    best = brute_force(case, len(model.lot), allows, extra)
    if plan.status == "infeasible":
        assert math.isinf(best)
        return plan
    assert plan.status == "solved"
    time, T = plan.orders[["time", "lasts"]].to_numpy().T
    x = _figures(calendar, time[None], T[None])
    ours = float((x.cost + extra(x))[0])
    assert plan.objective == close(calendar.objective(ours), 1e-7)
    assert ours <= best + 1e-6 * abs(ours)
    assert [pyo.value(lot.Q) for lot in model.lot.values()] == close(x.Q[:, 0].tolist(), 1e-7)
    assert pyo.value(model.objective) == close(plan.objective)
    assert eoq.verify(model).empty
    check_lots(plan, calendar)
    return plan


@both
def test_as_built(case):
    plan = eoq.schedule(**case)
    model = eoq.build_schedule(orders=len(plan.orders), **case)
    assert eoq.solve(model).objective == close(plan.objective)


@both
def test_a_shutdown(case):
    model = eoq.build_schedule(orders=3, **case)
    model.shut = Disjunction(
        model.lots, rule=lambda m, k: [[m.lot[k].time <= 3], [m.lot[k].time >= 8]]
    )
    plan = check(model, case, lambda x: ((x.time <= 3) | (x.time >= 8)).all(axis=0))
    assert not plan.orders["time"].between(3 + 1e-6, 8 - 1e-6).any()


@both
def test_a_largest_lot(case):
    model = eoq.build_schedule(orders=3, **case)
    model.room = pyo.Constraint(
        model.lots, rule=lambda m, k: m.lot[k].Q <= (160 if k == 2 else 400)
    )
    plan = check(model, case, lambda x: (x.Q <= [[400], [400], [160]]).all(axis=0))
    assert plan.orders["Q"][2] <= 160 * (1 + 1e-7)


@both
def test_a_fixed_time(case):
    model = eoq.build_schedule(orders=3, **case)
    model.lot[1].time.fix(5)
    plan = check(model, case, lambda x: x.time[1] == 5)
    assert plan.orders["time"][1] == 5


@both
def test_a_constraint_over_two_lots(case):
    model = eoq.build_schedule(orders=3, **case)
    model.falling = pyo.Constraint(expr=model.lot[0].Q >= model.lot[2].Q + 100)
    plan = check(model, case, lambda x: x.Q[0] >= x.Q[2] + 100)
    assert plan.orders["Q"][0] >= plan.orders["Q"][2] + 100 - 1e-5


@both
@pytest.mark.parametrize("goal", [{}, {"goal": "profit", "unit_price": 9}], ids=["cost", "profit"])
def test_an_added_cost(case, goal):
    model = eoq.build_schedule(orders=3, **case, **goal)
    eoq.add_cost(model, "handling", 0.4 * model.lot[1].Q)
    plan = check(model, case | goal, extra=lambda x: 0.4 * x.Q[1])
    assert abs(plan.breakdown["handling"]) == close(0.4 * plan.orders["Q"][1])


@pytest.mark.parametrize(
    "change",
    [{"deterioration_rate": 0.2}, {"demand_slope": -1}, {"demand_base": 0}, {"horizon": 14}],
    ids=str,
)
def test_a_changed_param(change):
    case = CASES["trend"] | {"opening_stock": 50}
    model = eoq.build_schedule(orders=3, **case)
    eoq.solve(model)
    for name, value in change.items():
        setattr(model, name, value)
    check(model, case | change)


@pytest.mark.parametrize(
    ("case", "name", "value", "words"),
    [
        ("trend", "demand_slope", -8, "negative at time 2.5"),
        ("trend", "order_cost", -1, "order_cost"),
        ("trend", "horizon", -1, "horizon"),
        ("trend", "shelf_life", 3, "shelf_life.*again"),
        ("trend", "opening_stock", 3, "opening_stock.*again"),
        ("forecast", "order_cost", 5, "order_cost.*again"),
        ("forecast", "horizon", 5, "horizon.*again"),
    ],
)
def test_a_change_that_cannot_be_followed(case, name, value, words):
    model = eoq.build_schedule(orders=3, **CASES[case])
    setattr(model, name, value)
    with pytest.raises(eoq.InputError, match=words):
        eoq.solve(model)


@both
@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_solved_apart(case, copy):
    model = eoq.build_schedule(orders=2, **case)
    before, other = model.lot[1].time.value, copy(model)
    other.early = pyo.Constraint(expr=other.lot[1].time <= 3)
    check(other, case, lambda x: x.time[1] <= 3)
    assert model.lot[1].time.value == before


@both
def test_additions_that_cannot_be_met(case):
    model = eoq.build_schedule(orders=3, **case)
    eoq.solve(model)
    before = [lot.time.value for lot in model.lot.values()]
    model.tiny = pyo.Constraint(model.lots, rule=lambda m, k: m.lot[k].Q <= 150)
    with pytest.raises(eoq.SolveError, match="tiny") as caught:
        eoq.solve(model)
    assert caught.value.result.status == "infeasible"
    assert [lot.time.value for lot in model.lot.values()] == before
    assert eoq.verify(model).to_string().count("tiny") >= 1


def test_a_forecast_takes_only_linear_additions():
    model = eoq.build_schedule(orders=3, **CASES["forecast"])
    model.curved = pyo.Constraint(expr=model.lot[0].Q * model.lot[1].Q <= 1e5)
    with pytest.raises(eoq.InputError, match="curved"):
        eoq.solve(model)


@both
def test_verify_and_describe(case):
    model = eoq.build_schedule(orders=2, **case, credit_period=2, interest_charged=0.01)
    for _ in ("as built", "solved"):
        eoq.verify(model)
        assert "lot" in str(eoq.describe(model))
        eoq.solve(model)
    assert eoq.verify(model).empty


@pytest.mark.parametrize("seed", seeds(1, 14))
def test_mixes_under_a_forecast(seed):
    case = random_forecast(seed, periods=9)
    if len(Calendar(case).spans()[0]) >= 3:
        try:
            model = eoq.build_schedule(orders=3, **case)
        except eoq.InputError:
            assert math.isinf(brute_force(case, 3))
        else:
            check(model, case)


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_mixes_under_a_trend(seed):
    case = random_trend(seed)
    if Calendar(case).met < case["horizon"]:
        check(eoq.build_schedule(orders=3, **case), case)


def test_a_long_forecast_keeps_the_long_lots_of_its_off_season(monkeypatch):
    monkeypatch.setattr(forecast_model, "_MOST_CHOICES", 100)
    case = {"forecast": [0.01] * 20 + [100] * 24, "order_cost": 800, "holding_cost": 1}
    cost, path = shortest_path(Calendar(case).spans()[1])
    plan = eoq.solve(eoq.build_schedule(orders=len(path) - 1, **case))
    assert plan.objective == close(cost)
    assert "left out" in plan.message


def _without_upper_limits(seed):
    """So that three lots can cover the horizon."""
    upper = "shelf_life", "max_cycle", "max_order_quantity"
    return {name: x for name, x in random_trend(seed).items() if name not in upper}


@pytest.mark.parametrize(
    "seed", [182, *(pytest.param(k, marks=pytest.mark.slow) for k in (118, 150, 154))]
)
def test_an_added_cost_changes_the_trucks_and_prices(seed):
    case = _without_upper_limits(seed)
    model = eoq.build_schedule(orders=3, **case)
    eoq.add_cost(model, "handling", 1.5 * model.lot[1].Q)
    check(model, case, extra=lambda x: 1.5 * x.Q[1])


@pytest.mark.parametrize(
    "seed", [145, *(pytest.param(k, marks=pytest.mark.slow) for k in (113, 161))]
)
def test_a_constraint_over_two_lots_changes_the_trucks_and_prices(seed):
    case = _without_upper_limits(seed)
    model = eoq.build_schedule(orders=3, **case)
    model.falling = pyo.Constraint(expr=model.lot[0].Q >= model.lot[2].Q + 150)
    check(model, case, lambda x: x.Q[0] >= x.Q[2] + 150)


@both
def test_a_single_order(case):
    model = eoq.build_schedule(orders=1, **case)
    calendar = Calendar(case)
    assert eoq.solve(model).objective == close(calendar.cost_at([0]))


BY_TRUCK = RISING | {"truck_capacity": 70, "truck_cost": 6}


@pytest.mark.slow
def test_ten_lots_by_truck_around_a_shutdown():
    model = eoq.build_schedule(orders=10, **BY_TRUCK)
    model.shut = Disjunction(
        model.lots, rule=lambda m, k: [[m.lot[k].time <= 0.4], [m.lot[k].time >= 0.6]]
    )
    plan, calendar = eoq.solve(model), Calendar(BY_TRUCK)
    grid = np.r_[0:161, 240:401] / 400
    first, last = np.triu_indices(len(grid), 1)
    costs = np.full((len(grid), len(grid)), np.inf)
    costs[first, last] = calendar.lots(grid[first], grid[last] - grid[first])[0]
    least = costs[0]
    for _ in range(9):
        least = (least[:, None] + costs).min(axis=0)
    assert plan.objective == close(calendar.cost_at(plan.orders["time"].tolist()), 1e-7)
    assert plan.objective <= least[-1]


@pytest.mark.slow
def test_ten_equal_lots_by_truck():
    model = eoq.build_schedule(orders=10, **BY_TRUCK)
    model.equal = pyo.Constraint(range(1, 10), rule=lambda m, k: m.lot[k].Q == m.lot[0].Q)
    times = (np.sqrt(100**2 + 3600 * 100 * np.arange(10)) - 100) / 1800
    assert eoq.solve(model, time_limit=20).objective == close(
        Calendar(BY_TRUCK).cost_at(times), 1e-7
    )
