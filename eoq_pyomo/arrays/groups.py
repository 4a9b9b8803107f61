"""Works on all the groups of an array at once."""

from __future__ import annotations

import numpy as np


def runs(sizes: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For some of the consecutive runs of an array: each entry's place in ``wanted``, and in it."""
    counts = sizes[wanted]
    place = np.repeat(np.arange(len(wanted)), counts)
    shift = (np.cumsum(sizes) - sizes)[wanted] - (np.cumsum(counts) - counts)
    return place, np.arange(len(place)) + shift[place]


def lowest_by(group: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The position of the first lowest value of each group that has any, in group order."""
    order = np.lexsort((value, group))
    return order[np.diff(group[order], prepend=-1) != 0]


def ranks(group: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Each value's place in its group, from the lowest up."""
    order, rank = np.lexsort((value, group)), np.empty(len(group), dtype=int)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank
