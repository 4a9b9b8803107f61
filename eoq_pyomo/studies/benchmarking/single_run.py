"""One solver on one formulation of one instance, inside the process that was made for it."""

from __future__ import annotations

import pickle
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import casadi as ca
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from eoq_pyomo.catalogue.workers.serving import packed
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.dispatch import solve
from eoq_pyomo.errors import InputError, SolveError
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.models import MODELS
from eoq_pyomo.solvers import BACKENDS, get_backend, through_pyomo
from eoq_pyomo.solvers.direct import solve_directly, takes_whole_models
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.studies.benchmarking.answer_check import Point, read_point
from eoq_pyomo.studies.benchmarking.instances import Instance
from eoq_pyomo.studies.random_catalogues import catalogue

_CANNOT_SEND = "cannot be sent to a new process. Define it in a module that can be imported."


@dataclass(frozen=True)
class Answer:
    """What is known of a run so far. Nothing in it has been checked."""

    version: str = ""
    method: str = ""
    fault: str = ""
    """The verdict on a run that did not come to an end of its own."""
    message: str = ""
    claim: str = ""
    objective: float | None = None
    bound: float | None = None
    point: Point | None = None
    time: float | None = None


@dataclass(frozen=True)
class Job:
    instance: Instance
    solver: str
    formulation: str
    seed: int
    seconds: float
    models: dict[str, bytes]
    interface: bytes
    """The caller's own models and solver class, which a new process may not know."""
    prove: bool = False

    @staticmethod
    def of(instance: Instance, solver: str, formulation: str, seed: int, seconds: float) -> Job:
        models = {name: packed(MODELS[name]) for name in set(instance.items.models)}
        named = solver not in BACKENDS and solver in pyo.SolverFactory
        interface = packed(pyo.SolverFactory.get_class(solver)) if named else b""
        return Job(instance, solver, formulation, seed, seconds, models, interface)


def _unpacked(message: bytes, name: str) -> Any:
    try:
        return pickle.loads(message)
    except Exception:
        raise InputError(f"{name} {_CANNOT_SEND}") from None


def warm_up() -> None:
    """Load what is loaded on first use, so that no run is charged for it."""
    items = load_items(catalogue(2))
    solve(Instance("", items.slice(0, 1)).build())
    solve(Instance("", items, {"space": 200.0}).build())
    import_module("eoq_pyomo.solvers.plugins")
    ca.load_nlpsol("bonmin")


def run(job: Job, starting: Callable[[Answer], None]) -> Answer:
    """Calls ``starting`` when the model is ready and the clock starts."""
    try:
        for name in job.models.keys() - MODELS.keys():
            MODELS[name] = _unpacked(job.models[name], f"The model {name}")
        if job.interface and job.solver not in pyo.SolverFactory:
            pyo.SolverFactory.register(job.solver)(_unpacked(job.interface, job.solver))
        backend = get_backend(job.solver)
        answer = Answer(backend.version())
    except InputError as error:
        return Answer(fault="missing", message=str(error))
    disjunctive = isinstance(backend, Gdpopt)
    if disjunctive and job.formulation != "enumeration":
        reason = "GDPopt takes disjunctions, and a transformed model has none."
        return replace(answer, fault="not_applicable", message=reason)

    model = job.instance.build(job.formulation)
    answer = replace(answer, method=_method(job, model, disjunctive))
    starting(answer)
    started = time.perf_counter()
    try:
        outcome = _direct(job, model) if answer.method == "direct" else _through_solve(job, model)
    except Exception as error:  # another solver can fail in any way
        outcome = _failure(error)
    answer = replace(answer, **outcome, time=time.perf_counter() - started)
    if answer.objective is None:
        return answer
    if answer.method == "direct":
        answer = replace(answer, objective=value_of(model.objective.expr))
    return replace(answer, point=read_point(model))


def _method(job: Job, model: Any, disjunctive: bool) -> str:
    """Who does the searching: the solver alone (``direct``), or this package with its help."""
    joint = job.instance.joint is not None
    if disjunctive:
        return "direct" if joint else "polished"
    if job.formulation != "enumeration":
        if takes_whole_models(job.solver):
            return "direct"
        if any(True for _ in model.component_objects(Disjunction)):
            return "branching"
    return "pricing" if joint and not get_backend(job.solver).is_global else "regimes"


def _direct(job: Job, model: Any) -> dict[str, Any]:
    """The objective of a loaded point is left as NaN, to be read when the clock has stopped."""
    claim = solve_directly(model, job.solver, job.seconds)
    objective = float("nan") if claim.loaded else None
    return {"claim": claim.termination, "bound": claim.bound, "objective": objective}


def _through_solve(job: Job, model: Any) -> dict[str, Any]:
    # ``solve`` carries on from its screening, and would pass that off as a broken solver's work.
    with through_pyomo.recorded_calls() as calls:
        try:
            result = solve(
                model, job.solver, seed=job.seed, time_limit=job.seconds, prove=job.prove
            )
        except SolveError as error:
            result = error.result
        except InputError:
            if not any(calls):
                raise
            return _failure(next(filter(None, calls)))
    errors = [error for error in calls if error is not None]
    if errors and len(errors) == len(calls):
        return _failure(errors[0])
    outcome = {name: getattr(result, name) for name in ("message", "objective", "bound")}
    if errors:
        first = _failure(errors[0])["message"]
        outcome["message"] += f" {len(errors)} of {len(calls)} calls to the solver failed: {first}"
    return outcome | {"claim": result.status}


def _failure(error: Exception) -> dict[str, Any]:
    if isinstance(error, subprocess.TimeoutExpired):
        return {"fault": "timed_out", "message": "Pyomo ended the solver's program."}
    return {"fault": "crashed", "message": f"{type(error).__name__}: {error}"}
