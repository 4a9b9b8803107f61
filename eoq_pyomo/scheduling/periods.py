"""Lots that cover whole periods of steady demand, and the cheapest of them: a shortest path."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eoq_pyomo.item.populate import has_own_terms
from eoq_pyomo.scheduling.lots import SIZE, Lots, Orders


@dataclass
class Periods:
    """The demand of some items. All the arrays run over ``items`` first."""

    lots: Lots
    items: np.ndarray
    rates: np.ndarray
    """By item and period."""
    period: np.ndarray
    origin: np.ndarray
    """The time at which the first period starts."""
    gap: np.ndarray
    """How much of the first period with demand has been met already."""

    def __post_init__(self) -> None:
        self.first = (self.rates > 0).argmax(axis=1)
        rate = self.rates[np.arange(len(self.items)), self.first]
        self._met = rate[:, None] * self.lots.steady_sums(self.items, self.gap)
        self._steps = np.zeros((len(self._met), len(self.items), 0, self._met.shape[-1]))

    def _by_age(self, count: int) -> np.ndarray:
        """What a rate of 1 adds to a lot's sums in each of its first periods."""
        if count > self._steps.shape[2]:
            ages = self.period[:, None] * np.arange(min(max(2 * count, 8), self.rates.shape[1]) + 1)
            self._steps = np.diff(self.lots.steady_sums(self.items, ages), axis=2)
        return self._steps[:, :, :count]

    def orders(self, row: np.ndarray, start: np.ndarray, count: np.ndarray) -> Orders:
        """The lots that cover ``count`` periods from each ``start``, for the items at some rows."""
        steps = self._by_age(int(count.max(initial=1)))
        sums = -self._met[:, row] * (start == self.first[row])[:, None]
        for age in range(steps.shape[2]):
            on = np.flatnonzero(count > age)
            on = on[self.rates[row[on], start[on] + age] > 0]
            sums[:, on] += self.rates[row[on], start[on] + age, None] * steps[:, row[on], age]
        time = self.origin[row] + start * self.period[row]
        return Orders(self.items[row], time, count * self.period[row], sums)

    def cheapest(self) -> tuple[np.ndarray, np.ndarray]:
        """For each item and number of periods: their least cost, and where their last lot starts.

        A start is dropped once a later one has overtaken it for good, so that the work grows with
        the periods times the length of a lot.
        """
        lots, items, (count, periods) = self.lots, self.items, self.rates.shape
        least, last = np.zeros((count, periods + 1)), np.zeros((count, periods + 1), dtype=int)
        sums, alive = self._steps[:, :, :0], np.zeros((count, 0), dtype=bool)
        rows = np.arange(count)
        self._ahead = np.full((count, periods + 1), np.inf)
        for end in range(periods):
            rate, wanted = self.rates[:, end], self.rates[:, end] > 0
            new = -self._met * (self.first == end)[:, None]
            sums = np.concatenate([sums, new[:, :, None]], axis=2)
            alive = np.column_stack([alive, wanted & np.isfinite(least[:, end])])
            starts = np.arange(end + 1 - alive.shape[1], end + 1)
            added = rate[:, None, None] * self._by_age(len(starts))[:, :, ::-1]
            sums += np.where(wanted[:, None, None], added, 0.0)

            length = self.period[:, None] * (end + 1 - starts)
            time = self.origin[:, None] + self.period[:, None] * starts
            costs = least[:, starts, None] + lots.costs(items, time, length, sums)
            enough, not_too_much = lots.within(items, length, sums)
            allowed = np.where(alive[:, :, None] & enough & not_too_much, costs, np.inf).min(axis=2)
            best = allowed.argmin(axis=1)
            least[:, end + 1] = np.where(wanted, allowed[rows, best], least[:, end])
            last[:, end + 1] = np.where(wanted, starts[best], -1)

            ahead = costs[rows, best].max(axis=1) + self._lead
            ahead[np.isinf(allowed[rows, best])] = np.inf
            self._ahead[:, end + 1] = ahead
            overtaken = (costs.min(axis=2) > ahead[:, None]) & (starts < starts[best][:, None])
            ended = overtaken | ~(not_too_much & np.isfinite(costs)).any(axis=2)
            alive &= ~(ended & wanted[:, None])
            kept = alive.any(axis=0).argmax() if alive.any() else len(starts)
            sums, alive = sums[:, :, kept:], alive[:, kept:]
        return least, last

    @cached_property
    def _lead(self) -> np.ndarray:
        """How far ahead a later start must be, at its dearest, to stay ahead.

        Each further unit costs more from an older lot, but that may save a truck or reach a lower
        price. No such rule holds for a user's own terms, or where old stock earns by selling.
        """
        lots = self.lots
        if has_own_terms(lots.item_kind.model):
            return np.full(len(self.items), np.inf)
        prices = [lots.number(name) for name in lots.item_kind.names if name.endswith(",price]")]
        spread = prices[0] - prices[-1] if prices else 0.0
        lead = 3 * spread * lots.low[SIZE].max(axis=1) + lots.number("truck_cost")
        lead += 1e-9 * lots.number("order_cost")
        earns = lots.item_kind.maximises or "credit" in lots.item_kind.effects
        return np.where(earns & (lots.number("stock_sensitivity") > 0), np.inf, lead)[self.items]

    def path(
        self, least: np.ndarray, last: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cheapest lots of the items that have any, as ``orders`` takes them."""
        row, end = np.flatnonzero(np.isfinite(least[:, -1])), self.rates.shape[1]
        ends, found = np.full(len(row), end), [np.zeros((3, 0), dtype=int)]
        while len(row):
            start = last[row, ends]
            found.append(np.array([row, start, ends - start])[:, start >= 0])
            ends = np.where(start >= 0, start, ends - 1)
            row, ends = row[ends > 0], ends[ends > 0]
        row, start, count = np.hstack(found)
        order = np.lexsort((start, row))
        return row[order], start[order], count[order]

    def best_interval(self, cheapest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each item's best fixed number of periods between orders, and its cost.

        It follows ``cheapest``, and takes its costs. The interval grows until its first lot alone
        is too much, or has lost for good more than the best interval loses in all.
        """
        interval, least = np.ones(len(self.items)), np.full(len(self.items), np.inf)
        open_rows, periods = np.isfinite(cheapest) & self.rates.any(axis=1), 0
        while open_rows.any():
            periods += 1
            row, start, count = self._every(periods, np.flatnonzero(open_rows))
            orders = self.orders(row, start, count)
            cost = self.lots.totals(orders)[self.items]
            better = open_rows & (cost < least)
            interval[better], least[better] = periods, cost[better]

            rows, at, lots_in_all = np.unique(row, return_index=True, return_counts=True)
            first = Orders(orders.item[at], orders.time[at], orders.lasts[at], orders.sums[:, at])
            costs = self.lots.costs(*first)
            _, not_too_much = self.lots.within(first.item, first.lasts, first.sums)
            bar = self._ahead[rows, start[at] + count[at]] + least[rows] - cheapest[rows]
            may_grow = (not_too_much & np.isfinite(costs)).any(axis=1) & (lots_in_all > 1)
            open_rows[rows] = may_grow & (costs.min(axis=1) <= bar)
        return interval, least

    def _every(self, interval: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lots of an order every so many periods, without their idle periods at either end."""
        among, period = np.nonzero(self.rates[rows] > 0)
        row = rows[among]
        window = (period - self.first[row]) // interval
        opens = np.flatnonzero((np.diff(row, prepend=-1) != 0) | (np.diff(window, prepend=-1) != 0))
        closes = np.append(opens[1:], len(row))[: len(opens)] - 1
        return row[opens], period[opens], period[closes] - period[opens] + 1
