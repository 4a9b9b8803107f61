"""Each item's own local minima, from which the search of a whole model starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.descent import Goal, Points
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.narrowing import all_cells
from eoq_pyomo.arrays.variants import catalogue_of
from eoq_pyomo.arrays.whole_numbers import relaxed
from eoq_pyomo.item.decisions import Decisions


class Minima(NamedTuple):
    """Of one item, the lowest first. With decisions, they are those at each point of a grid."""

    regime: np.ndarray
    t1: np.ndarray
    wait: np.ndarray
    value: np.ndarray
    decisions: np.ndarray
    """A row for each; it has no columns for an item without decisions."""

    def take(self, index: np.ndarray) -> Minima:
        return Minima(*(field[index] for field in self))

    def by_regime(self) -> dict[int, float]:
        """How far each regime's lowest is above the lowest of all."""
        pairs = zip(
            self.regime.tolist()[::-1], (self.value - self.value[:1]).tolist()[::-1], strict=True
        )
        return dict(sorted(dict(pairs).items()))


def lowest_first(cells: Cells, starts: int, seed: int) -> Points:
    points = local_minima(relaxed(cells), Goal.net_cost(cells), starts, seed)
    return points[np.argsort(points.value, kind="stable")]


def by_item(cells: Cells, points: Points) -> list[Minima]:
    regime, item = cells.regime[points.cell], cells.item[points.cell]
    every = Minima(regime, points.t1, points.wait, points.value, np.zeros((len(points), 0)))
    return [every.take(item == k) for k in range(len(cells.catalogue))]


def over_decisions(
    catalogue: Catalogue, decisions: dict[int, Decisions], starts: int, seed: int
) -> dict[int, Minima]:
    """Also widens those items' horizons in the catalogue, to hold over the decisions' range."""
    if not decisions:
        return {}
    variants = [(k, each, each.allowed_grid()) for k, each in decisions.items()]
    varied, original = catalogue_of(catalogue, variants)
    points = lowest_first(cells := all_cells(varied), starts, seed)
    copy, found = cells.item[points.cell], {}
    for k, _, grid in variants:
        own, first = original[copy] == k, np.flatnonzero(original == k)[0]
        part = points[own]
        found[k] = Minima(
            cells.regime[part.cell], part.t1, part.wait, part.value, grid[copy[own] - first]
        )
        for name in ("stock", "wait"):
            getattr(catalogue.horizon, name)[k] = getattr(varied.horizon, name)[original == k].max()
    return found
