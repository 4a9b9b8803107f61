"""The options that travel together. It imports nothing heavy, so that the command starts fast."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

STARTS = 4
"""The usual number of starting points in each regime."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The environment of a process that is being timed."""


class FileOptions(NamedTuple):
    """How to read a table of items; ``solve_table`` says what each means."""

    model: str | None = None
    defaults: Mapping[str, Any] | None = None
    columns: Mapping[Any, str] | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    guess_columns: bool = False


NO_OPTIONS = FileOptions()


class SolveOptions(NamedTuple):
    """How to solve, as the user gave it. ``Settings.of`` checks it and finds the solver."""

    solver: str = "ipopt"
    starts: int = STARTS
    seed: int = 0


class JointOptions(NamedTuple):
    """What the items of a joint plan share, and when its search stops."""

    space: float | None = None
    budget: float | None = None
    orders: float | None = None
    waste: float | None = None
    shared_order_cost: float | None = None
    common_cycle: bool = False
    suppliers: Any = None
    limits: Any = None
    gap: float = 1e-4
    time_limit: float | None = None
    prove: bool = False

    @property
    def ties_items(self) -> bool:
        ties = self._replace(common_cycle=None, gap=None, time_limit=None, prove=None)  # type: ignore[arg-type]
        return self.common_cycle is not False or any(tie is not None for tie in ties)
