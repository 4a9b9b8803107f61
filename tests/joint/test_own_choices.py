"""A user's integer variables, domains and disjunctions on single items, against brute force."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from tests import oracle
from tests.items import net_cost, sweep
from tests.joint import own_choices as ways
from tests.joint.cases import SHOP, build, outcome, plain
from tests.joint.own_choices import Option, assert_least, best_cost

ROWS = plain([60, 90, 40], [1000, 700, 1300], [2, 1.5, 3])
"""Alone, they order about 245, 290 and 186 units."""
QUICK = (ways.weeks, ways.signed_trucks, ways.rebate, ways.small_or_large, ways.a_way_deactivated)


def written(way, rows=ROWS, **limits):
    model = build(rows, **limits)
    return model, [way(block, k) for k, block in enumerate(model.item.values())]


def total(model, name):
    return sum(block.component(name) for block in model.item.values())


def name_of(way):
    return way.__name__


@pytest.mark.parametrize("space", sweep([470, 5000], quick=[470]))
@pytest.mark.parametrize("way", sweep(ways.WAYS, QUICK), ids=name_of)
def test_each_way_is_priced(way, space):
    model, options = written(way, space=space)
    assert_least(model, best_cost(ROWS, options, space))


@pytest.mark.parametrize("way", [ways.logic_with_a_boolean, ways.logic_with_a_count], ids=name_of)
def test_logic_on_other_variables_does_not_read_their_present_values(way):
    model, options = written(way, ROWS[:2], space=230)
    try:
        assert_least(model, best_cost(ROWS[:2], options, 230), priced=False)
    except eoq.InputError as error:
        assert "rule" in str(error)


def test_a_rebate_beyond_the_usual_trucks_is_found():
    model, options = written(ways.trucks_and_a_far_rebate, ROWS[:2])
    assert_least(model, best_cost(ROWS[:2], options))


def test_many_dear_trucks():
    model = build(ROWS[:2], space=430)
    for block in model.item.values():
        block.n = pyo.Var(within=pyo.NonNegativeIntegers)
        block.loaded = pyo.Constraint(expr=block.Q <= 30 * block.n)
    eoq.add_cost(model, "freight", lambda block: 300 * block.n / block.T)
    loads = [Option(0, 30 * n, 300 * n) for n in range(1, 20)]
    assert_least(model, best_cost(ROWS[:2], [loads] * 2, 430))


def test_a_bonus_for_a_great_many_trucks_is_found():
    model = build(ROWS[:2])
    for k, block in enumerate(model.item.values()):
        ways.trucks(block, k, within=pyo.Integers, bounds=(0, 100))
    model.earned = pyo.Var(within=pyo.Binary)
    model.bulk = pyo.Constraint(expr=total(model, "n") >= 80 * model.earned)
    eoq.add_cost(model, "bonus", 30000 * model.earned, income=True)
    splits = [(n, 80 - n) for n in range(1, 80)]
    loads = [([Option(0, 70 * n, 30 * n)], [Option(0, 85 * m, 41 * m)]) for n, m in splits]
    assert_least(model, min(best_cost(ROWS[:2], each) for each in loads) - 30000)


def test_a_switch_that_needs_unusually_many_trucks_is_found():
    model, options = written(ways.trucks, ROWS[:2])
    model.bulk = Disjunction(expr=[[total(model, "Q") >= 0], [model.item["a"].Q >= 1900]])
    eoq.add_cost(model, "deal", 3000 * model.bulk.disjuncts[1].binary_indicator_var, income=True)
    far = [x._replace(low=1900) for x in options[0] if x.high >= 1900]
    assert_least(model, best_cost(ROWS[:2], [far, options[1]]) - 3000)


@pytest.mark.parametrize(
    ("way", "name", "most"), [(ways.cases, "n", 17), (ways.trucks, "n", 4), (ways.rebate, "y", 1)]
)
def test_own_variables_in_a_sum(way, name, most):
    model, options = written(way, space=900)
    model.few = pyo.Constraint(expr=total(model, name) <= most)
    assert_least(model, best_cost(ROWS, options, 900, most))


def test_a_limit_on_how_many_disjuncts_hold():
    model, options = written(ways.small_or_large)
    large = [block.either.disjuncts[1] for block in model.item.values()]
    model.few = pyo.Constraint(expr=sum(each.binary_indicator_var for each in large) <= 1)
    assert_least(model, best_cost(ROWS, options, most=1))
    model.few.deactivate()
    model.rule = pyo.LogicalConstraint(expr=pyo.atmost(2, [x.indicator_var for x in large]))
    assert_least(model, best_cost(ROWS, options, most=2))


def test_the_items_own_cases_in_a_sum():
    model = build([row | {"order_multiple": 24} for row in ROWS])
    model.few = pyo.Constraint(expr=total(model, "cases") <= 17)
    assert_least(model, best_cost(ROWS, [ways.points(24 * np.arange(1, 18))] * 3, most=17))


@pytest.mark.slow
@pytest.mark.parametrize("domain", [pyo.Integers, pyo.PositiveIntegers, pyo.RangeSet(1, 30)])
def test_whole_cycles(domain):
    rows = plain([60, 90, 40], [20, 14, 26], [0.04, 0.03, 0.06])
    model = build(rows, space=470)
    for block in model.item.values():
        block.T.domain = domain
    options = [ways.points(row["demand_base"] * np.arange(1, 31)) for row in rows]
    assert_least(model, best_cost(rows, options, 470))


@pytest.mark.parametrize("way", sweep([ways.cases, ways.trucks, ways.fees], [ways.fees]))
def test_with_a_shared_switch(way):
    model, options = written(way)
    used = total(model, "Q")
    model.store = Disjunction(expr=[[used <= 400], [used <= 650]])
    eoq.add_cost(model, "rent", 60 * model.store.disjuncts[1].binary_indicator_var)
    assert_least(model, min(best_cost(ROWS, options, 400), best_cost(ROWS, options, 650) + 60))


@pytest.mark.parametrize(
    "way", sweep([ways.trucks, ways.fees, ways.rebate, ways.weeks], [ways.rebate]), ids=name_of
)
def test_with_a_supplier(way):
    rows = plain([6, 90, 40], [1000, 300, 1300], [2, 1.5, 3])
    model, options = written(way, rows, shared_order_cost=25)
    edges = [
        end / row["demand_base"] / k
        for row, each in zip(rows, options, strict=True)
        for option, k in itertools.product(each, range(1, 13))
        for end in option[:2]
    ]
    base = np.append(np.linspace(0.03, 0.6, 4000), [x for x in edges if 0.005 < x < 1])
    T, cost = base * np.arange(1, 41)[:, None], 25 / base
    for row, each in zip(rows, options, strict=True):
        Q, own = row["demand_base"] * T, np.full(T.shape, np.inf)
        for x in each:
            inside = (x.low * (1 - 1e-12) <= Q) & (x.high * (1 + 1e-12) >= Q)
            own = np.minimum(own, np.where(inside, x.per_order / T + x.per_time, np.inf))
        cost = cost + (net_cost(row, T) + own).min(axis=0)
    assert_least(model, cost.min())


def test_cases_with_shortages():
    rows = [SHOP[1] | {"deterioration_rate": 0.0}, ROWS[0]]
    model, options = written(ways.cases, rows)
    model.room = pyo.Constraint(expr=total(model, "Q") <= 400)
    T = np.array([x.low for x in options[0]])[:, None] / 600
    first = oracle.measures(rows[0], T, T * np.linspace(0.5, 1, 5001))["net_cost"].min(axis=1)
    rest = [best_cost(rows[1:], options[1:], 400 - x.low) for x in options[0][:15]]
    assert_least(model, (first[:15] + rest).min())


@pytest.mark.parametrize("way", [ways.few_cases, ways.listed_cycles, ways.cases], ids=name_of)
def test_a_limit_that_the_choices_cannot_meet_is_named(way):
    model, options = written(way, space=40)
    result = outcome(model, time_limit=15)
    assert result.status == "infeasible" and "space" in result.message
    assert result.conflicts == {"space": pytest.approx(sum(x[0].low for x in options), rel=1e-4)}


def test_too_few_trucks_are_named():
    model, _ = written(ways.trucks)
    model.fleet = pyo.Constraint(expr=total(model, "n") <= 2)
    result = outcome(model, time_limit=15)
    assert result.status == "infeasible" and "fleet" in result.message


@pytest.mark.parametrize("way", [ways.small_or_large, ways.few_trucks, ways.fees], ids=name_of)
def test_choices_that_leave_an_item_nothing(way):
    model, _ = written(way, space=5000)
    low, high = (60, 70) if way is ways.small_or_large else (270, 300)
    model.narrow = pyo.Constraint(expr=(low, model.item["a"].Q, high))
    result = outcome(model, time_limit=15)
    assert result.status == "infeasible" and "narrow" in result.message


def test_an_item_with_no_setting():
    model, _ = written(ways.rebate, space=5000)
    model.never = pyo.Constraint(expr=model.item["a"].y >= 2)
    result = outcome(model, time_limit=15)
    assert result.status == "infeasible" and "never" in result.message


@pytest.mark.parametrize(
    "way", sweep([ways.trucks, ways.logic, ways.listed_cycles], [ways.logic]), ids=name_of
)
def test_solving_again_and_clones(way):
    model, options = written(way, space=470)
    assert_least(model, best_cost(ROWS, options, 470))
    copy = model.clone()
    copy.space_limit, model.space_limit = 300, 800
    assert_least(copy, best_cost(ROWS, options, 300))
    assert_least(model, best_cost(ROWS, options, 800))


def test_costs_for_each_item_and_for_the_plan():
    model = build(ROWS, space=470)
    eoq.add_cost(model, "checks", lambda block: 12 / block.T)
    eoq.add_cost(model, "rent", 75)
    result = assert_least(model, best_cost(ROWS, [[Option(per_order=12)]] * 3, 470) + 75)
    assert result.breakdown["rent"] == 75
    assert result.items["checks"].tolist() == pytest.approx((12 / result.items["T"]).tolist())


@pytest.mark.parametrize(
    "term",
    [
        lambda m: None,
        lambda m: "12",
        lambda m: lambda block: None,
        lambda m: m.item["a"].Q <= 3,
        lambda m: m.item["a"].cost,
    ],
)
def test_a_cost_that_is_no_number_is_refused_and_leaves_no_trace(term):
    model = build(ROWS)
    with pytest.raises(eoq.InputError, match="rent"):
        eoq.add_cost(model, "rent", term(model))
    eoq.add_cost(model, "rent", 75)


@pytest.mark.slow
@pytest.mark.parametrize(
    "way",
    [
        *(ways.cases, ways.weeks, ways.listed_cycles, ways.trucks, ways.rebate),
        *(ways.small_or_large, ways.fees, ways.cases_on_trucks),
    ],
    ids=name_of,
)
def test_two_hundred_items(way):
    rng = np.random.default_rng(0)
    rows = plain(*rng.uniform([40, 600, 1.5], [100, 1400, 3], (200, 3)).T)
    model, _ = written(way, rows, space=200 * 170)
    result = outcome(model, time_limit=20)
    assert result.status == "solved" and result.bound_basis.startswith("pricing")
    assert eoq.verify(model).empty


def test_an_item_whose_cost_is_switched_off_keeps_its_own_best_policy():
    order_costs, demands = np.linspace(20, 90, 20), np.linspace(1500, 600, 20)
    model = build(plain(order_costs.tolist(), demands.tolist(), 2), space=1e6)
    made = np.sqrt(2 * order_costs * demands * 2)
    bought = made * np.resize([0.8, 1.3], 20)
    model.make = make = pyo.Var(range(20), domain=pyo.Binary)
    model.objective.expr = sum(
        make[k] * block.net_cost + (1 - make[k]) * bought[k]
        for k, block in enumerate(model.item.values())
    )
    result = eoq.solve(model)
    assert result.objective == pytest.approx(np.minimum(made, bought).sum())
    assert result.items["Q"].tolist() == pytest.approx(np.sqrt(order_costs * demands), rel=1e-5)
