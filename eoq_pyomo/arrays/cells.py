"""Cells: the policies that one item may take within one regime, for many items at once.

A policy is t1 and the shortage time w = T − t1. T and Q rise with both, so a cell is given by
the least and greatest t1, T and Q.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.kinds import Features, Kind
from eoq_pyomo.compiling.to_numpy import ArrayFunction

STOCK, CYCLE, ORDER = range(3)
EDGE = 1e-9
"""Regimes are closed sets: a policy within this share of an edge is on both sides of it."""
_EXACT = 1e-13
_BLOCK = 16_000


@dataclass(frozen=True)
class Cells:
    catalogue: Catalogue
    item: np.ndarray
    regime: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @staticmethod
    def of(catalogue: Catalogue, limits: tuple[np.ndarray, np.ndarray] | None = None) -> Cells:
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
        return cells[cells.settle()]

    def settle(self) -> np.ndarray:
        """Make the ranges of t1, T and Q agree, in place, and return which cells are not empty."""
        holds = self.reconcile()
        holds &= self._bound_order_size(np.flatnonzero(holds & self.sized))
        return holds & self.reconcile()

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, index: Any) -> Cells:
        """A copy of some of the cells, by an array of positions or a mask."""
        return replace(
            self,
            item=self.item[index],
            regime=self.regime[index],
            low=self.low[index],
            high=self.high[index],
        )

    @property
    def shortages(self) -> np.ndarray:
        return self.catalogue.shortages[self.item]

    @property
    def near(self) -> np.ndarray:
        return self.catalogue.horizon.near[self.item]

    @property
    def longest_wait(self) -> np.ndarray:
        return np.where(self.shortages, self.catalogue.horizon.wait[self.item], 0.0)

    @property
    def sized(self) -> np.ndarray:
        """Where a limit on Q remains; without shortages it has become a limit on t1."""
        return (self.low[:, ORDER] > 0) | np.isfinite(self.high[:, ORDER])

    def reconcile(self) -> np.ndarray:
        """Make the ranges of t1 and T agree, in place, and return which cells are not empty."""
        low, high = self.low, self.high
        high[:, STOCK] = np.minimum(high[:, STOCK], high[:, CYCLE])
        low[:, STOCK] = np.maximum(low[:, STOCK], low[:, CYCLE] - self.longest_wait)
        low[:, CYCLE] = np.maximum(low[:, CYCLE], low[:, STOCK])
        high[:, CYCLE] = np.where(self.shortages, high[:, CYCLE], high[:, STOCK])
        holds = (low <= high * (1 + EDGE)).all(axis=1)
        np.minimum(low, high, out=low)
        return holds

    def _bound_order_size(self, rows: np.ndarray) -> np.ndarray:
        """Turn limits on Q into limits on t1, in place, and return which cells are not empty."""
        holds = np.ones(len(self), dtype=bool)
        if not len(rows):
            return holds
        part = self[rows]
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
        self.low[rows, STOCK] = np.where(flat & ~reached, above[:, 0], start)
        exceeded = part.order_size(end, no_wait) > high[:, ORDER]
        self.high[rows, STOCK] = np.where(exceeded, below[:, 1], end)
        self.low[rows[flat], ORDER], self.high[rows[flat], ORDER] = 0.0, np.inf
        return holds

    def inputs(self, rows: np.ndarray) -> np.ndarray:
        """The numbers and switches of some cells of one kind, a column each."""
        catalogue, item = self.catalogue, self.item[rows]
        index = catalogue.kind[item[0]]
        numbers = catalogue.numbers[index][:, catalogue.column[item]]
        return np.vstack([numbers, catalogue.kinds[index].switches[:, self.regime[rows]]])

    def by_kind(self) -> list[tuple[Kind, np.ndarray]]:
        kinds = self.catalogue.kind[self.item]
        order = np.argsort(kinds, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else []
        return [(self.catalogue.kinds[kinds[rows[0]]], rows) for rows in groups]

    def evaluate(
        self,
        pick: Callable[[Kind], ArrayFunction],
        outputs: int,
        t1: np.ndarray,
        wait: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """A function of each cell's kind, at policies whose first axis runs over the cells."""
        shape = np.broadcast_shapes(t1.shape, wait.shape)
        result = np.empty((outputs, *shape))
        # Blocks that fit the processor's cache.
        step = max(1, _BLOCK * max(len(self), 1) // max(t1.size, wait.size, 1))
        for kind, members in self.by_kind():
            for start in range(0, len(members), step):
                rows = members[start : start + step]
                data = self.inputs(rows)
                if weights is not None:
                    data = np.vstack([data, weights[rows].T])
                if len(shape) == 1 and len(rows) < 500:
                    points = np.vstack([t1[rows], wait[rows], data]).T
                    result[:, rows] = pick(kind).at(points).T
                    continue
                data = data.reshape(*data.shape, *[1] * (len(shape) - 1))
                result[:, rows] = pick(kind)([t1[rows], wait[rows], *data], (len(rows), *shape[1:]))
        return result

    def values(self, features: Features, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        return self.evaluate(lambda kind: kind.values(features), len(features), t1, wait)

    def order_size(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        return self.values(("Q",), t1, wait)[0]

    def order_slopes(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        """Q and its slopes in t1 and w."""
        return self.evaluate(lambda kind: kind.slopes(("Q",)), 3, t1, wait)

    def project(self, t1: np.ndarray, wait: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A policy in each cell close to the one given; w is NaN where none was found."""
        t1 = np.clip(t1, self.low[:, STOCK], self.high[:, STOCK])
        wait = self._clip_wait(t1, wait)
        rows = np.flatnonzero(self.sized)
        if len(rows):
            t1[rows], wait[rows] = self[rows]._meet_order_size(t1[rows], wait[rows])
        return t1, wait

    def _clip_wait(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        wait = np.clip(wait, self.low[:, CYCLE] - t1, self.high[:, CYCLE] - t1)
        return np.clip(wait, 0.0, self.longest_wait)

    def _meet_order_size(self, t1: np.ndarray, wait: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton steps in w, or along the limit on T where that stops w."""
        rows, part = np.arange(len(self)), self
        for _ in range(40):
            size, by_stock, by_wait = part.order_slopes(t1[rows], wait[rows])
            miss = np.clip(size, part.low[:, ORDER], part.high[:, ORDER]) - size
            off = ~(np.abs(miss) <= _EXACT * size)
            rows, part = rows[off], part[off]
            if not len(rows):
                break
            miss, by_stock, by_wait = miss[off], by_stock[off], by_wait[off]
            with np.errstate(all="ignore"):
                moved = part._clip_wait(t1[rows], wait[rows] + miss / by_wait)
                blocked = ~(np.abs(moved - wait[rows]) > 0)
                free = (wait[rows] > 0) & (wait[rows] < part.longest_wait)
                slide = np.where(blocked, miss / (by_stock - np.where(free, by_wait, 0)), 0.0)
            slid = np.clip(t1[rows] + slide, part.low[:, STOCK], part.high[:, STOCK])
            stuck = blocked & ~(np.abs(slid - t1[rows]) > 0)
            moved = np.where(blocked, wait[rows] - np.where(free, slid - t1[rows], 0), moved)
            t1[rows[~stuck]] = slid[~stuck]
            wait[rows[~stuck]] = part._clip_wait(slid, moved)[~stuck]
            wait[rows[stuck & ~(np.abs(miss) <= EDGE * size[off])]] = np.nan
            rows, part = rows[~stuck], part[~stuck]
        wait[rows] = np.nan
        return t1, wait

    def scales(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        """A natural size for a change in t1 and in w."""
        floor = 0.1 * np.minimum(t1 + wait, self.near)
        return np.stack([np.maximum(t1, floor), np.maximum(wait, floor)])

    def at_horizon(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        """Where a policy has run into a search bound, and so is no optimum."""
        scales, item = self.catalogue.horizon, self.item
        long = (t1 > 0.999 * scales.stock[item]) | (wait > 0.5 * scales.wait[item])
        return long | (t1 + wait < 2 * scales.shortest[item])
