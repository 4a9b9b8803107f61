"""Chooses seeded starts for a subproblem, by screening many points in arrays."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.grid_search import grids
from eoq_pyomo.solving.decision_starts import dips, sweep, with_minima
from eoq_pyomo.solving.feasibility_repair import repair
from eoq_pyomo.solving.minima import Minima
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.subproblem import Subproblem

_APART = 0.5
_SAMPLES = 100
_FEW_ITEMS = 8
_STRETCHES = np.geomspace(1 / 16, 16, 12)
_FINER = 6
"""How much finer a grid in T alone is than the item's own, as a user's term may have more dips."""


def current_point(program: Program) -> np.ndarray:
    """The values that the user's variables have now; 0 where there is none."""
    return np.array([0.0 if v is None or v.value is None else v.value for v in program.columns])


def choose_starts(
    problem: Subproblem, minima: list[Minima], count: int, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Starts for the solver, and points at the horizon to compare its answers with.

    ``minima`` are each item's own local minima in its cell, the lowest first. These, a grid and
    random points are moved onto the constraints and ranked under the whole model. The starts are
    the best of all, the items' own minima, the best that lie apart from those, and random ones.
    """
    program = problem.program
    base, swept = sweep(problem, minima, _own_best(program, minima))
    own, grid = np.clip(base, problem.low, problem.high)[None], np.zeros((0, len(base)))
    if len(minima) == 1:
        own = own if len(swept) else _placed(problem, base, minima[0].t1, minima[0].wait)
        grid = np.unique(_placed(problem, base, *_grid(problem, seed)), axis=0)
    elif len(minima) <= _FEW_ITEMS:
        grid = _one_at_a_time(problem, own[0])
    if (steep := np.isfinite(problem.steep_bounds)).any():
        grid = np.vstack([_with_held(problem, grid, held) for held in (steep, steep & False)])
    random = _random(problem, base, np.random.default_rng(seed))
    pool, broken = repair(problem, np.vstack([own, swept, grid, random]))
    value = program.compiled.screen([*pool.T, *problem.setting], (len(pool),))[0]
    value[~np.isfinite(value)] = np.inf

    ranked, far = np.lexsort((value, broken)), problem.at_horizon(pool)
    inner = ranked[~far[ranked] & np.isfinite(value[ranked])]
    if (broken[inner] == 0).any():
        inner = inner[broken[inner] == 0]
    favoured = [*inner[:1], *np.flatnonzero(~far[: len(own)])[: count // 2]]
    places = np.arcsinh(pool / problem.scales(pool[inner[0] if len(inner) else 0]) * 10)
    distance = np.full(len(pool), np.inf)
    chosen: list[int] = []
    while len(chosen) < count - count // 4:
        choices = [k for k in favoured if distance[k] > _APART / 50] or inner[
            distance[inner] > _APART
        ]
        if not len(choices):
            break
        chosen.append(choices[0])
        distance = np.fmin(distance, np.abs(places - places[choices[0]]).max(axis=1, initial=0))
    along = inner[(inner >= len(own)) & (inner < len(own) + len(swept))]
    if len(along):
        lowest = along[dips(problem, pool[along])][:count].tolist()
        chosen = list(dict.fromkeys([*chosen[:1], *lowest, *chosen[1:]]))[
            : max(count, len(lowest) + 1)
        ]
    starts = [*pool[chosen], *pool[-_SAMPLES:][: max(count - len(chosen), 0)]]
    outer = {*ranked[far[ranked] & (broken[ranked] == 0)][:1], *np.flatnonzero(far[: len(own)])}
    return starts, list(pool[sorted(outer)])


def start_holding(problem: Subproblem, minima: list[Minima], held: np.ndarray) -> np.ndarray:
    """The items' own best, with some columns on their steep bounds and the rest off them."""
    base = np.clip(_own_best(problem.program, minima), problem.low, problem.high)
    return repair(problem, _with_held(problem, base[None], held))[0][0]


def _with_held(problem: Subproblem, points: np.ndarray, held: np.ndarray) -> np.ndarray:
    steep, width = problem.steep_bounds, np.fmin(problem.high - problem.low, 1)
    inside = steep + np.where(steep == problem.low, 1e-3, -1e-3) * width
    return np.where(held, steep, np.where(points == steep, inside, points))


def _own_best(program: Program, minima: list[Minima]) -> np.ndarray:
    base = current_point(program)
    for k, points in enumerate(minima):
        if len(points.t1):
            base = with_minima(program, base, k, points.take(np.zeros(1, dtype=int)))[0]
    return base


def _grid(problem: Subproblem, seed: int) -> tuple[np.ndarray, np.ndarray]:
    _, t1, wait = next(grids(problem.cells, seed))
    if wait.size == 1:
        knots = np.arange(t1.size)
        t1 = np.interp(np.linspace(0, knots[-1], _FINER * knots[-1] + 1), knots, t1.ravel())
    t1, wait = (axis.ravel() for axis in np.broadcast_arrays(t1, wait))
    return t1[np.isfinite(wait)], wait[np.isfinite(wait)]


def _one_at_a_time(problem: Subproblem, base: np.ndarray) -> np.ndarray:
    """Each item's cycle stretched or shrunk alone: one of them may best bear a whole limit."""
    points = np.tile(base, (len(problem.program.items), len(_STRETCHES), 1))
    for k, columns in enumerate(problem.program.policy_columns):
        points[k][:, columns] *= _STRETCHES[:, None]
    return np.clip(points.reshape(-1, len(base)), problem.low, problem.high)


def _placed(problem: Subproblem, base: np.ndarray, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
    """Copies of ``base`` with the first item's policy replaced."""
    points, columns = np.tile(base, (len(t1), 1)), problem.program.policy_columns[0]
    points[:, columns] = np.column_stack([t1, wait])[:, : len(columns)]
    return np.clip(points, problem.low, problem.high)


def _random(problem: Subproblem, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points within a factor of about ten of the usual, or anywhere between finite bounds."""
    program, low, high = problem.program, problem.low, problem.high
    shape, centre = (_SAMPLES, len(base)), np.clip(base, low, high)
    spread = rng.normal(size=shape) * 3 ** rng.normal(size=shape)
    points = centre + np.maximum(np.abs(centre), 1) * spread
    boxed = np.isfinite(high - low)
    points[:, boxed] = low[boxed] + (high - low)[boxed] * rng.random((_SAMPLES, boxed.sum()))
    for k, columns in enumerate(program.policy_columns):
        usual = np.maximum(problem.cells.near[k], low[columns])
        span = np.minimum(10 * usual, (high - low)[columns])
        points[:, columns] = low[columns] + span * rng.random((_SAMPLES, len(columns))) ** 2
    return np.clip(points, low, high)
