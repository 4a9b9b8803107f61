"""From the tables to the plan, with no model."""

import itertools
import time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import eoq_pyomo as eoq
from eoq_pyomo.joint import recovery, routes, table_route
from eoq_pyomo.joint.ordering.covering import cover
from eoq_pyomo.runtime.clock import Clock
from eoq_pyomo.studies.random_catalogues import catalogue, in_cases
from tests.joint.cases import SHOP, TEXTBOOK, plain


def classical(count, seed=0):
    rng = np.random.default_rng(seed)
    names = ("order_cost", "demand_base", "holding_cost", "kilos")
    table = pd.DataFrame(rng.uniform([20, 200, 1, 0.5], [90, 900, 5, 3], (count, 4)), columns=names)
    return table.assign(zone=rng.choice(["chilled", "dry", "frozen"], count, p=[0.1, 0.6, 0.3]))


def sizes(table, charge):
    return np.sqrt(2 * table.order_cost * table.demand_base / (table.holding_cost + 2 * charge))


def test_groups_with_upper_and_lower_limits_among_very_many_items(monkeypatch):
    monkeypatch.delattr(recovery, "polish")  # So many items are balanced by their prices.
    table = classical(3000)
    chilled, dry = (table[table.zone == zone] for zone in ("chilled", "dry"))
    most, least = 0.6 * (chilled.kilos * sizes(chilled, 0)).sum(), 1.1 * sizes(dry, 0).sum()
    limits = [
        {"name": "cold", "sum": "Q", "weight": "kilos", "where": "zone=chilled", "at_most": most},
        {"name": "full", "sum": "Q", "where": "zone=dry", "at_least": least},
        {"name": "idle", "sum": "orders", "at_most": 1e9},
    ]
    result = eoq.solve_joint(table, limits=limits, gap=1e-7)
    cold = brentq(lambda p: (chilled.kilos * sizes(chilled, p * chilled.kilos)).sum() - most, 0, 9)
    full = brentq(lambda p: sizes(dry, p).sum() - least, -0.49, 0)
    Q = sizes(table, cold * table.kilos * (table.zone == "chilled") + full * (table.zone == "dry"))
    assert result.status == "solved"
    assert result.shadow_prices == pytest.approx({"cold": cold, "full": full, "idle": 0}, rel=1e-6)
    assert result.items["Q"].tolist() == pytest.approx(Q.tolist(), rel=1e-6)


@pytest.mark.parametrize("options", [{"space": 800}, {"budget": 7000, "shared_order_cost": 100}])
def test_it_agrees_with_the_model(options):
    table = pd.DataFrame(SHOP).assign(aisle=["a", "b", "c"])
    ours, theirs = eoq.solve_joint(table, **options), eoq.solve(eoq.build_joint(table, **options))
    pd.testing.assert_frame_equal(ours.items, theirs.items, rtol=1e-6)
    pd.testing.assert_frame_equal(ours.limits, theirs.limits, rtol=1e-5)
    assert ours.breakdown == pytest.approx(theirs.breakdown)
    assert ours.base_cycle == pytest.approx(theirs.base_cycle)


def test_200_items_in_cases_close_the_gap():
    table = in_cases(200)
    room = 0.7 * eoq.solve_table(table)["Q"] @ table["unit_space"]
    result = eoq.solve_joint(table, space=room, time_limit=30)
    cases = result.items["Q"] / table["order_multiple"]
    assert (result.status, cases.tolist()) == ("solved", cases.round().tolist())
    assert result.items["Q"] @ table["unit_space"] <= room
    assert result.shadow_prices["space"] > 0


def test_a_plan_that_breaks_a_limit_is_not_reported(monkeypatch):
    def too_roomy(request, catalogue, problem_of=table_route.problem_of):
        problem = problem_of(request, catalogue)
        problem.high[:] *= 1.0001
        return problem

    monkeypatch.setattr(table_route, "problem_of", too_roomy)
    with pytest.raises(eoq.SolveError, match="failed: The plan fails the final check, on space"):
        eoq.solve_joint(pd.DataFrame(TEXTBOOK), space=25)


def test_limits_from_a_table_are_named_in_a_conflict():
    limits = [
        {"name": "shelf", "sum": "Q", "at_most": 10},
        {"name": "dock", "sum": "orders", "at_most": 0.4},
    ]
    with pytest.raises(eoq.SolveError) as error:
        eoq.solve_joint(pd.DataFrame(plain(10, 5, 1)), limits=limits)
    assert error.value.result.conflicts == pytest.approx({"shelf": 12.5, "dock": 0.5}, rel=1e-4)


def test_a_supplier_whose_calendar_no_item_can_keep_is_named():
    table = pd.DataFrame(plain(10, [500, 800], 1)).assign(supplier=["farm", "mill"], max_cycle=0.05)
    suppliers = [
        {"supplier": "farm", "shared_order_cost": 5},
        {"supplier": "mill", "shared_order_cost": 5, "cycle_multiple": 0.1},
    ]
    with pytest.raises(
        eoq.SolveError, match=r"base cycle of mill .* at least 0\.1, .* b at most 0\.05"
    ):
        eoq.solve_joint(table, suppliers=suppliers)


def test_a_search_that_gains_nothing_stops_and_says_so(monkeypatch):
    monkeypatch.setattr(routes, "_PATIENCE", 0.2)
    monkeypatch.setattr(routes, "DEFAULT_SECONDS", 30.0)
    table = in_cases(40)
    room = 0.7 * eoq.solve_table(table)["Q"] @ table["unit_space"]
    result = eoq.solve_joint(
        table, space=room, budget=1.5 * room * table["unit_cost"].mean() / 2, gap=0
    )
    assert (result.status, "The search stalled" in result.message) == ("feasible", True)


def test_only_a_tenth_off_the_gap_counts_as_a_gain(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    clock = Clock(started=0.0).with_patience(10)
    clock.bounded(100)
    clock.found(110)
    for now[0], bound, stalled in ((4, 102, False), (13, 102.5, False), (15, 102.6, True)):
        clock.bounded(bound)
        assert clock.is_up() == stalled


def test_a_few_slow_steps_are_no_stall(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    clock = Clock(started=0.0).with_patience(10)
    clock.found(110)
    steps = 0
    while not clock.is_up():
        with clock.step():
            now[0] += 6
        steps += 1
    assert steps == 21


def test_another_solver_gets_the_model():
    result = eoq.solve_joint(catalogue(2, ["linear_credit"]), space=400, solver="bonmin")
    assert result.objective == pytest.approx(
        eoq.solve_joint(catalogue(2, ["linear_credit"]), space=400).objective
    )


def test_the_cheapest_cover_of_a_least_order_value():
    rng, count, each = np.random.default_rng(0), 60, 9
    cost, value = rng.integers(1, 9, (2, count, each)).astype(float)
    need = rng.uniform(-3, 50, count)
    bound, best, taken = cover(np.repeat(np.arange(count), each), cost.ravel(), value.ravel(), need)
    subsets = np.array(list(itertools.product((0, 1), repeat=each))).T
    least = np.where(value @ subsets >= need[:, None], cost @ subsets, np.inf).min(axis=1)
    assert bound.tolist() == best.tolist() == least.tolist()
    met, taken = np.isfinite(least), taken.reshape(count, each)
    assert 0 < met.sum() < count
    assert (cost * taken).sum(axis=1)[met].tolist() == least[met].tolist()
    assert ((value * taken).sum(axis=1) >= need)[met].all()
