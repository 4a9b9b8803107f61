import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from tests import items, oracle


def test_the_model_is_plain_pyomo():
    model = items.build("backlog_credit_1")
    assert type(model) is pyo.ConcreteModel
    assert (model.T.ctype, model.t1.ctype) == (pyo.Var, pyo.Var)
    assert all(model.component(n).ctype is pyo.Expression for n in ("Q", "peak_stock", "waste"))
    assert model.regime.ctype is Disjunction
    assert model.regime.active
    for name, value in items.item("backlog_credit_1", model=None).items():
        assert model.component(name).mutable
        assert model.component(name).value == value


def test_general_has_only_what_the_item_needs():
    plain = items.build("decay")
    assert plain.component("regime") is None
    assert plain.component("credit_period") is None
    assert list(plain.cost) == ["ordering", "spoilage", "holding"]
    assert list(items.build("all_units_credit").regime) == ["price", "credit"]


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize(
    "name",
    [
        *items.PAPER_EXAMPLES,
        "all_deferred",
        "no_credit",
        "steep_growth",
        "all_units_credit",
        "incremental",
        "fresh_period",
    ],
)
def test_a_transformed_model_has_the_same_optimum(name, transformation):
    model = items.build(name)
    pyo.TransformationFactory(transformation).apply_to(model)
    assert not list(model.component_data_objects(Disjunction, active=True))
    items.assert_matches(eoq.solve(model), items.REFERENCE[name][1])


@pytest.mark.parametrize("name", list(items.REFERENCE))
def test_the_search_bounds_hold_the_optimum(name):
    low, high = items.build(name).T.bounds
    assert 0 < low < float(items.REFERENCE[name][1]["T"]) < high < float("inf")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("salvage_credit_1", {"credit_period": 0.0}),
        ("salvage_credit_1", {"deterioration_rate": 0.0}),
        ("salvage_credit_1", {"order_cost": 2e8}),
        ("salvage_credit_1", {"order_cost": 1e-6}),
        ("parabolic_holding_1", {"demand_slope": -300.0}),
        ("parabolic_holding_1", {"min_cycle": 40.0}),
        ("backlog_credit_1", {"deferred_fraction": 1.0}),
        ("backlog_credit_1", {"customer_credit_period": 0.5, "backlog_impatience": 0.0}),
        ("weibull", {"deterioration_shape": 0.4}),
        ("together", {"deterioration_onset": 0.15, "deterioration_shape": 1.0}),
        ("credit", {"credit_period": 0.0}),
    ],
)
def test_a_changed_param_gives_the_new_optimum(name, changes):
    model = items.build(name)
    eoq.solve(model)
    for parameter, value in changes.items():
        model.component(parameter).value = value
    result = eoq.solve(model)
    items.assert_optimal(result, items.item(name, **changes))
    assert model.T.lb < model.T.value < model.T.ub


def test_a_changed_price_break():
    model = items.build("all_units")
    model.price_breaks[1, "quantity"] = 400
    result = eoq.solve(model)
    items.assert_optimal(result, items.item("all_units", price_breaks="0:15|400:14.6|900:14.4"))
    assert result.regime == "price 14.6 from 400 units"


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_a_model_of_its_own(copy):
    original = items.build("backlog_credit_1")
    other = copy(original)
    other.order_cost = 200
    items.assert_optimal(eoq.solve(other), items.item("backlog_credit_1", order_cost=200.0))
    items.assert_matches(eoq.solve(original), items.REFERENCE["backlog_credit_1"][1])


def test_an_item_on_a_block_of_the_users_model():
    model = pyo.ConcreteModel()
    model.milk = pyo.Block()
    eoq.add_item(model.milk, **items.item("salvage_credit_1"))
    with pytest.raises(eoq.InputError, match="exactly one active Objective"):
        eoq.solve(model)
    model.total = pyo.Objective(expr=model.milk.net_cost + 100)
    result = eoq.solve(model)
    assert result.objective == pytest.approx(1009.15728257, rel=1e-9)
    assert result.breakdown["other"] == pytest.approx(100)
    assert eoq.evaluate(model.milk, T=result.T).objective == pytest.approx(909.15728257, rel=1e-9)


