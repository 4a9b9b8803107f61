"""What scheduling one item gives back."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eoq_pyomo.catalogue.result_table import in_order
from eoq_pyomo.scheduling.batch import FIGURES, ORDER_COLUMNS, Schedules
from eoq_pyomo.scheduling.wanted import Wanted
from eoq_pyomo.solving.result import Summary


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Schedule(Summary):
    """One item's orders over a horizon. The figures are None where there are none."""

    status: str
    """``solved``, ``feasible``, ``infeasible`` or ``failed``."""
    message: str = ""
    sense: str
    objective: float | None = None
    """The cost, or the profit, over the whole horizon."""
    breakdown: dict[str, float] = field(default_factory=dict)
    """Signed terms that add up to the objective, the opening stock's included."""
    orders: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=ORDER_COLUMNS))
    """When each arrives and is placed, its Q, how long it lasts, its regime, and its terms."""
    fixed_interval: float | None = None
    """The best time between orders if that may not vary; None if none meets the limits."""
    saving: float | None = None
    """What the schedule gains on ordering at that interval."""
    opening_lasts: float | None = None
    left_over: float | None = None
    """The units of the opening stock that remain at the end."""
    _wanted: Wanted | None = None

    @staticmethod
    def of(wanted: Wanted, found: Schedules) -> Schedule:
        """The first item's."""
        words = {name: found.items.words[name][0] for name in ("status", "message", "sense")}
        figures: dict[str, Any] = {
            name: float(x[0]) for name, x in found.items.figures.items() if not math.isnan(x[0])
        }
        fields = {name: figures.pop(name, None) for name in FIGURES}
        orders = found.orders.drop(columns="item")
        idle = [name for name, amount in figures.items() if amount == 0 and name != "ordering"]
        breakdown = {name: figures[name] for name in in_order(figures) if name not in idle}
        orders = orders.drop(columns=idle, errors="ignore")
        return Schedule(**words, **fields, breakdown=breakdown, orders=orders, _wanted=wanted)

    def _facts(self) -> dict[str, Any]:
        saving = None
        if self.saving is not None:
            saving = f"{self.saving:.7g} against an order every {self.fixed_interval:.4g}"
        return {
            "message": self.message,
            "orders": None if self.objective is None else len(self.orders),
            f"objective ({self.sense})": self.objective,
            "breakdown": self.breakdown,
            "saving": saving,
            "opening stock lasts": self.opening_lasts,
        }

    def _table(self) -> pd.DataFrame | None:
        return self.orders[ORDER_COLUMNS] if len(self.orders) else None
