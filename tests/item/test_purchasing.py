"""The terms of an order: what is refused, what clashes, and what users' own names may still do."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests import items, oracle

TEA = {"demand_base": 1200, "order_cost": 180, "unit_cost": 15, "holding_rate": 0.2}
CREDIT = {"credit_period": 0.1, "early_payment_discount": 0.02, "early_payment_period": 0.03}
SAFETY = {"lead_time": 0.06, "demand_sd": 130, "service_level": 0.95}
PAIR = {"order_multiple": 48, "cycle_multiple": 0.1}
REFERENCE = {name: (item, expected) for name, item, expected in oracle.reference("purchasing")}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"truck_cost": 5}, "needs truck_capacity"),
        ({"order_multiple": 0}, "above 0"),
        ({"min_order_quantity": 9, "max_order_quantity": 8}, "must be at most max_order_quantity"),
        (CREDIT | {"credit_period": None}, "needs credit_period"),
        (CREDIT | {"early_payment_period": 0.1}, "early date must come first"),
        (CREDIT | {"customer_credit_period": 0.05}, "at most early_payment_period"),
        (CREDIT | {"early_payment_discount": 2}, "below 1"),
        (SAFETY | {"lead_time": None}, "needs lead_time"),
        (SAFETY | {"demand_sd": None}, "needs demand_sd or lead_time_sd"),
        (SAFETY | {"service_level": 95}, "from 0.5 to below 1"),
        (SAFETY | {"shortage_cost": 9}, "shortage_cost plans them"),
        (PAIR | {"production_rate": 5000}, "production does not take"),
        ({"truck_cost": 5, "truck_capacity": 9, "production_rate": 5000}, "not supported"),
        (PAIR | {"model": "linear_credit"}, "use general"),
        (SAFETY | {"model": "linear_credit"}, "not used by linear_credit"),
    ],
)
def test_build_refuses_a_missing_partner_or_a_contradiction(terms, words):
    with pytest.raises(eoq.InputError, match=words):
        eoq.build(**TEA | terms)


@pytest.mark.parametrize(
    "clash",
    [
        {"min_order_quantity": 500, "shelf_life": 0.1},
        {"order_multiple": 500, "max_order_quantity": 400},
        {"cycle_multiple": 0.5, "max_cycle": 0.4},
        {"cycle_multiple": 0.5, "max_order_quantity": 400},
        {"min_cycle": 0.5, "shelf_life": 0.4},
    ],
    ids=lambda clash: "-".join(clash),
)
def test_terms_that_clash_are_named_and_no_others(clash):
    data = TEA | {"min_cycle": 0.01, "max_cycle": 50, "max_order_quantity": 9e9} | clash
    table = pd.DataFrame([data])
    joint = items.outcome(eoq.build_joint(table))
    for found in (items.outcome(eoq.build(**data)), eoq.solve_table(table).iloc[0], joint):
        assert found.status == "infeasible"
        assert {name for name in data if f"{name} =" in found.message} == set(clash)


def test_a_buffer_that_outlasts_the_shelf_life():
    result = items.outcome(eoq.build(**TEA | SAFETY, shelf_life=0.04))
    assert result.status == "infeasible"
    assert "shelf_life = 0.04 and service_level = 0.95" in result.message


@pytest.mark.parametrize("change", ["gdp.bigm", "gdp.hull", "a constraint"])
@pytest.mark.parametrize(
    "name", items.sweep(REFERENCE, quick=["pay_early", "calendar", "cases_with_shortages"])
)
def test_the_pyomo_model_itself_has_the_optimum(name, change):
    """Either change leaves the whole numbers to branch and bound, and not to the arrays."""
    model = eoq.build(**REFERENCE[name][0])
    if change.startswith("gdp"):
        pyo.TransformationFactory(change).apply_to(model)
    model.idle = pyo.Constraint(expr=model.Q <= 1e5)
    items.assert_matches(eoq.solve(model), REFERENCE[name][1])


def test_changed_terms_are_followed():
    model = eoq.build(**TEA | SAFETY, order_multiple=50)
    eoq.solve(model)
    model.order_multiple, model.service_level = 1000, 0.5
    result = eoq.solve(model)
    assert (result.Q, result.safety_stock) == (1000, 0)
    assert result.objective == pytest.approx(180 * 1.2 + 1500)
    model.cases.fix(2)
    assert eoq.solve(model).Q == 2000


def test_an_order_that_breaks_a_term_is_still_priced():
    model = eoq.build(**TEA, order_multiple=50, truck_capacity=100, truck_cost=10)
    result = eoq.evaluate(model, Q=240)
    assert (result.status, "whole_cases" in result.message) == ("infeasible", True)
    assert (result.objective, result.trucks) == pytest.approx((5 * (180 + 30) + 360, 3))
    for arguments in ({}, {"T": 1, "Q": 5}, {"Q": -1}):
        with pytest.raises(eoq.InputError):
            eoq.evaluate(model, **arguments)


def test_a_given_order_takes_the_stock_out_that_the_users_constraints_allow():
    model = eoq.build(**TEA, shortage_cost=1)
    model.service = pyo.Constraint(expr=model.t1 >= 0.9 * model.T)
    result = eoq.evaluate(model, Q=600)
    assert (result.status, result.T, result.t1) == ("feasible", *map(pytest.approx, (0.5, 0.45)))
    assert model.component("order") is None


def test_a_buffer_that_takes_stock_past_its_fresh_period_is_remarked_on():
    data = TEA | SAFETY | {"deterioration_rate": 50, "deterioration_onset": 0.1, "max_cycle": 0.09}
    for found in (eoq.solve(eoq.build(**data)), eoq.solve_table(pd.DataFrame([data])).iloc[0]):
        assert "outlasts its fresh period" in found.message
    assert eoq.solve(eoq.build(**data | {"max_cycle": 0.05})).message == ""


def test_a_table_gains_only_the_columns_that_are_called_for():
    added = {"reorder_point", "safety_stock", "trucks", "freight", "buffer_holding", "saving"}
    assert not added & set(eoq.solve_table(pd.DataFrame([TEA | {"order_multiple": 9}])))
    assert added & set(eoq.solve_table(pd.DataFrame([TEA | {"lead_time": 0}]))) == {"reorder_point"}


def test_the_new_names_may_still_be_the_users_own():
    rush = eoq.terms.term("freight", "lead_time")(lambda cycle: -cycle.p.lead_time)
    terms = [eoq.terms.ordering, eoq.terms.holding, rush]
    eoq.define_model("own", terms, parameters={"lead_time": "rebate", "shelf_life": "unused"})
    data = TEA | {"model": "own", "lead_time": -20, "shelf_life": 0.001}
    result, row = eoq.solve(eoq.build(**data)), eoq.solve_table(pd.DataFrame([data])).iloc[0]
    assert (result.objective, row.objective) == pytest.approx([(2 * 200 * 1200 * 3) ** 0.5] * 2)
    assert result.reorder_point is None

    model = eoq.build(**TEA)
    model.shelf_life = pyo.Param(initialize=0.1, mutable=True)
    model.fresh = pyo.Constraint(expr=model.T <= model.shelf_life)
    eoq.add_cost(model, "freight", 20 / model.T)
    assert eoq.solve(model).objective == pytest.approx(200 / 0.1 + 180)
    model.lead_time = 3
    with pytest.warns(UserWarning, match="lead_time was set on a model that was built without it"):
        eoq.solve(model)
