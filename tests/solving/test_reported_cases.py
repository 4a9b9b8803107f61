"""Ordinary additions that are hard on a solver.

The right values come from closed forms, enumeration or quadrature.
"""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from tests import items

MILK = {"demand_base": 1200, "order_cost": 180, "unit_cost": 15, "holding_rate": 0.2}
MILK |= {"deterioration_rate": 0.25}
CREDIT = {"credit_period": 0.1, "interest_charged": 0.15, "interest_earned": 0.05}
DAIRY = pd.DataFrame(
    {
        "name": ["milk", "cream", "butter"],
        "demand_base": [5200, 1100, 800],
        "unit_cost": [0.9, 2.4, 3.1],
        "deterioration_rate": [3.0, 2.0, 0.3],
    }
).assign(order_cost=30, holding_rate=0.25)


def binary_times_item():
    m = pyo.ConcreteModel()
    m.a, m.b, m.y = pyo.Block(), pyo.Block(), pyo.Var(within=pyo.Binary)
    eoq.add_item(m.a, **MILK | {"holding_rate": 0.25})
    eoq.add_item(m.b, **MILK | {"holding_rate": 0.25, "order_cost": 420, "unit_cost": 14.5})
    m.total = pyo.Objective(expr=m.y * (m.a.net_cost + 18000) + (1 - m.y) * (m.b.net_cost + 17400))
    m.shelf = pyo.Constraint(expr=m.y * m.a.Q + (1 - m.y) * m.b.Q <= 100)
    return m


def whole_days():
    rates = ("demand_base", "deterioration_rate", "holding_rate")
    m = eoq.build_joint(DAIRY.assign(**{k: DAIRY[k] / 365 for k in rates}), shared_order_cost=60)
    m.base_cycle.domain = pyo.PositiveIntegers
    return m


def allowed_cycles():
    m = eoq.build(
        demand_base=60, order_cost=25, unit_cost=1.2, deterioration_rate=0.012, holding_rate=0.002
    )
    m.allowed = pyo.Set(initialize=[1, 2, 4, 8, 16])
    m.T.domain = m.allowed
    return m


def allowed_rents():
    m = eoq.build_joint(DAIRY)
    m.allowed = pyo.Set(initialize=[0, 300, 1000])
    m.rent = pyo.Var(within=m.allowed)
    m.room = pyo.Constraint(expr=sum(item.peak_stock for item in m.item.values()) <= 250 + m.rent)
    m.objective.expr += 2 * m.rent
    return m


def with_worst(m):
    m.objective.deactivate()
    m.worst = pyo.Var()
    m.each = pyo.Constraint(list(m.item), rule=lambda m, name: m.worst >= m.item[name].net_cost)
    m.least_worst = pyo.Objective(expr=m.worst)
    return m


def min_max():
    return with_worst(eoq.build_joint(DAIRY, space=3000))


def worst_scenario():
    scenarios = [MILK | CREDIT | {"demand_base": a} for a in (600, 1200, 2400)]
    m = eoq.build_joint(pd.DataFrame(scenarios))
    m.T = pyo.Var(bounds=(0.001, 2))
    m.same = pyo.Constraint(list(m.item), rule=lambda m, name: m.item[name].T == m.T)
    return with_worst(m)


def least_order_value():
    a = {"demand_base": 198.4, "deterioration_rate": 0.01, "deterioration_shape": 0.85}
    a |= {"order_cost": 4077, "price_breaks": "0:12.13|9876:11.52"}
    b = {"demand_base": 283.6, "deterioration_rate": 0.000468, "order_cost": 2528}
    b |= {"credit_period": 70, "interest_charged": 0.15 / 365, "interest_earned": 0.08 / 365}
    b |= {"price_breaks": "0:9.01|9331:8.56"}
    table = pd.DataFrame([a, b]).assign(holding_rate=0.25 / 365, discount="incremental")
    m = eoq.build_joint(table)
    m.value = pyo.Constraint(expr=sum(item.bill for item in m.item.values()) >= 330_000)
    return m


def one_truck(order_cost=1e-6):
    table = pd.DataFrame({"demand_base": [12000] * 4, "order_cost": order_cost})
    return eoq.build_joint(table.assign(holding_cost=100), shared_order_cost=4000)


def no_order_cost():
    return one_truck(0)


def common_cycle():
    table = pd.DataFrame({"demand_base": [14700, 6800], "holding_cost": [4, 69]})
    return eoq.build_joint(
        table.assign(order_cost=0.01), shared_order_cost=20000, common_cycle=True
    )


