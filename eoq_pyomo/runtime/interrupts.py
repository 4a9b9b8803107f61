"""Tells a solver in this process when to stop: at its time limit, or on Ctrl-C."""

from __future__ import annotations

import ctypes
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)
_interrupts: list[BaseException] = []


def interrupt_handler() -> Callable[..., Any] | None:
    """The Python function that Ctrl-C runs in this thread, if it runs any."""
    handler = signal.getsignal(signal.SIGINT)
    on_main_thread = threading.current_thread() is threading.main_thread()
    return handler if on_main_thread and callable(handler) else None


def handler_restorer() -> Callable[[], object]:
    """A function that takes Ctrl-C back from a library that has installed a handler of its own.

    Unlike ``signal.signal``, it works in any thread.
    """
    handler = _get_handler(signal.SIGINT)
    return lambda: _set_handler(signal.SIGINT, handler)


def raise_if_interrupted() -> None:
    """Raise again what Ctrl-C has raised under ``interrupts_kept``."""
    if _interrupts and threading.current_thread() is threading.main_thread():
        raise _interrupts[0] from None


@contextmanager
def interrupts_kept(held: bool = False) -> Iterator[None]:
    """What Ctrl-C raises leaves the block, though CasADi or Pyomo may swallow it inside.

    If ``held``, it is raised only at the end of the block.
    """
    raise_if_interrupted()
    handler = interrupt_handler()
    if handler is None:
        yield
        return

    def keep(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            _interrupts.append(error)
            if not held:
                raise

    outermost = getattr(handler, "__code__", None) is not keep.__code__
    try:
        signal.signal(signal.SIGINT, keep)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        try:
            raise_if_interrupted()
        finally:
            if outermost:
                _interrupts.clear()


class Watch:
    """Serves one run at a time, and is asked by the solver's callback at each iteration."""

    def __init__(self) -> None:
        self._deadline, self._interruptible = float("inf"), False
        self.stopped = False
        """Whether the latest run was told to stop."""

    def should_stop(self) -> bool:
        interrupted = self._interruptible and bool(_interrupts)
        self.stopped = interrupted or time.monotonic() >= self._deadline
        return self.stopped

    def running(self, seconds: float) -> AbstractContextManager[None]:
        self._deadline, self.stopped = time.monotonic() + seconds, False
        self._interruptible = interrupt_handler() is not None
        return interrupts_kept(held=True)