def test_an_item_does_not_replace_the_users_components():
    model = pyo.ConcreteModel()
    model.T = pyo.Var()
    with pytest.raises(eoq.InputError, match="already has a component named 'T'"):
        eoq.add_item(model, **items.item("decay"))


@pytest.mark.parametrize("name", ["decay", "exponential_demand"])
def test_an_added_cost_is_in_the_objective_and_the_breakdown(name):
    data, model = items.item(name), items.build(name)
    eoq.add_cost(model, "carbon", 9 * model.waste)
    result = eoq.solve(model)
    sign = 1 if result.sense == "minimize" else -1
    T, cost = items.least(
        lambda T: items.net_cost(data, T) + 9 * oracle.measures(data, T)["waste"], 0.01, 1
    )
    assert (result.T, sign * result.objective) == pytest.approx((T, cost), rel=1e-6)
    assert sign * result.breakdown["carbon"] == pytest.approx(9 * oracle.measures(data, T)["waste"])
    assert sum(result.breakdown.values()) == pytest.approx(result.objective, rel=1e-12)
    with pytest.raises(eoq.InputError, match="new name; 'carbon'"):
        eoq.add_cost(model, "carbon", 1)


def test_a_new_named_model_in_python_and_in_a_table():
    import pandas as pd

    @eoq.terms.term("carbon", "carbon_price")
    def carbon(cycle):
        return cycle.p.carbon_price * cycle.spoiled

    parts = [eoq.terms.ordering, eoq.terms.spoilage, eoq.terms.holding, carbon]
    eoq.define_model("green", parts, parameters={"carbon_price": "charge on a spoiled unit"})
    data = items.item("decay", model="green", carbon_price=5.0)
    same = items.item("decay", unit_cost=20.0, holding_rate=None, holding_cost=3.0)
    items.assert_optimal(eoq.solve(eoq.build(**data)), same)
    row = next(eoq.solve_table(pd.DataFrame([data])).itertuples())
    items.assert_optimal(row, same)
    assert row.carbon == pytest.approx(row.spoilage / 3)
    with pytest.raises(eoq.InputError, match="built-in model"):
        eoq.define_model("general", parts)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_transformed_search_bound_is_not_passed_off_as_an_optimum(transformation):
    model = items.build("salvage_credit_1")
    eoq.add_cost(model, "lorry", 1e9 / model.T)
    result = items.outcome(pyo.TransformationFactory(transformation).create_using(model))
    assert (result.status, "search bound" in result.message) == ("failed", True)
    eoq.solve(model)
    again = eoq.solve(pyo.TransformationFactory(transformation).create_using(model))
    items.assert_optimal(again, items.item("salvage_credit_1", order_cost=1e9 + 200))


def test_a_param_changed_after_a_transformation_is_noticed():
    model = items.build("salvage_credit_1", credit_period=0.1)
    pyo.TransformationFactory("gdp.hull").apply_to(model)
    model.credit_period = 0.12
    with pytest.raises(eoq.SolveError, match="changed since the model was transformed"):
        eoq.solve(model)


def test_a_term_may_limit_a_case_on_both_sides():
    @eoq.terms.term("inspection")
    def inspection(cycle):
        short, long = cycle.item.choose("inspection", "not_inspected", "inspected")
        cycle.item.limit("range", "T", low=0, high=0.15, case=short)
        cycle.item.limit("range", "T", low=0.15, case=long)
        return cycle.item.define("fee", 30, {short: 0, long: 30})

    eoq.define_model("inspected", [eoq.terms.ordering, eoq.terms.holding, inspection])
    result = eoq.solve(eoq.build("inspected", demand_base=1000, order_cost=50, holding_cost=2.5))
    assert result.objective == pytest.approx(50 / 0.15 + 1250 * 0.15)
