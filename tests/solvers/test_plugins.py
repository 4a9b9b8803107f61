"""Our ``SolverFactory`` plugins, beside Pyomo's own interface to an ``ipopt`` program."""

import logging
import math

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from eoq_pyomo.solvers import ipopt
from tests.conftest import need_module
from tests.solvers.test_other_solvers import circle
from tests.solvers.test_stopping import lattice


def plugin(name):
    need_module("pyscipopt" if name == "eoq_scip" else "casadi")
    return pyo.SolverFactory(name)


@pytest.fixture(params=["eoq_ipopt", "eoq_bonmin", "eoq_scip"])
def ours(request):
    return plugin(request.param)


@pytest.fixture(params=["eoq_bonmin", "eoq_scip"])
def branching(request):
    return plugin(request.param)


@pytest.fixture(params=["eoq_ipopt", "eoq_bonmin", "eoq_scip", "ipopt"])
def solver(request):
    """The last is Pyomo's own, which shows that a test asks for what Pyomo does."""
    if request.param == "ipopt":
        request.getfixturevalue("ipopt_program")
    return plugin(request.param)


@pytest.fixture
def pair(ipopt_program):
    return pyo.SolverFactory("eoq_ipopt"), pyo.SolverFactory("ipopt")


def ending(results):
    return results.solver.termination_condition


def test_a_block_is_solved_alone(solver):
    model = pyo.ConcreteModel()
    model.outside = pyo.Var(initialize=0)
    model.broken = pyo.Constraint(expr=model.outside >= 1)
    model.part = pyo.Block()
    model.part.x = pyo.Var(bounds=(0, 2))
    model.part.objective = pyo.Objective(expr=-model.part.x)
    pyo.assert_optimal_termination(solver.solve(model.part))
    assert (model.part.x.value, model.outside.value) == pytest.approx((2, 0), abs=1e-3)


def test_an_abstract_model_is_refused(solver):
    model = pyo.AbstractModel()
    model.x = pyo.Var()
    with pytest.raises(RuntimeError, match="unconstructed"):
        solver.solve(model)


def test_a_misspelt_keyword_is_refused(solver):
    with pytest.raises(ValueError, match="timelimt"):
        solver.solve(circle(), timelimt=3)


def test_the_usual_keywords_are_taken(solver):
    with solver as opened:
        results = opened.solve(
            circle(), keepfiles=False, symbolic_solver_labels=True, timelimit=60, suffixes=["dual"]
        )
    assert (ending(results), results.solver.status) == ("optimal", "ok")
    assert (results.problem.number_of_variables, results.problem.number_of_constraints) == (2, 1)


def test_calls_of_the_first_release(ours):
    model = circle()
    results = ours.solve(model=model, options=None, timelimit=None, warmstart=True, time_limit=60)
    assert (ending(results), results.solver.name) == ("optimal", ours.name)
    assert ours.solve(model, False, False).solver.wallclock_time > 0


def test_the_log_goes_where_it_is_asked(solver, tmp_path, capfd):
    solver.solve(circle(), logfile=str(tmp_path / "log"))
    assert capfd.readouterr() == ("", "")
    solver.solve(circle(), tee=True)
    for log in ((tmp_path / "log").read_text(), capfd.readouterr().out):
        assert len(log.splitlines()) > 2


def test_a_solution_can_be_loaded_later(solver):
    model = circle()
    model.unused = pyo.Var(bounds=(0, 1))
    model.unused.set_value(7, skip_validation=True)

    def state():
        return [(each.value, each.stale) for each in model.component_data_objects(pyo.Var)]

    before, results = state(), solver.solve(model, load_solutions=False)
    assert state() == before
    model.solutions.load_from(results)
    assert [value for value, _ in state()] == pytest.approx([2, 2, 7], abs=1e-3)
    assert (model.x.stale, model.unused.stale) == (False, True)


