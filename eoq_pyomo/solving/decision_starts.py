"""Starts that cover the whole range of the decisions, so that each dip along them is found."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.item.decisions import lowest_around
from eoq_pyomo.solving.minima import Minima
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.subproblem import Subproblem

_MOST_ENTRIES = 400_000
"""Over all the points of a sweep."""


def with_minima(program: Program, base: np.ndarray, item: int, minima: Minima) -> np.ndarray:
    """Copies of a point, or the rows of a matrix, with an item's policy and decisions replaced."""
    points = np.broadcast_to(base, (len(minima.t1), base.shape[-1])).copy()
    policy = program.policy_columns[item]
    points[:, policy] = np.column_stack([minima.t1, minima.wait])[:, : len(policy)]
    if (columns := program.decision_columns.get(item)) is not None:
        points[:, columns[columns >= 0]] = minima.decisions[:, columns >= 0]
    return points


def sweep(
    problem: Subproblem, minima: list[Minima], base: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A better base, and points that each move one set of decisions over its grid from there.

    The items that share just those decisions move with them, each to its own best policy.
    """
    program, groups = problem.program, dict[bytes, list[int]]()
    for k in np.flatnonzero(program.chosen(problem.combination)).tolist():
        if k in program.decisions and len(minima[k].t1):
            groups.setdefault(program.decision_columns[k].tobytes(), []).append(k)
    if not groups:
        return base, np.zeros((0, len(base)))
    most = max(_MOST_ENTRIES // (len(base) * len(groups)), 3)
    sweeps = [_moved(problem, minima, base, items, most) for items in groups.values()]
    points = np.vstack(sweeps)
    value = program.compiled.screen([*points.T, *problem.setting], (len(points),))[0]
    value[~np.isfinite(value) | problem.at_horizon(points)] = np.inf
    # An item's own cost leaves out what the user pays for a decision, so the whole model chooses.
    ends, better = np.cumsum(list(map(len, sweeps))), base.copy()
    for part, values in zip(sweeps, np.split(value, ends[:-1]), strict=True):
        moved = (part != base).any(axis=0)
        better[moved] = part[values.argmin(), moved]
    moved = [np.where((part != base).any(axis=0), part, better) for part in sweeps]
    return better, np.vstack(moved).clip(problem.low, problem.high)


def _moved(
    problem: Subproblem, minima: list[Minima], base: np.ndarray, items: list[int], most: int
) -> np.ndarray:
    leader = max(items, key=lambda k: len(minima[k].t1))
    first = minima[leader]
    first = first.take(np.arange(0, len(first.t1), -(-len(first.t1) // most)))
    points = np.tile(base, (len(first.t1), 1))
    for k in items:
        decisions = problem.program.decisions[k]
        wanted, known = map(decisions.to_shares, (first.decisions, minima[k].decisions))
        nearest = np.abs(wanted[:, None] - known).sum(axis=2).argmin(axis=1)
        own = minima[k].take(nearest)._replace(decisions=first.decisions)
        points = with_minima(problem.program, points, k, first if k == leader else own)
    return points


def dips(problem: Subproblem, ranked: np.ndarray) -> np.ndarray:
    """Which of some points, the best first, have no better one next to them on the grids."""
    steps = {
        column: place / decisions.spacing
        for k, decisions in problem.program.decisions.items()
        for column, place in zip(
            problem.program.decision_columns[k].tolist(),
            decisions.to_shares(problem.decided(k, ranked)).T,
            strict=True,
        )
    }
    return lowest_around(np.array(list(steps.values())).T)
