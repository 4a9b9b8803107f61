"""Moves policies into their cells."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE, ORDER, STOCK, Cells

_EXACT = 1e-13


def project(cells: Cells, t1: np.ndarray, wait: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A policy in each cell close to the one given; w is NaN where none was found."""
    t1 = np.clip(t1, cells.low[:, STOCK], cells.high[:, STOCK])
    wait = _clip_wait(cells, t1, wait)
    rows = np.flatnonzero(cells.sized)
    if len(rows):
        t1[rows], wait[rows] = _meet_order_size(cells[rows], t1[rows], wait[rows])
    return t1, wait


def _clip_wait(cells: Cells, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
    wait = np.clip(wait, cells.low[:, CYCLE] - t1, cells.high[:, CYCLE] - t1)
    return np.clip(wait, 0.0, cells.longest_wait)


def _meet_order_size(
    cells: Cells, t1: np.ndarray, wait: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton steps in w, or along the limit on T where that stops w."""
    rows, part = np.arange(len(cells)), cells
    for _ in range(40):
        size, by_stock, by_wait = part.order_slopes(t1[rows], wait[rows])
        miss = np.clip(size, part.low[:, ORDER], part.high[:, ORDER]) - size
        off = ~(np.abs(miss) <= _EXACT * size)
        rows, part = rows[off], part[off]
        if not len(rows):
            break
        miss, by_stock, by_wait = miss[off], by_stock[off], by_wait[off]
        with np.errstate(all="ignore"):
            moved = _clip_wait(part, t1[rows], wait[rows] + miss / by_wait)
            blocked = ~(np.abs(moved - wait[rows]) > 0)
            free = (wait[rows] > 0) & (wait[rows] < part.longest_wait)
            slide = np.where(blocked, miss / (by_stock - np.where(free, by_wait, 0)), 0.0)
        slid = np.clip(t1[rows] + slide, part.low[:, STOCK], part.high[:, STOCK])
        stuck = blocked & ~(np.abs(slid - t1[rows]) > 0)
        moved = np.where(blocked, wait[rows] - np.where(free, slid - t1[rows], 0), moved)
        t1[rows[~stuck]] = slid[~stuck]
        wait[rows[~stuck]] = _clip_wait(part, slid, moved)[~stuck]
        wait[rows[stuck & ~(np.abs(miss) <= EDGE * size[off])]] = np.nan
        rows, part = rows[~stuck], part[~stuck]
    wait[rows] = np.nan
    return t1, wait
