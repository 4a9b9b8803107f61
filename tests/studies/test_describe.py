"""A model that can be read: `describe` and `pprint`."""

import io
import pickle
import re

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.gdp import Disjunct, Disjunction

import eoq_pyomo as eoq
from tests import items

NAME = "salvage_credit_1"


def printed(component):
    component.pprint(ostream=(stream := io.StringIO()))
    return stream.getvalue()


def test_a_papers_model_reads_like_the_paper():
    text = str(eoq.describe(items.build(NAME)))
    for line in (
        "θ = 0.2 +deterioration_rate",
        "ordering = A/T",
        r"interest_paid = \(C·I_c·∫\[t_c, T\] I\(t\) dt\)/T",
        r"R\(t\) = a \+ b·t \+ c·t²",
        "T ≤ M, t_c = T +within_credit",
        "T ≥ M, t_c = M +beyond_credit",
    ):
        assert re.search(line, text), line


def test_it_follows_the_users_changes():
    model = items.build(NAME)
    model.order_cost = 77
    model.cases = pyo.Var(within=pyo.PositiveIntegers)
    model.whole = pyo.Constraint(expr=model.Q == 24 * model.cases)
    model.either = Disjunction(expr=[[model.peak_stock <= 100], [model.T >= 1]])
    eoq.add_cost(model, "carbon", 4 * model.waste)
    model.cost["ordering"] = 2 * model.order_cost / model.T
    model.per_cycle["sold"] = 5 * model.T
    model.beyond_credit.deactivate()
    text = str(eoq.describe(model))
    for line in ("A = 77", "Q = 24·cases", "cases ∈ PositiveIntegers", "peak_stock ≤ 100"):
        assert line in text
    for line in ("carbon = 4·waste", "ordering = 2·A/T", "D = 5·T", "beyond_credit, ruled out"):
        assert line in text


@pytest.mark.parametrize("name", items.REFERENCE)
def test_every_reference_item_is_short_in_each_form(name):
    model = items.build(name)
    description = eoq.describe(model)
    assert len(str(description).splitlines()) <= 90
    assert all(f"{term} = " in str(description) for term in model.cost)
    latex = description._repr_latex_()
    assert latex.count("{") - latex.count(r"\{") == latex.count("}") - latex.count(r"\}")
    assert r"\dfrac{A}{T}" in latex
    assert len(printed(model).encode()) <= (12_000 if name.startswith("salvage") else 100_000)


def test_a_large_joint_model_is_abridged():
    table = pd.DataFrame({"demand_base": range(100, 400), "order_cost": 8, "holding_cost": 1})
    joint = eoq.build_joint(table, space=9000, shared_order_cost=5)
    text = str(eoq.describe(joint))
    assert len(text.splitlines()) < 70
    assert "≤ space_limit" in text and "in_step has 300 entries" in text
    assert "a = 399" in str(eoq.describe(list(joint.item.values())[-1]))


@pytest.mark.parametrize(
    "switch_off",
    [
        lambda shop: shop.buy[0].deactivate(),
        lambda shop: pyo.TransformationFactory("gdp.bigm").apply_to(shop),
    ],
)
def test_a_deactivated_option_is_still_described(switch_off):
    shop = pyo.ConcreteModel()
    shop.buy = Disjunct([0, 1])
    for k, option in shop.buy.items():
        eoq.add_item(option, demand_base=700 + k, order_cost=8, holding_cost=1)
    shop.source = Disjunction(expr=list(shop.buy.values()))
    switch_off(shop)
    assert "a = 700" in str(eoq.describe(shop.buy[0]))


@pytest.mark.parametrize(
    "copy", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_the_users_own_components_print_by_name_too(copy):
    model = pyo.ConcreteModel()
    model.milk = pyo.Block()
    model.milk.per_cycle = pyo.Param(initialize=3)
    eoq.add_item(model.milk, **items.item("together"))
    model.total = pyo.Objective(expr=model.milk.net_cost + 2 * model.milk.Q)
    text = printed(copy(model))
    assert "milk.net_cost + 2*milk.Q" in text and len(text) < 100_000
    assert model.milk.per_cycle.value == 3


def test_a_changed_part_is_printed_and_solved_as_it_stands():
    model = eoq.build(demand_base=1300, order_cost=8, holding_cost=0.225)
    model.per_cycle["stock_integral"] = 1000 * model.T**2
    assert re.search(r"stock_integral : +1000\*T\*\*2", printed(model.per_cycle))
    assert eoq.solve(model).objective == pytest.approx(2 * (8 * 1000) ** 0.5)


def test_pyomos_bound_tightening_still_sees_through_the_names(caplog):
    model = eoq.build(demand_base=1300, order_cost=8, holding_cost=0.225)
    model.shelf = pyo.Constraint(expr=model.Q <= 130)
    fbbt(model.shelf)
    assert (model.T.ub, caplog.records) == (pytest.approx(0.1), [])


def test_an_nl_file_has_each_part_once(tmp_path):
    """As a tree, this item has 2.6 million nodes."""
    model = pyo.TransformationFactory("gdp.bigm").create_using(items.build("together"))
    model.write(str(path := tmp_path / "item.nl"))
    assert path.stat().st_size < 200_000