def large_big_m(room=lambda m: m.Q <= 150 + 1e6 * m.y):
    m = eoq.build(**MILK, **CREDIT)
    m.y = pyo.Var(within=pyo.Binary)
    m.room = pyo.Constraint(rule=room)
    eoq.add_cost(m, "rent", 1000 * m.y)
    return m


def big_m_on_both_sides():
    return large_big_m(lambda m: m.Q + 1e8 * (1 - m.y) <= 150 + 1e8)


def concave_rent():
    m = eoq.build(**MILK, **CREDIT)
    m.extra = pyo.Var(bounds=(0, 1000), initialize=1)
    m.room = pyo.Constraint(expr=m.Q <= 150 + m.extra)
    eoq.add_cost(m, "rent", 150 * m.extra**0.6)
    return m


def transformed_yoghurt(transformation="gdp.bigm"):
    row = {"demand_base": 45, "order_cost": 25, "holding_rate": 0.002, "unit_price": 1.6}
    row |= {"deterioration_rate": 0.25, "deterioration_onset": 7}
    row |= {"price_breaks": "0:0.9|350:0.84", "discount": "all_units"}
    row |= {"credit_period": 30, "interest_charged": 0.0003, "interest_earned": 0.0001}
    row |= {"shortage_cost": 0.2, "backlog_impatience": 2, "lost_sale_cost": 0.9}
    return pyo.TransformationFactory(transformation).create_using(eoq.build(**row))


def hull_yoghurt():
    return transformed_yoghurt("gdp.hull")


RIGHT = {
    binary_times_item: "20556.13398",
    whole_days: "7.25762288",
    allowed_cycles: "7.289180995",
    allowed_rents: "2501.889242",
    min_max: "984.85",
    worst_scenario: "2397.10",
    least_order_value: "724.89",
    one_truck: "195959.18",
    no_order_cost: f"{(2 * 4000 * 4 * 12000 * 100) ** 0.5:.3f}",
    common_cycle: "145327.29",
    large_big_m: "1935.33574",
    big_m_on_both_sides: "1935.33574",
    concave_rent: "1935.33574",
    transformed_yoghurt: "3.641321",
    hull_yoghurt: "3.641321",
}


@pytest.mark.parametrize("build", RIGHT, ids=lambda build: build.__name__)
def test_the_right_value_to_its_last_digit(build):
    model, right = build(), RIGHT[build]
    result = eoq.solve(model, time_limit=60)
    assert result.status == "solved"
    digit = 10.0 ** -len(right.partition(".")[2])
    assert result.objective == pytest.approx(float(right), abs=digit)
    assert (result.bound or 0) <= float(right) + digit
    assert eoq.verify(model).empty


def test_an_item_that_is_not_chosen_keeps_its_own_best_policy():
    model = binary_times_item()
    eoq.solve(model)
    alone = MILK | {"model": "general", "holding_rate": 0.25, "order_cost": 420, "unit_cost": 14.5}
    assert model.y.value == 1
    assert model.b.T.value == pytest.approx(
        items.least(lambda T: items.net_cost(alone, T), 0.01, 2)[0], rel=1e-3
    )


def test_an_item_may_have_no_order_cost_only_under_a_shared_one():
    table = DAIRY.assign(order_cost=0)
    with pytest.raises(eoq.InputError, match="order_cost = 0 is not allowed"):
        eoq.build_joint(table, common_cycle=True)
    model = eoq.build_joint(DAIRY, shared_order_cost=60)
    for item in model.item.values():
        item.order_cost = 0
    rows = table.drop(columns="name").assign(model="general", order_cost=20).to_dict("records")
    best = items.least(lambda T: sum(items.net_cost(row, T) for row in rows), 0.01, 1)[1]
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    ("name", "domain", "values"),
    [
        ("T", lambda: pyo.Set(initialize=[0.01, 0.7, 400]), [0.01, 0.7]),
        ("T", lambda: pyo.Set(initialize=[30]), [30]),
        ("T", lambda: pyo.RangeSet(0.125, 9, 0.125), np.arange(1, 30) / 8),
        ("T", lambda: pyo.RangeSet(0, 0.2, 0) | pyo.RangeSet(0.5, 1, 0), [0.2, 0.5]),
        ("t1", lambda: pyo.Set(initialize=[0, 0.1, 0.3]), [0, 0.1, 0.3]),
        ("t1", lambda: pyo.NonNegativeIntegers, [0, 1]),
    ],
)
def test_a_domain_on_the_policy(joint, name, domain, values):
    data = MILK | {"model": "general", "shortage_cost": 9}
    model = eoq.build_joint(pd.DataFrame([data])) if joint else eoq.build(**data)
    variable = (next(iter(model.item.values())) if joint else model).component(name)
    variable.domain = allowed = domain()
    allowed.construct()

    def best(value):
        if name == "T":
            return items.least(lambda t1: items.net_cost(data, value, t1), 0, value)[1]
        return items.least(lambda T: items.net_cost(data, T, value), value + 1e-9, value + 2)[1]

    result = eoq.solve(model)
    assert (result.status, variable.value in allowed) == ("solved", True)
    assert result.objective == pytest.approx(min(map(best, values)), rel=1e-7)


