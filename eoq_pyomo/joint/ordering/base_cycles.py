"""Which items keep to which base cycle, and the values that the cycles and multiples may take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eoq_pyomo.arrays.groups import runs
from eoq_pyomo.checking.domains import Domains

ALONE = -1
"""In place of a supplier, for an item that keeps to no base cycle."""
SHARED_ORDERS, LEAST_BILL = "shared_orders", "least_bill"
"""Two features that follow an item's multiple: multiple/T, which is 1/base cycle; and the bill
for its smallest order if the multiple is 1, and else 0."""


@dataclass(frozen=True)
class BaseCycles:
    """A range is a last axis (low, high)."""

    names: list[str]
    """Of each supplier's base cycle, for messages."""
    supplier: np.ndarray
    """Each item's, or ``ALONE``."""
    bounds: np.ndarray
    domains: Domains
    multiples: np.ndarray
    """Each item's range."""
    multiple_domains: Domains

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def in_step(self) -> np.ndarray:
        """The items that have a supplier, by supplier."""
        items = np.flatnonzero(self.supplier != ALONE)
        return items[np.argsort(self.supplier[items], kind="stable")]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.supplier[self.in_step], minlength=len(self))

    def members(self, suppliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The items of each of some suppliers, after that supplier's place among them."""
        place, position = runs(self.sizes, suppliers)
        return place, self.in_step[position]

    def total(self, figures: np.ndarray) -> np.ndarray:
        """Each supplier's sum of a figure for each item."""
        return np.bincount(self.supplier[self.in_step], figures[self.in_step], len(self))

    def within(self, bounds: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
        """The suppliers' ranges, narrowed to one for each item and to their domains."""
        (low, high), items = bounds.T.copy(), self.in_step
        np.maximum.at(low, self.supplier[items], least[items])
        np.minimum.at(high, self.supplier[items], most[items])
        return np.column_stack([self.domains.above(low), self.domains.below(high)])
