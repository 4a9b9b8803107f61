"""Makes the cells of a catalogue, and narrows their ranges of t1, T and Q to agree."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, EDGE, ORDER, STOCK, Cells

_STEPS = 100


def all_cells(
    catalogue: Catalogue,
    limits: tuple[np.ndarray, np.ndarray] | None = None,
    items: np.ndarray | None = None,
) -> Cells:
    """Every regime of every item that can hold, within further ``limits`` by item and axis.

    Given ``items``, of those only.
    """
    cells = stated_cells(catalogue, limits, items)
    return cells[settle(cells)]


def stated_cells(
    catalogue: Catalogue,
    limits: tuple[np.ndarray, np.ndarray] | None = None,
    items: np.ndarray | None = None,
) -> Cells:
    """As ``all_cells``, with the limits on Q as they are stated; some may leave no policy."""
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
    cells = cells if items is None else cells[np.isin(cells.item, items)]
    item, low, high, scales = cells.item, cells.low, cells.high, catalogue.horizon
    if limits is not None:
        np.maximum(low, limits[0][item], out=low)
        np.minimum(high, limits[1][item], out=high)
    high[:, STOCK] = np.minimum(high[:, STOCK], scales.stock[item])
    low[:, CYCLE] = np.maximum(low[:, CYCLE], scales.shortest[item])
    return cells[reconcile(cells)]


def settle(cells: Cells, near: np.ndarray | None = None) -> np.ndarray:
    """Make the ranges of t1, T and Q agree, in place, and return which cells are not empty.

    ``near`` has a t1 close to each cell's limits on Q, if that is known.
    """
    holds = reconcile(cells)
    rows = np.flatnonzero(holds & cells.sized)
    if len(rows):
        holds[rows] = _bound_order_size(cells, rows, (cells.near if near is None else near)[rows])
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


def _bound_order_size(cells: Cells, rows: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Turn some cells' limits on Q into limits on t1, in place, and return which are not empty."""
    part = cells[rows]
    low, high, flat = part.low, part.high, ~part.shortages
    start, end, no_wait = low[:, STOCK], high[:, STOCK], np.zeros(len(rows))
    least, most = part.order_size(start, no_wait), part.order_size(end, no_wait)
    utmost = most
    if not flat.all():
        utmost = part.order_size(end, np.minimum(part.longest_wait, high[:, CYCLE] - start))
    holds = (least <= high[:, ORDER] * (1 + EDGE)) & (utmost >= low[:, ORDER] * (1 - EDGE))
    # A hair inside, so that an order on a price break is not short of it by rounding.
    for side, cuts, inward in (
        (cells.low, flat & (least < low[:, ORDER]), 1 + 2e-15),
        (cells.high, most > high[:, ORDER], 1 - 2e-15),
    ):
        if len(at := np.flatnonzero(cuts & holds)):
            t1 = _stock_for(part[at], side[rows[at], ORDER], near[at])
            side[rows[at], STOCK] = np.clip(t1 * inward, start[at], end[at])
    cells.low[rows[flat], ORDER], cells.high[rows[flat], ORDER] = 0.0, np.inf
    return holds


def _stock_for(cells: Cells, size: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The t1 at which Q, with no shortage, has a size: Newton in logarithms, within a bracket."""
    above = cells.high[:, STOCK].copy()
    below = np.maximum(cells.low[:, STOCK], np.minimum(cells.near, above) * 1e-15)
    t1, rows = np.clip(near, below, above), np.arange(len(cells))
    for _ in range(_STEPS):
        now = t1[rows]
        Q, slope, _ = cells[rows].order_slopes(now, np.zeros(len(rows)))
        short = Q < size[rows]
        below[rows[short]], above[rows[~short]] = now[short], now[~short]
        move = np.log(size[rows] / Q) * Q / (now * slope)
        then, done = now * np.exp(move), np.abs(move) < 1e-9
        inside = done | ((below[rows] < then) & (then < above[rows]))
        t1[rows] = np.where(inside, then, np.sqrt(below[rows] * above[rows]))
        rows = rows[~done & (above[rows] > below[rows] * (1 + 1e-15))]
        if not len(rows):
            break
    return t1
