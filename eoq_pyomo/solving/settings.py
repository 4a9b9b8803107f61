"""The arguments that every kind of solve shares, checked."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.refresh import refresh
from eoq_pyomo.options import STARTS
from eoq_pyomo.runtime.clock import Clock
from eoq_pyomo.solvers import get_backend
from eoq_pyomo.solvers.base import Backend
from eoq_pyomo.solving.local_solve import LocalSolver
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.search import Search


def check_number(name: str, value: Any, least: float = 0, whole: bool = False) -> None:
    """Require a finite number above ``least``, or a whole number from ``least`` up."""
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, kind) and not isinstance(value, bool):
        number: Any = value
        if math.isfinite(number) and (number >= least if whole else number > least):
            return
    allowed = f"a whole number, {least:g} or above" if whole else f"a finite number above {least:g}"
    raise InputError(f"{name} = {value!r} is not allowed: it must be {allowed}.")


def check_gap(gap: Any) -> None:
    if gap != 0 or gap is False:
        check_number("gap", gap)


@dataclass(frozen=True)
class Settings:
    """The checked arguments of a solve, and its clock."""

    backend: Backend
    version: str
    starts: int
    seed: int
    clock: Clock
    prove: bool = False

    @staticmethod
    def of(
        solver: str = "ipopt",
        starts: int = STARTS,
        seed: int = 0,
        time_limit: float | None = None,
        prove: bool = False,
    ) -> Settings:
        check_number("starts", starts, 1, whole=True)
        check_number("seed", seed, 0, whole=True)
        if time_limit is not None:
            check_number("time_limit", time_limit)
        if prove not in (True, False):
            raise InputError(f"prove = {prove!r} is not allowed: it must be True or False.")
        clock, backend = Clock(time_limit or math.inf), get_backend(solver)
        return Settings(backend, backend.version(), starts, seed, clock, bool(prove))

    def search(
        self, model: Any, items: list[Item], objective: Any = None, counts_follow: bool = False
    ) -> Search:
        values = refresh(items)
        solver = LocalSolver(
            Program(model, items, objective, counts_follow), self.backend, self.clock
        )
        return Search(solver, values, self.starts, self.seed)

    def fields(self, sign: int) -> dict[str, Any]:
        return {
            "sense": "minimize" if sign > 0 else "maximize",
            "solver": self.backend.name,
            "version": self.version,
            "time": self.clock.elapsed,
        }
