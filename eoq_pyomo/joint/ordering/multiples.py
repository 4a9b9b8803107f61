"""Each item's best multiple and policy for a base cycle, or for a range of base cycles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.groups import lowest_by, runs
from eoq_pyomo.arrays.narrowing import reconcile
from eoq_pyomo.arrays.whole_numbers import relaxed, whole_minima
from eoq_pyomo.checking.domains import Domains
from eoq_pyomo.joint.ordering.base_cycles import LEAST_BILL

_SPLITS_IN_A_RANGE, _SPLITS_AT_A_POINT = 3, 16
_PERIODS = 24
"""An item with a calendar of its own has a cell for this many on either side of each dip."""
_FEW = 1500
"""Up to this many options are quicker to work out all at once than the likeliest first."""
_SHARES = np.linspace(0, 1, 9)


@dataclass(frozen=True)
class Options:
    """Cells with a range of multiples, each with its best policy, for the question ``asker``."""

    asker: np.ndarray
    cell: np.ndarray
    least: np.ndarray
    most: np.ndarray
    t1: np.ndarray
    wait: np.ndarray
    value: np.ndarray

    def __getitem__(self, index: Any) -> Options:
        return Options(*(field[index] for field in vars(self).values()))

    def __len__(self) -> int:
        return len(self.asker)

    @staticmethod
    def joined(*parts: Options) -> Options:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Options(*map(np.concatenate, fields))

    @staticmethod
    def none(count: int) -> Options:
        least, most, t1, wait = np.zeros((4, count))
        value = np.full(count, np.inf)
        return Options(np.arange(count), np.zeros(count, int), least, most, t1, wait, value)

    def put(self, index: np.ndarray, other: Options) -> None:
        for name, field in vars(self).items():
            field[index] = getattr(other, name)


@dataclass(frozen=True)
class Questions:
    """For each: what is an item's least cost + slope/base cycle, within these ranges?"""

    item: np.ndarray
    least: np.ndarray
    most: np.ndarray
    shortest: np.ndarray
    longest: np.ndarray
    slope: np.ndarray
    ceiling: np.ndarray
    """A range of cycles whose cost is at least this is not split."""


