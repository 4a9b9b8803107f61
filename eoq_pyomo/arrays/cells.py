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
NEEDED = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_BLOCK = 16_000


@dataclass(frozen=True)
class Cells:
    catalogue: Catalogue
    item: np.ndarray
    regime: np.ndarray
    low: np.ndarray
    high: np.ndarray
    loads: np.ndarray | None = None
    """For each cell (a, b, c): its trucks are a·(those needed) + b + c·Q; then the same for the
    whole cases within a mean order. None for those needed."""
    own: np.ndarray | None = None
    """For each cell, the inputs of the functions that the user has added to its item."""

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
            loads=None if self.loads is None else self.loads[index],
            own=None if self.own is None else self.own[index],
        )

    def with_(self, others: Cells) -> Cells:
        """These and some more of the same catalogue, by item."""
        arrays = {
            name: np.concatenate([own, getattr(others, name)])
            for name, own in vars(self).items()
            if isinstance(own, np.ndarray)
        }
        return replace(self, **arrays)[np.argsort(arrays["item"], kind="stable")]  # type: ignore[arg-type]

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

    def inputs(self, rows: np.ndarray) -> np.ndarray:
        """The numbers and switches of some cells of one kind, a column each."""
        catalogue, item = self.catalogue, self.item[rows]
        index = catalogue.kind[item[0]]
        numbers = catalogue.numbers[index][:, catalogue.column[item]]
        kind = catalogue.kinds[index]
        parts = [numbers, kind.switches[:, self.regime[rows]]]
        if kind.has_trucks or kind.rounds_up:
            parts.append(
                (np.tile(NEEDED, (len(rows), 1)) if self.loads is None else self.loads[rows]).T
            )
        if width := kind.own_inputs:
            parts.append(
                np.ones((width, len(rows))) if self.own is None else self.own[rows, :width].T
            )
        return np.vstack(parts)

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

    def scales(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        """A natural size for a change in t1 and in w."""
        floor = 0.1 * np.minimum(t1 + wait, self.near)
        return np.stack([np.maximum(t1, floor), np.maximum(wait, floor)])

    def at_horizon(self, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        """Where a policy has run into a search bound, and so is no optimum."""
        scales, item = self.catalogue.horizon, self.item
        long = scales.stock_reached(t1, item) | scales.wait_reached(wait, item)
        return long | scales.shortest_reached(t1 + wait, item)
