"""Moves many points onto a subproblem's constraints at once, so that their costs can be compared.

A grid almost never meets an equality, and says nothing of the user's own variables.
"""

from __future__ import annotations

import numpy as np

from eoq_pyomo.solving.program import TOLERANCE
from eoq_pyomo.solving.subproblem import Subproblem

_STEPS = 16
_LARGEST = 2_000_000
"""The most Jacobian entries, over all points, that are worth the time."""
_FREELY = 1e4
"""How much more readily the user's variables move than a policy."""


def repair(problem: Subproblem, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points after Gauss-Newton steps, and how far each then breaks its worst row.

    Decisions move only where they must, so that the points still cover their range.
    """
    is_decision = problem.program.is_decision
    moved, broken = _repair(problem, points, is_decision)
    if is_decision.any() and len(again := np.flatnonzero(broken > 0)):
        moved[again], broken[again] = _repair(problem, points[again], is_decision & False)
    return moved, broken


def _repair(
    problem: Subproblem, points: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    program, points, trial = problem.program, points.copy(), points.copy()
    rows = np.flatnonzero(problem.in_force & ~program.implied)
    if not len(rows):
        return points, np.zeros(len(points))
    broken, todo = np.full(len(points), np.inf), np.arange(len(points))
    free = problem.free & ~held & (points != problem.steep_bounds)
    # A point at the horizon is there to show what the cost tends to, so it must stay.
    scales = problem.cells.catalogue.horizon
    for k, columns in enumerate(program.policy_columns):
        free[:, columns] &= points[:, columns] < (scales.stock[k], scales.wait[k])[: len(columns)]

    affordable = points.size * len(rows) <= _LARGEST
    for _ in range(1 + _STEPS * affordable):
        miss, slopes = _misses(problem, rows, trial[todo])
        worst = np.abs(miss).max(axis=1)
        defined = np.isfinite(worst + slopes.sum(axis=1))
        # A step to where a row is undefined is halved.
        back = todo[~defined & np.isfinite(broken[todo])]
        trial[back] = (trial[back] + points[back]) / 2
        points[todo[defined]] = trial[todo[defined]]
        broken[todo[defined]] = np.where(worst <= TOLERANCE / 10, 0.0, worst)[defined]
        going = defined & (broken[todo] > 0)
        on = todo[going]
        if affordable and len(on):
            step = _step(problem, rows, points[on], miss[going], slopes[going], free[on])
            trial[on] = np.clip(points[on] + step, problem.low, problem.high)
            # A column that has run into its bound leaves the rest to the others.
            free[on] &= trial[on] == points[on] + step
        todo = np.concatenate([on, back])
        if not len(todo):
            break
    return points, broken


def _entries(problem: Subproblem, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which of the Jacobian's entries are in ``rows``, with their places and columns."""
    entry_rows, columns = problem.program.compiled.entries
    kept = np.isin(entry_rows, rows)
    return kept, np.searchsorted(rows, entry_rows[kept]), columns[kept]


def _misses(problem: Subproblem, rows: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each row must move, and the entries of its Jacobian, as shares of the row's size."""
    program, (kept, places, _) = problem.program, _entries(problem, rows)
    values = program.compiled.linearised([*x.T, *problem.setting], (len(x),)).T
    levels, slopes = np.split(values, [len(program.rows)], axis=1)
    size = problem.row_sizes(x, levels, slopes)[:, rows]
    levels, slopes = levels[:, rows], slopes[:, kept]
    allowed = np.clip(levels, program.row_low[rows], program.row_high[rows])
    return (allowed - levels) / size, slopes / size[:, places]


def _step(
    problem: Subproblem,
    rows: np.ndarray,
    x: np.ndarray,
    miss: np.ndarray,
    slopes: np.ndarray,
    free: np.ndarray,
) -> np.ndarray:
    """The shortest step that mends the broken rows, to first order, and keeps the equalities."""
    program, scale = problem.program, problem.scales(x)
    _, places, columns = _entries(problem, rows)
    jacobian = np.zeros((len(x), len(rows), x.shape[1]))
    jacobian[:, places, columns] = slopes
    jacobian *= ((miss != 0) | (program.row_low == program.row_high)[rows])[:, :, None]
    users = ~program.is_policy & ~program.is_decision
    strongest = np.abs(jacobian).max(axis=1)
    ease = np.where(users & (strongest > 0), _FREELY / strongest, scale) * free
    system = np.nan_to_num(jacobian * ease[:, None], posinf=0, neginf=0)
    step = (np.linalg.pinv(system, 1e-12) @ miss[:, :, None])[:, :, 0] * ease
    return np.nan_to_num(np.where(users, step, np.clip(step, -0.9 * scale, 9 * scale)))
