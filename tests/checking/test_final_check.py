"""`eoq.verify`, on values that are loaded by hand."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import eoq_pyomo as eoq
from tests import items


def broken(model, **options):
    table = eoq.verify(model, **options)
    return set(zip(table["name"], table["kind"], strict=True))


def with_values(**values):
    model = pyo.ConcreteModel()
    for name, value in values.items():
        model.add_component(name, pyo.Var(initialize=value))
    return model


def put(variable, value):
    variable.set_value(value, skip_validation=True)


@pytest.mark.parametrize("name", ["salvage_credit_1", "backlog_credit_1", "together"])
def test_a_solved_model_breaks_nothing_until_a_limit_is_added(name):
    model = items.build(name)
    Q = eoq.solve(model).Q
    assert eoq.verify(model).empty
    model.shelf = pyo.Constraint(expr=model.Q <= Q * (1 - 1e-6))
    row = eoq.verify(model).iloc[0]
    assert (row["name"], row["kind"]) == ("shelf", "constraint")
    assert (row["value"], row["excess"]) == pytest.approx((Q, 1e-6 * Q))


@pytest.mark.parametrize("unit", [1e-15, 1, 1e12])
@pytest.mark.parametrize(("off", "count"), [(1e-10, 0), (1e-6, 1)])
def test_the_tolerance_follows_the_terms(unit, off, count):
    model = with_values(x=3 * (1 + off), y=3)
    model.same = pyo.Constraint(expr=unit * model.x - unit * model.y == 0)
    model.flat = pyo.Constraint(expr=unit * pyo.log(model.x / 3) <= 0)
    assert len(eoq.verify(model)) == 2 * count


@pytest.mark.parametrize(
    ("y", "rule"),
    [
        (1, lambda m: m.x <= 150 + 1e8 * (1 - m.y)),
        (1, lambda m: m.x + 1e8 * m.y <= 150 + 1e8),
        (5e-9, lambda m: m.x <= 150 + 1e8 * m.y),
        (1, lambda m: m.y * m.x + (1 - m.y) * m.huge <= 150),
    ],
)
def test_a_big_m_gives_no_room(y, rule):
    model = with_values(x=150.001, y=y, huge=1e40)
    model.y.domain = pyo.Binary
    model.room = pyo.Constraint(rule=rule)
    assert broken(model) == {("room", "constraint")}
    model.x = 150
    assert not broken(model)


@pytest.mark.parametrize(
    ("domain", "allowed", "between"),
    [
        (lambda: pyo.Integers, -3, 2.5),
        (lambda: pyo.Integers, 10**8, 1e8 + 0.5),
        (lambda: pyo.Set(initialize=[1, 2.5, 8]), 2.5, 4),
        (lambda: pyo.RangeSet(7, 7000, 7), 14, 15),
        (lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(10, 20, 0), 12.3, 4),
    ],
)
def test_domains(domain, allowed, between):
    model = with_values(x=allowed)
    model.x.domain = domain()
    model.x.domain.construct()
    assert not broken(model)
    put(model.x, between)
    assert broken(model) == {("x", "domain")}


def test_a_switch_that_is_fixed_gives_no_room_either():
    model = with_values(x=200, y=1)
    model.y.fix()
    model.room = pyo.Constraint(expr=model.x <= 195 + 1e9 * (1 - model.y))
    assert broken(model) == {("room", "constraint")}


def test_bounds_missing_values_and_an_undefined_objective():
    model = with_values(x=5, y=None, unused=None, z=-1)
    model.x.setub(4)
    model.rule = pyo.Constraint(expr=model.y >= 0)
    model.goal = pyo.Objective(expr=pyo.log(model.z))
    assert broken(model) == {
        ("x", "bounds"),
        ("y", "value"),
        ("rule", "constraint"),
        ("goal", "objective"),
    }


def test_only_the_chosen_disjuncts_count():
    model = with_values(x=7)
    model.small, model.large = Disjunct(), Disjunct()
    model.small.limit = pyo.Constraint(expr=model.x <= 2)
    model.large.limit = pyo.Constraint(expr=model.x >= 5)
    model.size = Disjunction(expr=[model.small, model.large])
    model.rule = pyo.LogicalConstraint(expr=~model.small.indicator_var)

    def choose(small, large):
        model.small.indicator_var, model.large.indicator_var = small, large
        return broken(model)

    assert choose(False, True) == set()
    assert choose(True, False) == {("small.limit", "constraint"), ("rule", "logic")}
    assert choose(False, False) == {("size", "disjunction")}
    assert ("large.indicator_var", "value") in choose(False, None)


def test_a_shared_node_is_evaluated_once():
    """As a tree, this has 2 to the 200 nodes."""
    model = with_values(x=1)
    square = model.x
    for _ in range(200):
        square = pyo.sqrt(square * square)
    model.limit = pyo.Constraint(expr=square <= 2)
    assert not broken(model)
    model.x = 3
    assert eoq.verify(model)["value"].tolist() == [3]


def test_a_wider_tolerance_admits_another_solvers_answer():
    model = with_values(x=1 + 1e-7)
    model.limit = pyo.Constraint(expr=model.x <= 1)
    assert (len(broken(model)), len(broken(model, tolerance=1e-6))) == (1, 0)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("model", {}, "Expected a Pyomo model"),
        (pyo.AbstractModel(), {}, "not constructed"),
        (pyo.ConcreteModel(), {"tolerance": math.nan}, "tolerance = nan"),
    ],
)
def test_bad_arguments(model, options, words):
    with pytest.raises(eoq.InputError, match=words):
        eoq.verify(model, **options)
