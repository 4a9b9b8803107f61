"""Moves many points onto a subproblem's constraints at once, so that their costs can be compared.

A grid almost never meets an equality, and says nothing of the user's own variables.
"""

from __future__ import annotations

import numpy as np

from eoq_pyomo.solving.program import TOLERANCE
from eoq_pyomo.solving.subproblem import Subproblem

_STEPS = 12
_LARGEST = 2_000_000
"""The most Jacobian entries, over all points, that are worth the time."""
_FREELY = 1e4
"""How much more readily the user's variables move than a policy."""


def mend(problem: Subproblem, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points after Gauss-Newton steps, and how far each then breaks its worst row."""
    program, points = problem.program, points.copy()
    rows = np.flatnonzero(problem.in_force & ~program.implied)
    broken, todo = np.zeros(len(points)), np.arange(len(points) * bool(len(rows)))
    affordable = len(points) * len(rows) * points.shape[1] <= _LARGEST
    entry_rows, entry_columns = program.entries
    kept = np.isin(entry_rows, rows)
    entry_rows, entry_columns = np.searchsorted(rows, entry_rows[kept]), entry_columns[kept]
    users = np.array([variable is not None for variable in program.columns], dtype=bool)
    free = np.tile(problem.low < problem.high, (len(points), 1))
    # A point at the horizon is there to show what the cost tends to, so it must stay.
    scales = problem.cells.catalogue.horizon
    for k, columns in enumerate(program.policy_columns):
        free[:, columns] &= points[:, columns] < (scales.stock[k], scales.wait[k])[: len(columns)]
    for steps_left in range(_STEPS * affordable, -1, -1):
        if not len(todo):
            break
        x = points[todo]
        values = program.linearised([*x.T, *problem.setting], (len(x),)).T
        levels, slopes = values[:, rows], values[:, len(program.rows) :][:, kept]
        miss = np.clip(levels, program.row_low[rows], program.row_high[rows]) - levels
        scale = problem.scales(x)
        size = np.abs(levels + miss)
        np.add.at(size.T, entry_rows, np.abs(slopes * scale[:, entry_columns]).T)
        miss /= np.where(size > 0, size, 1.0)
        worst = np.nan_to_num(np.abs(miss), nan=np.inf).max(axis=1)
        broken[todo] = np.where(worst <= TOLERANCE / 10, 0.0, worst)
        going = (broken[todo] > 0) & np.isfinite(worst + size.sum(axis=1))
        todo = todo[going]
        if not steps_left or not len(todo):
            break
        x, miss, size, scale = x[going], miss[going], size[going], scale[going]
        jacobian = np.zeros((len(x), len(rows), x.shape[1]))
        jacobian[:, entry_rows, entry_columns] = slopes[going]
        jacobian *= ((miss != 0) | (program.row_low == program.row_high)[rows])[:, :, None]
        jacobian /= np.where(size > 0, size, 1.0)[:, :, None]
        strongest = np.abs(jacobian).max(axis=1)
        ease = np.where(users & (strongest > 0), _FREELY / strongest, scale) * free[todo]
        system = np.nan_to_num(jacobian * ease[:, None], posinf=0, neginf=0)
        step = (np.linalg.pinv(system, 1e-12) @ miss[:, :, None])[:, :, 0] * ease
        step = np.where(users, step, np.clip(step, -0.9 * scale, 9 * scale))
        points[todo] = np.clip(x + np.nan_to_num(step), problem.low, problem.high)
        # A column that has run into its bound leaves the rest to the others.
        free[todo] &= points[todo] == x + step
    return points, broken
