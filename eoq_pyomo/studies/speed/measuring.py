"""Takes one measurement in a new process on one core, so that none inherits another's state."""

from __future__ import annotations

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple
from unittest.mock import patch

from eoq_pyomo.options import ONE_THREAD


class Measurement(NamedTuple):
    seconds: float
    gigabytes: float
    answer: Any


class Target(NamedTuple):
    work: str
    measure: str
    value: float
    target: str
    met: bool


def at_least(work: str, measure: str, value: float, limit: float) -> Target:
    return Target(work, measure, value, f"at least {limit:g}", bool(value >= limit))


def at_most(work: str, measure: str, value: float, limit: float) -> Target:
    return Target(work, measure, value, f"at most {limit:g}", bool(value <= limit))


def _peak_gigabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e9 * (1 if sys.platform == "darwin" else 1024)


def _timed(prepare: Callable[..., Callable[[], Any]], arguments: tuple[Any, ...]) -> Measurement:
    # A spawned process would also spawn its own workers; a user's program uses the default.
    multiprocessing.set_start_method(None, force=True)
    work = prepare(*arguments)
    started = time.perf_counter()
    answer = work()
    return Measurement(time.perf_counter() - started, _peak_gigabytes(), answer)


def measure(
    prepare: Callable[..., Callable[[], Any]], *arguments: Any, repeats: int = 1
) -> Measurement:
    """The fastest of some runs of the work that ``prepare(*arguments)`` returns.

    Imports and making the data are not timed; compiling is.
    """
    runs = []
    with patch.dict(os.environ, ONE_THREAD):
        for _ in range(repeats):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                runs.append(process.submit(_timed, prepare, arguments).result())
    return min(runs, key=lambda run: run.seconds)
