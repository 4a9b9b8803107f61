"""Prices printed policies and finds cases' stationary points, on the models' compiled formulas."""

from __future__ import annotations

from copy import copy

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import EDGE, Cells
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.narrowing import all_cells

_LEVEL = 1e-6


def regimes_of(catalogue: Catalogue, item: int) -> list[str]:
    count = len(catalogue.kind_at(item).regimes)
    return list(catalogue.regime_names(np.full(count, item), np.arange(count)))


def price(catalogue: Catalogue, t1: np.ndarray, T: np.ndarray) -> pd.DataFrame:
    """Each item's figures at a policy, under the regime that holds there; NaN if none does.

    ``regimes`` lists all that hold. On an edge there are two, and the cheaper counts.
    """
    cells = all_cells(catalogue)
    cells = cells[((t1 >= 0) & (t1 <= T) & (T > 0))[cells.item]]
    t1, T = t1[cells.item], T[cells.item]
    value, Q = cells.values(("net_cost", "Q"), t1, T - t1)
    level = np.stack([t1, T, Q], axis=1)
    within = (level >= cells.low * (1 - EDGE)) & (level <= cells.high * (1 + EDGE))
    holds = within.all(axis=1) & np.isfinite(value)
    points = Points(np.arange(len(cells)), t1, T - t1, value, holds)[holds]
    regimes: list[list[int]] = [[] for _ in range(len(catalogue))]
    for cell in points.cell:
        regimes[cells.item[cell]].append(int(cells.regime[cell]))
    return _figures(cells, points[points.best_by(cells.item[points.cell])]).assign(regimes=regimes)


def stationary_points(catalogue: Catalogue, case: np.ndarray, near: np.ndarray) -> pd.DataFrame:
    """For each item, a minimum of regime ``case``'s formula, in or out of that regime's range.

    Of several, the one nearest the item's row of ``near``, a t1 and a T. NaN where there is none,
    or ``case`` is -1.
    """
    cells = all_cells(_without_edges(catalogue))
    cells = cells[cells.regime == case[cells.item]]
    if not len(cells):
        return _figures(cells, Points(*np.zeros((5, 0), dtype=int)))
    t1, T = near[cells.item].T
    printed = Points(np.arange(len(cells)), t1, T - t1, *np.zeros((2, len(cells))))
    points = local_minima(cells, Goal.net_cost(cells), known=printed)
    points = points[_level(cells[points.cell], points)]
    away = np.hypot(points.t1 - t1[points.cell], points.t1 + points.wait - T[points.cell])
    order = np.lexsort((away, points.cell))
    return _figures(cells, points[order[np.unique(points.cell[order], return_index=True)[1]]])


def _level(cells: Cells, points: Points) -> np.ndarray:
    """Where the slope is zero: a minimum that a limit or the horizon holds is not stationary."""
    local = np.abs(Goal.net_cost(cells).expansion(cells, points.t1, points.wait))
    level = local[1] + local[2] <= _LEVEL * (points.t1 + points.wait) * (local[3] + local[5])
    return level & ~cells.at_horizon(points.t1, points.wait)


def _without_edges(catalogue: Catalogue) -> Catalogue:
    """The catalogue with each regime's range widened to all the policies that its item allows."""
    wide = copy(catalogue)
    wide.ranges = [
        (
            np.broadcast_to(low.min(axis=1, keepdims=True, initial=np.inf), low.shape),
            np.broadcast_to(high.max(axis=1, keepdims=True, initial=0.0), high.shape),
        )
        for low, high in catalogue.ranges
    ]
    return wide


def _figures(cells: Cells, points: Points) -> pd.DataFrame:
    """A row for every item of the catalogue, from at most one point each."""
    catalogue, part = cells.catalogue, cells[points.cell]
    local = Goal.net_cost(part).expansion(part, points.t1, points.wait)
    sign = np.array([-1 if catalogue.kind_at(item).maximises else 1 for item in part.item])
    figures = {
        "T": points.t1 + points.wait,
        "t1": points.t1,
        "Q": part.order_size(points.t1, points.wait),
        "objective": sign * local[0],
        "curvature": np.where(part.shortages, np.nan, sign * local[3]),
    }
    return pd.DataFrame(figures, index=part.item, dtype=float).reindex(range(len(catalogue)))
