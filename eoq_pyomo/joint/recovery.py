"""Turns a blend of priced policies into a plan that meets every row, polished by IPOPT."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eoq_pyomo.arrays.cells import CYCLE, EDGE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.polishing import Links, polish
from eoq_pyomo.arrays.projection import project
from eoq_pyomo.arrays.whole_numbers import held_whole, pieces
from eoq_pyomo.joint.master import Blend, row_sizes
from eoq_pyomo.joint.pricing import Choice
from eoq_pyomo.joint.problem import NET_COST, ORDERS, Problem
from eoq_pyomo.runtime.clock import GRACE
from eoq_pyomo.solving.program import TOLERANCE
from eoq_pyomo.solving.settings import Settings

_TIE_BREAK = 1e-6
"""The weight, beside the objective, of the own cost of an item that is not in it."""
_FIRST_PLAN_PER_ITEM = 0.002
"""Seconds. Polishing a first plan is one step, and is not cut short by the time limit."""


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
    levels: np.ndarray
    """The features, by item."""
    prices: np.ndarray
    """NaN unless the solver converged."""


def stacked(blend: Blend, field: str) -> np.ndarray:
    """A field of the blend's choices, by choice and item."""
    return np.array([getattr(choice, field) for choice in blend.choices])


def leading(blend: Blend) -> tuple[Draft, np.ndarray]:
    """Each item's heaviest cell and whole numbers at their mean policy, and those weights.

    Items of one group share out its choices in proportion, which rounds far more finely.
    """
    cell, multiple, weights = stacked(blend, "cell"), stacked(blend, "multiple"), blend.weights
    items, piece = np.arange(weights.shape[1]), stacked(blend, "piece")

    def alike(choice: np.ndarray | int) -> np.ndarray:
        same = (cell == cell[choice, items]) & (multiple == multiple[choice, items])
        return weights * (same & (piece == piece[choice, items]).all(axis=2))

    heaviest = np.argmax([alike(k).sum(axis=0) for k in range(len(weights))], axis=0)
    in_turn = (weights.cumsum(axis=0) >= blend.rank).argmax(axis=0)
    lead = np.where(np.isnan(blend.rank), heaviest, in_turn)
    share = alike(lead)
    t1, wait = (
        (stacked(blend, name) * share).sum(axis=0) / share.sum(axis=0) for name in ("t1", "wait")
    )
    return Draft(cell[lead, items], multiple[lead, items], t1, wait), share


