"""Times for an item whose limits leave its lots too little room for any grid to find."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from eoq_pyomo.scheduling.lots import Lots

_HALVINGS = 50
_MOST_LOTS = 1000
_COUNTS = 3
"""Limits on length and on size may clash at some times, so a few more lots are tried as well."""


def _far_ends(lots: Lots, item: int, fixed: np.ndarray, towards: float) -> np.ndarray:
    """The other ends of the shortest lot from one time and of the longest from another.

    Neither passes ``towards``, which may lie before them; the first is NaN if it would have to.
    """

    def falls_short(other: np.ndarray) -> np.ndarray:
        items, lasts = np.full(2, item), np.abs(other - fixed)
        sums = lots.sums(items, np.minimum(fixed, other), lasts)
        enough, not_too_much = lots.within(items, lasts, sums)
        return np.array([not enough[0].any(), not_too_much[1].any()])

    near, far = fixed, np.full(2, towards)
    short = falls_short(far)
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        goes_on = falls_short(middle)
        near, far = np.where(goes_on, middle, near), np.where(goes_on, far, middle)
    return np.where(short, [np.nan, towards], [far[0], near[1]])


def times_within_limits(lots: Lots, item: int, start: float, end: float) -> Iterator[np.ndarray]:
    """Times, with the horizon last, for the fewest lots that can reach it."""
    reach, found = [np.full(2, start)], 0
    while found < _COUNTS and len(reach) <= _MOST_LOTS:
        earliest, latest = _far_ends(lots, item, reach[-1], end)
        if np.isnan(earliest):
            return
        if latest == end:
            times = [end]
            for low, high in reach[:0:-1]:
                last, first = _far_ends(lots, item, np.full(2, times[0]), start)
                times.insert(0, (max(low, first) + np.fmin(high, last)) / 2)
            if (np.diff([start, *times]) > 0).all():
                yield np.array([start, *times])
            found += 1
        reach.append(np.array([earliest, latest]))
