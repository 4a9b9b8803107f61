"""Plans against the textbooks and against enumeration."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from eoq_pyomo.solvers.base import IPOPT_OPTIONS
from tests.items import sweep
from tests.joint.cases import (
    SHOP,
    SILVER,
    SILVER_PYKE_PETERSON,
    TEXTBOOK,
    assert_best,
    assert_sound,
    build,
    outcome,
    random_case,
    random_item,
)
from tests.joint.enumeration import USES, Case, enumerate_plans, figures

CLASSICS = {
    "Silver, Pyke and Peterson": (SILVER_PYKE_PETERSON, 40, [1, 1, 4, 3], 0.0761734, 2067.650841),
    "Silver": (SILVER, 10, [1, 1, 2, 3, 3], 0.245558, 218.251586),
}
SILVERS_HEURISTIC = 218.686320
# Multiples up to 6 are not enough in 13 and 37, and 29 and 49 take too long.
SEEDS = [seed for seed in range(54) if seed not in (13, 29, 37, 49)]


def test_the_textbook_space_limit(route):
    result = outcome(build(TEXTBOOK, space=25), solver=route)
    assert (result.status, result.solver) == ("solved", route)
    assert result.items["Q"].tolist() == pytest.approx([6.33751, 7.08919, 11.57330], abs=1e-5)
    assert result.objective == pytest.approx(13.623773, abs=1e-6)
    assert result.shadow_prices == {"space": pytest.approx(0.347958, abs=1e-6)}
    assert result.limits.values.tolist()[0][:3] == ["space", 25, pytest.approx(25)]


@pytest.mark.parametrize("name", CLASSICS)
def test_textbook_joint_replenishment(name):
    rows, shared_cost, multiples, base_cycle, cost = CLASSICS[name]
    result = outcome(build(rows, shared_order_cost=shared_cost))
    assert (result.status, result.items["multiple"].tolist()) == ("solved", multiples)
    assert result.base_cycle == pytest.approx(base_cycle, rel=2e-6)
    assert result.objective == pytest.approx(cost, abs=1e-6)
    assert result.bound <= cost + 1e-6
    assert rows is not SILVER or result.objective < SILVERS_HEURISTIC - 0.4


@pytest.mark.parametrize("name", CLASSICS)
def test_the_enumeration_finds_the_textbook_plans(name):
    rows, shared_cost, multiples, _, cost = CLASSICS[name]
    best = enumerate_plans(Case(rows, {"shared_order_cost": shared_cost}))
    assert (best.cost, list(best.multiples)) == (pytest.approx(cost, abs=1e-6), multiples)


def test_the_enumeration_finds_the_textbook_space_limit():
    assert enumerate_plans(Case(TEXTBOOK, {"space": 25})).cost == pytest.approx(13.623773, abs=1e-6)


@pytest.mark.parametrize("seed", sweep(SEEDS, quick=[0, 1, 2, 3, 4, 6]))
def test_plans_equal_enumeration(seed):
    case = random_case(seed)
    assert_best(outcome(build(case.items, **case.options)), case)


@pytest.mark.slow
def test_multiples_beyond_the_enumeration_and_a_cost_that_is_not_convex():
    case = random_case(13)
    result = outcome(build(case.items, **case.options))
    assert_sound(result, case)
    assert result.status == "solved"
    assert result.objective < enumerate_plans(case).cost
    case.multiples = {item["name"]: range(1, 16) for item in case.items}
    assert_best(result, case)


@pytest.mark.parametrize("seed", sweep([1, 2, 4, 14, 20, 27, 28, 36, 44], quick=[2, 4]))
def test_shadow_prices_agree_with_moving_the_limit(seed):
    case = random_case(seed)
    joint = build(case.items, **case.options)
    result = outcome(joint, gap=1e-7)
    assert any(result.shadow_prices.values())
    for name, price in result.shadow_prices.items():
        limit, step = case.options[name], 1e-5 * case.options[name]
        param, costs = joint.component(f"{name}_limit"), []
        for param.value in (limit - step, limit + step):
            costs.append(outcome(joint, gap=1e-7).objective)
        param.value, noise = limit, 1e-10 * abs(result.objective)
        assert 2 * price * step == pytest.approx(costs[0] - costs[1], rel=1e-3, abs=noise)


@pytest.mark.parametrize("gap", [0, 1e-8, 0.05])
def test_the_gap_asked_for(gap):
    case = Case(SHOP, {"space": 800, "shared_order_cost": 100})
    assert_best(outcome(build(SHOP, **case.options), gap=gap), case, max(gap, 1e-8))


def test_mixed_items_in_step_by_each_route(route):
    case = Case(SHOP, {"space": 800, "shared_order_cost": 100})
    assert_best(outcome(build(SHOP, **case.options), solver=route), case)


def test_a_constraint_that_is_no_sum_by_each_route(route):
    joint = build(TEXTBOOK, space=25)
    joint.rule = pyo.Constraint(expr=joint.item["a"].Q * joint.item["c"].Q <= 50)
    rules = [lambda ms: 1 - ms[0]["Q"] * ms[2]["Q"] / 50]
    assert_best(outcome(joint, solver=route), Case(TEXTBOOK, {"space": 25}, rules=rules))


@pytest.mark.usefixtures("ipopt_program")
@pytest.mark.parametrize("tied", [False, True])
def test_a_solver_that_always_fails_is_not_passed_over_in_silence(tied, monkeypatch):
    monkeypatch.setitem(IPOPT_OPTIONS, "no_such_option", "yes")
    joint = build(TEXTBOOK, space=25)
    if tied:
        joint.rule = pyo.Constraint(expr=joint.item["a"].Q * joint.item["c"].Q <= 50)
    result = outcome(joint, solver="ipopt-exe")
    assert "did not converge" in result.message
    assert result.bound <= 13.623774
    assert result.status == ("feasible" if tied else "solved")
    assert np.isnan(result.shadow_prices["rule" if tied else "space"])


def test_the_plan_is_loaded_into_the_model():
    joint = build(SHOP, space=800, shared_order_cost=100)
    result = outcome(joint)
    assert pyo.value(joint.objective) == pytest.approx(result.objective, rel=1e-10)
    assert [pyo.value(b.Q) for b in joint.item.values()] == pytest.approx(list(result.items["Q"]))
    assert [k.value for k in joint.multiple.values()] == result.items["multiple"].tolist()
    assert joint.base_cycle.value == result.base_cycle
    for words in ("solved", "no proof", "limit space", "base cycle", "cream"):
        assert words in repr(result)


def test_the_same_call_gives_the_same_answer_and_prints_nothing(capfd, recwarn):
    options = {"space": 800, "budget": 7000, "shared_order_cost": 100}
    joint = build(SHOP, **options)
    first, *others = outcome(joint), outcome(joint), outcome(build(SHOP, **options))
    for other in others:
        assert (other.objective, other.bound) == (first.objective, first.bound)
        pd.testing.assert_frame_equal(other.items, first.items, check_exact=True)
    assert (*capfd.readouterr(), recwarn.list) == ("", "", [])


@pytest.fixture(scope="module")
def hundred():
    """Mixed items in step, with 70% of the space that they would like."""
    rng = np.random.default_rng(0)
    drawn = [random_item(rng, f"item_{k}") for k in range(100)]
    wanted = sum(USES["space"](figures(item, T, T * share)) for item, T, share in drawn)
    options = {"space": 0.7 * float(wanted), "shared_order_cost": 2000}
    return Case([item for item, _, _ in drawn], options)


@pytest.mark.slow
def test_a_hundred_mixed_items_in_step(hundred):
    result = outcome(build(hundred.items, **hundred.options), time_limit=180)
    assert_sound(result, hundred)
    assert result.status == "solved"
    assert result.shadow_prices["space"] > 0


def test_the_time_limit_gives_the_best_plan_so_far():
    case = Case(SHOP, {"space": 800, "shared_order_cost": 100})
    result = outcome(build(SHOP, **case.options), time_limit=1e-6)
    size, best = assert_sound(result, case), enumerate_plans(case)
    assert result.status == "feasible"
    assert "time limit" in result.message
    assert result.bound <= best.cost <= result.objective + 1e-8 * size
    assert result.gap == pytest.approx((result.objective - result.bound) / size)
    assert result.gap > 1e-4
