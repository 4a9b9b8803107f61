"""The objective and the regime at many policies, from the model's own compiled expressions."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from eoq_pyomo.arrays.cells import EDGE
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.evaluation import UNDEFINED_PAST, pinned
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.reporting import label
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.starts import current_point


class ObjectiveGrid(NamedTuple):
    objective: np.ndarray
    """NaN where the policy has no value."""
    regime: np.ndarray
    """Empty where the policy lies in no regime that is allowed."""
    allowed: np.ndarray
    """Whole cases and periods aside."""
    Q: np.ndarray


def own_columns(search: Search) -> list[int]:
    """The columns of the user's own variables."""
    return [k for k, variable in enumerate(search.program.columns) if variable is not None]


def price_grid(search: Search, T: np.ndarray, t1: np.ndarray) -> ObjectiveGrid:
    """Each policy in its best regime: the cheapest in which it is allowed, if there is one."""
    shape, wait, t1 = T.shape, (T - t1).ravel(), t1.ravel()
    best, fit = np.full(len(t1), np.inf), np.zeros(len(t1), dtype=int)
    regime, size = np.full(len(t1), "", dtype=object), np.full(len(t1), np.nan)
    program = search.program
    with numerics():
        order_size = ArrayFunction(
            program.compiled.inputs, program.translate(program.items[0].block.Q)
        )
        for combination in search.program.logic.combinations():
            if not program.chosen(combination)[0]:
                continue
            value, own_fit = _in_regime(search, combination, t1, wait)
            better = (own_fit > fit) | ((own_fit == fit) & (fit > 0) & (value < best))
            best[better], fit[better] = value[better], own_fit[better]
            regime[better] = label(search, combination)
            inputs = [*_points(search, t1, wait).T, *program.setting(combination)]
            size[better] = order_size(inputs, t1.shape)[0, better]
    objective = np.where(np.isfinite(best), search.program.sign * best, np.nan)
    return ObjectiveGrid(*(each.reshape(shape) for each in (objective, regime, fit == 2, size)))


def _points(search: Search, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
    program = search.program
    start = np.clip(current_point(program), *program.column_bounds)
    points, columns = np.tile(start, (len(t1), 1)), program.policy_columns[0]
    points[:, columns] = np.column_stack([t1, wait])[:, : len(columns)]
    return points


def _in_regime(
    search: Search, combination: Combination, t1: np.ndarray, wait: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cost of each policy, and whether it is outside (0), inside (1) or also allowed (2)."""
    program, own = search.program, own_columns(search)
    points = _points(search, t1, wait)
    values = program.compiled.screen([*points.T, *program.setting(combination)], (len(t1),))
    value, bodies = values[0], values[1:].T

    nearest = np.clip(bodies, program.row_low, program.row_high)
    broken = ~(np.abs(bodies - nearest) <= EDGE * np.abs(nearest) + 1e-12 * _sizes(bodies))
    ties = set(map(id, program.items[0].ties))
    broken &= program.in_force(combination) & np.array(
        [id(r.constraint) not in ties for r in program.rows], dtype=bool
    )
    defining = [
        row.structural
        or (row.constraint is not None and row.constraint.local_name in UNDEFINED_PAST)
        for row in program.rows
    ]
    inside = ~broken[:, np.array(defining, dtype=bool)].any(axis=1)
    inside &= t1 <= search.catalogue.horizon.stock[0] * (1 + EDGE)
    if not own:
        return value, (inside & np.isfinite(value)) * (2 - broken.any(axis=1))

    fit = inside * 1
    if ca.depends_on(program.objective, program.x[own]):
        value = np.full(len(t1), np.inf)
    for k in np.flatnonzero(inside):
        problem = pinned(search, combination, t1[k], wait[k])
        if found := search.solve(problem.within(problem.low, problem.high), points[k]).best:
            value[k], fit[k] = found.value, 2
        elif np.isinf(value[k]) and program.domains.gapped.any():
            # No whole numbers fit this policy, so it is priced with fractions.
            value[k] = search.solver.descend(problem, points[k]).value
    return value, fit


def _sizes(bodies: np.ndarray) -> np.ndarray:
    """A typical size of each row, for those whose bound is 0."""
    return np.median(np.abs(np.nan_to_num(bodies, posinf=0.0, neginf=0.0)), axis=0)
