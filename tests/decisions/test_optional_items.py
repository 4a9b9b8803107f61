"""Items in Disjuncts against enumeration, and the cost that includes the purchases."""

import itertools
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import eoq_pyomo as eoq
from tests import oracle
from tests.decisions.nested import MODELS, least_cost
from tests.decisions.test_one_item import (
    CREDIT,
    EARLY,
    PAPER,
    PLAIN,
    SHORT,
    TIERS,
    TRUCKS,
    plain_cost,
    pricing,
    solve,
)
from tests.items import item, outcome, sweep

OFFERS = {
    "plain": PLAIN | {"unit_cost": 5.1},
    "credit": CREDIT | {"unit_cost": 5.2},
    "short": PLAIN | {"shortage_cost": 4, "unit_cost": 5.25},
    "tiers": TIERS | {"order_cost": 140},
    "cases": PLAIN | {"order_multiple": 170, "order_cost": 120},
    "trucks": TRUCKS,
    "made": PLAIN | {"production_rate": 1500, "order_cost": 400},
    "calendar": PLAIN | {"cycle_multiple": 0.3},
}


def full_cost(data):
    """All 1,000 units a year are sold, whatever the policy."""
    return plain_cost(data) + 1000 * data.get("unit_cost", 5)


def choice(offers):
    m = pyo.ConcreteModel()
    m.offer = Disjunct(range(len(offers)))
    for offer, data in zip(m.offer.values(), offers, strict=True):
        offer.item = pyo.Block()
        eoq.add_item(offer.item, **data)
    m.one = Disjunction(expr=list(m.offer.values()))
    m.total = pyo.Objective(expr=sum(x.item.net_cost_with_purchases for x in m.offer.values()))
    return m


def assert_best(found, best):
    assert found.status == "solved"
    assert found.objective == pytest.approx(best, rel=1e-6)
    assert found.bound is None or found.bound <= best + 1e-7 * abs(best)


@pytest.mark.parametrize("way", ["sum", "binary", "variable"])
@pytest.mark.parametrize(
    "names",
    sweep(
        [
            "plain credit short",
            "tiers cases trucks",
            "made calendar cases",
            "made short",
            "trucks made",
        ],
        quick=["plain credit short"],
    ),
)
def test_supplier_choice(names, way):
    offers = [OFFERS[name] for name in names.split()]
    m = choice(offers)
    costs = [(x, x.item.net_cost_with_purchases) for x in m.offer.values()]
    if way == "binary":
        m.total.expr = sum(x.binary_indicator_var * cost for x, cost in costs)
    elif way == "variable":
        m.paid = pyo.Var(bounds=(0, 1e5))
        m.total.expr = m.paid
        for x, cost in costs:
            x.pays = pyo.Constraint(expr=m.paid == cost)
    found, expected = solve(m), list(map(full_cost, offers))
    assert_best(found, min(expected))
    table, chosen = found.items, np.arange(len(offers)) == np.argmin(expected)
    assert table["name"].is_unique
    assert [x.indicator_var.value for x in m.offer.values()] == list(chosen)
    assert set(table["status"][~chosen]) == {"not_chosen"}
    assert table["Q"][chosen].item() == pytest.approx(
        oracle.best_policy(offers[np.argmin(expected)]).Q, rel=1e-4
    )
    assert eoq.verify(m).empty


@pytest.mark.parametrize("method", ["bigm", "hull"])
@pytest.mark.parametrize("names", sweep(["plain credit", "tiers short"], quick=["plain credit"]))
def test_a_transformed_choice(names, method):
    offers = [OFFERS[name] for name in names.split()]
    m = choice(offers)
    pyo.TransformationFactory(f"gdp.{method}").apply_to(m)
    assert_best(solve(m), min(map(full_cost, offers)))


NO_POLICY = PLAIN | {"unit_cost": 1, "min_order_quantity": 900, "max_cycle": 0.1}
NO_CASES = PLAIN | {"unit_cost": 1, "order_multiple": 900, "max_cycle": 0.1}
NO_DEMAND = PLAIN | {"unit_cost": 1, "demand_slope": -5000, "min_cycle": 1}
ENDLESS = PLAIN | {"unit_cost": 9, "holding_cost": 0, "deterioration_rate": 0}


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    "bad", sweep([NO_POLICY, NO_CASES, NO_DEMAND, ENDLESS], [NO_POLICY, ENDLESS])
)
def test_an_item_that_is_not_chosen_constrains_nothing(bad, whole):
    m = choice([bad, PLAIN])
    if whole:
        m.product = pyo.Constraint(expr=m.offer[0].item.Q * m.offer[1].item.Q <= 1e9)
    assert_best(solve(m), full_cost(PLAIN))
    m.offer[0].indicator_var.fix(True)
    expected = "no_finite_optimum" if bad is ENDLESS else "infeasible"
    assert outcome(m, time_limit=30).status == expected


