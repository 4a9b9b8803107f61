"""The pricing of a solver's answer, and the verdict on it."""

import math

import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.studies.benchmarking.answer_check import Point, price, read_point
from eoq_pyomo.studies.benchmarking.instances import load_instances
from eoq_pyomo.studies.benchmarking.judging import judge
from eoq_pyomo.studies.benchmarking.single_run import Answer
from tests import items

# Q = 1000·T, the cost is 50/T + 1000·T, and the price falls at T = 0.25.
PLAIN = {"demand_base": 1000, "order_cost": 50, "holding_cost": 2}
TIERED = PLAIN | {"price_breaks": "0:10|250:9", "discount": "all_units"}
BEST_CYCLE, BEST = math.sqrt(0.05), math.sqrt(200_000)


def at(cycle):
    return Point([(cycle, cycle)])


def instance(*rows, **joint):
    return load_instances(pd.DataFrame(rows), 0, joint or None)[0]


@pytest.mark.parametrize("name", items.REFERENCE)
def test_reference_optima_are_priced_as_the_oracle_prices_them(name):
    expected = items.REFERENCE[name][1]
    found = price(items.build(name), Point([(float(expected["T"]), float(expected["t1"]))]))
    assert found.objective == pytest.approx(float(expected["objective"]), rel=1e-8)
    assert found.violation < 1e-9


@pytest.mark.parametrize(
    ("short", "cost"), [(0, 450), (1e-9, 450), (1e-6, 450), (-1e-9, 450), (1e-4, 1450)]
)
def test_a_price_break_is_reached_within_a_solvers_tolerance_only(short, cost):
    assert price(eoq.build(**TIERED), at(0.25 - short)).objective == pytest.approx(cost, rel=2e-5)


def test_a_point_just_past_a_jump_in_cost_is_priced_before_it():
    expected = items.REFERENCE["backlog_credit_theta_0"][1]

    def cost(past):
        policy = float(expected["T"]), float(expected["t1"]) + past
        return price(items.build("backlog_credit_theta_0"), Point([policy])).objective

    assert cost(1e-6) == pytest.approx(float(expected["objective"]), rel=1e-8)
    assert cost(1e-4) > 1.001 * float(expected["objective"])


@pytest.mark.parametrize("cycle", [0, -1, math.nan, math.inf, 1e200])
def test_a_point_that_is_no_policy(cycle):
    found = price(items.build("linear_credit_1"), at(cycle))
    assert (math.isnan(found.objective), found.violation) == (True, math.inf)


def test_violations_are_relative_and_named():
    def worst(model, point):
        return pytest.approx(price(model, point)[3:])

    assert worst(eoq.build(**PLAIN, max_cycle=0.2), at(0.22)) == (0.1, "longest_cycle")
    assert worst(eoq.build(**PLAIN, shortage_cost=5), Point([(0.2, 0.3)])) == (0.5, "0 ≤ t1 ≤ T")
    pair = PLAIN | {"name": "a"}, PLAIN | {"name": "b"}
    joint, policies = instance(*pair, space=500, shared_order_cost=9).build(), [(0.1, 0.1)]
    assert worst(joint, Point([*policies, (0.5, 0.5)], 0.1, (1, 5))) == (0.2, "space")
    assert worst(joint, Point([*policies, (0.2, 0.2)], 0.1, (1, 1))) == (0.5, "in_step[b]")
    assert price(joint, Point([*policies, (0.24, 0.24)], 0.1, (1, 2.4))).violation < 1e-12
    assert worst(joint, read_point(joint)) == (0.4, "integrality of multiple[b]")


def test_a_fractional_regime_is_a_violation():
    model = instance(TIERED).build("bigm")
    model.price_tier_0.binary_indicator_var.set_value(0.75, skip_validation=True)
    assert price(eoq.build(**TIERED), read_point(model)).violation == 0.25


def answer(claim, cycle, **fields):
    fields = {"objective": 50 / cycle + 1000 * cycle, "point": at(cycle)} | fields
    return Answer(claim=claim, **fields)


@pytest.mark.parametrize(
    ("given", "verdict", "remark"),
    [
        (answer("optimal", BEST_CYCLE), "best", ""),
        (answer("maxTimeLimit", BEST_CYCLE), "best", ""),
        (answer("optimal", BEST_CYCLE, bound=500), "best", "bound is false"),
        (answer("optimal", BEST_CYCLE, objective=400), "mispriced", "objective claimed"),
        (answer("optimal", BEST_CYCLE, objective=math.nan), "mispriced", "objective claimed"),
        (answer("optimal", 0.22), "false_optimal", "better plan"),
        (answer("optimal", 0.6), "false_optimal", "longest_cycle"),
        (answer("feasible", 0.2), "worse", "better plan"),
        (answer("maxIterations", 0.6), "violates", "longest_cycle"),
        (Answer(claim="infeasible"), "false_infeasible", "is known"),
        (Answer(claim="unbounded"), "no_answer", "unbounded"),
        (Answer(claim="optimal", time=1), "no_answer", ""),
        (Answer(claim="maxTimeLimit", time=11), "timed_out", ""),
    ],
)
def test_verdicts(given, verdict, remark):
    [row] = judge(instance(PLAIN | {"max_cycle": 0.5}), [given], answer("solved", BEST_CYCLE), 10)
    assert (row["verdict"], row["best_known"]) == (verdict, pytest.approx(BEST))
    assert remark in row["message"]


def test_the_default_route_is_judged_like_any_other():
    ours = answer("solved", 0.2)
    rows = judge(instance(PLAIN), [ours, answer("optimal", BEST_CYCLE)], ours, 10)
    assert [row["verdict"] for row in rows] == ["false_optimal", "best"]
    assert rows[0]["gap"] == pytest.approx(450 / BEST - 1)


def test_leaning_on_a_tolerance_does_not_set_the_best_known():
    leaning, exact = answer("optimal", 0.1 + 9e-7), answer("solved", 0.1)
    [row] = judge(instance(PLAIN | {"max_cycle": 0.1}), [leaning], exact, 10)
    assert (row["verdict"], row["best_known"]) == ("best", pytest.approx(600, rel=1e-12))


def test_a_lower_profit_is_a_positive_gap():
    profit = instance(PLAIN | {"goal": "profit", "unit_cost": 1, "unit_price": 3})
    [row] = judge(profit, [answer("optimal", 0.2)], answer("solved", BEST_CYCLE), 10)
    assert row["gap"] == pytest.approx((450 - BEST) / (2000 - BEST))
