"""A progress bar on standard error, for long runs on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE = 0.5


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount of work done."""
    started, done = time.monotonic(), 0
    bar: Any = None
    with ExitStack() as stack:

        def advance(amount: int) -> None:
            nonlocal bar, done
            done += amount
            if bar is None:
                slow = done < total and time.monotonic() - started > _PATIENCE
                if not (slow and sys.stderr and sys.stderr.isatty()):
                    return
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(label, total=total)
            bar.update(bar.task_ids[0], completed=done, refresh=True)

        yield advance
