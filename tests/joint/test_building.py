import math

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from tests.joint.cases import SHOP, TEXTBOOK, build, outcome


def test_each_item_keeps_its_own_disjunction():
    joint = build(SHOP, space=800)
    assert isinstance(joint, pyo.ConcreteModel)
    assert list(joint.item) == ["milk", "cream", "rice"]
    assert [d.name for d in joint.component_data_objects(Disjunction, active=True)] == [
        "item[milk].regime",
        "item[rice].regime",
    ]


def test_duplicate_names_and_invalid_rows_are_listed_at_once():
    a, b, c = TEXTBOOK
    rows = [a, b | {"order_cost": -5}, a, c | {"model": "magic"}, b]
    with pytest.raises(eoq.InputError) as error:
        build(rows, space=25)
    for words in ("a: duplicate name", "b: duplicate name", "order_cost = -5", "magic"):
        assert words in str(error.value)


@pytest.mark.parametrize("name", ["space", "budget", "orders", "waste", "shared_order_cost"])
@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "25", True, False, [25]])
def test_bad_limits(name, value):
    with pytest.raises(eoq.InputError, match=f"{name} = .* is not allowed"):
        build(TEXTBOOK, **{name: value})


@pytest.mark.parametrize("name", ["space", "budget", "orders", "shared_order_cost"])
def test_limits_that_may_not_be_zero(name):
    with pytest.raises(eoq.InputError, match=f"{name} = 0 is not allowed"):
        build(TEXTBOOK, **{name: 0})


def test_common_cycle_is_true_or_false():
    with pytest.raises(eoq.InputError, match="common_cycle = 'no' is not allowed"):
        build(TEXTBOOK, common_cycle="no")


def test_a_table_without_rows():
    with pytest.raises(eoq.InputError, match=r"no (items|rows)"):
        eoq.build_joint(pd.DataFrame(TEXTBOOK).head(0), space=25)


@pytest.mark.parametrize(
    ("name", "value"),
    [("gap", -1), ("gap", math.nan), ("gap", "0"), ("time_limit", 0), ("seed", -1)],
)
def test_bad_arguments_to_solve(name, value):
    with pytest.raises(eoq.InputError, match=f"{name} = .* is not allowed"):
        outcome(build(TEXTBOOK, space=25), **{name: value})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda j: setattr(j, "space_limit", -3), "space = -3 is not allowed"),
        (lambda j: setattr(j, "budget_limit", 30), "budget_limit was set on a model built without"),
        (lambda j: setattr(j, "shared_order_cost", 3), "shared_order_cost was set on a model"),
        (lambda j: setattr(j.item["b"], "order_cost", -1), r"item\[b\]: order_cost = -1"),
        (lambda j: j.item["b"].deactivate(), "'b' is deactivated"),
        (lambda j: j.objective.deactivate(), "[Oo]bjective"),
    ],
)
def test_bad_changes_to_a_built_model(change, words):
    joint = build(TEXTBOOK, space=25)
    change(joint)
    with pytest.raises(eoq.InputError, match=words):
        outcome(joint)


def test_names_and_other_columns_reach_the_result():
    names = ["007", "crème, fraîche", "a[1]"]
    rows = [
        row | {"name": n, "aisle": n * 2, "multiple": 9}
        for row, n in zip(TEXTBOOK, names, strict=True)
    ]
    table = outcome(build(rows, common_cycle=True)).items
    assert table["name"].tolist() == names
    assert table["aisle"].tolist() == [name * 2 for name in names]
    assert (table["multiple"].tolist(), table["multiple_input"].tolist()) == ([1] * 3, [9] * 3)
