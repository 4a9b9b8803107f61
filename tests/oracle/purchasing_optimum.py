"""The best policy under purchasing terms, by enumeration.

The first few hundred numbers of periods or cases are all tried, as are those next to any limit,
price break or full truck. Beyond them a ladder is tried, and filled in around its dips.
"""

import numpy as np

from .fast import _shortage
from .lines import TIGHT, Lines, size_edges, time_edges
from .optimum import GRID
from .parameters import time_scale
from .purchasing import in_size, price_policy, within
from .stock import integrals
from .terms import parse_terms

COUNTED = 200
LADDER = GRID[(GRID > 1e-5) & (GRID < 1e9)]
FILLING = np.linspace(0, 1, 9)[1:-1]


def _first_levels(p, lines):
    times = np.minimum(time_edges(p), lines.last)
    if p.period:
        cycles = np.r_[time_scale(p) * LADDER, time_edges(p), lines.lasts(size_edges(p))]
        return cycles[np.isfinite(cycles)]
    t1 = np.r_[0, times]
    supplies = np.r_[0, integrals(p, times).supply]
    corners = [
        supplies + _shortage(p, np.maximum(T - t1, 0))[0] for T in (0, p.min_cycle, p.max_cycle)
    ]
    sizes = np.concatenate([p.a * time_scale(p) * LADDER, size_edges(p), *corners])
    return sizes[np.isfinite(sizes) & (sizes > 0)]


def _on_multiples(levels, multiple):
    if not multiple:
        return np.unique(levels)
    counts = np.r_[np.floor(levels / multiple), np.ceil(levels / multiple)]
    return multiple * np.unique(np.maximum(counts, 1))


def _around_dips(levels, cost, count):
    padded = np.r_[np.inf, cost, np.inf]
    dips = np.flatnonzero((cost < padded[:-2]) & (cost <= padded[2:]))
    dips = levels[dips[np.argsort(cost[dips])[:count]]]
    # Twins a rounding error apart would leave a dip with a bracket on one side only.
    sides = (
        np.searchsorted(levels, dips * (1 - 1e-9)) - 1,
        np.searchsorted(levels, dips * (1 + 1e-9)),
    )
    sides = levels[np.clip(sides, 0, len(levels) - 1)]
    return (dips[:, None] + (sides - dips)[..., None] * FILLING).ravel()


@np.errstate(all="ignore")
def best_policy(item):
    """The figures of the best policy, as `price_policy` gives them; None if there is no policy.

    Where there is no finite optimum, this is merely a very long cycle.
    """
    p = parse_terms(item)
    lines, multiple = Lines(p, "T" if p.period else "Q"), p.period or p.case
    new = _first_levels(p, lines)
    if multiple:
        new = np.r_[new, multiple * np.arange(1, COUNTED + 1)]
    found = np.empty((4, 0))  # rows of level, net cost, T and t1
    for attempt in range(7):
        new = np.setdiff1d(_on_multiples(new, multiple), found[0])
        new = new[
            within(new, p.min_cycle, p.max_cycle, TIGHT) if p.period else in_size(p, new, TIGHT)
        ]
        if not len(new):
            break
        found = np.c_[found, np.array([new, *lines.best(new)])]
        found = found[:, found[0].argsort()]
        new = _around_dips(found[0], found[1], 1 if p.s and attempt > 1 else 3)
    if not np.isfinite(found[1]).any():
        return None
    return price_policy(item, *map(float, found[2:, found[1].argmin()]))


@np.errstate(all="ignore")
def price_order(item, Q):
    """The figures of ordering Q; None if demand ends before it is sold.

    With shortages t1 is the best that meets the limits on time, of which the calendar is one, or
    failing that the best of all.
    """
    p = parse_terms(item)
    for timely in (True, False):
        lines = Lines(p, "Q", timely, sized=False)
        cost, T, t1 = lines.best(np.array([float(Q)]))
        if timely and p.s and p.period and np.isfinite(cost[0]):
            counts = np.round(T[0] / p.period) + np.arange(-COUNTED, COUNTED + 1)
            cost, T, t1 = lines.meetings(Q, p.period * counts[counts > 0])
        if np.isfinite(cost).any():
            return price_policy(item, float(T[cost.argmin()]), float(t1[cost.argmin()]))
    return None
