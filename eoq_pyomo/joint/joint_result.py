"""What a joint solve gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eoq_pyomo.solving.result import Summary

Fields = dict[str, Any]
"""Some of a result's fields, by name."""
LIMIT_COLUMNS = ["limit", "allowed", "used", "shadow_price"]
SUPPLIER_COLUMNS = [
    "supplier",
    "base_cycle",
    "least_order_value",
    "min_order_value",
    "shadow_price",
]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class JointResult(Summary):
    """A plan for several items. The figures are None where there is no plan."""

    status: str
    """As for one item; ``feasible`` means that the gap asked for was not reached."""
    message: str = ""
    sense: str
    objective: float | None = None
    """Total net cost: a profit item counts as minus its profit."""
    bound: float | None = None
    """No plan is better than this; None if no bound was computed."""
    gap: float | None = None
    """The objective's distance from the bound, over the sum of the items' absolute objectives."""
    bound_basis: str = ""
    """What the bound rests on."""
    base_cycle: float | None = None
    """Of all the items; with a table of suppliers, see ``suppliers``."""
    suppliers: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SUPPLIER_COLUMNS))
    """Each one's base cycle, the value of its smallest order, and the least that it accepts."""
    breakdown: dict[str, float] = field(default_factory=dict)
    """The objective's parts: ``items``, ``shared_ordering``, your own costs, and any ``other``."""
    limits: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LIMIT_COLUMNS))
    """Each shared limit, yours included: what it allows, what the plan uses, its shadow price."""
    decisions: dict[str, float] = field(default_factory=dict)
    """The value of each of your variables that a chosen item's parameter depends on, by name."""
    conflicts: dict[str, float | None] = field(default_factory=dict)
    """If infeasible: the limits in conflict, each with the value that would do, if there is one."""
    items: pd.DataFrame = field(default_factory=pd.DataFrame)
    solver: str
    version: str
    time: float

    @property
    def shadow_prices(self) -> dict[str, float]:
        """The cost saved per unit by which each limit is raised, regimes and multiples held."""
        return dict(zip(self.limits["limit"], self.limits["shadow_price"].tolist(), strict=True))

    def _facts(self) -> dict[str, Any]:
        limits = {
            name: f"uses {used:.7g} of {allowed:.7g}, shadow price {price:.6g}"
            for name, allowed, used, price in self.limits.head(10).itertuples(index=False)
        }
        return {
            "message": self.message,
            f"objective ({self.sense})": self.objective,
            "bound": self.bound,
            "gap": None if self.gap is None else f"{self.gap:.2g}",
            "the bound rests on": self.bound_basis,
            "breakdown": self.breakdown if len(self.breakdown) > 1 else None,
            "decisions": dict(list(self.decisions.items())[:10]),
            "base cycle": self.base_cycle,
            **{
                f"supplier {name}": f"base cycle {cycle:.7g}, least order {value:.7g}"
                for name, cycle, value, *_ in self.suppliers.head(10).itertuples(index=False)
            },
            **{f"limit {name}": words for name, words in limits.items()},
            "solver": f"{self.solver} {self.version}, {self.time:.2f} s",
        }

    def _table(self) -> pd.DataFrame | None:
        shown = ["name", "regime", "multiple", "T", "t1", "Q", "objective"]
        return self.items.filter(shown) if len(self.items) else None