class Multiples:
    """A small branch and bound on the multiple, from each dip of an item's priced cost."""

    def __init__(
        self, cells: Cells, goal: Goal, dips: Points, rewards: np.ndarray, domains: Domains
    ) -> None:
        """``rewards`` has each item's weight on its least bill, which ``goal`` leaves out."""
        self._origin, cells, dips = _by_period(cells, goal, dips)
        self.cells, self._goal = cells, goal[self._origin]
        self._rewards, self._domains = rewards, domains
        self._dips = dips[np.argsort(cells.item[dips.cell], kind="stable")]
        self._dips_of = np.bincount(cells.item[dips.cell], minlength=len(rewards))
        self._cells_of = np.bincount(cells.item, minlength=len(rewards))
        self._one_cycle = cells.low[:, CYCLE] >= cells.high[:, CYCLE]
        self._by_item = np.argsort(cells.item, kind="stable")

    def cheapest(self, asked: Questions) -> tuple[Options, np.ndarray]:
        """For each question, the best option with one multiple that was found.

        Then the least cost, without the slope, in the ranges of multiples that were not split.
        """
        asker, dip = runs(self._dips_of, asked.item)
        dips, cells = self._dips[dip], self.cells
        shortest, longest = asked.shortest[asker], asked.longest[asker]
        least = np.ceil(cells.low[dips.cell, CYCLE] / longest * (1 - EDGE))
        most = np.floor(cells.high[dips.cell, CYCLE] / shortest * (1 + EDGE))
        least, most = np.maximum(least, asked.least[asker]), np.minimum(most, asked.most[asker])
        value = dips.value.copy()
        value[(least == 1) & (self._rewards[asked.item[asker]] != 0)] = -np.inf
        ranges = Options(asker, dips.cell, least, most, dips.t1, dips.wait, value)[least <= most]

        best, pinned = Options.none(len(asked.item)), (asked.shortest == asked.longest).all()
        cheaper_end = asked.slope / np.where(asked.slope > 0, asked.longest, asked.shortest)
        for turn in range(_SPLITS_AT_A_POINT if pinned else _SPLITS_IN_A_RANGE):
            # A range of multiples can suit any base cycle, so it takes the slope's cheaper end.
            now = ranges.value < (best.value - cheaper_end)[ranges.asker]
            now = np.flatnonzero(
                now & (self._one_cycle[ranges.cell] | (ranges.value < asked.ceiling[ranges.asker]))
            )
            if not len(now):
                break
            if not turn and len(now) > _FEW:
                now = now[lowest_by(ranges.asker[now], ranges.value[now])]
            parts = self._solved(asked, self._split(asked, ranges[now]))
            single = parts[(parts.least == parts.most) & (parts.value < best.value[parts.asker])]
            single = single[lowest_by(single.asker, single.value)]
            best.put(single.asker, single)
            ranges = ranges[np.delete(np.arange(len(ranges)), now)]
            ranges = Options.joined(ranges, parts[parts.least < parts.most])
        unsplit = np.full(len(best), np.inf)
        np.minimum.at(unsplit, ranges.asker, ranges.value)
        return replace(best, cell=self._origin[best.cell]), unsplit

    def _split(self, asked: Questions, ranges: Options) -> Options:
        """The multiples on either side of each range's best cycle, and those beyond them."""
        item, cycle = asked.item[ranges.asker], ranges.t1 + ranges.wait
        shortest, longest = asked.shortest[ranges.asker], asked.longest[ranges.asker]
        below = np.floor(cycle / np.sqrt(shortest * longest)).clip(ranges.least, ranges.most)
        above = below + 1
        if self._domains.gapped.any() and not self._domains.whole[item].all():
            domains = self._domains.take(item)
            below, above = domains.below(below), domains.above(above)
        # A cost without whole numbers of its own only rises on the way from its dip.
        rough = self.cells.catalogue.counted[item] & ~self._one_cycle[ranges.cell]
        too_short, too_long = below * longest <= cycle, below * shortest >= cycle
        wanted = [
            below >= ranges.least,
            rough | ~too_long | (below < ranges.least),
            rough | ~too_short,
            rough | (above * shortest < cycle),
        ]
        least = np.concatenate([below, above, ranges.least, above + 1])
        most = np.concatenate([below, np.minimum(above, ranges.most), below - 1, ranges.most])
        parts = replace(ranges[np.tile(np.arange(len(ranges)), 4)], least=least, most=most)
        parts = parts[np.concatenate(wanted) & (least <= most) & np.isfinite(least)]
        if self._domains.gapped.any() and not self._domains.whole[item].all():
            domains = self._domains.take(asked.item[parts.asker])
            parts = replace(parts, least=domains.above(parts.least), most=domains.below(parts.most))
        return parts[parts.least <= parts.most]

    def _solved(self, asked: Questions, options: Options) -> Options:
        """The options that are not empty, each at its best policy."""
        cells = self.cells[options.cell]
        shortest, longest = asked.shortest[options.asker], asked.longest[options.asker]
        np.maximum(cells.low[:, CYCLE], options.least * shortest, out=cells.low[:, CYCLE])
        np.minimum(cells.high[:, CYCLE], options.most * longest, out=cells.high[:, CYCLE])
        holds = reconcile(cells)
        cells, options = cells[holds], options[holds]

        goal, single = self._goal[options.cell], options.least == options.most
        slope = np.where(single, asked.slope[options.asker] * options.least, 0.0)
        goal.weights[:, goal.features.index("orders")] += slope
        if self._rewards.any():
            reward = self._rewards[cells.item] * (options.least == 1)
            goal.weights[:, goal.features.index(LEAST_BILL)] = reward
        points = _minima(cells, goal, options.t1, options.wait)
        return replace(options[points.cell], t1=points.t1, wait=points.wait, value=points.value)

    def greatest_bills(
        self, item: np.ndarray, shortest: np.ndarray, longest: np.ndarray
    ) -> np.ndarray:
        """A least bill that no policy exceeds with T in these ranges.

        With shortages it depends a little on t1, and has a margin for what lies between samples.
        """
        asker, cell = runs(self._cells_of, item)
        cell = self._by_item[cell]
        cycle = np.minimum(longest[asker], self.cells.high[cell, CYCLE])
        holds = np.maximum(shortest[asker], self.cells.low[cell, CYCLE]) <= cycle * (1 + EDGE)
        asker, cycle, cells = asker[holds], cycle[holds], self.cells[cell[holds]]
        bills = cells.values((LEAST_BILL,), cycle, 0 * cycle)[0]
        if len(two := np.flatnonzero(cells.shortages)):
            part, cycle = cells[two], cycle[two, None]
            low, high = part.low[:, STOCK, None], np.minimum(part.high[:, STOCK, None], cycle)
            t1 = low + (high - low) * _SHARES
            part = relaxed(part)
            bills[two] = 1.01 * part.values((LEAST_BILL,), t1, (cycle - t1).clip(0))[0].max(axis=1)
        greatest = np.zeros(len(item))
        np.maximum.at(greatest, asker, np.nan_to_num(bills, nan=1e150, posinf=1e150))
        return greatest


