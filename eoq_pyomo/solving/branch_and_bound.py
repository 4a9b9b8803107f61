"""Branch and bound on the variables whose domains have gaps: integers, steps and sets."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.subproblem import Subproblem

_ALLOWED = 1e-7
"""At the horizon, a value this close to an allowed one will do; so will any in the millions."""
_MOST_ENUMERATED = 32
_MOST_REGIMES = 1024


def branch_and_bound(
    root: Subproblem,
    start: np.ndarray | None,
    solve_node: Callable[[Subproblem, np.ndarray | None], Attempt],
    out_of_time: Callable[[], bool],
    cutoff: float,
) -> Attempt:
    """Without such variables, the root is all there is. Costs from ``cutoff`` up are of no use."""
    attempt, order = Attempt(root.combination, root), itertools.count()
    queue = [] if root.empty else [(-np.inf, 0, root, start)]
    enumerated = _worth_enumerating(root)

    def push(floor: float, children: list[Subproblem], start: np.ndarray | None) -> None:
        for child in reversed(children):
            if not child.empty:
                heapq.heappush(queue, (floor, -next(order), child, start))

    while queue:
        floor, _, problem, start = heapq.heappop(queue)
        best = attempt.lowest("optimum", "feasible", "horizon")
        if floor >= cutoff or (best and floor >= best.value - 1e-9 * abs(best.value)):
            break
        if problem is not root and out_of_time():
            attempt.complete = False
            break
        if columns := [j for j in enumerated if problem.undecided[j]]:
            push(floor, _each_piece(problem, columns[0]), start)
            continue
        runs = solve_node(problem, start)
        attempt.complete &= runs.complete
        state, _, relaxed = judge([runs])
        if state == "failed" and (children := _bisected(problem)):
            push(floor, children, start)
        elif relaxed is None or state == "failed" or not problem.undecided.any():
            attempt.found += runs.found
        elif state == "horizon" and _distances(problem, relaxed.x).max() <= _ALLOWED:
            attempt.found.append(relaxed)
        else:
            # The nearest allowed point goes first, as it gives the bound that prunes the rest.
            if relaxed.value < cutoff:
                push(-np.inf, [_rounded(problem, relaxed.x)], relaxed.x)
            push(relaxed.value, _either_side(problem, relaxed.x), relaxed.x)
    return attempt


def _worth_enumerating(problem: Subproblem) -> list[int]:
    """Columns with few values, each of which is tried: a relaxation of them would mislead.

    That is so for the regimes of a transformed item, and for a binary that multiplies something.
    """
    program, counts = problem.program, {}
    for j in np.flatnonzero(problem.undecided).tolist():
        if pieces := program.domains[j].pieces(problem.low[j], problem.high[j], _MOST_ENUMERATED):
            counts[j] = len(pieces)
    regimes = [j for j in program.regime_columns if j in counts]
    chosen = regimes if 2 ** len(regimes) <= _MOST_REGIMES else []
    combinations = 1
    for j in sorted(
        counts.keys() - regimes, key=lambda j: (not program.compiled.curved[j], counts[j], j)
    ):
        if program.compiled.curved[j] or counts[j] <= 4:
            combinations *= counts[j]
            chosen = [*chosen, j] if combinations <= _MOST_ENUMERATED else chosen
    return chosen


def _narrowed(problem: Subproblem, column: int, least: float, most: float) -> Subproblem:
    low, high = problem.low.copy(), problem.high.copy()
    low[column], high[column] = max(least, low[column]), min(most, high[column])
    return problem.within(low, high)


def _each_piece(problem: Subproblem, j: int) -> list[Subproblem]:
    pieces = problem.program.domains[j].pieces(problem.low[j], problem.high[j], np.inf)
    return [_narrowed(problem, j, *piece) for piece in pieces or ()]


def _split(problem: Subproblem, j: int, at: float) -> list[Subproblem]:
    below, above = problem.program.domains[j].gap_at(at, problem.high[j])
    return [_narrowed(problem, j, -np.inf, below), _narrowed(problem, j, above, np.inf)]


def _bisected(problem: Subproblem) -> list[Subproblem]:
    """The halves of a finite range, for when the solver fails on the whole."""
    for j in np.flatnonzero(problem.undecided & np.isfinite(problem.high - problem.low)).tolist():
        return _split(problem, j, (problem.low[j] + problem.high[j]) / 2)
    return []


def _distances(problem: Subproblem, x: np.ndarray) -> np.ndarray:
    distance = problem.program.domains.distances(x)
    return np.where(problem.undecided & (np.abs(x) < 1 / _ALLOWED), distance, 0.0)


def _rounded(problem: Subproblem, x: np.ndarray) -> Subproblem:
    domains = problem.program.domains
    low, high = domains.piece(domains.nearest(x))
    return problem.within(np.maximum(low, problem.low), np.minimum(high, problem.high))


def _either_side(problem: Subproblem, x: np.ndarray) -> list[Subproblem]:
    """The two sides of the column that is furthest from its domain, however little that is.

    Under a big-M, a binary of 1e-9 is far from 0.
    """
    distances = _distances(problem, x)
    j = int(distances.argmax())
    return _split(problem, j, x[j]) if distances[j] > 0 else []