@pytest.mark.parametrize("joint", [False, True])
def test_nothing_or_at_least_a_minimum(joint):
    """The room is 150, and the rest is rented in amounts of 200 or more."""
    data = MILK | {"model": "general"}
    model = eoq.build_joint(pd.DataFrame([data])) if joint else eoq.build(**data)
    item = next(iter(model.item.values())) if joint else model
    model.none, model.some = pyo.Set(initialize=[0]), pyo.RangeSet(200, 900, 0)
    model.rented = pyo.Var(within=model.none | model.some)
    model.room = pyo.Constraint(expr=item.Q <= 150 + model.rented)
    eoq.add_cost(item, "rent", 0.5 * model.rented)
    best = items.least(lambda T: items.net_cost(data, T), 0.05, 1)[1] + 100
    assert (eoq.solve(model).objective, model.rented.value) == pytest.approx((best, 200))


PLAIN = pd.DataFrame(
    {"demand_base": [1000, 400, 3000], "order_cost": [50, 80, 20], "holding_cost": [2, 5, 1]}
)


def plain_cost(row, Q):
    return row.order_cost * row.demand_base / Q + row.holding_cost * Q / 2


def test_a_concave_rent_that_pays_is_not_left_at_its_bound():
    model = eoq.build_joint(PLAIN)
    model.x = pyo.Var(within=pyo.NonNegativeReals)
    model.room = pyo.Constraint(expr=sum(each.Q for each in model.item.values()) <= 500 + model.x)
    model.objective.expr += 2 * model.x**0.5

    def total(price):
        rows = list(PLAIN.itertuples())
        Q = [np.sqrt(2 * r.order_cost * r.demand_base / (r.holding_cost + price)) for r in rows]
        return sum(map(plain_cost, rows, Q)) + 2 * np.maximum(sum(Q) - 500, 0) ** 0.5

    assert eoq.solve(model).objective == pytest.approx(items.least(total, 0, 1)[1], rel=1e-8)


@pytest.mark.parametrize("copies", [1, 2])
def test_a_concave_rent_for_each_item(copies):
    table = pd.concat([PLAIN] * copies, ignore_index=True)
    model = eoq.build_joint(table)
    model.x = pyo.Var(model.names, bounds=(0, 1000))
    model.room = pyo.Constraint(model.names, rule=lambda m, k: m.item[k].Q <= 60 + m.x[k])
    model.objective.expr += sum(20 * x**0.5 for x in model.x.values())
    best = sum(
        items.least(lambda x, row=row: plain_cost(row, 60 + x) + 20 * x**0.5, 0, 1000)[1]
        for row in table.itertuples()
    )
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-8)


@pytest.mark.slow
def test_a_good_plan_comes_early_among_a_thousand_settings():
    table = pd.DataFrame({"demand_base": np.linspace(500, 3000, 10)})
    model = eoq.build_joint(table := table.assign(order_cost=50, holding_cost=2))
    model.size = Disjunction(
        model.names, rule=lambda m, k: [[m.item[k].Q <= 150], [m.item[k].Q >= 400]]
    )
    best = sum(min(plain_cost(row, 150), plain_cost(row, 400)) for row in table.itertuples())
    result = eoq.solve(model, time_limit=8)
    assert result.objective == pytest.approx(best, rel=1e-8)
    assert result.bound <= best * (1 + 1e-9)


def test_a_transformed_disjunction_of_the_users_comes_with_a_warning():
    model = eoq.build(demand_base=1000, order_cost=50, holding_cost=2)
    model.size = Disjunction(expr=[[model.Q <= 5], [model.Q >= 3000]])
    transformed = pyo.TransformationFactory("gdp.bigm").create_using(model)
    assert "Transforming size has made the search bounds a limit" in eoq.solve(transformed).message
    result = eoq.solve(model)
    assert (result.objective, result.message) == (pytest.approx(3000 + 50 / 3), "")


def test_a_policy_with_an_unbounded_variable_has_no_price():
    model = eoq.build(**MILK)
    model.w = pyo.Var()
    model.below = pyo.Constraint(expr=model.w <= model.net_cost)
    model.objective.expr = model.w
    with pytest.raises(eoq.InputError, match="improves the objective without end"):
        eoq.evaluate(model, T=0.2)
