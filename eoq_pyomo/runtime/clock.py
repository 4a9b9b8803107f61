"""The time that a solve has, and what it shows of its progress meanwhile."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

GRACE = 0.5
"""Seconds past the limit that may go into finding a first usable answer."""
_PATIENCE, _REFRESH = 2.0, 0.5
_IDLE_STEPS = 20
"""A search with slow steps has not stalled before it had the time for this many."""


@dataclass(frozen=True)
class Clock:
    limit: float = math.inf
    started: float = field(default_factory=time.monotonic)
    figures: dict[str, float] = field(default_factory=dict)
    """What the search has reached so far, such as its best objective."""
    patience: float = math.inf
    """A search has stalled once it has gained little for this many seconds."""
    _last_gain: dict[str, float] = field(default_factory=dict)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return self.limit - self.elapsed

    def allowance(self, has_answer: bool) -> float:
        """The seconds that the next step may take."""
        return self.seconds_left + (0 if has_answer else GRACE)

    def is_up(self, has_answer: bool = True) -> bool:
        return self.allowance(has_answer) <= 0 or self.stalled

    @property
    def stalled(self) -> bool:
        """A search that was long in coming so far gets as long again, and more."""
        since, begun = self._last_gain.get("time", math.inf), self._last_gain.get("begun", 0.0)
        steps = _IDLE_STEPS * self._last_gain.get("longest step", 0.0)
        return self.elapsed - since > max(self.patience, 2 * (since - begun), steps)

    @contextmanager
    def step(self) -> Iterator[None]:
        """Times a step of the search, so that a slow one is not taken for a stall."""
        start = self.elapsed
        yield
        # A stall that the step may have acted on is not taken back.
        if not self.stalled:
            longest = max(self.elapsed - start, self._last_gain.get("longest step", 0.0))
            self._last_gain["longest step"] = longest

    def side_search(self, seconds: float) -> Clock:
        """A clock for a search with an objective of its own, which may take this long."""
        limit = min(self.limit, self.elapsed + seconds)
        return replace(self, limit=limit, figures={}, _last_gain={})

    def with_patience(self, seconds: float) -> Clock:
        return replace(self, patience=seconds, _last_gain={"begun": self.elapsed})

    def found(self, cost: float) -> None:
        self.figures["best"] = min(cost, self.figures.get("best", math.inf))
        self._note_gain()

    def bounded(self, bound: float) -> None:
        self.figures["bound"] = bound
        self._note_gain()

    def _note_gain(self) -> None:
        """A gain is a tenth off the gap or, while there is no bound, a better plan."""
        if (best := self.figures.get("best")) is None or self.stalled:
            return
        gap, last = best - self.figures.get("bound", -math.inf), self._last_gain
        better = math.isinf(gap) and best < last.get("best", math.inf) - 1e-6 * abs(best)
        if better or gap < 0.9 * last.get("gap", math.inf):
            last.update(time=self.elapsed, gap=gap, best=best)

    def describe(self, sign: int) -> str:
        shown = {name: sign * x for name, x in dict(self.figures).items() if math.isfinite(x)}
        figures = "".join(f", {name} {figure:.7g}" for name, figure in shown.items())
        limit = f" of {self.limit:g}" if math.isfinite(self.limit) else ""
        return f"Solving: {self.elapsed:.0f} s{limit}{figures}. Ctrl-C stops it."


@contextmanager
def progress_line(clock: Clock, sign: int) -> Iterator[None]:
    """On a terminal, keep one line of standard error up to date once a solve has taken a while."""
    stream, done = sys.stderr, threading.Event()
    if not (stream and stream.isatty()):
        yield
        return

    def show() -> None:
        width = 0
        while not done.wait(_REFRESH if width else _PATIENCE):
            line = clock.describe(sign).ljust(width)
            width = len(line)
            print(f"\r{line}", end="", file=stream, flush=True)
        if width:
            print(f"\r{' ' * width}\r", end="", file=stream, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
