"""Tells a solver in this process when to stop: at its time limit, or on Ctrl-C."""

from __future__ import annotations

import ctypes
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)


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


class Watch:
    """Serves one run at a time, and is asked by the solver's callback at each iteration."""

    def __init__(self) -> None:
        self._deadline = float("inf")
        self._interrupt: BaseException | None = None
        self.stopped = False
        """Whether the latest run was told to stop."""

    def should_stop(self) -> bool:
        self.stopped = self._interrupt is not None or time.monotonic() >= self._deadline
        return self.stopped

    @contextmanager
    def running(self, seconds: float) -> Iterator[None]:
        """What Ctrl-C raises is kept for the end of the block, as a solver would swallow it."""
        self._deadline, self._interrupt, self.stopped = time.monotonic() + seconds, None, False
        handler = interrupt_handler()
        if handler is None:
            yield
            return

        def keep(number: int, frame: Any) -> None:
            try:
                handler(number, frame)
            except BaseException as error:
                self._interrupt = error

        signal.signal(signal.SIGINT, keep)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            if self._interrupt is not None:
                raise self._interrupt from None
