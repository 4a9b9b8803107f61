"""Finds the local minima in each cell: a seeded grid out to the horizon, then descent."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.projection import project
from eoq_pyomo.options import STARTS

_PER_DECADE = 7
_PER_DECADE_WITH_SHORTAGES = (5, 2.5)
_EVEN = 7
_GRID_POINTS = 400_000


def _offset(high: np.ndarray, near: np.ndarray) -> np.ndarray:
    return np.minimum(near, np.where(high > 0, high, near)) / 5


def _count(low: np.ndarray, high: np.ndarray, near: np.ndarray, per_decade: Any) -> np.ndarray:
    """How many points a range needs, in steps of 8 so that cells fall into few groups."""
    offset = _offset(high, near)
    decades = np.log10((high + offset) / (low + offset))
    return 8 * np.fmax(np.ceil(np.fmin(decades, 60) * per_decade / 8), 1).astype(int)


def _spread(
    low: np.ndarray, high: np.ndarray, near: np.ndarray, count: int, even: int, shift: float
) -> np.ndarray:
    """Both ends, points in equal ratios and ``even`` in equal steps, along a new last axis."""
    low, high, offset = low[..., None], high[..., None], _offset(high, near)[..., None]
    share = (np.arange(count - 2) + 0.75 + shift / 2) / (count - 1)
    ratios = (low + offset) * ((high + offset) / (low + offset)) ** share - offset
    steps = low + (high - low) * (np.arange(even) + 1 + shift / 2) / (even + 1)
    low, high = np.broadcast_arrays(low, high)
    return np.sort(np.concatenate([low, ratios, steps, high], axis=-1).clip(low, high), axis=-1)


def grids(cells: Cells, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Positions of cells with t1 and w on their grids, indexed by cell, t1 and w.

    w is NaN at a point that is not in its cell.
    """
    shift = np.random.default_rng(seed).random()
    low, high, near, two = cells.low, cells.high, cells.near, cells.shortages
    least = np.maximum(low[:, CYCLE] - high[:, STOCK], 0)
    most = np.minimum(cells.longest_wait, high[:, CYCLE] - low[:, STOCK])
    by_stock, by_wait = _PER_DECADE_WITH_SHORTAGES
    across = _count(low[:, STOCK], high[:, STOCK], near, np.where(two, by_stock, _PER_DECADE))
    up = np.where(two, _count(np.minimum(least, most), most, near, by_wait), 1)
    shortest = cells.catalogue.horizon.shortest[cells.item]
    cut = two & (cells.sized | np.isfinite(high[:, CYCLE]))
    cut |= two & (low[:, CYCLE] > np.maximum(low[:, STOCK], shortest))
    # In a small search one shape of grid, and so one pass, beats the fewest points.
    if len(cells) < 200:
        for alike in (~two, two & cut, two & ~cut):
            across[alike], up[alike] = across[alike].max(initial=0), up[alike].max(initial=0)

    key = (across * 1000 + up) * 2 + cut
    for value in np.unique(key):
        members = np.flatnonzero(key == value)
        members = members[np.argsort(cells.catalogue.kind[cells.item[members]], kind="stable")]
        first = members[0]
        size = max(1, _GRID_POINTS // ((across[first] + _EVEN) * up[first]))
        for start in range(0, len(members), size):
            rows = members[start : start + size]
            t1 = _spread(
                low[rows, STOCK], high[rows, STOCK], near[rows], across[first], _EVEN, shift
            )
            if not two[first]:
                yield rows, t1[:, :, None], np.zeros((len(rows), 1, 1))
            elif cut[first]:
                yield rows, *_cut_grid(cells[rows], t1, up[first], shift)
            else:
                floor = np.where(low[rows, STOCK] < shortest[rows], shortest[rows], 0.0)
                wait = _spread(floor, most[rows], near[rows], up[first], 0, shift)
                yield rows, t1[:, :, None], wait[:, None, :]


def _cut_grid(
    cells: Cells, t1: np.ndarray, count: int, shift: float
) -> tuple[np.ndarray, np.ndarray]:
    """A grid whose range of w follows the limits on T and Q."""
    lines = cells[np.repeat(np.arange(len(cells)), t1.shape[1])]
    stock, least = project(lines, t1.ravel(), np.zeros(t1.size))
    stock_at_most, most = project(lines, stock, lines.longest_wait)
    most = np.where((stock_at_most == stock) & (most >= least), most, least)
    wait = _spread(
        least.reshape(t1.shape), most.reshape(t1.shape), cells.near[:, None], count, 0, shift
    )
    return stock.reshape(*t1.shape, 1), wait


def _dips(value: np.ndarray) -> np.ndarray:
    """Where a grid is below its neighbours; of equal neighbours, the last."""
    dip = np.isfinite(value)
    ahead, behind, every = slice(1, None), slice(None, -1), slice(None)
    pairs = [((behind, every), (ahead, every))]
    if value.shape[2] > 1:
        pairs += [((every, behind), (every, ahead))]
        pairs += [((behind, behind), (ahead, ahead)), ((behind, ahead), (ahead, behind))]
    for first, second in pairs:
        rises = value[(every, *first)] < value[(every, *second)]
        dip[(every, *first)] &= rises
        dip[(every, *second)] &= ~rises
    return dip


def local_minima(
    cells: Cells, goal: Goal, starts: int = STARTS, seed: int = 0, known: Points | None = None
) -> Points:
    """Descend from each cell's lowest ``starts`` dips, its lowest at the horizon, and ``known``."""
    found = [(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), np.zeros(0))]
    for rows, t1, wait in grids(cells, seed):
        value = goal[rows].value(cells[rows], t1, wait)
        index = np.nonzero(_dips(value))
        t1, wait = (np.broadcast_to(axis, value.shape)[index] for axis in (t1, wait))
        found.append((rows[index[0]], t1, wait, value[index]))
    cell, t1, wait, value = map(np.concatenate, zip(*found, strict=True))
    far = cells[cell].at_horizon(t1, wait)
    order = np.lexsort((value, far, cell))
    group = (2 * cell + far)[order]
    rank = np.arange(len(order)) - np.searchsorted(group, group)
    keep = order[rank < np.where(far[order], 1, starts)]
    seeds = Points(cell, t1, wait, value, far)[keep]
    seeds = seeds if known is None else Points.joined(seeds, known)
    points = descend(cells, goal, seeds.cell, seeds.t1, seeds.wait)
    return points[np.isfinite(points.value)]
