"""Runs jobs in this process, in worker processes or on any executor, and loses none."""

from __future__ import annotations

import multiprocessing
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from eoq_pyomo.errors import InputError


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """A pool whose workers are ended at once on Ctrl-C or an error."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, initializer=_ignore_interrupts)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown()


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


def run_jobs(
    work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[int, Any]]:
    """Each job's position and result, as they finish. What an executor fails to do is done here."""
    left, fault = set(range(len(jobs))), None
    running: dict[Future[Any], int] = {}
    if executor is not None:
        try:
            try:
                for position, job in enumerate(jobs):
                    running[executor.submit(work, *job)] = position
            except Exception as error:  # a pool that is broken or shut down
                fault = error
            while running:
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    position = running.pop(future)
                    try:
                        result = future.result()
                    except Exception as error:
                        fault = error
                        continue
                    left.remove(position)
                    yield position, result
        finally:
            for future in running:
                future.cancel()
    if fault is not None:
        warnings.warn(
            f"A worker failed ({type(fault).__name__}: {fault}); its rows are solved here instead.",
            stacklevel=2,
        )
    for position in sorted(left):
        yield position, work(*jobs[position])
