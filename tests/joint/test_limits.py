"""Limits that cannot be met, and other edges."""

import numpy as np
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests import items, oracle
from tests.joint.cases import (
    SHOP,
    TEXTBOOK,
    assert_best,
    assert_sound,
    build,
    in_packs,
    outcome,
    plain,
)
from tests.joint.enumeration import Case, enumerate_plans

STEP = {"shared_order_cost": 50}


def assert_offers(rows, options, name, least):
    """The value offered for a limit does do, and is close to the least that would."""
    result = outcome(build(rows, **options))
    offered = result.conflicts[name]
    assert result.status == "infeasible"
    assert least * (1 - 1e-9) <= offered <= least * (1 + 1e-4)
    assert f"{name} = {offered:.6g}" in result.message
    again = outcome(build(rows, **options | {name: offered}))
    assert again.status == "solved", again.message
    assert_sound(again, Case(rows, options | {name: offered}))
    return result


@pytest.mark.parametrize("name", ["space", "orders"])
def test_two_limits_in_conflict(name):
    # By Cauchy and Schwarz, space × orders is at least (Σ √demand)².
    options = {"space": 25, "orders": 0.5, "budget": 1000}
    least = (2**0.5 + 4) ** 2 / (25 * 0.5) * options[name]
    result = assert_offers(TEXTBOOK, options, name, least)
    assert set(result.conflicts) == {"space", "orders"}


def test_a_conflict_on_a_common_cycle():
    options = {"space": 25, "orders": 0.5, "common_cycle": True}
    assert_offers(TEXTBOOK, options, "space", 10 * 3 / 0.5)


@pytest.mark.slow
def test_a_conflict_in_step():
    rows = plain(10, [1, 4], 0.3)
    assert_offers(rows, {"space": 6, "orders": 1, "shared_order_cost": 5}, "space", 9)


@pytest.mark.parametrize(("name", "figure"), [("budget", "bill"), ("waste", "waste")])
def test_a_limit_below_what_the_shortest_cycles_use(name, figure):
    rows = [row | {"min_cycle": 0.1} for row in (SHOP[0], SHOP[2])]
    least = sum(oracle.measures(row, 0.1)[figure] for row in rows)
    assert_offers(rows, {name: 1}, name, least)


def test_a_least_sum_that_cannot_be_reached():
    joint = build([row | {"max_cycle": 2} for row in TEXTBOOK])
    joint.lorry = pyo.Constraint(expr=sum(block.Q for block in joint.item.values()) + 5 >= 50)
    assert outcome(joint).conflicts == {"lorry": pytest.approx(25)}


def test_two_separate_conflicts():
    joint = build([row | {"min_cycle": 1} for row in plain(10, [1, 2, 3, 4], 0.3)], orders=50)
    a, b, c, d = joint.item.values()
    joint.fridge = pyo.Constraint(expr=a.Q + b.Q <= 2)
    joint.freezer = pyo.Constraint(expr=c.Q + d.Q <= 6)
    result = outcome(joint)
    assert (result.status, result.conflicts) == ("infeasible", {"fridge": None, "freezer": None})


def test_an_infeasible_model_raises_and_keeps_its_values():
    joint = build(TEXTBOOK, space=25, orders=0.5)
    before = [block.T.value for block in joint.item.values()]
    with pytest.raises(eoq.SolveError, match="cannot be met: space, orders") as error:
        eoq.solve(joint, time_limit=30)
    assert (error.value.result.objective, error.value.result.bound) == (None, None)
    assert [block.T.value for block in joint.item.values()] == before


@pytest.mark.parametrize("options", [{}, {"space": 1000}])
def test_cycle_limits_that_allow_no_common_cycle(options):
    rows = [TEXTBOOK[0] | {"max_cycle": 1}, TEXTBOOK[1] | {"min_cycle": 2}, TEXTBOOK[2]]
    result = outcome(build(rows, common_cycle=True, **options))
    assert result.status == "infeasible"
    assert "item[a]" in result.message
    assert "item[b]" in result.message
    assert "space" not in result.message
    assert "item[c]" not in result.message


