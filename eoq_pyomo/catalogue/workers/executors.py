"""Runs jobs on a user's executor."""

from __future__ import annotations

import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from eoq_pyomo.catalogue.workers.cluster import is_client, lacks_workers
from eoq_pyomo.catalogue.workers.jobs import Jobs, Outcomes, Work
from eoq_pyomo.errors import InputError

_PATIENCE = 20.0
"""Seconds for a nanny to restart a worker, or for an adaptive cluster to start its first."""
_POLL = 0.5


def as_executor(given: Any) -> Executor:
    """What was passed as ``executor``, checked."""
    if is_client(given) and not given.asynchronous:
        return given.get_executor(pure=False)
    if is_client(given) or isinstance(given, type) or not callable(getattr(given, "submit", None)):
        raise _no_executor(given)
    return given


def _no_executor(given: Any) -> InputError:
    return InputError(
        f"executor = {given!r} is not allowed: it must be a concurrent.futures executor, such as "
        "ProcessPoolExecutor(4), or a synchronous Dask client. For a number of processes, give "
        "workers."
    )


def on_executor(executor: Executor, work: Work, jobs: Jobs) -> Outcomes:
    running: dict[Future[Any], int] = {}
    try:
        for position, job in enumerate(jobs):
            try:
                future = executor.submit(work, *job)
            except Exception as error:  # a pool that is broken or shut down
                yield position, error
                continue
            if not isinstance(future, Future):
                raise _no_executor(executor)
            running[future] = position
        last_sign_of_life = time.monotonic()
        while running:
            wait(running, timeout=_POLL, return_when=FIRST_COMPLETED)
            # `wait` never reports the futures that a pool cancels as it shuts down.
            done = [future for future in running if future.done()]
            for future in done:
                yield running.pop(future), _outcome(future)
            if done or not lacks_workers(executor):
                last_sign_of_life = time.monotonic()
            elif time.monotonic() - last_sign_of_life > _PATIENCE:
                for position in running.values():
                    yield position, TimeoutError(f"the cluster had no workers for {_PATIENCE:g} s")
                return
    finally:
        for future in running:
            future.cancel()


def _outcome(future: Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        return error
