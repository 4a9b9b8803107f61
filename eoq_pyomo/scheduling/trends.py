"""The best orders for items with a trend: a shortest path on a grid, whose times are then moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from eoq_pyomo.item.demand import Demand
from eoq_pyomo.scheduling.forecasts import Found
from eoq_pyomo.scheduling.lot import TREND
from eoq_pyomo.scheduling.lots import Lots, Orders
from eoq_pyomo.scheduling.moving import moved, orders_at
from eoq_pyomo.scheduling.narrow_limits import times_within_limits
from eoq_pyomo.scheduling.periods import Periods

_FIRST_GRID, _FINEST_GRID = 128, 16_384
_CELLS_IN_A_LOT = 8
_CELLS_WITH_JUMPS = 64
"""Where prices or trucks jump, the grid must also find which lots lie on which side."""
_MOST_CELLS = 200_000
"""Over the items that are on a grid together."""
_MOST_EVEN_LOTS = 40_000
"""Over the fixed intervals that are priced together."""


def _paths(
    lots: Lots, items: np.ndarray, start: np.ndarray, end: np.ndarray, cells: int
) -> dict[int, np.ndarray]:
    """Each item's cheapest times on a grid, with the horizon last, if it has any."""
    step = (end - start)[items] / cells
    middles = start[items, None] + step[:, None] * (np.arange(cells) + 0.5)
    trend = Demand(
        [lots.number(name)[items, None] for name in TREND],
        lots.number("demand_growth")[items, None],
    )
    periods = Periods(lots, items, trend.rate(middles).clip(1e-300), step, start[items], 0 * step)
    row, first, _ = periods.path(*periods.cheapest())
    times = start[items[row]] + first * step[row]
    return {k: np.append(times[items[row] == k], end[k]) for k in np.unique(items[row]).tolist()}


@dataclass
class _Search:
    """One item's best times so far."""

    lots: Lots
    item: int
    times: np.ndarray | None = None
    cost: float = np.inf
    converged: bool = False

    def start_from(self, times: np.ndarray, choosing: Lots | None = None) -> bool:
        """True if that leads to better times."""
        before, better = self.cost, moved(self.lots, choosing or self.lots, self.item, times)
        for each in (times,) if better is None else (better, times):
            cost = float(
                self.lots.allowed_costs(orders_at(self.lots, self.item, each)).min(axis=1).sum()
            )
            if cost < self.cost - 1e-13 * abs(cost):
                self.times, self.cost = each, cost
                # A start may lie right on limits that the solver keeps a hair away from.
                self.converged = better is not None
        return self.cost < before

    def try_neighbours(self) -> None:
        """One order more, or fewer, for as long as that helps."""
        for change in (-1, 1):
            while self.times is not None and (count := len(self.times) - 1) + change > 0:
                places = np.linspace(0, count, count + change + 1)
                if not self.start_from(np.interp(places, np.arange(count + 1), self.times)):
                    break


def follow_trends(lots: Lots, start: np.ndarray, end: np.ndarray) -> Found:
    """From the time at which each item's opening stock ends."""
    wanted = np.flatnonzero(start < end * (1 - 1e-12))
    searches = {k: _Search(lots, k) for k in wanted.tolist()}
    jumps = lots.kind.switches.shape[1] > 1 or lots.item_kind.has_trucks
    limited = jumps or bool(lots.low.any() or np.isfinite(lots.high).any())
    todo, cells = wanted, _FIRST_GRID
    while len(todo):
        again = []
        for items in np.array_split(todo, -(-len(todo) * cells // _MOST_CELLS)):
            paths = _paths(lots, items, start, end, cells)
            # Lots that would just meet a limit miss it on a grid, so it also gives way a little.
            step = (end - start) / cells
            share = np.full(len(lots), 8 / cells)
            for k, times in paths.items():
                share[k] = min(step[k] / np.median(np.diff(times)), 0.1)
            easier = lots.eased(step, share)
            near = _paths(easier, items, start, end, cells) if limited else {}
            for k in items.tolist():
                path = paths.get(k, near.get(k))
                fine = step[k] * (_CELLS_WITH_JUMPS if jumps else _CELLS_IN_A_LOT) * 0.999
                coarse = cells < 1024 if path is None else np.quantile(np.diff(path), 0.2) < fine
                if coarse and cells < _FINEST_GRID:
                    again.append(k)
                    continue
                for found, choosing in ((paths, lots), (near, easier)):
                    if k in found:
                        searches[k].start_from(found[k], choosing)
        todo, cells = np.array(again, dtype=int), cells * 2

    interval, interval_cost = np.full(len(lots), np.nan), np.zeros(len(lots))
    stuck_at, converged, parts = np.full(len(lots), np.nan), np.ones(len(lots), dtype=bool), []
    for k, search in searches.items():
        count, interval_cost[k] = _best_even(search, start[k], end[k])
        interval[k] = (end[k] - start[k]) / count
        if interval_cost[k] < search.cost:
            search.start_from(np.linspace(start[k], end[k], count + 1))
        if search.times is None and lots.low[:, k].any():
            for times in times_within_limits(lots, k, start[k], end[k]):
                search.start_from(times)
        search.try_neighbours()
        if search.times is None:
            stuck_at[k] = start[k]
        else:
            converged[k] = search.converged
            parts.append(orders_at(lots, k, search.times))
    parts = parts or [orders_at(lots, 0, np.zeros(1))]
    fields = [np.concatenate(each, axis=int(each[0].ndim > 1)) for each in zip(*parts, strict=True)]
    return Found(Orders(*fields), stuck_at, converged, interval, interval_cost)


def _best_even(search: _Search, start: float, end: float) -> tuple[int, float]:
    """The best number of orders at equal intervals, and their cost."""
    usual = 30 if search.times is None else len(search.times) - 1
    costs: dict[int, float] = {}
    too_few = {0}

    def try_between(low: int, high: int) -> int:
        """All those counts, or a sample of very many; gives the best so far."""
        spread = np.linspace(low, high, max(_MOST_EVEN_LOTS // high, 12)).round().astype(int)
        counts = np.setdiff1d(spread, list(costs))
        which = np.repeat(np.arange(len(counts)), counts)
        lasts, items = ((end - start) / counts)[which], np.full(len(which), search.item)
        time = start + lasts * (np.arange(len(which)) - (np.cumsum(counts) - counts)[which])
        orders = Orders(items, time, lasts, search.lots.sums(items, time, lasts))
        totals = np.bincount(which, search.lots.allowed_costs(orders).min(axis=1))
        costs.update(zip(counts.tolist(), totals.tolist(), strict=True))
        _, not_too_much = search.lots.within(items, lasts, orders.sums)
        too_few.update(counts[which[~not_too_much.any(axis=1)]].tolist())
        # Where none is allowed, the place to look is where the lots stop being too large.
        return min(costs, key=lambda n: (costs[n], n in too_few, -n if n in too_few else n))

    most = 3 * usual + 3
    best = try_between(1, most)
    while best == most < _FINEST_GRID:
        best, most = try_between(most, 2 * most), 2 * most
    while True:
        low = max((n for n in costs if n < best), default=best)
        high = min((n for n in costs if n > best), default=best)
        if costs.keys() >= set(range(low, high)):
            return best, costs[best]
        best = try_between(low, high)
