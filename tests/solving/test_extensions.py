"""The user's own constraints, variables, disjunctions and objective."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from scipy.optimize import brentq

import eoq_pyomo as eoq
from tests import items, oracle

NAME = "salvage_credit_1"
DATA = items.item(NAME)


def cycle_for(Q, data=DATA):
    return brentq(lambda T: float(oracle.measures(data, T)["Q"]) - Q, 1e-9, 200, xtol=1e-14)


def cost(T):
    return items.net_cost(DATA, T)


@pytest.mark.parametrize(("low", "high"), [(None, 200), (None, 300), (1e7, None), (None, 1e-3)])
def test_a_limit_on_the_order(route, low, high):
    model = items.build(NAME)
    model.shelf = pyo.Constraint(expr=(low, model.Q, high))
    result = eoq.solve(model, route)
    T, best = items.least(cost, cycle_for(low or 1e-4), cycle_for(high or 1e8))
    assert result.objective == pytest.approx(best, rel=1e-8)
    assert (result.T, model.T.value) == pytest.approx((T, T), rel=1e-6)
    assert result.binding == ("shelf",)


def test_a_limit_with_shortages(route):
    data, model = items.item("backlog_credit_1"), items.build("backlog_credit_1")
    model.service = pyo.Constraint(expr=model.t1 >= 0.9 * model.T)
    _, best = items.least(lambda T: items.net_cost(data, T, 0.9 * T), 0.1, 5)
    assert eoq.solve(model, route).objective == pytest.approx(best, rel=1e-8)


def test_a_limit_on_a_term_that_differs_between_regimes():
    model = items.build(NAME)
    model.debt = pyo.Constraint(expr=model.cost["interest_paid"] <= 30)
    T = brentq(lambda T: oracle.exact_terms(DATA, T)["interest_paid"] - 30, 0.26, 0.4)
    assert eoq.solve(model).objective == pytest.approx(items.least(cost, 0.01, T)[1], rel=1e-8)


@pytest.mark.parametrize("case", [24, 1, 1000])
def test_orders_in_whole_cases(route, case):
    model = items.build(NAME)
    model.cases = pyo.Var(within=pyo.PositiveIntegers)
    model.whole = pyo.Constraint(expr=model.Q == case * model.cases)
    result = eoq.solve(model, route)
    counts = range(1, 1 + 1000 // case)
    best, count = min((float(cost(cycle_for(case * n))), n) for n in counts)
    assert model.cases.value == count
    assert (result.objective, result.Q) == pytest.approx((best, case * count), rel=1e-8)


def test_whole_cases_with_shortages():
    data, model = items.item("backlog_credit_1"), items.build("backlog_credit_1")
    model.cases = pyo.Var(within=pyo.NonNegativeIntegers)
    model.whole = pyo.Constraint(expr=model.Q == 90 * model.cases)

    def along(Q, t1):
        wait = np.expm1((Q - oracle.measures(data, t1, t1)["Q"]) * 0.596 / 350) / 0.596
        return np.where(wait >= 0, items.net_cost(data, t1 + np.abs(wait), t1), 1e9)

    best = min(items.least(lambda t1, n=n: along(90 * n, t1), 0.01, 2)[1] for n in range(3, 9))
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-8)


def test_a_cycle_of_whole_days():
    data = oracle.rescale(DATA, time=365)
    model = eoq.build(**data)
    model.T.domain = pyo.PositiveIntegers
    days = np.arange(1, 400)
    assert eoq.solve(model).T == pytest.approx(days[items.net_cost(data, days).argmin()], abs=1e-9)


def test_no_whole_number_fits():
    model = items.build(NAME)
    model.cases = pyo.Var(within=pyo.Integers)
    model.whole = pyo.Constraint(expr=model.Q == 24 * model.cases)
    model.band = pyo.Constraint(expr=(250, model.Q, 260))
    assert items.outcome(model).status == "infeasible"


@pytest.mark.parametrize(("fee", "chosen"), [(1, "lorry"), (50, "van")])
def test_the_users_own_disjunction(route, fee, chosen):
    model = items.build(NAME)
    model.fee = pyo.Var(bounds=(0, 100))
    model.van, model.lorry = Disjunct(), Disjunct()
    model.van.load = pyo.Constraint(expr=model.Q <= 200)
    model.lorry.charge = pyo.Constraint(expr=model.fee >= fee)
    model.lorry.undefined_in_a_van = pyo.Constraint(expr=pyo.log(model.T - 0.2) >= -5)
    model.vehicle = Disjunction(expr=[model.van, model.lorry])
    eoq.add_cost(model, "haulage", model.fee / model.T)
    result = eoq.solve(model, route)
    van = items.least(cost, 0.01, cycle_for(200))[1]
    lorry = items.least(lambda T: cost(T) + fee / T, 0.21, 1)[1]
    assert result.objective == pytest.approx(min(van, lorry), rel=1e-8)
    assert result.regime.endswith(chosen)
    assert model.component(chosen).indicator_var.value is True


WITHIN = items.least(cost, 0.01, 0.25)[1]


@pytest.mark.parametrize(
    "restrict",
    [
        lambda m: m.within_credit.indicator_var.fix(True),
        lambda m: m.beyond_credit.deactivate(),
        lambda m: m.T.setub(0.25),
        lambda m: m.add_component("c", pyo.LogicalConstraint(expr=~m.beyond_credit.indicator_var)),
        lambda m: m.add_component(
            "c", pyo.Constraint(expr=m.beyond_credit.binary_indicator_var <= 0)
        ),
        lambda m: m.beyond_credit.add_component("c", pyo.Constraint(expr=m.Q <= 10)),
    ],
)
def test_ways_to_rule_out_a_regime(restrict):
    model = items.build(NAME)
    restrict(model)
    for _ in range(2):
        result = eoq.solve(model)
        assert (result.regime, result.objective) == ("within_credit", pytest.approx(WITHIN))


def test_a_fixed_cycle_is_kept_and_the_stock_out_is_chosen():
    data, model = items.item("backlog_credit_1"), items.build("backlog_credit_1")
    model.T.fix(1.0)
    result = eoq.solve(model)
    best = items.least(lambda t1: items.net_cost(data, 1.0, t1), 0, 1)[1]
    assert (result.T, result.objective) == pytest.approx((1.0, best), rel=1e-9)
    assert model.T.fixed


@pytest.mark.parametrize(
    "remove", [lambda m: m.longest_cycle.deactivate(), lambda m: m.del_component("longest_cycle")]
)
def test_a_removed_limit_no_longer_holds(remove):
    model = items.build("shelf_life_binds")
    remove(model)
    items.assert_matches(eoq.solve(model), items.REFERENCE["parabolic_holding_1"][1])


def test_the_users_own_objective():
    model = items.build(NAME)
    model.objective.deactivate()
    model.greenest = pyo.Objective(expr=model.waste)
    result = items.outcome(model)
    assert (result.status, "shrinks to 0" in result.message) == ("no_finite_optimum", True)
    model.affordable = pyo.Constraint(expr=model.net_cost <= 1100)
    assert eoq.solve(model).T == pytest.approx(brentq(lambda T: cost(T) - 1100, 0.01, 0.23))


@pytest.mark.parametrize("name", [NAME, "large_figures"])
def test_an_objective_through_a_variable_of_the_users(name):
    model = items.build(name)
    model.worst = pyo.Var()
    model.above = pyo.Constraint(expr=model.worst >= model.net_cost)
    model.objective.expr = model.worst
    items.assert_matches(eoq.solve(model), items.REFERENCE[name][1])


def test_an_unbounded_variable_of_the_users():
    model = items.build(NAME)
    model.rebate = pyo.Var(within=pyo.NonNegativeReals)
    model.objective.expr -= model.rebate
    with pytest.raises(eoq.SolveError, match=r"no_finite_optimum.*rebate"):
        eoq.solve(model)


@pytest.mark.parametrize("name", [NAME, "backlog_credit_1"])
def test_constraints_that_cannot_be_met(route, name):
    model = items.build(name)
    model.small = pyo.Constraint(expr=model.Q <= 100)
    model.seldom = pyo.Constraint(expr=model.t1 >= 0.5 if "backlog" in name else model.T >= 0.5)
    with pytest.raises(eoq.SolveError, match=r"infeasible: .*small, seldom"):
        eoq.solve(model, route)
    model.seldom.deactivate()
    assert eoq.solve(model, route).Q == pytest.approx(100)


def test_a_shortest_cycle_past_the_end_of_demand():
    with pytest.raises(eoq.SolveError, match=r"infeasible: min_cycle = 1 .* 0.416667"):
        eoq.solve(items.build("demand_runs_out", min_cycle=1))


def test_a_model_without_an_item():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-3, 3))
    model.side = Disjunction(expr=[[model.x <= -1], [model.x >= 2]])
    model.objective = pyo.Objective(expr=(model.x - 0.4) ** 2)
    assert (eoq.solve(model).objective, model.x.value) == pytest.approx((1.96, -1))