@pytest.mark.parametrize(
    "data", sweep([PLAIN, NO_POLICY, OFFERS["cases"], CREDIT], [PLAIN, NO_POLICY])
)
@pytest.mark.parametrize("fee", [5000, 7000])
def test_one_item_or_a_flat_fee(data, fee):
    m = pyo.ConcreteModel()
    m.stock, m.buy = Disjunct(), Disjunct()
    eoq.add_item(m.stock, **data)
    m.one = Disjunction(expr=[m.stock, m.buy])
    m.total = pyo.Objective(expr=m.stock.net_cost_with_purchases + fee * m.buy.binary_indicator_var)
    found = solve(m)
    assert_best(found, fee if data is NO_POLICY else min(fee, full_cost(data)))
    assert (found.Q is None) == m.buy.indicator_var.value


def test_fixed_and_deactivated_disjuncts_and_added_costs():
    offers = [PLAIN, CREDIT | {"unit_cost": 5.3}, PLAIN | {"unit_cost": 6}]
    m, costs = choice(offers), list(map(full_cost, offers))
    eoq.add_cost(m.offer[0].item, "listing", 1000)
    assert_best(solve(m), costs[1])
    m.offer[1].deactivate()
    assert_best(solve(m), costs[0] + 1000)
    eoq.add_cost(m, "audit", lambda block: 7)
    m.offer[2].indicator_var.fix(True)
    assert_best(solve(m), costs[2] + 7)


@pytest.mark.parametrize("dear", sweep([5.5, 20], quick=[5.5]))
def test_nested_disjuncts_and_two_items_in_one(dear):
    m = pyo.ConcreteModel()
    m.split, m.whole = Disjunct(), Disjunct()
    m.split.half = pyo.Block([0, 1])
    m.whole.offer = Disjunct([0, 1])
    halves = [PLAIN | {"demand_base": 500}, CREDIT | {"demand_base": 500}]
    offers = [PLAIN | {"unit_cost": dear - 0.4}, CREDIT | {"unit_cost": dear - 0.3}]
    blocks = [*m.split.half.values(), *m.whole.offer.values()]
    for block, data in zip(blocks, halves + offers, strict=True):
        eoq.add_item(block, **data)
    m.whole.one = Disjunction(expr=list(m.whole.offer.values()))
    m.one = Disjunction(expr=[m.split, m.whole])
    m.total = pyo.Objective(expr=sum(block.net_cost_with_purchases for block in blocks))
    found = solve(m)
    assert_best(found, min(sum(map(least_cost, halves)) + 5000, *map(full_cost, offers)))
    assert found.items["name"].is_unique


@pytest.mark.parametrize("seed", sweep(range(12), quick=[1]))
def test_assortment(seed):
    rng = np.random.default_rng(seed)
    count = 3 + seed % 4
    goods = [
        OFFERS[name] | {"goal": "profit", "unit_price": rng.uniform(5.8, 8)}
        for name in rng.choice(list(OFFERS), count)
    ]
    m = pyo.ConcreteModel()
    m.carry, m.drop = Disjunct(range(count)), Disjunct(range(count))
    m.either = Disjunction(range(count), rule=lambda m, j: [m.carry[j], m.drop[j]])
    for j, data in enumerate(goods):
        eoq.add_item(m.carry[j], **data)
    m.total = pyo.Objective(expr=sum(x.net_cost for x in m.carry.values()))
    m.slots = pyo.Constraint(
        expr=sum(x.binary_indicator_var for x in m.carry.values()) <= count - 1
    )
    if seed % 2:
        m.both = pyo.LogicalConstraint(
            expr=m.carry[0].indicator_var.implies(m.carry[1].indicator_var)
        )
    costs = list(map(plain_cost, goods))
    allowed = [
        on
        for on in itertools.product([0, 1], repeat=count)
        if sum(on) < count and not (seed % 2 and on[0] > on[1])
    ]
    assert_best(solve(m), min(np.dot(allowed, costs)))


