"""Gives each run a process of its own, and ends it when its time is up.

``multiprocessing`` is of no use here: it either forks the caller, threads and all, or runs the
caller's script again.
"""

from __future__ import annotations

import itertools
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from eoq_pyomo.catalogue.workers.serving import kill_group
from eoq_pyomo.options import ONE_THREAD
from eoq_pyomo.studies.benchmarking import worker
from eoq_pyomo.studies.benchmarking.single_run import Answer, Job

_FORKS = hasattr(os, "fork")
_PREPARATION = 60.0
"""Seconds, on top of the time limit, for finding the solver and building the model."""

Status = Callable[[], int | None]
"""A run's exit status; None while it lasts."""


@contextmanager
def isolated_runs() -> Iterator[Callable[[Job], Answer]]:
    """Yields a function that runs a job. No process outlives the block, however it is left."""
    root, numbers = Path(tempfile.mkdtemp(prefix="eoq-benchmark-")), itertools.count()
    server: subprocess.Popen[bytes] | None = None

    def run(job: Job) -> Answer:
        folder = root / str(next(numbers))
        folder.mkdir()
        (folder / "log").touch()
        worker.post(folder / "job", job)
        with _forked(server, folder) if server else _spawned(folder) as status:
            answer = _await(folder, job.seconds, status)
        shutil.rmtree(folder, ignore_errors=True)
        return answer

    try:
        if _FORKS:
            server = _python("serve", root)
            while not (root / "ready").exists():
                _check_alive(server, root)
                time.sleep(worker.POLL)
        yield run
    finally:
        if server:
            if not (root / "ready").exists():
                server.kill()
            server.communicate()
        shutil.rmtree(root, ignore_errors=True)


def _python(function: str, folder: Path) -> subprocess.Popen[bytes]:
    code = (
        "import sys; sys.path[:] = sys.argv[2:]; "
        f"from {worker.__name__} import {function}; {function}(sys.argv[1])"
    )
    with (folder / "log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-u", "-c", code, str(folder), *map(str, sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )


def _check_alive(server: subprocess.Popen[bytes], root: Path) -> None:
    if server.poll() is not None:
        raise RuntimeError(f"The benchmark's worker {_ending(server.returncode, root)}")


@contextmanager
def _forked(server: subprocess.Popen[bytes], folder: Path) -> Iterator[Status]:
    def status() -> int | None:
        _check_alive(server, folder.parent)
        return worker.fetch(folder / "exit")

    assert server.stdin
    with suppress(BrokenPipeError):
        server.stdin.write(worker.RUN)
    try:
        yield status
    finally:
        with suppress(BrokenPipeError):
            server.stdin.write(worker.STOP)
        while status() is None:
            time.sleep(worker.POLL)


@contextmanager
def _spawned(folder: Path) -> Iterator[Status]:
    with _python("once", folder) as process:
        try:
            yield process.poll
        finally:
            kill_group(process.pid)
            if sys.platform == "win32" and process.poll() is None:
                tree = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
                subprocess.run(tree, capture_output=True)


def _await(folder: Path, seconds: float, status: Status) -> Answer:
    """A solver gets a little longer than it was told, in which to hand back its best point."""
    so_far, started, allowed = None, time.monotonic(), _PREPARATION + seconds
    while True:
        code, spent = status(), time.monotonic() - started
        if answer := worker.fetch(folder / "answer"):
            return answer
        if so_far is None and (so_far := worker.fetch(folder / "started")):
            started, spent, allowed = time.monotonic(), 0.0, 1.1 * seconds + 1
        if code is not None or spent > allowed:
            break
        time.sleep(worker.POLL)
    answer = replace(so_far, time=spent) if so_far else Answer()
    if code is not None:
        return replace(answer, fault="crashed", message=f"The process {_ending(code, folder)}")
    stage = "" if so_far else ", before the solve began"
    return replace(answer, fault="timed_out", message=f"Killed after {allowed:.3g} s{stage}.")


def _ending(code: int, folder: Path) -> str:
    """How a process ended, and the last thing that it printed."""
    with (folder / "log").open("rb") as log:
        log.seek(max(log.seek(0, os.SEEK_END) - 300, 0))
        last = log.read().decode(errors="replace").strip().splitlines()[-1:]
    names = {-number: number.name for number in signal.Signals}
    how = f"died of {names[code]}" if code in names else f"exited with status {code}"
    return f"{how}. Its last output: {last[0]}" if last else f"{how}."