class Recovery:
    """Recovers plans, and remembers them so as not to polish much the same draft twice."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._tried: dict[bytes, list[tuple[np.ndarray, Plan | None]]] = {}

    def plan_from(self, draft: Draft, extras: np.ndarray, has_plan: bool) -> Plan | None:
        problem, cycles = self._problem, draft.t1 + draft.wait
        if problem.multiples is not None:
            cycles = draft.multiple / extras[0]
        own = pieces(problem.cells[draft.cell], draft.t1, draft.wait).ravel()
        key = np.concatenate([draft.cell, draft.multiple, own, problem.domains.piece(extras)[0]])
        tried = self._tried.setdefault(key.tobytes(), [])
        # One cell may hold several minima, and a failure may be the fault of its start.
        for before, plan in tried:
            if _near(cycles, before, 0.05) or (plan and _near(cycles, plan.t1 + plan.wait, 0.3)):
                return plan
        plan = _recover(problem, draft, extras, self._settings, has_plan)
        # Where the solver did not converge, a closer draft may do better.
        if plan is None or np.isfinite(plan.prices).all():
            tried.append((cycles, plan))
        if len(self._tried) * problem.count > 1e6:
            del self._tried[next(iter(self._tried))]
        return plan


def _near(cycles: np.ndarray, others: np.ndarray, share: float) -> bool:
    return bool((np.abs(cycles - others) <= share * others).all())


def _recover(
    problem: Problem, draft: Draft, extras: np.ndarray, settings: Settings, has_plan: bool
) -> Plan | None:
    """The best plan with the draft's cells and multiples and these discrete extras, if any."""
    cells, count, width = problem.cells[draft.cell], *problem.cost.shape
    first_prices, bounds = problem.first_prices, problem.extra_bounds.copy()
    bounds[:] = problem.domains.piece(extras).clip(*bounds.T).T
    idle = (abs(problem.extra_matrix).sum(axis=0) == 0) & (problem.extra_cost == 0)
    idle[:1] &= problem.multiples is None
    bounds[idle] = extras[idle, None]
    problem = problem.without_extras(np.equal(*bounds.T)[problem.extra_matrix.indices], bounds)
    matrix, low, high, extras = problem.matrix, problem.low, problem.high, extras.copy()
    cells, t1, wait = held_whole(cells, draft.t1, draft.wait)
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
    moved = project(cells, t1, wait)
    t1, wait = np.where(np.isnan(moved[1]), (draft.t1, draft.wait), moved)
    # At the horizon the cost is flat, and the solver would wander back from it.
    endless = cells.at_horizon(t1, wait)
    for axis, level in ((STOCK, t1), (CYCLE, t1 + wait)):
        cells.low[endless, axis] = cells.high[endless, axis] = level[endless]

    levels = cells.values(problem.features, t1, wait).T
    worth, weights = problem.rates(first_prices), problem.cost.copy()
    if problem.costless.any():
        own = np.abs(levels[:, NET_COST]).clip(1e-300)
        evenly = problem.costless * (np.abs(worth * levels).sum(axis=1).mean() or 1.0) / own
        weights[:, NET_COST] += _TIE_BREAK * evenly
        worth[:, NET_COST] += evenly * ~worth.any(axis=1)
    units = problem.extra_units(row_sizes(problem, levels))
    units = np.where(np.abs(extras) > 1e-3 * units, np.abs(extras), units)
    if problem.multiples is not None:
        units[0] = extras[0]
    # A row with nothing left in it is only checked.
    on = np.diff(matrix.indptr) > 0
    links = Links(
        matrix=matrix,
        low=np.where(on, low, -np.inf),
        high=np.where(on, high, np.inf),
        extras=np.column_stack([extras, bounds, problem.extra_cost, units]),
        sizing=Goal(problem.features, worth),
    )
    seconds = settings.clock.allowance(has_plan)
    if not has_plan:
        seconds = max(seconds, GRACE) + _FIRST_PLAN_PER_ITEM * count
    found = polish(
        settings.backend, cells, Goal(problem.features, weights), t1, wait, links, seconds
    )
    edge = np.abs(found.extras[:, None] - bounds) < 1e-11 * units[:, None]
    extras = np.where(edge[:, 0], bounds[:, 0], np.where(edge[:, 1], bounds[:, 1], found.extras))
    cells = replace(cells, loads=None)
    levels = cells.values(problem.features, found.t1, found.wait).T
    everything = np.append(levels, extras)
    uses, sizes = matrix @ everything, abs(matrix) @ np.abs(everything)
    sizes = np.where(on, sizes, 1.0)
    if (
        not (np.abs(uses - uses.clip(low, high)) <= TOLERANCE * sizes).all()
        or np.isnan(found.wait).any()
    ):
        return None
    cost = float((problem.cost * levels).sum() + problem.extra_cost @ extras + problem.offset)
    # An interior-point price is a little above 0 on a row that does not bind.
    slack = np.minimum(uses - low, high - uses) > 1e-6 * sizes
    prices = np.where(slack, 0.0, found.prices) if found.converged else np.full(len(low), np.nan)
    return Plan(
        cells=cells,
        multiple=draft.multiple,
        t1=found.t1,
        wait=found.wait,
        extras=extras,
        cost=cost,
        size=float(np.abs((problem.rates(first_prices) * levels).sum(axis=1)).sum())
        or abs(cost)
        or 1.0,
        levels=levels,
        prices=prices,
    )