def test_an_infeasible_model_logs_a_warning(solver, caplog):
    model = circle()
    model.far = pyo.Constraint(expr=model.x >= 4)
    with caplog.at_level(logging.WARNING, "pyomo"):
        results = solver.solve(model)
    assert (ending(results), results.solver.status) == ("infeasible", "warning")
    assert "termination condition: infeasible" in caplog.text


def test_more_equalities_than_variables(ours):
    model = circle()
    model.rules = pyo.ConstraintList()
    for rule in (model.x == 1.5, model.y == 2, model.x + model.y == 3.5):
        model.rules.add(rule)
    pyo.assert_optimal_termination(ours.solve(model))
    assert (model.x.value, model.y.value) == pytest.approx((1.5, 2))


def test_an_unbounded_model(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, None), initialize=2)
    model.objective = pyo.Objective(expr=-(model.x**2))
    assert (ending(solver.solve(model)), model.x.value) == ("unbounded", 2)


@pytest.mark.parametrize(("domain", "level"), [(pyo.Reals, 9), (pyo.Integers, 0.5)])
def test_a_variable_fixed_where_it_may_not_be(ours, domain, level):
    model = circle()
    model.inside.deactivate()
    model.x.domain = domain
    model.x.fix(level, skip_validation=True)
    results = ours.solve(model)
    assert (ending(results), model.y.value) == ("infeasible", None)
    assert "x is fixed" in results.solver.message


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"options": {"tol": "1e-8", "max_iter": "50"}}, "optimal"),
        ({"options": {"OF_max_iter": 1}}, "maxIterations"),
        ({"options_string": "max_iter=1 tol=1e-6"}, "maxIterations"),
    ],
)
def test_options_as_text(pair, keywords, expected):
    for each in pair:
        assert ending(each.solve(circle(), **keywords)) == expected
        assert "max_iter" not in each.options


@pytest.mark.parametrize("kind", [eoq.InputError, ApplicationError, RuntimeError, KeyError])
def test_an_unknown_option_is_named(ours, kind):
    with pytest.raises(kind, match="no_such_option"):
        ours.solve(circle(), options={"no_such_option": 1})


def test_a_tiny_step_is_no_optimum(pair):
    """No float is near enough to √2 for this tolerance."""
    for each in pair:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=1)
        model.objective = pyo.Objective(expr=1e12 * (model.x**2 - 2) ** 2)
        options = {"tol": 1e-30, "acceptable_iter": 0}
        results = each.solve(model, options=options, load_solutions=False)
        assert "small" in results.solver.message.lower()
        # A program that is IPOPT itself may call it an error.
        assert ending(results) in ("maxIterations", "internalSolverError")


