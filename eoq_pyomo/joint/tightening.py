"""Narrows the items' ranges to what the rows, or a plan in hand, leave possible."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from eoq_pyomo.arrays.cells import STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.grid_search import grids
from eoq_pyomo.arrays.narrowing import reconcile
from eoq_pyomo.joint.pricing import price_alone
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.solving.settings import Settings


def longest_stock(cells: Cells, use: Goal, most: np.ndarray, seed: int) -> np.ndarray:
    """For each cell, a t1 past which no point of its grid uses as little as ``most``."""
    longest = np.empty(len(cells))
    for rows, t1, wait in grids(cells, seed):
        fits = (use[rows].value(cells[rows], t1, wait) <= most[rows, None, None]).any(axis=2)
        t1 = t1[:, :, 0]
        last = np.where(fits, t1, 0.0).max(axis=1, keepdims=True)
        longest[rows] = np.where(t1 > last, t1, np.inf).min(axis=1)
    return longest


def rewards_growth(problem: Problem) -> bool:
    """Whether some row's price can pay an item for more of something, or leave it unpaid for."""
    row, column, factor = sparse.find(problem.matrix)
    limit = np.where(factor > 0, problem.low[row], problem.high[row])
    return bool(np.isfinite(limit[column < problem.cost.size]).any() or problem.first_prices.any())


def affordable_stock(problem: Problem, ceiling: float, settings: Settings) -> np.ndarray:
    """For each item, a t1 that no plan exceeds if it costs less than ``ceiling``.

    Where stock spoils, an order grows faster with t1 than its cost per unit time does. Without
    this limit any reward for a large order would draw the item to the horizon.
    """
    pricing, alone = price_alone(problem, settings)
    assert alone is not None and pricing.minima is not None
    # Generous, as the grid is coarse.
    most = alone.values + 2 * (ceiling - alone.bound) + np.abs(alone.values)
    cells, minima = pricing.cells, pricing.minima
    cuts = longest_stock(cells, pricing.goal(alone.prices), most[cells.item], settings.seed)
    longest = np.zeros(problem.count)
    np.maximum.at(longest, cells.item, np.minimum(cuts, cells.high[:, STOCK]))
    minima = minima[minima.value <= most[cells.item[minima.cell]]]
    np.maximum.at(longest, cells.item[minima.cell], 2 * minima.t1)
    return np.maximum(longest, 2 * alone.choice.t1)


def fresh_limits(problem: Problem) -> dict[int, np.ndarray]:
    """For each row that allows no waste at all, the longest t1 that it leaves each item."""
    limits, width = {}, len(problem.features)
    for row in np.flatnonzero(problem.high == 0) if "waste" in problem.features else ():
        part = problem.matrix[[row]]
        item, feature = np.divmod(part.indices, width)
        wasted = (feature == problem.features.index("waste")) & (item < problem.count)
        if (wasted & (part.data > 0)).all():
            limits[int(row)] = longest = np.full(problem.count, np.inf)
            for k in item:
                numbers = problem.cells.catalogue.numbers_at(k)
                if numbers.get("deterioration_rate"):
                    longest[k] = numbers.get("deterioration_onset", 0.0)
    return limits


def kept_fresh(problem: Problem) -> Problem:
    """The problem with those limits on its cells: waste starts so gently that no price would do."""
    for row, longest in fresh_limits(problem).items():
        # The row is now met. It gets room, which an interior-point solver needs.
        cells, high = problem.cells, problem.high.copy()
        high[row] = 1.0
        cells = cells[(cells.low[:, STOCK] < longest[cells.item]) | (cells.low[:, STOCK] == 0)]
        cells.high[:, STOCK] = np.minimum(cells.high[:, STOCK], longest[cells.item])
        problem = replace(problem, cells=cells[reconcile(cells)], high=high)
    return problem
