import math
import sys

import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.solving.availability import probe_solvers
from tests import items
from tests.conftest import need_module


def test_each_route_solves_the_examples(route):
    for row in eoq.solve_table(data_path("examples.csv"), solver=route).itertuples():
        items.assert_matches(row, items.REFERENCE[row.name][1])


@pytest.mark.parametrize(
    "name", ["large_figures", "stock_never_pays", "demand_runs_out", "all_units_credit", "weibull"]
)
def test_each_route_solves_hard_items(route, name):
    result = eoq.solve(items.build(name), route)
    items.assert_matches(result, items.REFERENCE[name][1])
    assert (result.solver, result.bound) == (route, None)


def probed(name):
    return probe_solvers().set_index("solver").loc[name]


def test_the_probe_finds_each_route(route):
    assert probed(route)["status"] == "works"


def test_a_program_from_idaes_is_found(ipopt_program, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("IDAES_DATA", str(ipopt_program.parent.parent))
    assert str(ipopt_program) in eoq.solve(items.build("decay"), "ipopt-exe").version


def test_missing_routes_say_how_to_get_them(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert "idaes get-extensions" in probed("ipopt-exe")["advice"]
    with pytest.raises(eoq.InputError, match="pip install cyipopt"):
        eoq.solve(items.build("decay"), "cyipopt")


@pytest.mark.parametrize(
    ("script", "status"),
    [("echo no libgfortran >&2; exit 127", "missing"), ('[ "$1" = -v ] && echo 3.14.0', "broken")],
)
def test_a_program_that_does_not_work(script, status, tmp_path, monkeypatch):
    program = tmp_path / "ipopt"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert probed("ipopt-exe")["status"] == status


def test_a_step_to_where_a_constraint_is_undefined_is_taken_back(route):
    """Newton's first step on log(x) = −3 from x = 10 lands below 0."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=10)
    model.rule = pyo.Constraint(expr=pyo.log(model.x) == -3)
    model.objective = pyo.Objective(expr=model.x)
    pyo.SolverFactory("eoq_ipopt").solve(copy := model.clone())
    assert (copy.x.value, eoq.solve(model, route).objective) == pytest.approx([math.exp(-3)] * 2)


@pytest.mark.parametrize("solver", ["ipopt", "ipopt-exe", "pounce"])
def test_a_stray_option_file_is_not_read(solver, request, tmp_path, monkeypatch):
    if solver == "pounce":
        need_module("pounce")
    if solver == "ipopt-exe":
        request.getfixturevalue("ipopt_program")
    for name in ("ipopt", "pounce"):
        (tmp_path / f"{name}.opt").write_text("max_iter 0\nno_such_option 1\n")
    monkeypatch.chdir(tmp_path)
    items.assert_matches(eoq.solve(items.build("decay"), solver), items.REFERENCE["decay"][1])
