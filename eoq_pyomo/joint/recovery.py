"""Turns a blend of priced policies into a plan that meets every row, polished by IPOPT."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eoq_pyomo.arrays.cells import CYCLE, EDGE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.narrowing import reconcile
from eoq_pyomo.arrays.polishing import Links, Polished, polish
from eoq_pyomo.arrays.projection import project
from eoq_pyomo.arrays.whole_numbers import held_whole, pieces
from eoq_pyomo.joint.balancing import balance
from eoq_pyomo.joint.drafts import Draft
from eoq_pyomo.joint.master import row_sizes
from eoq_pyomo.joint.problem import NET_COST, ORDERS, Problem
from eoq_pyomo.runtime.clock import GRACE
from eoq_pyomo.solving.program import TOLERANCE
from eoq_pyomo.solving.settings import Settings

_MANY_ITEMS, _FEW_ROWS = 1000, 30
"""From so many items under so few rows, moving the prices is quicker than the solver."""
_TIE_BREAK = 1e-6
"""The weight, beside the objective, of the own cost of an item that is not in it."""
_FIRST_PLAN_PER_ITEM = 0.002
"""Seconds. Polishing a first plan is one step, and is not cut short by the time limit."""


@dataclass(frozen=True)
class Plan:
    cells: Cells
    multiple: np.ndarray
    t1: np.ndarray
    wait: np.ndarray
    extras: np.ndarray
    base_cycles: np.ndarray
    cost: float
    size: float
    """The sum of the items' absolute costs, against which a gap is measured."""
    levels: np.ndarray
    """The features, by item."""
    prices: np.ndarray
    """NaN unless the solver converged."""


class Recovery:
    """Recovers plans, and remembers them so as not to polish much the same draft twice."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._tried: dict[bytes, list[tuple[np.ndarray, Plan | None]]] = {}

    def plan_from(
        self, draft: Draft, extras: np.ndarray, prices: np.ndarray, has_plan: bool
    ) -> Plan | None:
        problem, cycles = self._problem, draft.t1 + draft.wait
        own = pieces(problem.cells[draft.cell], draft.t1, draft.wait).ravel()
        steps = problem.domains.piece(extras)[0], _base_cycles(problem, draft)[1][:, 0]
        key = np.concatenate([draft.cell, draft.multiple, own, *steps])
        tried = self._tried.setdefault(key.tobytes(), [])
        # One cell may hold several minima, and a failure may be the fault of its start.
        for before, plan in tried:
            if _near(cycles, before, 0.05) or (plan and _near(cycles, plan.t1 + plan.wait, 0.3)):
                return plan
        plan = _recover(problem, draft, extras, prices, self._settings, has_plan)
        # Where the solver did not converge, a closer draft may do better.
        if plan is None or np.isfinite(plan.prices).all():
            tried.append((cycles, plan))
        if len(self._tried) * problem.count > 1e6:
            del self._tried[next(iter(self._tried))]
        return plan


def _near(cycles: np.ndarray, others: np.ndarray, share: float) -> bool:
    return bool((np.abs(cycles - others) <= share * others).all())


def _base_cycles(problem: Problem, draft: Draft) -> tuple[np.ndarray, np.ndarray]:
    """Each supplier's base cycle in a draft, and the range without gaps that it lies in."""
    if (bases := problem.base_cycles) is None:
        return np.zeros(0), np.zeros((0, 2))
    cycles = bases.total((draft.t1 + draft.wait) / draft.multiple) / bases.sizes
    cycles = bases.domains.nearest(cycles)
    return cycles, bases.domains.piece(cycles).clip(*bases.bounds.T).T


def _in_step(problem: Problem, draft: Draft, cells: Cells) -> np.ndarray | None:
    """Each supplier's base cycle, and its range; None if that is empty.

    The cells of the items whose base cycle has one value are narrowed to it, in place.
    """
    cycles, bounds = _base_cycles(problem, draft)
    if (bases := problem.base_cycles) is None:
        return np.zeros((0, 3))
    each = (side[:, CYCLE] / draft.multiple for side in (cells.low, cells.high))
    low, high = bases.within(bounds, *each).T
    if not (low <= high * (1 + EDGE)).all():
        return None
    fixed = low >= high * (1 - 1e-12)
    low[fixed] = high[fixed] = np.where(np.equal(*bounds.T), cycles, high)[fixed]
    supplier, items = bases.members(np.flatnonzero(fixed))
    cells.low[items, CYCLE] = cells.high[items, CYCLE] = (
        draft.multiple[items] * high[fixed][supplier]
    )
    reconcile(cells)
    return np.column_stack([cycles.clip(low, high), low, high])


