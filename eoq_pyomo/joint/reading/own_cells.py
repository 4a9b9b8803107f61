"""Fits the items' cells to the user's own variables and fixed indicators."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import NEEDED, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.groups import runs
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.arrays.narrowing import all_cells, settle
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.reading.own_choices import OwnChoices
from eoq_pyomo.joint.reading.splitting import NotASum

_CYCLES, _FURTHER = (0.01, 1.0, 100.0), (0.25, 1, 4, 100)


def in_each_setting(
    cells: Cells,
    idle: np.ndarray,
    items: list[Item],
    choices: dict[int, OwnChoices],
    numbers: dict[int, list[float]],
) -> Cells:
    """The cells, once for each setting of their items' own variables, with their own inputs.

    The ``idle`` ones are for the settings in which their item is not chosen, and those alone.
    """
    if not (choices or numbers or idle.any()):
        return cells
    counts = np.ones(len(cells.catalogue), dtype=int)
    counts[list(choices)] = [len(own.values) for own in choices.values()]
    starts, total = np.cumsum(counts) - counts, counts.sum()
    inputs = np.zeros((total, max(kind.own_inputs for kind in cells.catalogue.kinds)))
    low, high = np.zeros((total, 3)), np.full((total, 3), np.inf)
    for k in choices.keys() | numbers.keys():
        rows, width = slice(starts[k], starts[k] + counts[k]), 0
        if own := choices.get(k):
            width = len(own.variables)
            inputs[rows, :width], low[rows], high[rows] = own.values, own.low, own.high
        inputs[rows, width : width + len(numbers.get(k, ()))] = numbers.get(k, ())
    cell, setting = runs(counts, cells.item)
    off = np.zeros(total, dtype=bool)
    for k in cells.item[idle].tolist():
        binary, own = items[k].option.binary_indicator_var, choices.get(k)
        places = [j for j, each in enumerate(own.variables if own else ()) if each is binary]
        if not (places or binary.fixed):
            raise NotASum
        off[starts[k] : starts[k] + counts[k]] = (
            inputs[starts[k] : starts[k] + counts[k], places[0]] == 0
            if places
            else not binary.value
        )
    order = np.lexsort((cell, setting))
    order = order[(idle[cell] == off[setting])[order]]
    cells, setting = replace(cells[cell[order]], own=inputs[setting[order]]), setting[order]
    np.maximum(cells.low, low[setting], out=cells.low)
    np.minimum(cells.high, high[setting], out=cells.high)
    return cells[settle(cells)]


def more_may_pay(problem: Problem, choices: dict[int, OwnChoices]) -> bool:
    """Whether a value past the end of a list could lower the cost, or help to meet a row.

    If so, the last value cannot stand for it. This samples such values, at a few policies.
    """
    ends = [(k, *end) for k, own in choices.items() for end in own.cut_off.items()]
    if not ends:
        return False
    cells = problem.cells
    assert cells.own is not None
    last = [np.flatnonzero((cells.item == k) & (cells.own[:, j] >= top)) for k, j, top in ends]
    positions = np.repeat([j for _, j, _ in ends], list(map(len, last)))
    cells = cells[np.concatenate(last)]
    assert cells.own is not None
    others = []
    for times in _FURTHER:
        further, at = cells.own.copy(), (np.arange(len(cells)), positions)
        further[at] += times * np.maximum(np.abs(further[at]), 1)
        others.append(replace(cells, own=further))
    return _may_pay(problem, cells, others)


def spare_truck_may_pay(problem: Problem) -> bool:
    """Pricing takes the fewest trucks that will do, which a lower limit on freight may not want."""
    cells = problem.cells[problem.cells.catalogue.truck[problem.cells.item] > 0]
    loads = np.tile(NEEDED, (len(cells), 1))
    loads[:, 1] += 1
    return bool(len(cells)) and _may_pay(problem, cells, [replace(cells, loads=loads)])


def _may_pay(problem: Problem, cells: Cells, others: list[Cells]) -> bool:
    """Whether any of the others, at the same policy, costs less or helps to meet a row."""
    width = len(problem.features)
    columns = (cells.item[:, None] * width + np.arange(width)).ravel()
    entries = problem.matrix.tocsc()[:, columns].tocoo()
    for t1, other in itertools.product(_CYCLES, others):
        policy = np.full(len(cells), t1), np.zeros(len(cells))
        with np.errstate(all="ignore"):
            rise = other.values(problem.features, *policy).T
            rise = np.nan_to_num(rise - cells.values(problem.features, *policy).T)
        use = entries.data * rise.ravel()[entries.col]
        helps = np.where(use > 0, problem.low[entries.row], problem.high[entries.row])
        cheaper = (rise * problem.cost[cells.item]).sum(axis=1) < 0
        if cheaper.any() or np.isfinite(helps[use != 0]).any():
            return True
    return False


def best_policies(catalogue: Catalogue, items: np.ndarray) -> dict[int, np.ndarray]:
    """For each of some items, the greatest t1, T and Q among its regimes' best policies."""
    cells = all_cells(catalogue, items=items)
    points = local_minima(cells, Goal.net_cost(cells))
    points = points[points.best_by(points.cell)]
    cells, greatest = cells[points.cell], np.zeros((len(catalogue), 3))
    np.maximum.at(greatest, cells.item, cells.values(AXES, points.t1, points.wait).T)
    return {k: greatest[k] for k in cells.item.tolist()}


def in_allowed_regimes(cells: Cells, items: list[Item]) -> Cells:
    forced = [k for k, item in enumerate(items) if any(x.indicator_var.fixed for x in item.cases)]
    allowed = np.ones(len(cells), dtype=bool)
    for j in np.flatnonzero(np.isin(cells.item, forced)).tolist():
        k = cells.item[j]
        allowed[j] = _allowed(items[k], cells.catalogue.kind_at(k).regimes[cells.regime[j]])
    return cells[allowed]


def _allowed(item: Item, cases: tuple[str, ...]) -> bool:
    """Whether a regime agrees with the indicators that the user has fixed."""
    return all(
        not case.indicator_var.fixed or bool(case.indicator_var.value) == (case.local_name in cases)
        for case in item.cases
    )
