"""What a solve says, and leaves in the model, when it has no answer to give."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.compiling import to_casadi
from eoq_pyomo.joint import branch_and_price, decomposition
from eoq_pyomo.solvers.base import IPOPT_OPTIONS
from tests import items

DATA = items.item("salvage_credit_1")


@pytest.fixture(params=["single", "joint"])
def built(request):
    """A model, and one of its items."""
    if request.param == "single":
        return (model := eoq.build(**DATA)), model
    model = eoq.build_joint(pd.DataFrame([DATA | {"name": name} for name in "ab"]), space=5000)
    return model, model.item["a"]


def values(model):
    return [variable.value for variable in model.component_data_objects(pyo.Var)]


@pytest.mark.parametrize(
    ("force", "words"),
    [
        (lambda b: b.beyond_credit.indicator_var.fix(True), "indicator_var is fixed at True"),
        (lambda b: b.within_credit.deactivate(), "within_credit is deactivated"),
    ],
)
def test_fixed_indicators_are_named_only_if_they_are_the_cause(built, force, words):
    model, item = built
    force(item)
    model.short = pyo.Constraint(expr=item.T <= 0.1)
    before = values(model)
    for _ in range(2):
        result = items.outcome(model)
        assert result.status == "infeasible"
        assert "indicators are the cause" in result.message and words in result.message
    assert values(model) == before
    model.large = pyo.Constraint(expr=item.Q >= 1000)
    assert words not in items.outcome(model).message


def test_a_kink_is_blamed_only_if_there_is_one(monkeypatch):
    model = eoq.build(**DATA)
    model.shelf = pyo.Constraint(expr=model.Q <= 200)
    monkeypatch.setitem(IPOPT_OPTIONS, "max_iter", 1)
    result = items.outcome(model)
    assert (result.status, "kink" in result.message) == ("failed", False)
    eoq.add_cost(model, "miss", abs(model.Q - 100))
    assert "abs has a kink" in items.outcome(model).message


@pytest.mark.parametrize(
    ("options", "value"), [({"bounds": (0, 3)}, 5), ({"within": pyo.Binary}, 0.5)]
)
def test_a_variable_fixed_where_it_may_not_be(built, options, value):
    model, item = built
    model.x = pyo.Var(**options)
    model.x.fix(value, skip_validation=True)
    eoq.add_cost(item, "fee", model.x)
    with pytest.raises(eoq.SolveError, match=f"infeasible: x is fixed at {value}"):
        eoq.solve(model)


def test_a_variable_that_nothing_uses_is_left_with_a_value_that_it_allows(built):
    model, _ = built
    model.spare = pyo.Var(within=pyo.Integers, initialize=0)
    model.spare.setlb(1.5)
    assert (eoq.solve(model).status, model.spare.value) == ("solved", 2)


def test_a_fault_in_the_compiled_copy_does_not_pass(built, monkeypatch):
    model, item = built
    model.shelf = pyo.Constraint(expr=pyo.log10(item.Q) <= 2)
    monkeypatch.setitem(to_casadi._FUNCTIONS, "log10", lambda x: x / 60)
    before = values(model)
    with pytest.raises(eoq.SolveError, match=r"failed: .* final check, on shelf"):
        eoq.solve(model)
    assert values(model) == before


@pytest.mark.slow
def test_the_whole_model_is_tried_when_pricing_recovers_no_plan(monkeypatch):
    data = {"order_cost": [10, 5, 15], "demand_base": [2, 4, 4], "holding_cost": [0.3, 0.1, 0.2]}
    monkeypatch.setattr(branch_and_price.Recovery, "plan_from", lambda *_, **__: None)
    result = eoq.solve(eoq.build_joint(pd.DataFrame(data), space=25), time_limit=60)
    assert (result.status, result.objective) == ("solved", pytest.approx(13.623773))
    assert not result.bound_basis.startswith(decomposition.BASIS)
