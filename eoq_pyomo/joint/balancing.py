"""Polishes a plan for very many items by Newton's method on the prices of its few rows."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.polishing import Links, Polished

_STEPS = 12
_MET = 1e-11


def balance(
    cells: Cells, goal: Goal, t1: np.ndarray, wait: np.ndarray, links: Links, prices: np.ndarray
) -> Polished:
    """As ``polish``, from prices near the right ones, for links without an extra that can move.

    Each item takes its best policy in its cell at the prices, which move until the rows are met.
    """
    matrix, every = links.matrix[:, : goal.weights.size], np.arange(len(cells))
    low, high = links.low, links.high
    least, most = np.where(np.isinf([low, high]), 0.0, [[-np.inf], [np.inf]])

    def respond(
        prices: np.ndarray, start: tuple[np.ndarray, np.ndarray]
    ) -> tuple[Points, np.ndarray]:
        weights = goal.weights + (prices @ matrix).reshape(goal.weights.shape)
        points = descend(cells, Goal(goal.features, weights), every, *start)
        return points, cells.values(goal.features, points.t1, points.wait).T.ravel()

    prices, worst = prices.clip(least, most), np.inf
    slopes: dict[int, np.ndarray] = {}
    for _ in range(_STEPS):
        points, levels = respond(prices, (t1, wait))
        t1, wait = points.t1, points.wait
        uses, sizes = matrix @ levels, (abs(matrix) @ np.abs(levels)).clip(1e-300)
        miss = uses - np.where(prices > 0, high, np.where(prices < 0, low, uses.clip(low, high)))
        before, worst = worst, np.abs(miss / sizes).max(initial=0)
        if worst <= _MET or not worst < 2 * before:
            break
        active = np.flatnonzero((prices != 0) | (miss != 0))
        slopes = slopes if worst < before / 20 else {}
        for row in set(active.tolist()) - slopes.keys():
            usual = np.abs(points.value).sum() / sizes[row]
            nudge = np.zeros(len(prices))
            nudge[row] = np.copysign(1e-4 * max(abs(prices[row]), 1e-2 * usual), miss[row])
            slopes[row] = (matrix @ respond(prices + nudge, (t1, wait))[1] - uses) / nudge[row]
        jacobian = (
            np.array([slopes[row][active] for row in active.tolist()]).T / sizes[active, None]
        )
        if not np.isfinite(jacobian).all():
            break
        moved = prices.copy()
        moved[active] -= np.linalg.lstsq(jacobian, (miss / sizes)[active], rcond=1e-12)[0]
        prices = np.where((moved * prices < 0) & (low < high), 0.0, moved.clip(least, most))
    return Polished(bool(worst <= _MET), t1, wait, links.extras[:, 0], prices)
