"""Each route stops a long run at its time limit, and on Ctrl-C."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from eoq_pyomo.runtime.interrupts import interrupts_kept
from eoq_pyomo.solvers import get_backend
from eoq_pyomo.solvers.base import OUT_OF_TIME, Instance, Nlp
from eoq_pyomo.solvers.direct import solve_directly
from tests import items
from tests.conftest import need_module

NEEDS = {"cyipopt": "cyipopt", "scip": "pyscipopt", "pounce": "pounce", "gdpopt": "pyscipopt"}
GRACE = 3
"""Seconds, for a busy machine. Left alone, each long run here takes many times that."""


@pytest.fixture(params=["ipopt", "cyipopt", "bonmin", "ipopt-exe", "pounce", "eoq_ipopt", "scip"])
def backend(request):
    need_module(NEEDS.get(request.param, "casadi"))
    if request.param == "ipopt-exe":
        request.getfixturevalue("ipopt_program")
    return get_backend(request.param)


@cache
def valley(size, **options):
    """Rosenbrock's chain, least at all ones. Each iteration moves about one variable there."""
    x = ca.SX.sym("x", size)
    f = 100 * ca.sumsqr(x[1:] - x[:-1] ** 2) + ca.sumsqr(1 - x[:-1])
    return Nlp(x, ca.SX.sym("p", 0), f, x[0] + x[-1], options={"max_iter": 10**6} | options)


def instance(size, seconds):
    return Instance(
        start=np.zeros(size),
        parameters=np.zeros(0),
        low=np.full(size, -5.0),
        high=np.full(size, 5.0),
        row_low=np.array([-np.inf]),
        row_high=np.array([4.0]),
        seconds=seconds,
    )


LONG = 1500


@contextmanager
def ctrl_c_after(seconds):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    # From another process, as a solver may hold the GIL.
    press = f"import os, time; time.sleep({seconds}); os.kill({os.getpid()}, {signal.SIGINT:d})"
    keyboard = subprocess.Popen([sys.executable, "-S", "-c", press])
    try:
        yield
    finally:
        keyboard.kill()
        keyboard.wait()
        signal.signal(signal.SIGINT, before)


def test_a_long_run_stops_at_its_limit_and_on_ctrl_c(backend):
    run = backend.prepare(valley(LONG, hessian_approximation="limited-memory"))
    started = time.monotonic()
    outcome = run(instance(LONG, seconds=0.3))
    assert time.monotonic() - started < 0.3 + GRACE
    assert (outcome.termination, outcome.message) == ("stopped", OUT_OF_TIME)
    assert np.isfinite(outcome.x).all()

    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt), ctrl_c_after(0.4):
        run(instance(LONG, seconds=np.inf))
    assert time.monotonic() - started < 0.4 + GRACE


@pytest.mark.parametrize("name", ["ipopt", "cyipopt", "bonmin"])
def test_a_run_that_is_cut_off_gives_its_last_point(name):
    need_module(NEEDS.get(name, "casadi"))
    nlp = valley(LONG, hessian_approximation="limited-memory")
    outcome = get_backend(name).prepare(nlp)(instance(LONG, seconds=0.4))
    assert float(nlp.function()(outcome.x, [])[0]) < LONG - 1  # the value at the start


def test_each_run_has_its_own_limit(backend):
    run = backend.prepare(valley(2))
    assert [run(instance(2, seconds)).termination for seconds in (-1, 0, 1e-9)] == ["stopped"] * 3
    assert run(instance(2, seconds=60)).x == pytest.approx(1, abs=1e-2)


def test_limited_memory_needs_no_second_derivatives(route, monkeypatch):
    monkeypatch.delattr(ca, "hessian")
    run = get_backend(route).prepare(valley(3, hessian_approximation="limited-memory"))
    assert run(instance(3, seconds=np.inf)).x == pytest.approx(1, abs=1e-6)


def test_ctrl_c_that_a_library_swallows_is_raised_again():
    run, outcomes = get_backend("ipopt").prepare(valley(2)), []
    with pytest.raises(KeyboardInterrupt), ctrl_c_after(60), interrupts_kept():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        outcomes.append(run(instance(2, seconds=60)))
    assert not outcomes
    assert run(instance(2, seconds=60)).termination == "converged"


def test_gdpopt_is_stopped_between_its_subproblems():
    """It takes half a minute to read this item's expressions."""
    need_module("pyscipopt")
    model, started = items.build("together"), time.monotonic()
    assert solve_directly(model, "gdpopt", 0.2).termination == "maxTimeLimit"
    assert time.monotonic() - started < 0.2 + GRACE
    assert solve_directly(items.build("credit"), "gdpopt", 60).loaded


def lattice(size=40):
    """The nearest whole-number point in a skewed norm: easy to guess, and slow to prove."""
    random = np.random.default_rng(0)
    matrix, target = random.normal(size=(size, size)), 3 * random.random(size)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), within=pyo.Integers, bounds=(-5, 5))
    rows = [sum(a * (model.x[j] - target[j]) for j, a in enumerate(row)) for row in matrix.tolist()]
    model.objective = pyo.Objective(expr=sum(row**2 for row in rows))
    return model


@pytest.mark.parametrize("name", ["bonmin", "scip", "gdpopt", "gdpopt.enumerate", "gdpopt.lbb"])
def test_branching_stops_at_its_limit_and_on_ctrl_c(name):
    need_module(NEEDS.get(name.split(".")[0], "casadi"))
    model = lattice()
    if name.startswith("gdpopt"):
        model.side = Disjunction(expr=[[model.x[0] <= 1], [model.x[0] >= 2]])
    started = time.monotonic()
    assert solve_directly(model.clone(), name, 0.4).termination == "maxTimeLimit"
    assert time.monotonic() - started < 0.4 + GRACE

    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt), ctrl_c_after(0.5):
        solve_directly(model, name, np.inf)
    assert time.monotonic() - started < 0.5 + GRACE