def _recover(
    problem: Problem,
    draft: Draft,
    extras: np.ndarray,
    prices: np.ndarray,
    settings: Settings,
    has_plan: bool,
) -> Plan | None:
    """The best plan with the draft's cells and multiples and these discrete extras, if any."""
    bounds = problem.extra_bounds.copy()
    bounds[:] = problem.domains.piece(extras).clip(*bounds.T).T
    idle = (abs(problem.extra_matrix).sum(axis=0) == 0) & (problem.extra_cost == 0)
    bounds[idle] = extras[idle, None]
    worth, size_of = problem.rates(problem.first_prices), problem.size
    problem = problem.without_extras(np.equal(*bounds.T)[problem.extra_matrix.indices], bounds)
    cells, t1, wait = held_whole(problem.cells[draft.cell], draft.t1, draft.wait)
    if (cycles := _in_step(problem, draft, cells)) is None:
        return None
    moved = project(cells, t1, wait)
    t1, wait = np.where(np.isnan(moved[1]), (draft.t1, draft.wait), moved)
    # At the horizon the cost is flat, and the solver would wander back from it.
    endless = cells.at_horizon(t1, wait)
    for axis, level in ((STOCK, t1), (CYCLE, t1 + wait)):
        cells.low[endless, axis] = cells.high[endless, axis] = level[endless]

    levels, weights = problem.levels(cells, t1, wait, draft.multiple), problem.cost.copy()
    if (costless := problem.costless | _switched_off(problem, cells, t1, wait)).any():
        own = np.abs(levels[:, NET_COST]).clip(1e-300)
        evenly = costless * (np.abs(worth * levels).sum(axis=1).mean() or 1.0) / own
        weights[:, NET_COST] += _TIE_BREAK * evenly
        worth[:, NET_COST] += evenly * ~worth.any(axis=1)
    units = problem.extra_units(row_sizes(problem, levels))
    units = np.where(np.abs(extras) > 1e-3 * units, np.abs(extras), units)
    factors = problem.factors(draft.multiple)
    goal = Goal(problem.features, weights * factors)
    variables = np.column_stack([extras, bounds, problem.extra_cost, units])
    links = _links(problem, draft, variables, cycles, Goal(problem.features, worth * factors))

    seconds = settings.clock.allowance(has_plan)
    if not has_plan:
        seconds = max(seconds, GRACE) + _FIRST_PLAN_PER_ITEM * problem.count
    found = _polished(cells, goal, t1, wait, links, prices, settings, seconds)
    if np.isnan(found.wait).any():
        return None
    extras = found.extras[: len(extras)]
    edge = np.abs(extras[:, None] - bounds) < 1e-11 * units[:, None]
    extras = np.where(edge[:, 0], bounds[:, 0], np.where(edge[:, 1], bounds[:, 1], extras))
    beats, cells = found.extras[len(extras) :], replace(cells, loads=None)
    cycles[cycles[:, 1] < cycles[:, 2], 0] = 1 / beats

    quantities = cells.values(problem.features, found.t1, found.wait).T
    everything, on = (
        np.concatenate([quantities.ravel(), extras, beats]),
        np.diff(links.matrix.indptr) > 0,
    )
    uses, sizes = links.matrix @ everything, np.where(on, abs(links.matrix) @ np.abs(everything), 1)
    low, high = (np.pad(side, (0, len(uses) - len(side))) for side in (problem.low, problem.high))
    if not (np.abs(uses - uses.clip(low, high)) <= TOLERANCE * sizes).all():
        return None
    levels = quantities * factors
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
        base_cycles=cycles[:, 0].clip(cycles[:, 1], cycles[:, 2]),
        cost=cost,
        size=size_of(levels) or abs(cost) or 1.0,
        levels=levels,
        prices=prices[: len(problem.rows)],
    )


def _switched_off(problem: Problem, cells: Cells, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
    """The items whose own variables take their policy out of the objective, as a binary can."""
    if cells.own is None:
        return np.zeros(problem.count, dtype=bool)
    here, shorter = (cells.values(problem.features, k * t1, k * wait).T for k in (1.0, 0.9))
    moves = here != shorter
    counted = (problem.cost != 0) & problem.unshared
    return moves[:, NET_COST] & ~(moves & counted).any(axis=1)


def _links(
    problem: Problem, draft: Draft, extras: np.ndarray, cycles: np.ndarray, sizing: Goal
) -> Links:
    """The rows, and multiple/T = 1/base cycle for each item whose base cycle can still move."""
    factors = np.append(problem.factors(draft.multiple), np.ones(len(extras)))
    matrix = sparse.csr_array(problem.matrix @ sparse.diags_array(factors))
    matrix.eliminate_zeros()
    # A row with nothing left in it is only checked.
    on = np.diff(matrix.indptr) > 0
    low, high = np.where(on, problem.low, -np.inf), np.where(on, problem.high, np.inf)
    if len(free := np.flatnonzero(cycles[:, 1] < cycles[:, 2])):
        assert problem.base_cycles is not None
        supplier, items = problem.base_cycles.members(free)
        rows, width = np.arange(len(items)), matrix.shape[1]
        own = (draft.multiple[items], (rows, items * len(problem.features) + ORDERS))
        steps = [
            sparse.csr_array(own, shape=(len(items), width)),
            sparse.csr_array((-np.ones(len(items)), (rows, supplier))),
        ]
        matrix = sparse.block_array([[matrix, None], steps], format="csr")
        low, high = (np.pad(side, (0, len(items))) for side in (low, high))
        beat, most, least = 1 / cycles[free].T
        extras = np.vstack([extras, np.column_stack([beat, least, most, 0 * beat, beat])])
    return Links(matrix, low, high, extras, sizing)


def _polished(
    cells: Cells,
    goal: Goal,
    t1: np.ndarray,
    wait: np.ndarray,
    links: Links,
    prices: np.ndarray,
    settings: Settings,
    seconds: float,
) -> Polished:
    moves = cells.shortages | (cells.low[:, STOCK] < cells.high[:, STOCK] * (1 - 1e-12))
    if len(links.low) == len(prices) and (links.extras[:, 1] == links.extras[:, 2]).all():
        if not moves.any():
            return Polished(True, t1, wait, links.extras[:, 0], np.zeros(len(prices)))
        if len(cells) >= _MANY_ITEMS and len(prices) <= _FEW_ROWS:
            found = balance(cells, goal, t1, wait, links, prices)
            if found.converged:
                return found
    return polish(settings.backend, cells, goal, t1, wait, links, seconds)
