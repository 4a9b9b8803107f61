"""Runs a global solver on a subproblem, over a range around its best start."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from eoq_pyomo.solving.local_solve import LocalSolver
from eoq_pyomo.solving.subproblem import Candidate, Subproblem

REACH = 10
"""A proof covers cycles up to this many times the start's. Further out it stalls."""


def solve_globally(
    solver: LocalSolver, problem: Subproblem, start: np.ndarray
) -> tuple[list[Candidate], bool]:
    """The solver's points with its bounds, and whether it finished.

    A global solver meets constraints only loosely, so IPOPT polishes each point.
    """
    found, finished = [], True
    for box in _boxes(problem, start):
        answer = solver.descend(box, start)
        if answer.state == "infeasible":
            found.append(answer)
            continue
        finished &= answer.proved
        bound = -np.inf if answer.bound is None else answer.bound
        found.append(replace(solver.polisher.descend(problem, answer.x), bound=bound))
    return found, finished


def _boxes(problem: Subproblem, start: np.ndarray) -> list[Subproblem]:
    """The range of the proof, as boxes on which 1/T is bounded."""
    low, high, sides = problem.low.copy(), problem.high.copy(), []
    for item, columns in zip(problem.program.items, problem.program.policy_columns, strict=True):
        cycle = start[columns].sum()
        high[columns] = np.minimum(high[columns], REACH * cycle)
        floor = min(item.block.search_min.value, cycle) / 2
        # Either t1 is not tiny, or it is and the shortage is not.
        sides.append([(columns[: k + 1], floor) for k in range(len(columns))])
    boxes = []
    for choice in itertools.product(*sides):
        least, most = low.copy(), high.copy()
        for (*tiny, large), floor in choice:
            least[large], most[tiny] = max(least[large], floor), np.minimum(most[tiny], floor)
        boxes.append(problem.within(least, most))
    return [box for box in boxes if not box.empty]