def cornered(sense):
    """Least at x = 1 on its lower bound, y = 2 on its upper, and z = 3 on the constraint."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(bounds=(1, 9)), pyo.Var(bounds=(0, 2)), pyo.Var()
    model.floor = pyo.Constraint(expr=model.z >= 3)
    model.objective = pyo.Objective(
        expr=sense * (model.x**2 + (model.y - 4) ** 2 + model.z**2), sense=sense
    )
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    for side in "LU":
        model.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        model.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    return model


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_multipliers(pair, sense, scaled):
    for each in pair:
        model = cornered(sense)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor.update([(model.x, 10), (model.floor, 0.2), (model.objective, 3)])
        each.solve(model, options={"nlp_scaling_method": "user-scaling"} if scaled else {})
        found = model.ipopt_zL_out[model.x], model.ipopt_zU_out[model.y], model.dual[model.floor]
        assert found == pytest.approx((2 * sense, -4 * sense, 6 * sense), rel=1e-5), each.name


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_warm_start_needs_fewer_iterations(sense):
    model, solver = cornered(sense), plugin("eoq_ipopt")
    solver.solve(model)
    options = {"warm_start_init_point": "yes", "mu_init": 1e-9, "max_iter": 0, "tol": 1e-5}
    options |= {"warm_start_bound_push": 1e-9, "warm_start_mult_bound_push": 1e-9}
    options |= {"warm_start_slack_bound_push": 1e-9}
    assert ending(solver.solve(model, options=options, load_solutions=False)) == "maxIterations"
    model.ipopt_zL_in.update(model.ipopt_zL_out)
    model.ipopt_zU_in.update(model.ipopt_zU_out)
    assert ending(solver.solve(model, options=options)) == "optimal"


def test_a_scaling_factor_rescues_a_flat_objective(pair):
    for each in pair:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=0)
        model.objective = pyo.Objective(expr=1e-12 * (pyo.exp(model.x) - 3 * model.x))
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.objective] = 1e12
        each.solve(model, options={"nlp_scaling_method": "user-scaling"})
        assert model.x.value == pytest.approx(math.log(3), rel=1e-6), each.name


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_branch_and_bound_finds_the_better_side(branching, sense):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10))
    model.side = Disjunction(expr=[[model.x <= 2], [model.x >= 5]])
    model.objective = pyo.Objective(expr=sense * (model.x - 7) ** 2, sense=sense)
    results = pyo.SolverFactory("gdpopt.lbb").solve(model, minlp_solver=branching.name)
    assert (ending(results), model.x.value) == ("optimal", pytest.approx(7, abs=1e-2))


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("eoq_bonmin", {"bonmin.node_limit": 2}, "maxIterations"),
        ("eoq_bonmin", {"solution_limit": 1}, "feasible"),
        ("eoq_bonmin", {"allowable_gap": 1000}, "feasible"),
        ("eoq_scip", {"limits/nodes": "1"}, "maxIterations"),
        ("eoq_scip", {"limits/solutions": 1}, "feasible"),
        ("eoq_scip", {"limits/absgap": 100}, "feasible"),
    ],
)
def test_a_limit_is_reported_as_what_it_is(name, options, expected):
    model = lattice(7)
    results = plugin(name).solve(model, options=options)
    assert ending(results) == expected
    assert results.problem.lower_bound < results.problem.upper_bound
    assert results.problem.upper_bound == pytest.approx(pyo.value(model.objective))


def stepped(model):
    model.allowed = pyo.RangeSet(1, 30, 4)
    return model.allowed


def listed(model):
    model.allowed = pyo.Set(initialize=[0.5, 2, 7.25, 16])
    return model.allowed


def joined(model):
    model.low, model.high = pyo.RangeSet(0, 2, 0), pyo.RangeSet(12, 40, 4)
    return model.low | model.high


@pytest.mark.parametrize(
    ("domain", "target", "expected"),
    [(stepped, 7.7, 9), (listed, 6, 7.25), (joined, 1.3, 1.3), (joined, 6, 2), (joined, 19, 20)],
)
def test_a_domain_with_gaps(branching, domain, target, expected):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=domain(model))
    model.objective = pyo.Objective(expr=(model.x - target) ** 2)
    with pytest.raises(eoq.InputError, match="x has a domain with gaps"):
        plugin("eoq_ipopt").solve(model)
    pyo.assert_optimal_termination(branching.solve(model))
    assert model.x.value == pytest.approx(expected, abs=1e-3)
    assert eoq.verify(model).empty


def test_a_binary_near_zero_does_not_open_a_big_m(branching):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(within=pyo.Binary)
    model.link = pyo.Constraint(expr=model.x <= 1e8 * model.y)
    model.objective = pyo.Objective(expr=(model.x - 5) ** 2 + 100 * model.y)
    assert ending(branching.solve(model)) in ("optimal", "feasible")
    assert (model.x.value, model.y.value) == pytest.approx((0, 0), abs=1e-4)


def test_a_false_claim_is_not_loaded(monkeypatch):
    prepare = ipopt.prepare

    def misled(nlp, options):
        run = prepare(nlp, options)
        return lambda instance: run(instance._replace(row_high=instance.row_high + 1))

    monkeypatch.setattr(ipopt, "prepare", misled)
    model = circle()
    results = plugin("eoq_ipopt").solve(model)
    assert (ending(results), model.x.value) == ("error", 1)
    assert "breaks inside" in results.solver.message
