"""Solves many independent items: starts screened and refined in arrays, then IPOPT on stacks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.narrowing import all_cells
from eoq_pyomo.arrays.polishing import polish
from eoq_pyomo.arrays.projection import project
from eoq_pyomo.arrays.unbounded import beats_horizon, beyond_horizon, explain_empty, explain_horizon
from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.parameters import Values
from eoq_pyomo.item.populate import populate
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.single import solve_single

Checked = tuple[Model, Values]
_STACK = 1000


def solve_valid(
    outcomes: Iterable[Checked | str], settings: Settings, current: np.ndarray | None = None
) -> Results:
    """As ``solve_items``, where a message in an item's place says why it is invalid.

    ``current`` has each row's present order quantity, or NaN.
    """
    rows = list(outcomes)
    results = Results.blank(len(rows))
    valid = {row: item for row, item in enumerate(rows) if not isinstance(item, str)}
    for row, message in enumerate(rows):
        if isinstance(message, str):
            results.mark(row, "invalid", message)
    results.put(np.array(list(valid), dtype=int), solve_items(list(valid.values()), settings))
    return results


def solve_items(items: Sequence[Checked], settings: Settings) -> Results:
    """Each item's result. If something goes wrong, the batch is halved until it is one row's."""
    try:
        return _solve_together(items, settings)
    except Exception as error:
        results = Results.blank(len(items))
        if len(items) == 1:
            results.mark(0, "failed", f"{type(error).__name__}: {error}")
            return results
    half = len(items) // 2
    results.put(slice(half), solve_items(items[:half], settings))
    results.put(slice(half, None), solve_items(items[half:], settings))
    return results


def _solve_together(items: Sequence[Checked], settings: Settings) -> Results:
    results = Results.blank(len(items))
    if not items:
        return results
    catalogue = Catalogue(items)
    maximises = np.array([kind.maximises for kind in catalogue.kinds])[catalogue.kind]
    results.words["sense"][:] = np.array(["minimize", "maximize"], dtype=object)[maximises * 1]
    if settings.backend.takes_stacks:
        cells = all_cells(catalogue)
        points = local_minima(cells, Goal.net_cost(cells), settings.starts, settings.seed)
        winners = _winners(cells, points, results)
        for start in range(0, len(winners), _STACK):
            _confirm(cells, winners[start : start + _STACK], settings, results)
        for item in np.setdiff1d(np.arange(len(items)), cells.item):
            if catalogue.kind_at(item).plain:
                results.mark(item, *explain_empty(catalogue, item))
    # What the arrays could not settle gets the full treatment.
    for row in np.flatnonzero(results.words["status"] == "").tolist():
        model = pyo.ConcreteModel()
        item = populate(model, *items[row])
        model.objective = item.new_objective()
        results.put_result(row, solve_single(model, [item], settings))
    return results


def _winners(cells: Cells, points: Points, results: Results) -> Points:
    """Each item's optimum, across its regimes; items whose cost falls for ever are marked."""
    catalogue = cells.catalogue
    far = cells[points.cell].at_horizon(points.t1, points.wait)
    inner, outer = points[~far], Points.joined(points[far], _endless_shortages(cells))
    for k in np.flatnonzero(catalogue.horizon.fades_until[cells.item[outer.cell]]):
        item = cells.item[outer.cell[k]]
        outer.value[k] = beyond_horizon(catalogue, item, outer.t1[k], outer.value[k])
    doubtful = np.zeros(len(catalogue), dtype=bool)
    doubtful[cells.item[inner.cell[~inner.settled]]] = True
    inner, outer = (each[each.best_by(cells.item[each.cell])] for each in (inner, outer))

    limit = np.full(len(catalogue), np.inf)
    limit[cells.item[outer.cell]] = outer.value
    item = cells.item[inner.cell]
    wins = beats_horizon(inner.value, limit[item])
    decided = doubtful.copy()
    decided[item[wins]] = True
    for k in np.flatnonzero(~decided[cells.item[outer.cell]]):
        row = cells.item[outer.cell[k]]
        maximises = catalogue.kind_at(row).maximises
        objective = -outer.value[k] if maximises else outer.value[k]
        policy = outer.t1[k], outer.wait[k]
        results.mark(row, *explain_horizon(catalogue, row, *policy, objective, maximises))
    return inner[wins & ~doubtful[item]]


def _endless_shortages(cells: Cells) -> Points:
    """What the cost tends to as a shortage grows: it may do so from below, and show no dip."""
    rows = np.flatnonzero(cells.shortages & np.isinf(cells.high[:, CYCLE]))
    part = cells[rows]
    t1, wait = project(part, part.low[:, STOCK], part.longest_wait)
    value = Goal.net_cost(part).value(part, t1, wait)
    return Points(rows, t1, wait, value, np.isfinite(value))[part.at_horizon(t1, wait)]


def _confirm(cells: Cells, points: Points, settings: Settings, results: Results) -> None:
    """Record the points once IPOPT has converged from them; a stack that fails is halved."""
    part = cells[points.cell]
    goal = Goal.net_cost(part)
    found = polish(settings.backend, part, goal, points.t1, points.wait)
    if found.converged:
        better = goal.value(part, found.t1, found.wait) < points.value - 1e-14 * abs(points.value)
        t1, wait = np.where(better, (found.t1, found.wait), (points.t1, points.wait))
        results.put_policies(part, t1, wait)
    elif len(points) > 1:
        half = len(points) // 2
        _confirm(cells, points[:half], settings, results)
        _confirm(cells, points[half:], settings, results)