def _by_period(cells: Cells, goal: Goal, dips: Points) -> tuple[np.ndarray, Cells, Points]:
    """Splits the cells of items with their own calendars into single cycles, and the rest.

    Whether such a cycle fits a base cycle is then a matter of arithmetic. Gives each new cell's
    origin, the cells, and their dips.
    """
    period = cells.catalogue.period[cells.item[dips.cell]]
    if not period.any():
        return np.arange(len(cells)), cells, dips
    others, dips, period = dips[period == 0], dips[period > 0], period[period > 0, None]
    offsets = np.arange(-_PERIODS - 1, _PERIODS + 2)
    low = period * (np.round((dips.t1 + dips.wait)[:, None] / period) + offsets)
    high = low.copy()
    low[:, 0], high[:, -1] = 0.0, np.inf
    dips = dips[np.repeat(np.arange(len(dips)), len(offsets))]
    parts = cells[dips.cell]
    np.maximum(parts.low[:, CYCLE], low.ravel(), out=parts.low[:, CYCLE])
    np.minimum(parts.high[:, CYCLE], high.ravel(), out=parts.high[:, CYCLE])
    holds = reconcile(parts) & (high.ravel() > 0)
    dips, parts = dips[holds], parts[holds]
    found = _minima(parts, goal[dips.cell], dips.t1, dips.wait)
    origin = np.append(np.arange(len(cells)), dips.cell)
    split = cells[origin]
    split.low[len(cells) :], split.high[len(cells) :] = parts.low, parts.high
    return origin, split, Points.joined(others, replace(found, cell=len(cells) + found.cell))


def _minima(cells: Cells, goal: Goal, t1: np.ndarray, wait: np.ndarray) -> Points:
    """The best point below a start in each cell that has one, at whole numbers."""
    smooth = relaxed(cells)
    fixed = ~cells.shortages & (cells.low[:, STOCK] == cells.high[:, STOCK])
    free, fixed = np.flatnonzero(~fixed), np.flatnonzero(fixed)
    cycle = cells.low[fixed, STOCK]
    value = goal[fixed].value(smooth[fixed], cycle, 0 * cycle)
    points = Points(fixed, cycle, 0 * cycle, value, cycle > 0)
    if len(free):
        cycle = t1[free] + wait[free]
        stretch = cycle.clip(cells.low[free, CYCLE], cells.high[free, CYCLE]) / cycle
        moved = descend(smooth, goal, free, t1[free] * stretch, wait[free] * stretch)
        points = Points.joined(points, moved)
    points = whole_minima(cells, goal, points[np.isfinite(points.value)], np.arange(len(cells)))
    return points[lowest_by(points.cell, points.value)]
