"""Makes the cells of a catalogue, and narrows their ranges of t1, T and Q to agree."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, EDGE, ORDER, STOCK, Cells


def all_cells(catalogue: Catalogue, limits: tuple[np.ndarray, np.ndarray] | None = None) -> Cells:
    """Every regime of every item that can hold, within further ``limits`` by item and axis."""
    parts = [
        (
            np.repeat(members, low.shape[1]),
            np.tile(np.arange(low.shape[1]), len(members)),
            low.reshape(-1, 3),
            high.reshape(-1, 3),
        )
        for members, (low, high) in zip(catalogue.members, catalogue.ranges, strict=True)
    ]
    none = np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros((0, 3)), np.zeros((0, 3))
    cells = Cells(catalogue, *map(np.concatenate, zip(none, *parts, strict=True)))
    cells = cells[np.argsort(cells.item, kind="stable")]
    item, low, high, scales = cells.item, cells.low, cells.high, catalogue.horizon
    if limits is not None:
        np.maximum(low, limits[0][item], out=low)
        np.minimum(high, limits[1][item], out=high)
    high[:, STOCK] = np.minimum(high[:, STOCK], scales.stock[item])
    low[:, CYCLE] = np.maximum(low[:, CYCLE], scales.shortest[item])
    return cells[settle(cells)]


def settle(cells: Cells) -> np.ndarray:
    """Make the ranges of t1, T and Q agree, in place, and return which cells are not empty."""
    holds = reconcile(cells)
    holds &= _bound_order_size(cells, np.flatnonzero(holds & cells.sized))
    return holds & reconcile(cells)


def reconcile(cells: Cells) -> np.ndarray:
    """Make the ranges of t1 and T agree, in place, and return which cells are not empty."""
    low, high = cells.low, cells.high
    high[:, STOCK] = np.minimum(high[:, STOCK], high[:, CYCLE])
    low[:, STOCK] = np.maximum(low[:, STOCK], low[:, CYCLE] - cells.longest_wait)
    low[:, CYCLE] = np.maximum(low[:, CYCLE], low[:, STOCK])
    high[:, CYCLE] = np.where(cells.shortages, high[:, CYCLE], high[:, STOCK])
    holds = (low <= high * (1 + EDGE)).all(axis=1)
    np.minimum(low, high, out=low)
    return holds


def _bound_order_size(cells: Cells, rows: np.ndarray) -> np.ndarray:
    """Turn limits on Q into limits on t1, in place, and return which cells are not empty."""
    holds = np.ones(len(cells), dtype=bool)
    if not len(rows):
        return holds
    part = cells[rows]
    low, high, flat = part.low, part.high, ~part.shortages
    start, end, no_wait = low[:, STOCK], high[:, STOCK], np.zeros(len(rows))
    wait = np.minimum(part.longest_wait, high[:, CYCLE] - start)
    holds[rows] = (part.order_size(start, no_wait) <= high[:, ORDER] * (1 + EDGE)) & (
        part.order_size(end, wait) >= low[:, ORDER] * (1 - EDGE)
    )
    targets = np.stack([low[:, ORDER], high[:, ORDER]], axis=1)
    below = np.repeat(np.maximum(start, np.minimum(part.near, end) * 1e-15)[:, None], 2, axis=1)
    above = np.repeat(end[:, None], 2, axis=1)
    for _ in range(60):
        middle = np.sqrt(below * above)
        enough = part.order_size(middle, no_wait[:, None]) >= targets
        below, above = np.where(enough, below, middle), np.where(enough, middle, above)
    reached = part.order_size(start, no_wait) >= low[:, ORDER]
    cells.low[rows, STOCK] = np.where(flat & ~reached, above[:, 0], start)
    exceeded = part.order_size(end, no_wait) > high[:, ORDER]
    cells.high[rows, STOCK] = np.where(exceeded, below[:, 1], end)
    cells.low[rows[flat], ORDER], cells.high[rows[flat], ORDER] = 0.0, np.inf
    return holds
