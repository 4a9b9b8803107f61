"""What a user adds to a joint model, in plain Pyomo."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from scipy.optimize import brentq

import eoq_pyomo as eoq
from tests import items
from tests.joint.cases import (
    SHOP,
    SILVER,
    TEXTBOOK,
    assert_best,
    assert_sound,
    build,
    outcome,
    plain,
)
from tests.joint.enumeration import Case, enumerate_plans

SPACE = {"space": 800}
STEP = {"shared_order_cost": 100}


def shop(**options):
    joint = build(SHOP, **options)
    return joint, *joint.item.values()


def only(name, use):
    return lambda m: use(m) * (m["name"] == name)


def classical(rows, Q):
    """The cost of each plain item."""
    A, a, h = (
        np.array([r[n] for r in rows]) for n in ("order_cost", "demand_base", "holding_cost")
    )
    return A * a / Q + h * Q / 2


def at_most(name, figure, limit):
    return only(name, lambda m: m[figure]), limit


def at_least(name, figure, limit):
    return only(name, lambda m: -m[figure]), -limit


def rule(relation):
    return lambda j: j.add_component("rule", pyo.Constraint(expr=relation(*j.item.values())))


ADDITIONS = {
    "upper bound": (lambda j: j.item["milk"].T.setub(0.15), [at_most("milk", "T", 0.15)]),
    "bound on t1": (lambda j: j.item["cream"].t1.setlb(0.45), [at_least("cream", "t1", 0.45)]),
    "fixed T": (
        lambda j: j.item["cream"].T.fix(0.7),
        [at_most("cream", "T", 0.7), at_least("cream", "T", 0.7)],
    ),
    "least Q": (rule(lambda m, c, r: -2 * c.Q + 100 <= -700), [at_least("cream", "Q", 400)]),
    "nonlinear": (
        rule(lambda m, c, r: c.Q * pyo.sqrt(c.T) <= 130),
        [(only("cream", lambda m: m["Q"] * m["T"] ** 0.5), 130)],
    ),
    "service level": (
        rule(lambda m, c, r: c.t1 >= 0.9 * c.T),
        [(only("cream", lambda m: 0.9 * m["T"] - m["t1"]), 0)],
    ),
    "sum at most": (
        rule(lambda m, c, r: m.Q + c.Q <= 400),
        [(lambda m: m["Q"] * (m["name"] != "rice"), 400)],
    ),
    "sum at least": (rule(lambda m, c, r: m.Q + c.Q + r.Q >= 1100), [(lambda m: -m["Q"], -1100)]),
    "sum equal": (
        rule(lambda m, c, r: m.Q + c.Q + r.Q == 1000),
        [(lambda m: m["Q"], 1000), (lambda m: -m["Q"], -1000)],
    ),
    "sum of squares": (
        rule(lambda *blocks: sum(b.Q**2 for b in blocks) <= 190_000),
        [(lambda m: m["Q"] ** 2, 190_000)],
    ),
    "sum of roots": (
        rule(lambda *blocks: sum(pyo.sqrt(b.Q) for b in blocks) <= 45),
        [(lambda m: m["Q"] ** 0.5, 45)],
    ),
    "sum of cost terms": (
        rule(lambda *blocks: sum(b.cost["ordering"] for b in blocks) <= 1700),
        [(lambda m: {i["name"]: i["order_cost"] for i in SHOP}[m["name"]] / m["T"], 1700)],
    ),
}


@pytest.mark.parametrize("name", ADDITIONS)
def test_constraints_are_honoured(name, options=SPACE):
    add, sums = ADDITIONS[name]
    joint = build(SHOP, **options)
    add(joint)
    assert_best(outcome(joint), Case(SHOP, options, sums))


@pytest.mark.parametrize("name", ["fixed T", "least Q", "service level", "sum at least"])
def test_constraints_are_honoured_in_step(name):
    test_constraints_are_honoured(name, STEP)


def test_a_least_total_order_with_nothing_else_to_hold_spoiling_stock_back():
    joint = build(SHOP)
    joint.lorry = pyo.Constraint(expr=sum(block.Q for block in joint.item.values()) >= 1300)
    assert_best(outcome(joint), Case(SHOP, sums=[(lambda m: -m["Q"], -1300)]))


def test_a_function_of_one_item_need_not_be_defined_for_the_others():
    joint = build(TEXTBOOK, space=25)
    joint.rule = pyo.Constraint(expr=pyo.log(joint.item["a"].Q - 8) >= 0)
    assert_best(outcome(joint), Case(TEXTBOOK, {"space": 25}, [at_least("a", "Q", 9)]))


def test_the_same_cost_added_to_one_item_and_later_to_another():
    for name in ("milk", "cream"):
        joint = build(SHOP, **SPACE)
        eoq.add_cost(joint.item[name], "handling", 0.03 * joint.item[name].Q ** 1.9)
        more = only(name, lambda m: 0.03 * m["Q"] ** 1.9)
        case = Case(SHOP, SPACE, cost=lambda m, more=more: m["net_cost"] + more(m))
        assert_best(outcome(joint), case)


def test_a_sum_with_a_different_function_of_each_item():
    joint, powers = build(TEXTBOOK), {"a": 1.5, "b": 2, "c": 0.7}
    joint.rule = pyo.Constraint(expr=sum(joint.item[n].Q ** powers[n] for n in powers) <= 60)
    assert_best(outcome(joint), Case(TEXTBOOK, sums=[(lambda m: m["Q"] ** powers[m["name"]], 60)]))


def test_a_model_that_the_user_has_transformed():
    joint = build(SHOP, **SPACE)
    pyo.TransformationFactory("gdp.bigm").apply_to(joint)
    result = outcome(joint)
    assert_best(result, Case(SHOP, SPACE))
    assert list(result.shadow_prices) == ["space"]


@pytest.mark.parametrize(("bounds", "status"), [((None, 2), "failed"), ((3, 2), "infeasible")])
def test_a_variable_with_no_best_value_is_named(bounds, status):
    joint = build(TEXTBOOK, space=25)
    joint.bonus = pyo.Var(bounds=bounds)
    joint.objective.expr += joint.bonus
    result = outcome(joint)
    assert (result.status, "bonus" in result.message) == (status, True)


def test_one_item_let_off_a_common_cycle():
    joint = build(SILVER, common_cycle=True)
    joint.multiple["e"].unfix()
    case = Case(SILVER, {"common_cycle": True}, multiples={"e": range(1, 7)})
    assert_best(outcome(joint), case)


def test_fixed_indicators():
    joint, milk, _, rice = shop(**SPACE)
    milk.within_credit.indicator_var.fix(True)
    rice.regime.disjuncts[1].binary_indicator_var.fix(0)
    regimes = {"milk": ["within_credit"], "rice": ["tier_0", "tier_2"]}
    assert_best(outcome(joint), Case(SHOP, SPACE, regimes=regimes))


def test_a_deactivated_regime_is_not_taken():
    joint, *_, rice = shop(space=2000)
    rice.regime.disjuncts[2].deactivate()
    assert_best(outcome(joint), Case(SHOP, {"space": 2000}, regimes={"rice": ["tier_0", "tier_1"]}))


def test_a_sum_of_indicators():
    rows = [SHOP[2] | {"name": f"rice_{k}", "demand_base": 700.0 + 90 * k} for k in range(4)]
    joint = build(rows)
    cheapest = [block.regime.disjuncts[2].binary_indicator_var for block in joint.item.values()]
    joint.rule = pyo.Constraint(expr=sum(cheapest) <= 2)
    result = outcome(joint)
    best = min(
        enumerate_plans(Case(rows, regimes=dict.fromkeys(pair, ("tier_0", "tier_1")))).cost
        for pair in itertools.combinations(joint.names, 2)
    )
    assert result.objective == pytest.approx(best, rel=1e-7)
    assert result.bound <= best * (1 + 1e-9)
    assert sum(binary.value for binary in cheapest) == 2


@pytest.mark.parametrize("options", [SPACE, STEP], ids=["space", "in step"])
def test_an_added_cost(options):
    joint, milk, *_ = shop(**options)
    eoq.add_cost(milk, "cooling", 0.02 * milk.peak_stock**2)
    cooling = only("milk", lambda m: 0.02 * m["peak_stock"] ** 2)
    result = outcome(joint)
    assert_best(result, Case(SHOP, options, cost=lambda m: m["net_cost"] + cooling(m)))
    assert result.items["cooling"][0] == pytest.approx(0.02 * result.items["Q"][0] ** 2)


@pytest.mark.parametrize(("rent", "most"), [(0.1, None), (0.1, 5), (1.0, None)])
def test_rented_space(rent, most):
    joint = build(TEXTBOOK)
    joint.rented = pyo.Var(bounds=(0, most))
    joint.room = pyo.Constraint(expr=sum(b.Q for b in joint.item.values()) <= 25 + joint.rented)
    joint.objective.expr += rent * joint.rented
    result = outcome(joint)

    def sizes(price):
        return np.sqrt(2 * np.array([20, 20, 60]) / (np.array([0.3, 0.1, 0.2]) + 2 * price))

    rented = np.clip(sizes(rent).sum() - 25, 0, most)
    price = brentq(lambda price: sizes(price).sum() - 25 - rented, 0, 5)
    best = classical(TEXTBOOK, sizes(price)).sum() + rent * rented
    assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=1e-7))
    assert result.bound <= best * (1 + 1e-9)
    assert joint.rented.value == pytest.approx(rented, abs=1e-5)
    assert result.shadow_prices["room"] == pytest.approx(price, rel=1e-5)


def test_whole_cases_of_some_items():
    joint = build(TEXTBOOK, space=25)
    joint.cases = pyo.Var(["a", "c"], within=pyo.PositiveIntegers)
    joint.whole = pyo.Constraint(["a", "c"], rule=lambda j, n: j.item[n].Q == 5 * j.cases[n])
    result = outcome(joint)
    best, cases = min(
        (classical(TEXTBOOK, np.array([5 * a, min(25 - 5 * (a + c), 20), 5 * c])).sum(), [a, c])
        for a, c in itertools.product((1, 2, 3), repeat=2)
        if a + c < 5
    )
    assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=1e-7))
    assert result.bound <= best * (1 + 1e-9)
    assert [variable.value for variable in joint.cases.values()] == cases


def test_a_whole_number_of_days():
    joint = build(TEXTBOOK, space=25)
    joint.item["a"].T.domain = pyo.Integers
    result = outcome(joint)
    fixed = [[at_most("a", "T", T), at_least("a", "T", T)] for T in (2, 3, 4, 5)]
    best = min(enumerate_plans(Case(TEXTBOOK, {"space": 25}, sums)).cost for sums in fixed)
    assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=1e-7))


@pytest.mark.parametrize("options", [SPACE, STEP], ids=["space", "in step"])
def test_a_constraint_that_is_no_sum(options):
    joint, milk, _, rice = shop(**options)
    joint.rule = pyo.Constraint(expr=milk.Q * rice.Q <= 50_000)
    rules = [lambda ms: 1 - ms[0]["Q"] * ms[2]["Q"] / 50_000]
    assert_best(outcome(joint), Case(SHOP, options, rules=rules))


@pytest.mark.slow
def test_a_constraint_that_is_no_sum_among_40_items():
    rows = [
        SHOP[k % 3] | {"name": f"item_{k}", "order_cost": SHOP[k % 3]["order_cost"] + k}
        for k in range(40)
    ]
    joint = build(rows)
    joint.rule = pyo.Constraint(expr=joint.item["item_0"].Q * joint.item["item_2"].Q <= 50_000)
    result = outcome(joint, time_limit=3)
    rules = [lambda ms: 1 - ms[0]["Q"] * ms[2]["Q"] / 50_000]
    best = enumerate_plans(Case(rows[:3], rules=rules)).cost
    best += sum(enumerate_plans(Case([row])).cost for row in rows[3:])
    assert_sound(result, Case(rows, rules=rules))
    # The bound leaves the rule out, so the gap stays open until the time limit.
    assert (result.status, "leaving out rule" in result.bound_basis) == ("feasible", True)
    assert result.bound <= best <= result.objective * (1 + 1e-8)
    assert result.gap < 0.01


def test_a_disjunction_of_the_users():
    joint, milk, _, rice = shop(**SPACE)
    joint.either = Disjunction(expr=[[milk.Q <= 120], [rice.Q <= 150]])
    result = outcome(joint)
    cases = [
        Case(SHOP, SPACE, [limit])
        for limit in (at_most("milk", "Q", 120), at_most("rice", "Q", 150))
    ]
    assert_best(result, min(cases, key=lambda case: enumerate_plans(case).cost))


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_another_objective(sense):
    joint, milk, *_ = shop(**SPACE)
    weighted = joint.objective.expr + 2 * milk.net_cost + 30 * milk.waste + 500
    joint.objective.deactivate()
    joint.goal = pyo.Objective(expr=int(sense) * weighted, sense=sense)
    result = outcome(joint)
    more = only("milk", lambda m: 2 * m["net_cost"] + 30 * m["waste"])
    best = enumerate_plans(Case(SHOP, SPACE, cost=lambda m: m["net_cost"] + more(m))).cost + 500
    assert (result.status, result.sense) == ("solved", str(sense))
    assert int(sense) * result.objective == pytest.approx(best, rel=1e-6)
    assert result.objective == pytest.approx(pyo.value(joint.goal))
    assert best * (1 - 1e-4) <= int(sense) * result.bound <= best * (1 + 1e-8)


def test_the_least_space_for_a_given_cost():
    joint = build(TEXTBOOK)
    joint.spend = pyo.Constraint(expr=joint.objective.expr <= 13.623773)
    joint.objective.set_value(sum(block.Q for block in joint.item.values()))
    result = outcome(joint)
    assert result.objective == pytest.approx(25, rel=1e-6)
    assert result.shadow_prices["spend"] == pytest.approx(1 / 0.347958, rel=1e-5)


def test_an_objective_that_is_no_sum():
    joint = build(TEXTBOOK, space=25)
    joint.objective.set_value(joint.objective.expr**2)
    result = outcome(joint)
    assert (result.status, result.objective) == ("solved", pytest.approx(13.623773**2, rel=1e-6))


CADENCES = {
    "long base": (lambda j: j.base_cycle.setlb(0.4), {"bases": (0.4, 25)}),
    "fixed base": (lambda j: j.base_cycle.fix(0.15), {"bases": (0.15, 0.15)}),
    "short base": (
        lambda j: j.add_component("rule", pyo.Constraint(expr=j.base_cycle <= 0.2)),
        {"bases": (0.01, 0.2)},
    ),
    "few skips": (lambda j: j.multiple["e"].setub(2), {"multiples": {"e": (1, 2)}}),
    "fixed multiple": (lambda j: j.multiple["a"].fix(2), {"multiples": {"a": (2,)}}),
    "sum of multiples": (
        lambda j: j.add_component(
            "rule", pyo.Constraint(expr=sum(j.multiple[n] for n in "de") <= 2)
        ),
        {"multiples": {"d": (1,), "e": (1,)}},
    ),
}


@pytest.mark.parametrize("name", CADENCES)
def test_limits_on_the_base_cycle_and_the_multiples(name):
    add, fields = CADENCES[name]
    joint = build(SILVER, shared_order_cost=10)
    add(joint)
    assert_best(outcome(joint), Case(SILVER, {"shared_order_cost": 10}, **fields))


def test_items_in_a_model_of_the_users():
    model, rows = pyo.ConcreteModel(), SHOP[:2]
    for row in rows:
        model.add_component(row["name"], pyo.Block())
        eoq.add_item(model.component(row["name"]), **{k: row[k] for k in row if k != "name"})
    model.fridge = pyo.Constraint(expr=model.milk.peak_stock + model.cream.peak_stock <= 300)
    model.total = pyo.Objective(expr=model.milk.net_cost + model.cream.net_cost)
    assert_best(outcome(model), Case(rows, {"space": 300}))


def test_changed_params_and_solving_again():
    joint, milk, cream, _ = shop(**SPACE, **STEP)
    outcome(joint)
    milk.order_cost, cream.unit_space = 900, 2.5
    joint.space_limit, joint.shared_order_cost = 1300, 40
    rows = [SHOP[0] | {"order_cost": 900}, SHOP[1] | {"unit_space": 2.5}, SHOP[2]]
    assert_best(outcome(joint), Case(rows, {"space": 1300, "shared_order_cost": 40}))


def test_a_deactivated_limit_is_ignored():
    joint, *_ = shop(**SPACE)
    joint.space.deactivate()
    assert_best(outcome(joint), Case(SHOP))


def test_a_clone_is_solved_apart_from_its_original():
    rows = [SHOP[0], SHOP[0] | {"name": "curd", "order_cost": 900.0}]
    joint = build(rows, **SPACE, **STEP)
    before, clone = joint.item["milk"].T.value, joint.clone()
    clone.space_limit = 600
    assert_best(outcome(clone), Case(rows, STEP | {"space": 600}))
    assert (joint.item["milk"].T.value, joint.space_limit.value) == (before, 800)


def test_a_clone_is_priced_like_its_original():
    result = outcome(build(SHOP, **SPACE).clone())
    assert_best(result, Case(SHOP, SPACE))
    assert result.bound_basis.startswith("pricing")


def test_a_changed_item_constraint_is_honoured():
    rows = [row | {"max_cycle": 1.0} for row in plain([10, 5], 2, 0.3)]
    joint = build(rows, space=14)
    joint.item["a"].longest_cycle.deactivate()
    assert_best(outcome(joint), Case([plain(10, 2, 0.3)[0], rows[1]], {"space": 14}))


def test_a_constraint_with_nothing_to_decide():
    joint = build(TEXTBOOK, space=25)
    joint.spare = pyo.Var(initialize=3)
    joint.spare.fix()
    joint.rule = pyo.Constraint(expr=joint.spare <= 4)
    assert outcome(joint).objective == pytest.approx(13.623773)
    joint.spare.fix(5)
    result = items.outcome(joint, time_limit=10)
    assert result.status == "infeasible"
    assert "rule" in result.message


def test_limits_that_hold_a_fixed_variable_are_each_applied():
    """Pyomo makes the body of such a constraint anew on each call, so ids are reused."""
    joint = build(plain([60] * 40, [1000] * 40, 2), space=1e6)
    sizes = list(range(50, 90))
    for block, size in zip(joint.item.values(), sizes, strict=True):
        block.vans = pyo.Var()
        block.vans.fix(2)
        block.loaded = pyo.Constraint(expr=block.Q <= size * block.vans)
    result = outcome(joint)
    assert result.status == "solved"
    assert result.items["Q"].tolist() == pytest.approx([2 * size for size in sizes])
