"""Suppliers and limits in a Pyomo model: edited, copied, or written by hand."""

import io
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests.items import net_cost
from tests.joint.cases import build, outcome, plain
from tests.joint.own_choices import assert_least
from tests.joint.supplier_enumeration import enumerate_plans

PLAIN = plain([8, 70, 12, 50], [1000, 400, 1300, 500], [2, 1.5, 3, 2])
ROWS = [row | {"supplier": "acme" if k < 2 else "bolt"} for k, row in enumerate(PLAIN)]
ACME = {"supplier": "acme", "shared_order_cost": 20.0, "min_order_value": 220.0}
BOLT = {"supplier": "bolt", "shared_order_cost": 30.0, "cycle_multiple": 0.04}
ROOM = {"name": "room", "sum": "space", "at_most": 640.0}


def shop(rows=ROWS, suppliers=(ACME, BOLT), limits=(ROOM,)):
    return build(rows, suppliers=pd.DataFrame(suppliers), limits=pd.DataFrame(limits))


def best(acme=ACME, bolt=BOLT, limits=(ROOM,)):
    rows = [row | {"unit_space": 1.0} for row in ROWS]
    return enumerate_plans(
        rows, [each | {"common_cycle": False} for each in (acme, bolt)], list(limits)
    ).cost


def in_step(rows, fee, bases, multiples=range(1, 30)):
    """The least cost of one supplier's items, with no limit."""
    T = np.array(multiples)[:, None] * bases
    return (fee / bases + sum(net_cost(row, T).min(axis=0) for row in rows)).min()


GRID = np.linspace(0.02, 0.5, 4801)
EDITS = [
    ("shared_order_cost", "acme", 90.0),
    ("min_order_value", "acme", 330.0),
    ("min_order_value", "acme", 0.0),
    ("cycle_multiple", "bolt", 0.07),
    ("at_most", "room", 520.0),
]


@pytest.mark.slow
@pytest.mark.parametrize(("param", "name", "value"), EDITS)
def test_a_changed_param_counts(param, name, value):
    model = shop()
    outcome(model)
    model.component(param)[name] = value
    rows = {"acme": ACME, "bolt": BOLT, "room": ROOM}
    rows[name] = rows[name] | {param: value}
    assert_least(model, best(rows["acme"], rows["bolt"], [rows["room"]]))


@pytest.mark.parametrize("value", [None, "x", np.nan, -np.inf, -1.0, True])
@pytest.mark.parametrize(("param", "name"), sorted({edit[:2] for edit in EDITS}))
def test_a_bad_param_is_named(param, name, value):
    model = shop()
    model.component(param)[name] = value
    with pytest.raises((eoq.InputError, eoq.SolveError), match=name):
        eoq.solve(model, time_limit=5)


def test_deactivated_rules_do_not_count():
    model = shop()
    model.least_order["acme"].deactivate()
    assert_least(model, best(ACME | {"min_order_value": 0}))
    model.limit["room"].deactivate()
    assert_least(model, best(ACME | {"min_order_value": 0}, limits=[]))


def test_bounds_on_base_cycles_and_multiples():
    model = shop()
    model.least_order.deactivate()
    model.limit.deactivate()
    model.base_cycle["acme"].setub(0.1)
    model.multiple["b"].setub(3)
    model.rarely = pyo.Constraint(expr=model.periods["bolt"] >= 6)
    acme = in_step(PLAIN[:2], 20, GRID[GRID <= 0.1 + 1e-12], range(1, 4))
    assert_least(model, acme + in_step(PLAIN[2:], 30, 0.04 * np.arange(6, 20)))


@pytest.mark.slow
@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_copies(copy):
    model = shop()
    model.pprint(ostream=io.StringIO())
    assert_least(copy(model), best())


@pytest.mark.slow
def test_a_constraint_that_is_no_sum():
    model = shop()
    model.odd = pyo.Constraint(expr=model.item["a"].Q * model.item["c"].Q <= 1e6)
    result = outcome(model, time_limit=10)
    assert result.objective == pytest.approx(best(), rel=1e-4) and eoq.verify(model).empty
    assert result.bound <= best() * (1 + 1e-8)


TERMS = [
    {"price_breaks": "0:1|150:0.95|300:0.9", "discount": "incremental", "unit_cost": None},
    {"credit_period": 0.1, "interest_charged": 0.15, "interest_earned": 0.05}
    | {"early_payment_discount": 0.01, "early_payment_period": 0.03},
]


@pytest.mark.slow
@pytest.mark.parametrize("terms", TERMS)
def test_bills_in_cases_agree_with_the_table_route(terms):
    rows = [row | terms | {"order_multiple": 24} for row in ROWS]
    tables = {"suppliers": pd.DataFrame([ACME, BOLT]), "limits": pd.DataFrame([ROOM])}
    other = eoq.solve_joint(pd.DataFrame(rows), **tables, gap=1e-7, time_limit=15)
    result = assert_least(shop(rows), other.objective)
    assert result.suppliers["least_order_value"][0] >= 220 * (1 - 1e-8)


@pytest.mark.slow
def test_big_m_keeps_the_plan():
    model = shop([row | TERMS[1] for row in ROWS])
    cost = outcome(model, gap=1e-6).objective
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert pyo.value(model.objective) == pytest.approx(cost) and eoq.verify(model).empty


def by_hand(rows, fees, tie=lambda T, k, base: k * base == T):
    model = build(rows)
    model.base = pyo.Var(range(len(fees)), bounds=(0.001, None), initialize=0.1)
    model.k, model.tied = pyo.Var(model.names, within=pyo.PositiveIntegers), pyo.ConstraintList()
    for j, name in enumerate(model.names):
        model.tied.add(tie(model.item[name].T, model.k[name], model.base[j % len(fees)]))
    eoq.add_cost(model, "visits", sum(fee / model.base[s] for s, fee in enumerate(fees)))
    return model


@pytest.mark.slow
@pytest.mark.parametrize("tie", [lambda T, k, b: b * k == T, lambda T, k, b: T - k * b == 0])
def test_two_suppliers_by_hand(tie):
    rng = np.random.default_rng(1)
    rows = plain(*rng.uniform([3, 100, 1], [60, 1400, 3], (20, 3)).T)
    model = by_hand(rows, [40, 25], tie)
    acme = in_step(rows[::2], 40, GRID)
    assert_least(model, acme + in_step(rows[1::2], 25, GRID))
    model.weeks = pyo.Var(within=pyo.PositiveIntegers)
    model.weekly = pyo.Constraint(expr=model.base[1] == model.weeks / 52)
    assert_least(model, acme + in_step(rows[1::2], 25, np.arange(1, 30) / 52))
