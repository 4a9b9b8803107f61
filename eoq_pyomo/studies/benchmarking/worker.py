"""The far side of ``isolation``: a new interpreter that loads the package and then runs jobs.

A run has a folder, in which the files ``job``, ``started``, ``answer`` and ``exit`` appear in that
order. A process that is killed cannot leave half a message in them, as it could in a pipe.
"""

from __future__ import annotations

import gc
import itertools
import os
import pickle
import select
import shutil
import tempfile
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from eoq_pyomo.catalogue.workers.serving import kill_group
from eoq_pyomo.studies.benchmarking.single_run import run, warm_up

RUN, STOP = b"r", b"s"
POLL = 0.005


def post(path: Path, message: Any) -> None:
    draft = path.with_suffix(".draft")
    draft.write_bytes(pickle.dumps(message))
    draft.replace(path)


def fetch(path: Path) -> Any:
    return pickle.loads(path.read_bytes()) if path.exists() else None


def _work(folder: Path) -> None:
    nothing, log = os.open(os.devnull, os.O_RDONLY), os.open(folder / "log", os.O_WRONLY)
    for source, stream in ((nothing, 0), (log, 1), (log, 2)):
        os.dup2(source, stream)
    tempfile.tempdir = str(folder)  # a solver that is killed does not tidy up
    answer = run(fetch(folder / "job"), lambda so_far: post(folder / "started", so_far))
    post(folder / "answer", answer)


def once(folder: str) -> None:
    """Do one run in this process, on a system that cannot fork."""
    warm_up()
    _work(Path(folder))


def serve(root: str) -> None:
    """Fork for each run. The end of standard input means that the caller is gone, by any cause."""
    warm_up()
    gc.freeze()
    post(Path(root, "ready"), True)
    numbers = itertools.count()
    while order := os.read(0, 1):
        if order == RUN:
            _supervise(Path(root, str(next(numbers))))
    shutil.rmtree(root, ignore_errors=True)


def _supervise(folder: Path) -> None:
    """A run leads a process group, so that the programs that it starts end with it."""
    child = os.fork()
    if child == 0:
        try:
            os.setpgid(0, 0)
            _work(folder)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    with suppress(OSError):  # whichever comes first makes the group
        os.setpgid(child, child)
    ended = status = 0
    while not ended and not select.select([0], [], [], POLL)[0]:
        ended, status = os.waitpid(child, os.WNOHANG)
    kill_group(child)
    if not ended:
        status = os.waitpid(child, 0)[1]
    post(folder / "exit", os.waitstatus_to_exitcode(status))
