"""Solvers other than IPOPT, and our solvers under Pyomo's ``SolverFactory``."""

import subprocess
import sys

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import NoDualsError

import eoq_pyomo as eoq
from eoq_pyomo.solvers import named
from eoq_pyomo.solvers.direct import solve_directly
from eoq_pyomo.solvers.plugins import InProcessSolver
from tests import items
from tests.conftest import need_module

NEEDS = {"pounce": "pounce", "gdpopt": "pyscipopt", "scip": "pyscipopt", "eoq_scip": "pyscipopt"}


def require(solver):
    need_module(NEEDS.get(solver, "casadi"))


@pytest.mark.parametrize("name", ["salvage_credit_1", "credit_profit_2", "backlog_credit_1"])
@pytest.mark.parametrize("solver", ["bonmin", "pounce", "gdpopt", "eoq_ipopt"])
def test_local_solvers(solver, name, capfd):
    require(solver)
    result = eoq.solve(items.build(name), solver)
    items.assert_matches(result, items.REFERENCE[name][1])
    assert (result.solver, result.bound) == (solver, None)
    assert capfd.readouterr() == ("", "")


PROVED = [name for name in list(items.REFERENCE)[:13] if not name.startswith("backlog")]


@pytest.mark.parametrize("name", PROVED)
def test_scip_proves_the_examples_without_shortages(name):
    require("scip")
    result, expected = eoq.solve(items.build(name), "scip"), items.REFERENCE[name][1]
    items.assert_matches(result, expected)
    sign = 1 if result.sense == "minimize" else -1
    assert -1e-8 <= sign * (1 - result.bound / float(expected["objective"])) <= 1e-5


def test_an_unfinished_proof_is_not_called_solved():
    require("scip")
    result = eoq.solve(items.build("backlog_credit_1"), "scip", time_limit=1)
    assert result.status == "feasible"
    assert result.bound is None or result.bound <= 4989.7888595


@pytest.mark.parametrize("solver", ["scip", "gdpopt"])
def test_a_search_bound_is_not_passed_off_as_an_optimum(solver):
    require(solver)
    model = eoq.build(demand_base=100, order_cost=5, holding_cost=0)
    assert items.outcome(model, solver=solver).status == "no_finite_optimum"


def test_a_regime_that_gdpopt_misses_is_noticed(monkeypatch):
    require("gdpopt")
    from eoq_pyomo.solving import via_gdpopt

    def misled(model, *arguments):
        model.within_credit.indicator_var.fix(True)
        return solve_directly(model, *arguments)

    monkeypatch.setattr(via_gdpopt, "solve_directly", misled)
    result = eoq.solve(items.build("salvage_credit_1"), "gdpopt")
    assert (result.status, "beyond_credit" in result.message) == ("feasible", True)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_bonmin_on_a_transformed_model(transformation):
    model = items.build("backlog_credit_1")
    pyo.TransformationFactory(transformation).apply_to(model)
    assert solve_directly(model, "bonmin", 30).loaded
    assert pyo.value(model.objective) == pytest.approx(4989.7888595, rel=1e-7)


def circle(sense=pyo.maximize):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-5, 5), initialize=1), pyo.Var(bounds=(-5, 5))
    model.inside = pyo.Constraint(expr=model.x**2 + model.y**2 <= 8)
    model.objective = pyo.Objective(expr=-sense * (model.x + model.y), sense=sense)
    return model


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_the_embedded_ipopt_solves_any_model_and_gives_duals(sense):
    model = circle(sense)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("eoq_ipopt").solve(model))
    assert (model.x.value, model.y.value) == pytest.approx((2, 2), rel=1e-6)
    # The optimum is √(2r) for a limit r.
    assert model.dual[model.inside] == pytest.approx(-sense * 0.25, rel=1e-5)


def test_it_reports_how_it_ended():
    model, solver = circle(), pyo.SolverFactory("eoq_ipopt")
    stopped = solver.solve(model, options={"max_iter": 1}, load_solutions=False)
    assert (stopped.solver.termination_condition, model.x.value) == ("maxIterations", 1)
    model.far = pyo.Constraint(expr=model.x >= 4)
    assert solver.solve(model, load_solutions=False).solver.termination_condition == "infeasible"


@pytest.mark.parametrize("solver", ["eoq_bonmin", "eoq_scip"])
def test_integers_are_solved_or_refused(solver):
    require(solver)
    model = circle()
    model.inside = model.x**2 + model.y**2 <= 7
    model.x.domain = pyo.Integers
    with pytest.raises(eoq.InputError, match="x is an integer"):
        pyo.SolverFactory("eoq_ipopt").solve(model)
    pyo.SolverFactory(solver).solve(model)
    assert (model.x.value, model.y.value) == pytest.approx((2, 3**0.5), rel=1e-5)


def test_importing_the_package_registers_it():
    code = "import eoq_pyomo, pyomo.environ as p; assert p.SolverFactory('eoq_ipopt').available()"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("solver", ["bonmin", "pounce", "scip", "gdpopt"])
def test_each_solver_takes_a_joint_model(solver):
    """The textbook instance with a limit on space."""
    require(solver)
    data = {"order_cost": [10, 5, 15], "demand_base": [2, 4, 4], "holding_cost": [0.3, 0.1, 0.2]}
    result = eoq.solve(eoq.build_joint(pd.DataFrame(data), space=25), solver, time_limit=20)
    assert result.objective == pytest.approx(13.623773, rel=1e-6)
    assert (result.bound is None) == (solver == "gdpopt")


@pytest.mark.parametrize("algorithm", ["enumerate", "lbb", "ldsda", "loa", "ric"])
def test_each_algorithm_of_gdpopt(algorithm, capfd):
    require("gdpopt")
    result = eoq.solve(items.build("salvage_credit_1"), f"gdpopt.{algorithm}")
    items.assert_matches(result, items.REFERENCE["salvage_credit_1"][1])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", named.TESTED)
def test_each_name_that_is_said_to_be_tested(solver):
    need_module("pyscipopt" if "scip" in solver else "casadi")
    items.assert_matches(eoq.solve(items.build("decay"), solver), items.REFERENCE["decay"][1])


def test_a_solver_without_duals_is_asked_for_none(request):
    @pyo.SolverFactory.register("no_duals")
    class NoDuals(InProcessSolver):
        def __init__(self):
            super().__init__("ipopt")

        def solve(self, model, **keywords):
            if hasattr(model, "dual"):
                raise NoDualsError
            return super().solve(model, **keywords)

    request.addfinalizer(lambda: pyo.SolverFactory.unregister("no_duals"))
    items.assert_matches(eoq.solve(items.build("decay"), "no_duals"), items.REFERENCE["decay"][1])


@pytest.mark.parametrize("solver", ["mindtpy", "multistart", "trustregion"])
def test_a_solver_that_does_not_fit_is_refused(solver):
    with pytest.raises(eoq.InputError, match=f"{solver} cannot be used.*eoq_ipopt"):
        eoq.solve(items.build("decay"), solver)
