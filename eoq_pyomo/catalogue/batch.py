"""Solves many independent items: starts screened and refined in arrays, then IPOPT on stacks."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import STOCK, Cells
from eoq_pyomo.arrays.clashes import explain_empty
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.given_orders import broken_terms, price_orders
from eoq_pyomo.arrays.narrowing import all_cells, stated_cells
from eoq_pyomo.arrays.polishing import polish
from eoq_pyomo.arrays.unbounded import (
    beats_horizon,
    beyond_horizon,
    endless_shortages,
    explain_horizon,
)
from eoq_pyomo.arrays.whole_numbers import allowed_minima, held_whole
from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.item.populate import populate
from eoq_pyomo.item.rows import Rows
from eoq_pyomo.proving.items import prove_items, remark
from eoq_pyomo.proving.rewriting import NotCovered
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.single import solve_single

_STACK = 2500


def solve_valid(
    items: Rows, invalid: Mapping[int, str], settings: Settings, current: np.ndarray | None = None
) -> Results:
    """As ``solve_items``, with the ``invalid`` rows marked in their places among the valid.

    ``current`` has each row's present order quantity, or NaN.
    """
    results = Results.blank(len(items) + len(invalid))
    for row, message in invalid.items():
        results.mark(row, "invalid", message)
    places = np.setdiff1d(np.arange(len(results)), list(invalid), assume_unique=True)
    results.put(places, solve_items(items, settings))
    if settings.prove:
        results.column("bound")
    if current is not None:
        results.column("current_objective")[:] = results.column("saving")[:] = np.nan
        if (known := current[places] > 0).any():
            _compare(items[known], places[known], current[places[known]], results)
    return results


def _compare(items: Rows, rows: np.ndarray, sizes: np.ndarray, results: Results) -> None:
    """Price some rows' present orders, and what the plan saves on them."""
    catalogue = Catalogue(items)
    cells, points = price_orders(catalogue, sizes)
    sense = np.where([catalogue.kind_at(item).maximises for item in cells.item], -1, 1)
    priced = rows[cells.item]
    results.column("current_objective")[priced] = sense * points.value
    results.column("saving")[priced] = points.value - sense * results.column("objective")[priced]
    for row, terms in zip(priced, broken_terms(cells, points, sizes), strict=True):
        if terms:
            results.remark(row, f"The current order breaks {' and '.join(terms)}.")
    for row in np.setdiff1d(rows, priced):
        results.remark(row, "The current order cannot be priced: no cycle uses it up.")


def solve_items(items: Rows, settings: Settings) -> Results:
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


def _solve_together(items: Rows, settings: Settings) -> Results:
    results = Results.blank(len(items))
    if not items:
        return results
    catalogue = Catalogue(items)
    maximises = np.array([kind.maximises for kind in catalogue.kinds])[catalogue.kind]
    results.words["sense"][:] = np.array(["minimize", "maximize"], dtype=object)[maximises * 1]
    if settings.backend.takes_stacks:
        cells = all_cells(catalogue)
        points = allowed_minima(
            cells, Goal.net_cost(cells), settings.starts, settings.seed, cells.item
        )
        winners = _winners(cells, points, results)
        part, t1, wait = held_whole(cells[winners.cell], winners.t1, winners.wait)
        winners = replace(winners, cell=np.arange(len(part)), t1=t1, wait=wait)
        # Whole numbers can leave a solver nothing to choose.
        fixed = catalogue.counted[part.item] & ~part.shortages
        fixed &= part.high[:, STOCK] <= part.low[:, STOCK] * (1 + 1e-12)
        results.put_policies(part[fixed], t1[fixed], wait[fixed])
        # Only items with shortages can need rows, for which IPOPT would price a whole stack again.
        for alike in (winners[~fixed & ~part.shortages], winners[part.shortages]):
            for start in range(0, len(alike), _STACK):
                _confirm(part, alike[start : start + _STACK], settings, results)
        possible = np.append(cells.item[~catalogue.counted[cells.item]], cells.item[points.cell])
        for item in np.setdiff1d(np.arange(len(items)), possible):
            if catalogue.kind_at(item).plain:
                results.mark(item, *explain_empty(catalogue, item))
        if settings.prove:
            _prove(catalogue, maximises, results, settings)
    # What the arrays could not settle gets the full treatment.
    for row in np.flatnonzero(results.words["status"] == "").tolist():
        model = pyo.ConcreteModel()
        item = populate(model, *items.item(row))
        model.objective = item.new_objective()
        result = solve_single(model, [item], settings)
        results.put_result(row, result if settings.prove else replace(result, bound=None))
    return results


def _prove(
    catalogue: Catalogue, maximises: np.ndarray, results: Results, settings: Settings
) -> None:
    """A row in which the proof meets a better policy, or cannot go on, is left unsettled."""
    rows, sign = np.flatnonzero(results.words["status"] == "solved"), np.where(maximises, -1, 1)
    if not len(rows):
        return
    cells, best = stated_cells(catalogue, items=rows), sign * results.column("objective")
    policy = np.array([results.column("t1"), results.column("T") - results.column("t1")])
    proof = None
    with suppress(NotCovered):
        proof = prove_items(cells, Goal.net_cost(cells), best, policy.clip(0), settings.clock)
        results.column("bound")[rows] = np.where(
            np.isfinite(proof.bound), sign * proof.bound, np.nan
        )[rows]
    for row in rows.tolist():
        if proof and proof.cell[row] < 0:
            results.remark(row, remark(catalogue, row, best[row], proof))
        else:
            results.clear(row)
            results.mark(row, "", "")


def _winners(cells: Cells, points: Points, results: Results) -> Points:
    """Each item's optimum, across its regimes; items whose cost falls for ever are marked."""
    catalogue = cells.catalogue
    far = cells[points.cell].at_horizon(points.t1, points.wait)
    inner, outer = points[~far], Points.joined(points[far], endless_shortages(cells))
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