@pytest.mark.slow
def test_optional_items_with_a_price_each():
    shops = [pricing(), pricing(unit_cost=4, order_cost=500)]
    m = pyo.ConcreteModel()
    m.offer = Disjunct([0, 1])
    for j, offer in m.offer.items():
        offer.p = pyo.Var(bounds=(6, 30))
        eoq.add_item(offer, **shops[j].item(offer.p))
    m.one = Disjunction(expr=list(m.offer.values()))
    m.total = pyo.Objective(expr=sum(x.net_cost for x in m.offer.values()))
    assert_best(solve(m), min(shop.best() for shop in shops))


def test_a_shared_price_is_free_of_an_item_that_is_not_chosen():
    m = pyo.ConcreteModel()
    m.p, m.offer = pyo.Var(bounds=(6, 30)), Disjunct([0, 1])
    eoq.add_item(m.offer[0], **pricing().item(m.p) | {"demand_base": 800 - 100 * m.p})
    eoq.add_item(m.offer[1], **pricing().item(m.p))
    m.one = Disjunction(expr=list(m.offer.values()))
    m.total = pyo.Objective(expr=sum(x.net_cost for x in m.offer.values()))
    assert_best(solve(m), pricing().best())


def warned(m):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solve(m)
    return any("net_cost_with_purchases" in str(each.message) for each in caught)


def test_a_choice_by_net_cost_alone_is_warned_of():
    m = choice([PLAIN, PLAIN | {"unit_cost": 3}])
    items = [x.item for x in m.offer.values()]
    assert not warned(m)
    m.total.expr = sum(x.net_cost for x in items)
    assert warned(m)
    m.total.expr = sum(x.net_cost + 0.01 * x.Q for x in items)
    assert warned(m)
    m.total.expr = sum(x.net_cost + x.bill / x.T for x in items)
    assert not warned(m)
    m.total.expr = sum(
        x.item.net_cost + x.binary_indicator_var * x.item.unit_cost * 1000 for x in m.offer.values()
    )
    assert not warned(m)
    m.total.expr = sum(x.net_cost for x in items)
    m.offer[0].indicator_var.fix(True)
    assert not warned(m)


@pytest.mark.parametrize(
    ("name", "due"), [("unit_cost", True), ("demand_base", True), ("order_cost", False)]
)
def test_a_decision_by_net_cost_alone_is_warned_of(name, due):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    eoq.add_item(m, **PLAIN | {name: m.x * PLAIN[name]})
    m.total = pyo.Objective(expr=m.net_cost + 0.1 * m.Q)
    assert warned(m) == due


PAID_FOR = [item(f"{model}_1") for model in MODELS[1:]]
PAID_FOR += [
    CREDIT,
    TIERS,
    OFFERS["made"],
    PLAIN | SHORT,
    TIERS | {"discount": "incremental"},
    PAPER,
]
PAID_FOR += [PLAIN | {"goal": "profit", "unit_price": 9}, PLAIN | {"stock_sensitivity": 0.3}]


@pytest.mark.parametrize("data", PAID_FOR)
def test_the_cost_with_purchases(data):
    m = eoq.build(**data)
    T, t1 = 0.4, 0.3 if "shortage_cost" in data else 0.4
    m.T.fix(T)
    if t1 < T:
        m.t1.fix(t1)
    solve(m)
    flows = {
        k: v
        for k, v in data.items()
        if k in oracle.parameters.PARAMETERS or k in oracle.parameters.LABELS
    }
    sold = float(oracle.measures(flows, T, t1)["sold"])
    included = data["model"] == "backlog_credit" or data.get("goal") == "profit"
    added = pyo.value(m.net_cost_with_purchases - m.net_cost)
    assert added == pytest.approx(0 if included else data.get("unit_cost", 5) * sold)


def test_the_cost_with_purchases_counts_a_discount_for_paying_early():
    m = eoq.build(**EARLY | {"interest_charged": 0, "interest_earned": 0, "deterioration_rate": 0})
    solve(m)
    assert pyo.value(m.net_cost_with_purchases) == pytest.approx(4900 + (2 * 100 * 1000 * 2) ** 0.5)


@pytest.mark.parametrize(
    "terms",
    [
        [],
        [eoq.terms.spoilage],
        [eoq.terms.purchase],
        [eoq.terms.term("buying", "unit_cost")(lambda cycle: cycle.bill)],
    ],
)
def test_the_cost_with_purchases_in_a_model_of_ones_own(terms):
    terms = [eoq.terms.ordering, eoq.terms.holding, *terms]
    eoq.define_model("own", terms, effects=["unit_cost", "deterioration_rate"])
    m = eoq.build(**PLAIN | {"model": "own"})
    expected = oracle.price_policy(PLAIN, solve(m).T).net_cost + 5000
    assert pyo.value(m.net_cost_with_purchases) == pytest.approx(expected)
