"""An unchanged item's cases, periods and trucks, which the arrays settle without a tree."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.unbounded import beyond_horizon, endless_shortages
from eoq_pyomo.arrays.whole_numbers import held_whole, whole_minima
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.subproblem import Candidate, Subproblem


class OwnCounts:
    """The best whole numbers in each cell of a program's only item, from its relaxed minima."""

    def __init__(self, program: Program, cells: Cells, minima: Points) -> None:
        self._program, self._cells = program, cells
        points = whole_minima(cells, Goal.net_cost(cells), minima, np.arange(len(cells)))
        points = Points.joined(points, endless_shortages(cells))
        far = cells[points.cell].at_horizon(points.t1, points.wait)
        self._inner, self._outer = (
            group[group.best_by(group.cell)] for group in (points[~far], points[far])
        )

    def held(self, problem: Subproblem, cell: int) -> tuple[Subproblem, np.ndarray] | None:
        """The problem with a cell's best whole numbers fixed, and its start, if there are any."""
        program, best = self._program, self._inner[self._inner.cell == cell]
        if not len(best):
            return None
        start, item = self._columns(best), program.items[0]
        policy_follows = bool(item.steps) and not item.shortages
        return problem.holding(program.count_columns | policy_follows, start), start

    def at_horizon(self, cell: int) -> list[Candidate]:
        """What a cell's cost tends to at the horizon, if it can reach that."""
        best = self._outer[self._outer.cell == cell]
        if not len(best):
            return []
        point = self._columns(best)
        self._put_policy(point, best.t1, best.wait)
        value = beyond_horizon(self._cells.catalogue, 0, best.t1[0], best.value[0])
        return [Candidate("horizon", point, value)]

    def _columns(self, best: Points) -> np.ndarray:
        program, cell = self._program, self._cells[best.cell]
        names = tuple(program.columns[k].local_name for k in np.flatnonzero(program.count_columns))
        _, t1, wait = held_whole(cell, best.t1, best.wait)
        point = np.zeros(len(program.columns))
        point[program.count_columns] = cell.values(names, t1, wait)[:, 0]
        self._put_policy(point, t1, wait)
        return point

    def _put_policy(self, point: np.ndarray, t1: np.ndarray, wait: np.ndarray) -> None:
        is_policy = self._program.is_policy
        point[is_policy] = np.append(t1, wait)[: is_policy.sum()]