def test_an_items_own_limits_in_conflict():
    joint = build([TEXTBOOK[0] | {"max_cycle": 1}, *TEXTBOOK[1:]], space=25)
    joint.pallet = pyo.Constraint(expr=joint.item["a"].Q >= 5)
    joint.shelf = pyo.Constraint(expr=joint.item["b"].Q <= 50)
    result = outcome(joint)
    assert result.status == "infeasible"
    assert "item[a]" in result.message
    assert "pallet" in result.message
    assert "shelf" not in result.message


def test_a_bound_in_conflict_with_an_items_own_limit():
    joint = build([TEXTBOOK[0] | {"min_cycle": 2}, *TEXTBOOK[1:]], space=25)
    joint.item["a"].T.setub(1)
    result = outcome(joint)
    assert (result.status, "item[a]" in result.message) == ("infeasible", True)


def test_a_limit_in_conflict_with_a_constraint_that_is_no_sum():
    joint = build(TEXTBOOK, space=25)
    joint.rule = pyo.Constraint(expr=joint.item["a"].Q * joint.item["b"].Q >= 400)
    result = outcome(joint)
    assert result.status == "infeasible"
    assert "rule" in result.message


def test_no_waste_keeps_items_within_their_fresh_periods():
    rows = [row | {"deterioration_rate": 0.2, "deterioration_onset": 2.0} for row in TEXTBOOK[:2]]
    result = outcome(build([*rows, TEXTBOOK[2]], waste=0))
    assert result.status == "solved", result.message
    assert result.items["T"].tolist() == pytest.approx([2, 2, 37.5**0.5], rel=1e-6)
    assert result.objective == pytest.approx(5.6 + 2.9 + 24**0.5, rel=1e-8)
    assert result.shadow_prices == {"waste": np.inf}


def test_no_waste_where_nothing_spoils():
    assert_best(outcome(build(TEXTBOOK, waste=0, space=25)), Case(TEXTBOOK, {"space": 25}))


def test_no_waste_where_stock_spoils_at_once():
    result = outcome(build(SHOP, waste=0))
    assert result.status == "infeasible"
    assert "waste" in result.message


@pytest.mark.parametrize("space", [1e-2, 1e-5])
def test_a_very_tight_limit(space):
    rows = plain([10, 5, 15], [2, 4, 4], 0.2)
    result = outcome(build(rows, space=space))
    pull = (2 * 20**0.5 + 60**0.5) ** 2
    assert result.status == "solved"
    assert result.objective == pytest.approx(pull / space + 0.1 * space, rel=1e-7)
    assert result.shadow_prices["space"] == pytest.approx(pull / space**2 - 0.1, rel=1e-5)


@pytest.mark.parametrize("limit", [1e5, 1e30])
def test_slack_limits_change_nothing(limit):
    options = dict.fromkeys(["space", "budget", "orders", "waste"], limit)
    result = outcome(build(SHOP, **options))
    assert_sound(result, Case(SHOP, options))
    assert result.objective == pytest.approx(sum(oracle.search(row).objective for row in SHOP))
    assert (result.status, result.shadow_prices) == ("solved", dict.fromkeys(options, 0))


@pytest.mark.parametrize("count", [12, 60])
def test_identical_items_split_between_price_breaks(count):
    item = SHOP[2] | {"price_breaks": "0:8|600:7.6"}
    rows, space = [item | {"name": f"rice_{k}"} for k in range(count)], 403.0 * count
    result = outcome(build(rows, space=space))
    bulk = np.arange(int(space / 600) + 1)
    rest = np.minimum(
        (space - 600 * bulk) / (count - bulk), oracle.search(item | {"max_cycle": 0.7}).T * 800
    )
    best = (
        bulk * items.net_cost(item, 0.75) + (count - bulk) * items.net_cost(item, rest / 800)
    ).min()
    assert_sound(result, Case(rows, {"space": space}))
    assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=1e-4))
    assert result.bound <= best * (1 + 1e-8)


