"""Runs jobs in this process, in worker processes or on any executor, and loses none."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from eoq_pyomo.catalogue.workers.executors import on_executor
from eoq_pyomo.catalogue.workers.jobs import Jobs, Outcomes, Work
from eoq_pyomo.catalogue.workers.processes import in_processes
from eoq_pyomo.runtime.lock import forked_mid_solve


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
