"""What ties items together in a joint plan: a supplier, or a limit that they share."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

SUMS = ("space", "budget", "orders", "waste", "Q")


@dataclass(frozen=True)
class Supplier:
    """Items that are ordered on one base cycle."""

    name: str | None
    """None for the one base cycle of all the items, which has no table."""
    members: np.ndarray
    """The positions of its items, in order; there is at least one."""
    shared_order_cost: float
    common_cycle: bool = False
    cycle_multiple: float = 0.0
    """0 if there is none, as for ``min_order_value``."""
    min_order_value: float = 0.0


@dataclass(frozen=True)
class SharedLimit:
    """at_least ≤ Σ weight × ``sum`` ≤ at_most, where ``sum`` is one of ``SUMS``."""

    name: str
    sum: str
    weights: np.ndarray
    """One for each item of the table: 0 outside the group."""
    at_least: float = -math.inf
    at_most: float = math.inf
