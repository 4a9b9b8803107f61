"""The far side of ``processes``: a worker that does jobs until its caller ends it or is gone."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

import cloudpickle

from eoq_pyomo.catalogue.workers.jobs import Work
from eoq_pyomo.models import MODELS

_is_worker = False


def is_worker() -> bool:
    return _is_worker


def send(pipe: IO[bytes], message: bytes) -> None:
    with suppress(OSError):  # a death shows on the pipe that is read
        pickle.dump(message, pipe)
        pipe.flush()


def messages(pipe: IO[bytes]) -> Iterator[bytes]:
    """Each whole message, until the sender is gone."""
    with pipe, suppress(Exception):  # half a pickle can raise anything
        while True:
            yield pickle.load(pipe)


def kill_group(leader: int) -> None:
    """A worker leads a process group, so that a solver's program ends with it."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def packed(thing: object) -> bytes:
    """Only cloudpickle can send what a script or a notebook has defined."""
    try:
        return cloudpickle.dumps(thing)
    except Exception:  # the new process may know it anyway; if not, a job that needs it fails
        return b""


def briefing(work: Work) -> bytes:
    """What a fork would have inherited."""
    return cloudpickle.dumps((work, {name: packed(model) for name, model in list(MODELS.items())}))


def serve_anew(answers: int) -> None:
    """Serve in a new interpreter, whose first order is the ``briefing``."""
    global _is_worker
    _is_worker = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it shares the caller's console
    orders = messages(os.fdopen(os.dup(0), "rb"))
    if (first := next(orders, None)) is None:
        return
    work, models = pickle.loads(first)
    for name in [name for name in models if name not in MODELS]:
        with suppress(Exception):
            MODELS[name] = pickle.loads(models[name])
    serve(work, orders, os.fdopen(answers, "wb"))


def serve(work: Work, orders: Iterator[bytes], answers: IO[bytes]) -> None:
    jobs: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        """A caller that is killed cannot end its workers, so they notice even during a job."""
        for order in orders:
            jobs.put(order)
        kill_group(os.getpid())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = pickle.loads(jobs.get())
        try:
            outcome = work(*job)
        except Exception as error:
            outcome = ChildProcessError(f"{type(error).__name__}: {error}")  # sure to unpickle
        send(answers, pickle.dumps(outcome))
