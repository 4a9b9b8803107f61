"""``benchmark``: every chosen solver and formulation on every instance, as one table."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib.metadata import version
from platform import python_version
from typing import Any

import pandas as pd

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.solving.settings import check_number
from eoq_pyomo.studies.benchmarking.exporting import export_instances
from eoq_pyomo.studies.benchmarking.instances import FORMULATIONS, Instance, load_instances
from eoq_pyomo.studies.benchmarking.isolation import isolated_runs
from eoq_pyomo.studies.benchmarking.judging import judge
from eoq_pyomo.studies.benchmarking.single_run import Answer, Job

SOLVERS = ("ipopt", "bonmin")
_REFERENCE = ("ipopt", "enumeration")
_REFERENCE_SECONDS = 60.0
_FIGURES = ("time", "claimed_objective", "objective", "best_known", "gap", "violation", "bound")
_COLUMNS = (
    "instance",
    "solver",
    "formulation",
    "method",
    "verdict",
    "claimed_status",
    *_FIGURES,
    "sense",
    "message",
    "version",
    "environment",
    "proved",
)


def benchmark(
    instances: Any = "single",
    solvers: str | Iterable[str] = SOLVERS,
    formulations: str | Iterable[str] = FORMULATIONS,
    *,
    seed: int = 0,
    time_limit: float = 10.0,
    joint: Mapping[str, Any] | None = None,
    export: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Run solvers against each other, and return a row for each run, with a verdict.

    Each run has a process of its own, which is killed soon after ``time_limit`` seconds. Its
    answer is priced again on a new, untransformed model.

    Args:
        instances: The set ``single``, ``ill-conditioned``, ``joint`` or ``examples``, or a
            DataFrame or file of items, each of which is an instance.
        solvers: Names that ``eoq solvers`` lists or Pyomo knows.
        formulations: Any of ``enumeration``, ``bigm`` and ``hull``.
        seed: Seed of the instances and the starting points.
        time_limit: Seconds for each run.
        joint: Options of ``build_joint``, such as ``{"space": 4000}``, to plan the items together.
        export: A folder in which to write the instances as ``.nl`` files.

    >>> import eoq_pyomo as eoq
    >>> runs = eoq.benchmark("examples", ["ipopt", "bonmin"], "bigm")  # doctest: +SKIP
    """
    check_number("seed", seed, 0, whole=True)
    check_number("time_limit", time_limit)
    forms = _names("formulations", formulations)
    for form in forms:
        if form not in FORMULATIONS:
            raise InputError(
                f"formulation = {form!r} is not known; it must be one of "
                f"{', '.join(FORMULATIONS)}.{did_you_mean(form, FORMULATIONS)}"
            )
    entrants = list(itertools.product(_names("solvers", solvers), forms))
    problems = load_instances(instances, seed, joint)
    if export is not None:
        export_instances(problems, export)

    rows = []
    with isolated_runs() as run, progress_bar("Runs", len(problems) * len(entrants)) as advance:
        for instance in problems:
            runs = _compare(instance, entrants, seed, time_limit, run, advance)
            if (remark := instance.remark()) and not instance.fault():
                runs = [each | {"message": f"{each['message']} {remark}".strip()} for each in runs]
            rows += runs
    packages = ", ".join(f"{name} {version(name)}" for name in ("eoq_pyomo", "pyomo", "casadi"))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_FIGURES, float))
    environment = f"{packages}, Python {python_version()}"
    return table.assign(environment=environment, proved=table["proved"].eq(True))


def _names(argument: str, given: Any) -> list[str]:
    """Without repeats; an entry may hold several, with commas between."""
    entries = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if all(isinstance(entry, str) for entry in entries):
        names = [name.strip() for entry in entries for name in entry.split(",") if name.strip()]
        if names:
            return list(dict.fromkeys(names))
    raise InputError(f"{argument} = {given!r} is not allowed: give one name or more.")


def _compare(
    instance: Instance,
    entrants: list[tuple[str, str]],
    seed: int,
    seconds: float,
    run: Callable[[Job], Answer],
    advance: Callable[[int], None],
) -> list[dict[str, Any]]:
    if fault := instance.fault():
        advance(len(entrants))
        invalid = {"verdict": "invalid", "message": fault, "sense": ""}
        return [_row(instance, *entrant, Answer()) | invalid for entrant in entrants]
    answers = {}
    for entrant in entrants:
        answers[entrant] = run(Job.of(instance, *entrant, seed, seconds))
        advance(1)
    job = Job.of(instance, *_REFERENCE, seed, max(seconds, _REFERENCE_SECONDS))
    reference = run(replace(job, prove=True))
    checks = judge(instance, list(answers.values()), reference, seconds)
    return [
        _row(instance, *entrant, answers[entrant]) | checked
        for entrant, checked in zip(entrants, checks, strict=True)
    ]


def _row(instance: Instance, solver: str, formulation: str, answer: Answer) -> dict[str, Any]:
    return {
        "instance": instance.name,
        "solver": solver,
        "formulation": formulation,
        "claimed_status": answer.claim,
        "claimed_objective": answer.objective,
    } | {name: getattr(answer, name) for name in ("method", "time", "bound", "version")}
