"""Items at many values of their decisions, as one catalogue."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.item.decisions import Decisions

Variants = tuple[int, Decisions | None, np.ndarray]
"""An item, its decisions, and some points of those."""


def catalogue_of(
    catalogue: Catalogue, variants: Sequence[Variants]
) -> tuple[Catalogue, np.ndarray]:
    """A copy of each item at each of its points, in order; and each copy's original."""
    counts = [len(points) for _, _, points in variants]
    items, start = np.repeat([k for k, _, _ in variants], counts), 0
    numbers: dict[str, np.ndarray] = {}
    for _, decisions, points in variants:
        for name, levels in decisions.numbers(points).items() if decisions else ():
            if name not in numbers:
                numbers[name] = np.full(len(items), np.nan)
            numbers[name][start : start + len(points)] = levels
        start += len(points)
    return catalogue.varied(items, numbers), items
