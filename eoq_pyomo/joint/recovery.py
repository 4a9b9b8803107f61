"""Turns a blend of priced policies into a plan that meets every row, polished by IPOPT."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from eoq_pyomo.joint.master import Blend
from eoq_pyomo.joint.pricing import Choice
from eoq_pyomo.joint.problem import ORDERS, Problem
from eoq_pyomo.solving.cells import CYCLE, EDGE, STOCK, Cells
from eoq_pyomo.solving.descent import Goal
from eoq_pyomo.solving.program import TOLERANCE
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.stack import Links, polish


@dataclass(frozen=True)
class Draft:
    """Each item's cell and multiple, with a policy to start from."""

    cell: np.ndarray
    multiple: np.ndarray
    t1: np.ndarray
    wait: np.ndarray

    @staticmethod
    def of(choice: Choice) -> Draft:
        return Draft(choice.cell, choice.multiple, choice.t1, choice.wait)


@dataclass(frozen=True)
class Plan:
    cells: Cells
    multiple: np.ndarray
    t1: np.ndarray
    wait: np.ndarray
    extras: np.ndarray
    cost: float
    size: float
    """The sum of the items' absolute costs, against which a gap is measured."""
    uses: np.ndarray
    row_sizes: np.ndarray
    prices: np.ndarray
    """NaN unless the solver converged."""


def stacked(blend: Blend, field: str) -> np.ndarray:
    """A field of the blend's choices, by choice and item."""
    return np.array([getattr(choice, field) for choice in blend.choices])


def leading(blend: Blend) -> tuple[Draft, np.ndarray]:
    """Each item's heaviest cell and multiple at their mean policy, and the weights within those.

    Items of one group share out its choices in proportion, which rounds far more finely.
    """
    cell, multiple, weights = stacked(blend, "cell"), stacked(blend, "multiple"), blend.weights
    items = np.arange(weights.shape[1])

    def alike(choice: np.ndarray | int) -> np.ndarray:
        return weights * ((cell == cell[choice, items]) & (multiple == multiple[choice, items]))

    heaviest = np.argmax([alike(k).sum(axis=0) for k in range(len(weights))], axis=0)
    in_turn = (weights.cumsum(axis=0) >= blend.rank).argmax(axis=0)
    lead = np.where(np.isnan(blend.rank), heaviest, in_turn)
    share = alike(lead)
    t1, wait = (
        (stacked(blend, name) * share).sum(axis=0) / share.sum(axis=0) for name in ("t1", "wait")
    )
    return Draft(cell[lead, items], multiple[lead, items], t1, wait), share


def recover(problem: Problem, draft: Draft, extras: np.ndarray, settings: Settings) -> Plan | None:
    """The best plan with the draft's cells and multiples and these integer extras, if any."""
    cells, count, width = problem.cells[draft.cell], *problem.cost.shape
    bounds = np.where(problem.integer[:, None], extras[:, None], problem.extra_bounds)
    matrix, low, high, extras = problem.matrix, problem.low, problem.high, extras.copy()
    t1, wait = draft.t1, draft.wait
    if problem.multiples is not None:
        least = max(bounds[0, 0], (draft.multiple / cells.high[:, CYCLE]).max())
        most = min(bounds[0, 1], (draft.multiple / cells.low[:, CYCLE]).min())
        if not draft.multiple.all() or least > most * (1 + EDGE):
            return None
        extras[0] = min(max(extras[0], least), most)
        if least >= most:
            bounds[0] = most
        stretch = draft.multiple / extras[0] / (t1 + wait)
        t1, wait = t1 * stretch, wait * stretch
        # One row an item: multiple/T − 1/base cycle = 0.
        columns = np.column_stack(
            [np.arange(count) * width + ORDERS, np.full(count, count * width)]
        )
        data = np.column_stack([draft.multiple, -np.ones(count)])
        steps = sparse.csr_array(
            (data.ravel(), columns.ravel(), 2 * np.arange(count + 1)),
            shape=(count, matrix.shape[1]),
        )
        matrix = sparse.vstack([matrix, steps], format="csr")
        low, high = np.append(low, np.zeros(count)), np.append(high, np.zeros(count))
    moved = cells.project(t1, wait)
    t1, wait = np.where(np.isnan(moved[1]), (draft.t1, draft.wait), moved)
    # At the horizon the cost is flat, and the solver would wander back from it.
    endless = cells.at_horizon(t1, wait)
    for axis, level in ((STOCK, t1), (CYCLE, t1 + wait)):
        cells.low[endless, axis] = cells.high[endless, axis] = level[endless]

    links = Links(matrix, low, high, np.column_stack([extras, bounds, problem.extra_cost]))
    goal = Goal(problem.features, problem.cost)
    found = polish(settings.backend, cells, goal, t1, wait, links)
    levels = cells.values(problem.features, found.t1, found.wait).T
    everything = np.append(levels, found.extras)
    uses, sizes = matrix @ everything, abs(matrix) @ np.abs(everything)
    if (
        not (np.abs(uses - uses.clip(low, high)) <= TOLERANCE * sizes).all()
        or np.isnan(found.wait).any()
    ):
        return None
    costs, rows = (problem.cost * levels).sum(axis=1), len(problem.rows)
    # An interior-point price is a little above 0 on a row that does not bind.
    slack = np.minimum(uses - low, high - uses) > 1e-6 * sizes
    prices = np.where(slack, 0.0, found.prices) if found.converged else np.full(len(low), np.nan)
    return Plan(
        *(cells, draft.multiple, found.t1, found.wait, found.extras),
        cost=float(costs.sum() + problem.extra_cost @ found.extras + problem.offset),
        size=float(np.abs(costs).sum()) or 1.0,
        uses=uses[:rows],
        row_sizes=sizes[:rows],
        prices=prices,
    )
