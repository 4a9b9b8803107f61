"""The types that every way of running jobs shares."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import Any

Work = Callable[..., Any]
Jobs = Sequence[tuple[Any, ...]]
Outcomes = Generator[tuple[int, Any], None, None]
"""Each job's position with its result, or with the exception in its place."""
