"""Runs jobs in local processes: forks where that is safe, and new interpreters where not.

``multiprocessing`` refuses to start one from a daemon, and runs the caller's script again unless it
forks. Its pools also share pipes, and hang if a worker ends while one is half full.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import IO, NamedTuple

from eoq_pyomo.catalogue.workers import serving
from eoq_pyomo.catalogue.workers.jobs import Jobs, Outcomes, Work
from eoq_pyomo.runtime.interrupts import interrupts_kept
from eoq_pyomo.runtime.lock import chance_to_fork

# Standard output carries the answers, so it is set aside before any import can print.
_START = (
    "import os, sys; answers = os.dup(1); os.dup2(2, 1); sys.path[:] = sys.argv[1:]; "
    f"from {serving.__name__} import serve_anew; serve_anew(answers)"
)


class _Worker(NamedTuple):
    """Has its own pipes, so that it can die, or be killed on Ctrl-C, at any moment."""

    orders: IO[bytes]
    answers: IO[bytes]
    end: Callable[[], None]
    is_fork: bool


def in_processes(work: Work, jobs: Jobs, count: int) -> Outcomes:
    waiting = iter(enumerate(jobs))
    workers: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    listeners: dict[_Worker, threading.Thread] = {}
    inbox: SimpleQueue[tuple[_Worker, bytes | None]] = SimpleQueue()

    def hand_out(worker: _Worker) -> None:
        if job := next(waiting, None):
            busy[worker] = job[0]
            serving.send(worker.orders, pickle.dumps(job[1]))

    def listen(worker: _Worker) -> None:
        """A thread for each, as Windows cannot wait on several pipes."""
        for answer in serving.messages(worker.answers):
            inbox.put((worker, answer))
        inbox.put((worker, None))

    try:
        try:
            for _ in range(min(count, len(jobs))):
                with interrupts_kept(held=True):  # or a worker could be started and not recorded
                    workers.append(_start(work))
        except OSError as error:
            if not workers:
                yield 0, error
        for worker in workers:
            with interrupts_kept(held=True):
                listeners[worker] = threading.Thread(target=listen, args=(worker,), daemon=True)
                listeners[worker].start()
            if not worker.is_fork:
                serving.send(worker.orders, serving.briefing(work))
            hand_out(worker)
        while busy:
            try:
                worker, answer = inbox.get(timeout=0.5)  # Windows sees Ctrl-C only between waits
            except Empty:
                continue
            if answer is not None:
                position = busy.pop(worker)
                hand_out(worker)
                yield position, pickle.loads(answer)
            elif worker in busy:
                yield busy.pop(worker), ChildProcessError("it died")
    finally:
        with interrupts_kept(held=True):
            for worker in workers:
                worker.end()
                with suppress(OSError):  # half a job may be left unsent
                    worker.orders.close()
                if worker in listeners:
                    listeners[worker].join(1)  # someone else's fork could hold the pipe open
                else:
                    worker.answers.close()


def _start(work: Work) -> _Worker:
    """A fork starts at once; a new interpreter takes seconds, but inherits no thread's state."""
    method = multiprocessing.get_start_method(allow_none=True)
    with chance_to_fork() as safe:
        if safe and sys.platform == "linux" and method in (None, "fork"):
            return _fork(work)
    return _new_interpreter()


def _fork(work: Work) -> _Worker:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # or a worker that prints would repeat what is pending
    with ExitStack() as theirs, ExitStack() as ours:
        read, write = os.pipe()
        their_orders = theirs.enter_context(open(read, "rb"))
        orders = ours.enter_context(open(write, "wb"))
        read, write = os.pipe()
        answers = ours.enter_context(open(read, "rb"))
        their_answers = theirs.enter_context(open(write, "wb"))
        pid = os.fork()
        if pid == 0:
            try:
                os.setsid()
                ours.close()
                serving.serve(work, serving.messages(their_orders), their_answers)
            finally:
                os._exit(1)
        ours.pop_all()
    return _Worker(orders, answers, partial(_end_fork, pid), is_fork=True)


def _end_fork(pid: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # where children are reaped unasked
        os.kill(pid, signal.SIGKILL)
        serving.kill_group(pid)
        os.waitpid(pid, 0)


def _new_interpreter() -> _Worker:
    if getattr(sys, "frozen", False) or not sys.executable:
        raise ChildProcessError("this application has no Python to start")
    if serving.is_worker():  # it is importing a user's module, and so would each of its own workers
        raise ChildProcessError("a worker starts no workers")
    process = subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )

    def end() -> None:
        serving.kill_group(process.pid)
        process.kill()
        process.wait()

    assert process.stdin and process.stdout
    return _Worker(process.stdin, process.stdout, end, is_fork=False)