@pytest.mark.parametrize("options", [{}, {"space": 150}, {"shared_order_cost": 80, "waste": 10}])
def test_one_item(options):
    assert_best(outcome(build(SHOP[1:2], **options)), Case(SHOP[1:2], options))


_ENDLESS = {"name": "endless", "model": "general", "demand_base": 500.0, "order_cost": 100.0}
_ENDLESS |= {"unit_cost": 10.0, "holding_cost": 1.0}
ENDLESS = {
    "display sells": _ENDLESS | {"goal": "profit", "unit_price": 20.0, "stock_sensitivity": 0.4},
    "demand fades": _ENDLESS | {"demand_growth": -2.0},
    "never ordering": _ENDLESS
    | {"shortage_cost": 0.01, "backlog_impatience": 50.0, "lost_sale_cost": 0.01},
}


@pytest.mark.parametrize("name", ENDLESS)
@pytest.mark.parametrize("options", [{}, {"orders": 5}, {"waste": 30}, STEP])
def test_an_item_with_no_finite_optimum_is_named(name, options):
    assert not oracle.search(ENDLESS[name]).finite
    result = outcome(build([SHOP[0], ENDLESS[name]], **options))
    assert result.status == "no_finite_optimum", result
    assert "endless" in result.message


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("display sells", {"space": 900}),
        ("display sells", {"budget": 9000}),
        ("display sells", {"space": 900, "shared_order_cost": 50}),
        ("display sells", {"common_cycle": True}),
        ("demand fades", {"common_cycle": True}),
        ("never ordering", {"common_cycle": True}),
    ],
)
def test_a_limit_holds_an_item_with_no_finite_optimum(name, options):
    rows = [SHOP[0] | {"deterioration_rate": 0.8}, ENDLESS[name]]
    assert_best(outcome(build(rows, **options)), Case(rows, options))


@pytest.mark.parametrize("name", ["demand fades", "never ordering"])
def test_a_limit_that_does_not_hold_an_item_with_no_finite_optimum(name):
    result = outcome(build([SHOP[0], ENDLESS[name]], space=450))
    assert result.status == "no_finite_optimum", result


@pytest.mark.parametrize("options", [{"space": 700, "budget": 7000}, STEP | {"space": 700}])
def test_units_that_differ_by_a_million(options):
    rows = [
        in_packs(row, size) | {"unit_space": size}
        for row, size in zip(SHOP, (1e-6, 1, 1e6), strict=True)
    ]
    assert_best(outcome(build(rows, **options)), Case(rows, options))


def test_a_cheap_item_beside_a_dear_one_gets_its_best_policy_and_sets_the_price():
    dear = oracle.rescale(TEXTBOOK[0], money=1e6) | {"name": "dear", "unit_space": 1e-9}
    result = outcome(build([dear, *TEXTBOOK], space=25))
    assert result.items["Q"][1:].tolist() == pytest.approx([6.33751, 7.08919, 11.57330], rel=1e-5)
    assert result.shadow_prices["space"] == pytest.approx(0.347958, rel=1e-4)


@pytest.mark.parametrize(("time", "money"), [(1e6, 1e-6), (1e-6, 1e6)])
def test_the_units_of_time_and_money_do_not_matter(time, money):
    rows = [oracle.rescale(row, time, money) for row in SHOP]
    result = outcome(build(rows, space=700, shared_order_cost=50 * money))
    best = enumerate_plans(Case(SHOP, STEP | {"space": 700}))
    assert result.status == "solved"
    assert result.objective == pytest.approx(best.cost * money / time, rel=1e-4)
