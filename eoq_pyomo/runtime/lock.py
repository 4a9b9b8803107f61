"""One solve at a time in a process, and what a fork does to that."""

from __future__ import annotations

import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from eoq_pyomo.runtime.interrupts import interrupts_kept

_FORK_PATIENCE = 2.0
"""Seconds that a fork waits for another thread's solve. Most end sooner, but some take minutes."""
_LOCK = threading.RLock()
_forking = threading.local()
_forked_mid_solve = False


@contextmanager
def numerics() -> Iterator[None]:
    """Surrounds each solve.

    CasADi's symbols and IPOPT's linear solver are not safe across threads. And a search meets
    overflow on purpose, and checks for it, so NumPy need not warn. CasADi can swallow Ctrl-C.
    """
    if _forked_mid_solve:
        raise RuntimeError(
            "This process was forked while another thread was solving, so its copy of the solver "
            "is unusable. Start processes with the 'spawn' method, or before that thread."
        )
    with _LOCK, np.errstate(all="ignore"), interrupts_kept():
        yield


def forked_mid_solve() -> bool:
    """Whether this process holds CasADi and MUMPS as another thread had half changed them."""
    return _forked_mid_solve


@contextmanager
def chance_to_fork() -> Iterator[bool]:
    """Yields at once whether a fork could solve. If so, no solve starts until the block ends."""
    if _forked_mid_solve or _others_at_work() or not _LOCK.acquire(blocking=False):
        yield False
        return
    try:
        yield True
    finally:
        _LOCK.release()


def _others_at_work() -> bool:
    """Building a model, importing and a user's own CasADi take locks too, but not ours."""
    packages = {
        str(frame.f_globals.get("__name__")).partition(".")[0]
        for thread, innermost in sys._current_frames().items()
        if thread != threading.get_ident()
        for frame, _ in traceback.walk_stack(innermost)
    }
    return not packages.isdisjoint({"eoq_pyomo", "casadi", "importlib"})


def _before_fork() -> None:
    _forking.has_lock = False  # stands if Ctrl-C ends the wait
    _forking.has_lock = not _forked_mid_solve and _LOCK.acquire(timeout=_FORK_PATIENCE)


def _after_fork_in_parent() -> None:
    if _forking.has_lock:
        _LOCK.release()


def _after_fork_in_child() -> None:
    global _forked_mid_solve
    if _forking.has_lock:
        _LOCK.release()
    else:
        _forked_mid_solve = True
    if sys.version_info < (3, 12):
        _unlock_cached_properties()


def _unlock_cached_properties() -> None:
    """Each has one lock for all instances, which a thread that was building a model may hold."""
    modules = [module for name, module in sys.modules.items() if name.startswith("eoq_pyomo.")]
    classes = {
        each for module in modules for each in vars(module).values() if isinstance(each, type)
    }
    for each in classes:
        for attribute in vars(each).values():
            if isinstance(attribute, cached_property):
                vars(attribute)["lock"] = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=_after_fork_in_parent,
        after_in_child=_after_fork_in_child,
    )
