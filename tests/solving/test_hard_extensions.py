"""Additions that hide the optimum from a plain multistart, or that must be refused."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests import items

CLASSIC = {"model": "general", "demand_base": 1200.0, "order_cost": 180.0, "holding_cost": 3.0}


def classic(**changes):
    return eoq.build(**CLASSIC | changes)


def constrain(model, *relations):
    model.rules = pyo.ConstraintList()
    for relation in relations:
        model.rules.add(relation)


@pytest.mark.parametrize("longest", [20, 100])
def test_whole_weeks_find_a_remote_dip(longest):
    data = CLASSIC | {"demand_growth": -0.5, "max_cycle": longest}
    model = eoq.build(**data)
    model.weeks = pyo.Var(within=pyo.PositiveIntegers)
    constrain(model, model.weeks == 52 * model.T)
    best = items.net_cost(data, np.arange(1, 52 * longest + 1) / 52).min()
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize(("steps", "waves"), [(12, 25), (52, 40), (365, 90)])
def test_whole_steps_under_a_cost_with_many_dips(steps, waves):
    model = classic()
    model.count = pyo.Var(within=pyo.PositiveIntegers)
    constrain(model, model.T == model.count / steps)
    eoq.add_cost(model, "season", 300 * pyo.cos(waves * model.T))
    T = np.arange(1, 1000) / steps
    best = (180 / T + 1800 * T + 300 * np.cos(waves * T)).min()
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-8)


def test_an_equality_does_not_hide_a_remote_optimum():
    data = CLASSIC | {"demand_growth": -0.5, "shortage_cost": 1.0, "backlog_impatience": 1.0}
    model = eoq.build(**data)
    constrain(model, model.t1 == 0.9 * model.T)
    # Unbounded, the cost is flat to 1e-6 around an optimum in the millions. Failing there is
    # allowed; giving the near dip of 970 is not.
    unbounded = items.outcome(model)
    assert unbounded.status == "failed" or unbounded.objective < 120
    model.longest = pyo.Constraint(expr=model.T <= 100)
    assert eoq.solve(model).objective == pytest.approx(items.net_cost(data, 100, 90), rel=1e-8)


def test_whole_cases_can_give_an_endless_item_an_optimum():
    """Q tends to 600, so 17 cases of 35 is the most."""
    model = classic(demand_growth=-2)
    model.cases = pyo.Var(within=pyo.PositiveIntegers)
    constrain(model, model.Q == 35 * model.cases)
    best = items.net_cost(CLASSIC | {"demand_growth": -2.0}, -np.log(1 - 595 / 600) / 2)
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-7)


def test_whole_cases_do_not_hide_an_endless_fall():
    model = classic(holding_cost=0)
    model.cases = pyo.Var(within=pyo.PositiveIntegers)
    constrain(model, model.Q == 35 * model.cases)
    assert items.outcome(model).status == "no_finite_optimum"


@pytest.mark.parametrize(("second", "status"), [(1000, "solved"), (600, "infeasible")])
def test_more_equalities_than_variables(second, status):
    model = items.build("decay")
    constrain(model, model.Q == 500, 2 * model.Q == second)
    assert items.outcome(model).status == status


def test_a_cycle_past_the_horizon_is_not_called_infeasible():
    model = items.build("decay")
    constrain(model, model.T >= 2000)
    with pytest.raises(eoq.SolveError, match=r"failed: .*cannot be computed"):
        eoq.solve(model)


def test_a_weibull_optimum_past_the_horizon_is_not_called_endless():
    model = classic(unit_cost=15, demand_growth=-2, deterioration_rate=0.1, deterioration_shape=2)
    with pytest.raises(eoq.SolveError, match=r"failed: .*cannot be computed"):
        eoq.solve(model)


def test_full_salvage_does_not_swallow_the_other_costs():
    data = CLASSIC | {"holding_cost": 0, "unit_cost": 15, "deterioration_rate": 0.5}
    data |= {"salvage_fraction": 1, "max_cycle": 70}
    assert eoq.evaluate(eoq.build(**data), T=70).objective == pytest.approx(180 / 70)
    assert eoq.solve_table(pd.DataFrame([data]))["objective"][0] == pytest.approx(180 / 70)


def tariff(form):
    model = classic()
    model.fee, model.size = pyo.Var(), pyo.Var(bounds=(0, 1000))
    constrain(model, model.size == model.Q)
    points = {"pw_pts": [0, 300, 600, 1000], "f_rule": [0, 600, 0, 900]}
    model.tariff = pyo.Piecewise(model.fee, model.size, pw_constr_type="EQ", pw_repn=form, **points)
    eoq.add_cost(model, "fee", model.fee)
    return model


def test_a_piecewise_cost_is_solved_with_binaries_and_refused_as_sos():
    assert eoq.solve(tariff("CC")).objective == pytest.approx(180 / 0.5 + 1800 * 0.5)
    with pytest.raises(eoq.InputError, match=r"SOSConstraint.*pw_repn='CC'"):
        eoq.solve(tariff("SOS2"))


def unset(model):
    model.room = pyo.Param(mutable=True)
    constrain(model, model.Q <= model.room)


def borrowed(model):
    model.keep_alive = [classic()]
    constrain(model, model.keep_alive[0].Q <= 100)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda m: eoq.add_cost(m, "fee", pyo.Expr_if(m.Q >= 900, 0, 455)),
            "Expr_if of a variable",
        ),
        (lambda m: eoq.add_cost(m, "fee", pyo.ceil(m.Q / 100)), "ceil of a variable"),
        (lambda m: eoq.add_cost(m, "fee", float("nan") * m.Q), "nan is not allowed"),
        (lambda m: eoq.add_cost(m, "status", m.Q), "new name; 'status'"),
        (lambda m: setattr(m, "order_cots", 5), "Did you mean 'order_cost'"),
        (unset, "room = None"),
        (borrowed, "another model"),
    ],
)
def test_what_would_give_a_wrong_plan_is_refused(spoil, words, caplog):
    model = classic()
    with pytest.raises(eoq.InputError, match=words):
        spoil(model)
        eoq.solve(model)
    assert not caplog.records


def test_an_endless_shortage_is_not_priced():
    with pytest.raises(eoq.InputError, match="T − t1 = 1e"):
        eoq.evaluate(items.build("partial_backlog"), T=1e200, t1=0)


def test_a_misspelt_parameter_in_a_term():
    eoq.define_model("slip", [eoq.terms.term("ordering")(lambda cycle: cycle.p.oder_cost)])
    with pytest.raises(eoq.InputError, match="Did you mean 'order_cost'"):
        eoq.build("slip", demand_base=1, order_cost=1)
