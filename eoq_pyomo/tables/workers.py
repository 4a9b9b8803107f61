"""Runs jobs in this process, in worker processes or on any executor, and loses none."""

from __future__ import annotations

import multiprocessing
import signal
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from multiprocessing import connection
from typing import Any

from eoq_pyomo.errors import InputError

Work = Callable[..., Any]
Jobs = Sequence[tuple[Any, ...]]
Outcomes = Generator[tuple[int, Any], None, None]
"""Each job's position with its result, or with the exception in its place."""


def run_jobs(work: Work, jobs: Jobs, workers: int, executor: Executor | None) -> Outcomes:
    """Each job's position and result, as they finish. What a worker fails to do is done here."""
    left, fault = set(range(len(jobs))), None
    if workers > 1 or executor is not None:
        outcomes = (
            _in_processes(work, jobs, workers) if executor is None else _on(executor, work, jobs)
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
        yield position, work(*jobs[position])


def _on(executor: Executor, work: Work, jobs: Jobs) -> Outcomes:
    running: dict[Future[Any], int] = {}
    try:
        for position, job in enumerate(jobs):
            try:
                running[executor.submit(work, *job)] = position
            except Exception as error:  # a pool that is broken or shut down
                yield position, error
        while running:
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = error
                yield running.pop(future), outcome
    finally:
        for future in running:
            future.cancel()


def _in_processes(work: Work, jobs: Jobs, workers: int) -> Outcomes:
    """A pipe to each worker, so that one can die, or be killed on Ctrl-C, at any moment.

    ``ProcessPoolExecutor`` shares its pipes, and hangs if a worker ends while one is half full.
    """
    waiting, processes = iter(enumerate(jobs)), []
    busy: dict[Any, int] = {}

    def hand_out(pipe: Any) -> None:
        if job := next(waiting, None):
            busy[pipe] = job[0]
            with suppress(OSError):  # a dead worker shows when its answer is read
                pipe.send(job[1])

    pipes = []
    try:
        for _ in range(min(workers, len(jobs))):
            ours, theirs = multiprocessing.Pipe()
            process = multiprocessing.Process(target=_serve, args=(work, theirs, ours), daemon=True)
            process.start()
            theirs.close()
            processes.append(process)
            pipes.append(ours)
        for ours in pipes:
            hand_out(ours)
        while busy:
            ready: Any
            for ready in connection.wait(list(busy)):
                position = busy.pop(ready)
                try:
                    outcome = ready.recv()
                    hand_out(ready)
                except (EOFError, OSError):
                    outcome = ChildProcessError("it died")
                yield position, outcome
    finally:
        for process, ours in zip(processes, pipes, strict=False):
            process.kill()
            process.join()
            ours.close()


def _serve(work: Work, pipe: Any, other_end: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    other_end.close()
    with suppress(EOFError, OSError):
        while True:
            job = pipe.recv()
            try:
                outcome = work(*job)
            except Exception as error:
                outcome = error
            pipe.send(outcome)


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package's `dask` extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}).") from None
    with client:
        if not client.nthreads():
            raise InputError(f"--scheduler {address}: the cluster has no workers.")
        yield client.get_executor(pure=False)
