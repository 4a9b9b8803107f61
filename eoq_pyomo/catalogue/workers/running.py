"""Runs jobs in this process, in worker processes or on any executor, and loses none."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from eoq_pyomo.catalogue.workers.executors import as_executor, on_executor
from eoq_pyomo.catalogue.workers.jobs import Jobs, Outcomes, Work
from eoq_pyomo.catalogue.workers.processes import in_processes
from eoq_pyomo.errors import InputError
from eoq_pyomo.models import MODELS
from eoq_pyomo.runtime.lock import forked_mid_solve
from eoq_pyomo.solving.settings import check_number


def sharing(
    count: int, workers: int, executor: Any, sizes: tuple[int, int], size_here: int
) -> tuple[Executor | None, int]:
    """The user's executor, checked, and the rows in a job: within ``sizes`` if it is sent away."""
    check_number("workers", workers, 1, whole=True)
    executor = None if executor is None else as_executor(executor)
    if workers > 1 and executor is not None:
        raise InputError("Give workers or an executor, not both.")
    if workers == 1 and executor is None:
        return None, size_here
    return executor, min(sizes[1], max(sizes[0], math.ceil(count / (2 * max(workers, 2)))))


def check_models(models: Iterable[str]) -> None:
    """A worker may lack a model from ``define_model``; the job is then done by the caller."""
    for missing in sorted(set(models) - MODELS.keys()):
        raise LookupError(f"the model {missing!r} is not defined in the worker")


def run_jobs(work: Work, jobs: Jobs, workers: int, executor: Executor | None) -> Outcomes:
    """Each job's position and result, as they finish. What a worker fails to do is done here."""
    left, fault = set(range(len(jobs))), None
    if workers > 1 or executor is not None or forked_mid_solve():
        outcomes = (
            in_processes(work, jobs, workers)
            if executor is None
            else on_executor(executor, partial(_run_one, work), jobs)
        )
        with closing(outcomes):
            for position, outcome in outcomes:
                if isinstance(outcome, Exception):
                    fault = outcome
                else:
                    left.remove(position)
                    yield position, outcome
    if fault is not None:
        warnings.warn(
            f"A worker failed ({fault!r}); its rows are solved here instead.", stacklevel=2
        )
    for position in sorted(left):
        yield position, _run_one(work, *jobs[position])


def _run_one(work: Work, *job: Any) -> Any:
    """Do a job here, or in a new interpreter if this process cannot solve."""
    if not forked_mid_solve():
        return work(*job)
    [(_, outcome)] = in_processes(work, [job], 1)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
