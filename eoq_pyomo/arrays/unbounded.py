"""Decides whether the best policy found is an optimum, or the cost falls for ever."""

from __future__ import annotations

from typing import Any

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.projection import project

MARGIN = 1e-7
"""An optimum must beat what the cost tends to at the horizon by this share."""


def beats_horizon(best: Any, at_horizon: Any, ordinary: Any = False) -> Any:
    """Whether a cost counts as an optimum beside the lowest cost at the horizon.

    A cost that does not depend on the cycle ties exactly; any ``ordinary`` policy then will do.
    """
    with np.errstate(invalid="ignore"):
        gap, size = np.subtract(at_horizon, best), np.abs(at_horizon)
        flat = ordinary & (np.abs(gap) <= 1e-14 * size)
        return np.isfinite(best) & (np.isposinf(at_horizon) | (gap > MARGIN * size) | flat)


def beyond_horizon(catalogue: Catalogue, item: int, t1: float, cost: float) -> float:
    """The least that a cost at the horizon falls to past it.

    Once demand has died away, a longer cycle only spreads the same cost over more time.
    """
    scales = catalogue.horizon
    if cost <= 0 or not scales.stock_reached(t1, item) or not scales.fades_until[item]:
        return cost
    return (
        cost
        * t1
        / max(min(scales.fades_until[item], longest_allowed(catalogue, item, t1=True)), t1)
    )


def idle_range(catalogue: Catalogue, item: int) -> tuple[float, float]:
    """Cycles well within the horizon, for an item that is not chosen."""
    scales = catalogue.horizon
    longest = min(scales.reach[item], scales.stock[item] / 2, scales.wait[item] / 4)
    return min(scales.near[item] / 100, longest), longest


def longest_allowed(catalogue: Catalogue, item: int, t1: bool) -> float:
    high = catalogue.ranges[catalogue.kind[item]][1][catalogue.column[item]]
    return float(high[:, 0 if t1 else 1 : 2].min(axis=1).max(initial=0.0))


def endless_shortages(cells: Cells) -> Points:
    """What the cost tends to as a shortage grows: it may do so from below, and show no dip."""
    rows = np.flatnonzero(cells.shortages & np.isinf(cells.high[:, CYCLE]))
    part = cells[rows]
    t1, wait = project(part, part.low[:, STOCK], part.longest_wait)
    value = Goal.net_cost(part).value(part, t1, wait)
    reached = cells.catalogue.horizon.wait_reached(wait, part.item)
    return Points(rows, t1, wait, value, np.isfinite(value))[reached]


def explain_horizon(
    catalogue: Catalogue, item: int, t1: float, wait: float, objective: float, maximises: bool
) -> tuple[str, str]:
    """The status and the reason for an item whose best policy lies at the horizon."""
    scales, numbers = catalogue.horizon, catalogue.numbers_at(item)
    trend = "The objective keeps rising" if maximises else "The cost keeps falling"
    if scales.shortest_reached(t1 + wait, item):
        return "no_finite_optimum", f"{trend} as T shrinks to 0. Set min_cycle."
    if scales.wait_reached(wait, item):
        return "no_finite_optimum", (
            f"{trend} as the shortage grows without end, towards {objective:.6g}: never "
            "ordering beats every cycle. Check the shortage costs and demand, or set max_cycle."
        )
    # A hazard that speeds up outgrows any demand, and any hazard outgrows a steady one.
    trending = numbers.get("demand_growth") or numbers.get("stock_sensitivity")
    turns = catalogue.kind_at(item).weibull and numbers["deterioration_rate"] > 0
    turns = turns and (numbers["deterioration_shape"] > 1 or not trending)
    if turns or np.isfinite(longest_allowed(catalogue, item, t1=True)):
        return "failed", (
            f"{trend} at T = {t1:.6g}, past which this item's costs cannot be computed "
            "accurately. Set max_cycle below that; if demand dies away, goal=profit may do."
        )
    if numbers.get("demand_growth", 0) < 0 and not maximises:
        return "no_finite_optimum", (
            f"{trend} as T grows: demand dies away, and a longer cycle only spreads the same "
            "cost. Use goal=profit, or set max_cycle."
        )
    if "production_rate" in numbers:
        cause = "producing without a stop beats every cycle"
    elif (objective if maximises else -objective) > 0:
        cause = "what a longer cycle earns outgrows what its stock costs"
    else:
        cause = "stock costs too little to outweigh fewer orders"
    return "no_finite_optimum", f"{trend} as T grows: {cause}. Check the costs, or set max_cycle."
