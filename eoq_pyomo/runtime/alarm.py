"""Ends a stretch of Python code that never looks at the clock."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_raise_in_thread = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_ulong, ctypes.py_object)(
    ("PyThreadState_SetAsyncExc", ctypes.pythonapi)
)
_PATIENCE = 0.25
"""Seconds past the limit in which the code may still end by itself."""


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes through ``except Exception``."""


class Alarm:
    """At the limit it raises ``OutOfTime`` in its ``with`` block, which then ends quietly.

    A signal would do this only on the main thread, and not on Windows.
    """

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._armed = self._rang = False

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def __enter__(self) -> Alarm:
        self._armed = True
        if self.seconds_left < threading.TIMEOUT_MAX / 2:
            threading.Thread(target=self._ring, args=[threading.get_ident()], daemon=True).start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        while not self._ended.is_set():
            try:
                self._disarm()
                self._ended.set()
            except OutOfTime:  # it rang just as the block ended
                continue
        # Code that is cut off anywhere may fail in its own cleaning up.
        return kind is OutOfTime or bool(kind and self._rang and issubclass(kind, Exception))

    @contextmanager
    def held(self) -> Iterator[None]:
        """For a solver that keeps to its own limit, and whose callbacks must not raise."""
        self._disarm()
        try:
            yield
        finally:
            self._armed = True

    def _disarm(self) -> None:
        with self._lock:
            self._armed = False

    def _ring(self, thread: int) -> None:
        wait = max(self.seconds_left, 0) + _PATIENCE
        while not self._ended.wait(wait):
            with self._lock:
                if self._armed:
                    self._rang = True
                    _raise_in_thread(thread, OutOfTime)
            wait = 4 * _PATIENCE
