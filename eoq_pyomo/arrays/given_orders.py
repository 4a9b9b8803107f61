"""Prices an order quantity that is given, such as today's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import EDGE, ORDER, Cells
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.narrowing import all_cells
from eoq_pyomo.arrays.whole_numbers import allowed_minima
from eoq_pyomo.options import STARTS

_ON_SIZE = ("min_order_quantity", "max_order_quantity", "order_multiple")
_ON_TIME = ("min_cycle", "max_cycle", "cycle_multiple", "shelf_life")


def price_orders(catalogue: Catalogue, sizes: np.ndarray) -> tuple[Cells, Points]:
    """For each item whose size is not NaN and can be ordered, its cell and its best policy.

    With shortages a size leaves t1 open: it keeps to the limits on time, if any t1 does.
    """
    low, high = np.zeros((len(sizes), 3)), np.full((len(sizes), 3), np.inf)
    low[:, ORDER] = high[:, ORDER] = sizes
    left, parts, found = np.flatnonzero(sizes > 0), [], []
    for ignored in (_ON_SIZE, _ON_SIZE + _ON_TIME):
        items = left if ignored != _ON_SIZE else left[catalogue.shortages[left]]
        cells = all_cells(catalogue.without(ignored), (low, high), items)
        points = allowed_minima(cells, Goal.net_cost(cells), STARTS, 0, cells.item)
        points = points[points.best_by(cells.item[points.cell])]
        parts.append(cells[points.cell])
        found.append(points)
        left = np.setdiff1d(left, parts[-1].item)
    fields = ("item", "regime", "low", "high")
    cells = Cells(
        catalogue, *(np.concatenate([getattr(p, name) for p in parts]) for name in fields)
    )
    return cells, replace(Points.joined(*found), cell=np.arange(len(cells)))


def broken_terms(cells: Cells, points: Points, sizes: np.ndarray) -> list[list[str]]:
    """For each priced order, the parameters whose limits it breaks."""
    broken: list[list[str]] = [[] for _ in range(len(cells))]
    policy = np.column_stack([points.t1, points.t1 + points.wait, sizes[cells.item]])
    for kind, rows in cells.by_kind():
        at = np.arange(len(rows)), cells.regime[rows]
        numbers = cells.catalogue.numbers_of(cells.item[rows])
        for term in kind.limiting_terms:
            low, high = kind.ranges(numbers, set(kind.limiting_terms) - {term})
            off = (policy[rows] < low[at] * (1 - 2 * EDGE)) | (
                policy[rows] > high[at] * (1 + 2 * EDGE)
            )
            for axis, place in (("T", 1), ("Q", 2)):
                if kind.steps.get(axis) == term:
                    count = policy[rows, place] / numbers[kind.names.index(term)]
                    off[:, place] |= np.abs(count - count.round()) > EDGE * count
            for row in rows[off.any(axis=1)]:
                broken[row].append(term)
    return broken
