"""Chooses seeded starts for a subproblem, by screening many points in arrays."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.solving.descent import Points
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.screening import grids
from eoq_pyomo.solving.subproblem import Subproblem

_APART = 0.5
_SAMPLES = 200


def current_point(program: Program) -> np.ndarray:
    """The values that the user's variables have now; 0 where there is none."""
    return np.array([0.0 if v is None or v.value is None else v.value for v in program.columns])


def choose_starts(
    problem: Subproblem, minima: list[Points], count: int, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Starts for the solver, and points at the horizon to compare its answers with.

    ``minima`` are each item's own local minima in its cell, the lowest first. They come first;
    then the best points of a grid under the whole model; then random ones.
    """
    program, rng = problem.program, np.random.default_rng(seed)
    base = current_point(program)
    own: list[np.ndarray] = []
    far: list[np.ndarray] = []
    for columns, points in zip(program.policy_columns, minima, strict=True):
        if len(points):
            base[columns] = (points.t1[0], points.wait[0])[: len(columns)]
    if len(minima) == 1:
        for t1, wait in zip(minima[0].t1, minima[0].wait, strict=True):
            point = _placed(problem, base, np.array([t1]), np.array([wait]))[0]
            (far if problem.at_horizon(point) else own).append(point)
    else:
        own.append(np.clip(base, problem.low, problem.high))

    random = _random(problem, base, rng)
    pool = random
    if len(minima) == 1:
        _, t1, wait = next(grids(problem.cells, seed))
        t1, wait = (axis.ravel() for axis in np.broadcast_arrays(t1, wait))
        inside = np.isfinite(wait)
        t1, wait = t1[inside], wait[inside]
        pool = np.vstack([_placed(problem, base, t1, wait), random])
    value, broken = _screen(problem, pool)
    at_horizon = np.zeros(len(pool), dtype=bool)
    for k, columns in enumerate(program.policy_columns):
        wait = pool[:, columns[1]] if len(columns) == 2 else np.zeros(len(pool))
        at_horizon |= problem.cells[np.full(len(pool), k)].at_horizon(pool[:, columns[0]], wait)
    ranked = np.lexsort((value, broken))
    far += list(pool[ranked[at_horizon[ranked] & (broken[ranked] == 0)][:1]])

    starts = own[: max(1, count // 2)]
    ranked = ranked[~at_horizon[ranked] & np.isfinite(value[ranked])]
    reference = np.abs(starts[0] if starts else pool[0]) / 10 + 1e-300
    places = np.arcsinh(pool[ranked] / problem.scales(reference).clip(1e-100))
    open_ = np.ones(len(ranked), dtype=bool)
    for start in starts:
        place = np.arcsinh(start / problem.scales(reference).clip(1e-100))
        open_ &= np.abs(places - place).max(axis=1, initial=0) > _APART / 10
    while open_.any() and len(starts) < max(count - count // 4, min(count, 2)):
        best = open_.argmax()
        starts.append(pool[ranked[best]])
        open_ &= np.abs(places - places[best]).max(axis=1, initial=0) > _APART
    return starts + list(random[: count - len(starts)]), far


def _placed(problem: Subproblem, base: np.ndarray, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
    """Copies of ``base`` with the first item's policy replaced."""
    points, columns = np.tile(base, (len(t1), 1)), problem.program.policy_columns[0]
    points[:, columns] = np.column_stack([t1, wait])[:, : len(columns)]
    return np.clip(points, problem.low, problem.high)


def _random(problem: Subproblem, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points within a factor of about ten of the usual, or anywhere between finite bounds."""
    program, low, high = problem.program, problem.low, problem.high
    shape = (_SAMPLES, len(base))
    centre = np.clip(base, low, high)
    points = centre + np.maximum(np.abs(centre), 1) * rng.normal(size=shape) * 3 ** rng.normal(
        size=shape
    )
    boxed = np.isfinite(high - low)
    points[:, boxed] = low[boxed] + (high - low)[boxed] * rng.random((_SAMPLES, boxed.sum()))
    for k, columns in enumerate(program.policy_columns):
        usual = np.clip(problem.cells.near[k], low[columns], high[columns])
        span = np.minimum(np.maximum(usual, problem.cells.near[k]) * 10, (high - low)[columns])
        points[:, columns] = low[columns] + span * rng.random((_SAMPLES, len(columns))) ** 2
    return np.clip(points, low, high)


def _screen(problem: Subproblem, pool: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The objective at each point, and by what share of their size it breaks the rows."""
    program, rows = problem.program, problem.in_force
    values = program.screen([*pool.T, *problem.setting], (len(pool),))
    bodies = values[1:][rows].T
    with np.errstate(all="ignore"):
        allowed = np.clip(bodies, program.row_low[rows], program.row_high[rows])
        share = np.abs(bodies - allowed) / (np.abs(allowed) + np.where(allowed == 0, 1, 0))
    broken = np.nan_to_num(np.where(share <= 1e-9, 0.0, share), nan=np.inf).max(axis=1, initial=0)
    return np.where(np.isfinite(values[0]), values[0], np.inf), broken
