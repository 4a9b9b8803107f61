"""Each supplier's best base cycle at given prices, by branch and bound on all suppliers at once.

The suppliers share no tree. A node is one supplier's range of base cycles. Its ends are priced
exactly. Between them each item's cost is bounded by a straight line in 1/base cycle, parallel to
the chord between its ends, so that the bound's error falls with the square of the range.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE
from eoq_pyomo.arrays.groups import lowest_by, ranks, runs
from eoq_pyomo.joint.ordering.base_cycles import BaseCycles
from eoq_pyomo.joint.ordering.covering import cover
from eoq_pyomo.joint.ordering.multiples import Multiples, Options, Questions

_ROUNDS = 40
_MOST_NODES = 300
"""For each supplier in one round."""
_NARROW = 1.6
"""Over a wider ratio of base cycles, a level line is the better bound."""
_CHEAP = 1500
"""So many items priced at once cost little more time than one."""


class Demands(NamedTuple):
    """What is asked of the suppliers."""

    bounds: np.ndarray
    multiples: np.ndarray
    order_cost: np.ndarray
    """For each supplier, as priced."""
    least_value: np.ndarray
    """For each supplier; 0 if it has none."""
    apart: np.ndarray
    """For each item: whether a multiple of 1 differs from the others by more than the cycle."""


@dataclass(frozen=True)
class _Ends:
    """Base cycles that have been priced."""

    supplier: np.ndarray
    cycle: np.ndarray
    position: np.ndarray
    """Among all that have been."""

    def __getitem__(self, index: Any) -> _Ends:
        return _Ends(self.supplier[index], self.cycle[index], self.position[index])


class BaseCycleSearch:
    """``run`` fills in ``bound``, ``cost`` and ``cycle`` by supplier, and ``policies`` by item."""

    def __init__(
        self, bases: BaseCycles, demands: Demands, multiples: Multiples, own: Options
    ) -> None:
        """``own`` has each item's best policy with no base cycle to keep to."""
        self._bases, self._demands, self._multiples, self._own = bases, demands, multiples, own
        self.bound, self.cost = np.full((2, len(bases)), np.inf)
        self.cycle, self.policies = np.full(len(bases), np.nan), Options.none(len(own))
        self._size = bases.total(np.abs(own.value))
        # For each priced base cycle: how many items it has, and a bound on its cost.
        self._counts, self._floors = np.zeros(0, dtype=int), np.zeros(0)
        # For each of those items, in every order and not: its least cost, and that multiple.
        self._values, self._chosen = np.zeros((2, 0, 2))

        cells, (least, most) = multiples.cells, demands.multiples.clip(1).T
        low, high = np.full(len(own), np.inf), np.zeros(len(own))
        np.minimum.at(low, cells.item, cells.low[:, CYCLE])
        horizon = cells.catalogue.horizon
        np.maximum.at(high, cells.item, np.fmin(cells.high[:, CYCLE], horizon.wait[cells.item]))
        shortest = np.full(len(bases), np.inf)
        np.minimum.at(shortest, bases.supplier[bases.in_step], horizon.shortest[bases.in_step])
        bounds = demands.bounds.copy()
        bounds[:, 0] = np.maximum(bounds[:, 0], np.minimum(shortest, bounds[:, 1]))
        self._range = bases.within(bounds, low / most, high / least)
        # An item whose orders cost next to nothing would suggest too short a base cycle.
        wanted = np.maximum(own.t1 + own.wait, horizon.near / 3) / least
        self._usual = np.full(len(bases), np.inf)
        np.minimum.at(self._usual, bases.supplier[bases.in_step], wanted[bases.in_step])

    def run(self, tolerance: float, hint: np.ndarray) -> BaseCycleSearch:
        """Until each bound is within a share of the costs. ``hint`` has cycles to try, or NaN."""
        low, high = self._range.T
        suppliers = np.flatnonzero(low <= high * (1 + EDGE))
        if not len(suppliers):
            return self
        ends = self._price(
            np.tile(suppliers, 2), np.append(np.fmin(low, high)[suppliers], high[suppliers])
        )
        start, end = ends[: len(suppliers)], ends[len(suppliers) :]
        floor, hint = np.full(len(suppliers), -np.inf), hint[suppliers]
        for turn in range(_ROUNDS):
            inner = self._first_inside(start, end)
            if turn and (has_inside := np.flatnonzero(inner < end.cycle)).size:
                bound, hint[has_inside] = self._bound(start[has_inside], end[has_inside])
                floor[has_inside] = np.fmax(floor[has_inside], bound)
            at_ends = np.minimum(self._floors[start.position], self._floors[end.position])
            floor = np.where(inner < end.cycle, floor, np.maximum(floor, at_ends))
            enough = (self.cost - tolerance * self._size)[start.supplier]
            wanted = (inner < end.cycle) & (floor < enough) & (turn < _ROUNDS - 1)
            wanted &= ranks(start.supplier, np.where(wanted, floor, np.inf)) < _MOST_NODES
            np.minimum.at(self.bound, start.supplier[~wanted], floor[~wanted])
            if not wanted.any():
                break
            start, end, floor = start[wanted], end[wanted], floor[wanted]
            items = self._bases.sizes[start.supplier].sum()
            parts = int(np.clip(_CHEAP // items, 3 if turn else 8, 24))
            start, end, parent = self._split(start, end, parts, hint[wanted], inner[wanted])
            floor, hint = floor[parent], np.full(len(parent), np.nan)
        self.bound = np.minimum(self.bound, self.cost)
        return self

    def _first_inside(self, start: _Ends, end: _Ends) -> np.ndarray:
        """The shortest base cycle that is allowed after each start."""
        if not self._bases.domains.gapped.any():
            return start.cycle * (1 + 1e-11)
        domains = self._bases.domains.take(start.supplier)
        inner = domains.above(start.cycle * (1 + np.where(domains.discrete, 1e-7, 1e-11)))
        return np.where(inner > start.cycle, inner, np.inf) * (1 + 1e-13)

    def _split(
        self, start: _Ends, end: _Ends, parts: int, hint: np.ndarray, inner: np.ndarray
    ) -> tuple[_Ends, _Ends, np.ndarray]:
        """The parts' starts and ends, and each part's node. Cuts are closest near the usual."""
        low, high, usual = start.cycle, end.cycle, self._usual[start.supplier]
        first, last = np.arcsinh(3 * np.log(np.array([low, high]) / usual))
        cuts = usual * np.exp(np.sinh(np.linspace(first, last, parts + 1)[1:-1]) / 3)
        hinted = np.flatnonzero((hint > low * (1 + EDGE)) & (hint < high * (1 - EDGE)))
        cuts[np.abs(np.log(cuts / hint))[:, hinted].argmin(axis=0), hinted] = hint[hinted]
        if self._bases.domains.gapped.any():
            domains = self._bases.domains.take(start.supplier)
            cuts = np.array([domains.nearest(row) for row in cuts])
            stuck = ~((cuts > low) & (cuts < high)).any(axis=0)
            cuts[0, stuck] = domains.nearest(inner)[stuck]
        cuts = np.vstack([low, np.sort(cuts.clip(low, high), axis=0), high]).T
        new = (np.diff(cuts[:, :-1]) > 0) & (cuts[:, 1:-1] < high[:, None])
        node = np.nonzero(new)[0]
        priced = self._price(start.supplier[node], cuts[:, 1:-1][new])

        node = np.concatenate([np.arange(len(low)), node, np.arange(len(low))])
        order = np.argsort(node, kind="stable")
        fields = zip(*(vars(each).values() for each in (start, priced, end)), strict=True)
        ends, node = _Ends(*map(np.concatenate, fields))[order], node[order]
        pairs = np.flatnonzero(np.diff(node) == 0)
        return ends[pairs], ends[pairs + 1], node[pairs]

    def _ask(
        self, item: np.ndarray, shortest: np.ndarray, longest: np.ndarray, slope: np.ndarray
    ) -> tuple[Options, np.ndarray]:
        """Each item's best option and a bound: in every order, then not; all first if alike."""
        demands, supplier = self._demands, self._bases.supplier[item]
        least, most = demands.multiples[item].T
        apart = demands.apart[item]
        least = np.column_stack([least, np.where(apart, np.maximum(least, 2), np.inf)])
        most = np.column_stack([np.where(apart, 1, most), np.where(apart, most, 0)])
        # An item with a calendar of its own may fit no multiple, so its search needs an end: in a
        # better plan it is no further above its own best than the whole plan is.
        spare = (self.cost - self._bases.total(self._own.value))[supplier]
        spare -= np.minimum(*(demands.order_cost[supplier] / [shortest, longest]))
        endless = (self._multiples.cells.catalogue.period[item] > 0) & (shortest == longest)
        ceiling = np.where(endless & ~apart, self._own.value[item] + spare, np.inf)
        item, shortest, longest, ceiling = np.repeat([item, shortest, longest, ceiling], 2, axis=1)
        best, bound = self._multiples.cheapest(
            Questions(
                item.astype(int),
                least.ravel(),
                most.ravel(),
                shortest,
                longest,
                slope.ravel(),
                ceiling,
            )
        )
        return best, bound.reshape(-1, 2)

    def _bills(self, item: np.ndarray, shortest: np.ndarray, longest: np.ndarray) -> np.ndarray:
        bills = np.zeros(len(item))
        counts = self._demands.least_value[self._bases.supplier[item]] > 0
        if counts.any():
            bills[counts] = self._multiples.greatest_bills(
                item[counts], shortest[counts], longest[counts]
            )
        return bills

    def _totals(
        self, supplier: np.ndarray, cycle: np.ndarray, values: np.ndarray, bills: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A bound on the cost at each base cycle, its cost, and the items in every order."""
        place = np.repeat(np.arange(len(supplier)), self._bases.sizes[supplier])
        every, dearer = values[:, 0] <= values[:, 1], values[:, 0] - values[:, 1]
        total = np.bincount(place, values.min(axis=1)) + self._demands.order_cost[supplier] / cycle
        need = self._demands.least_value[supplier] * (1 - 1e-10) - np.bincount(place, bills * every)
        need[np.isinf(total)] = 0.0
        if not (need > 0).any():
            return total, total, every
        able = np.flatnonzero(~every & np.isfinite(dearer) & (bills > 0) & (need[place] > 0))
        bound, extra, every[able] = cover(place[able], dearer[able], bills[able], need)
        return total + bound, total + extra, every

    def _price(self, supplier: np.ndarray, cycle: np.ndarray) -> _Ends:
        """Price some base cycles, and keep each supplier's best."""
        place, item = self._bases.members(supplier)
        at = cycle[place]
        best, bounds = self._ask(item, at, at, np.zeros((len(item), 2)))
        values, bills = best.value.reshape(-1, 2), self._bills(item, at, at)
        floors, costs, every = self._totals(supplier, cycle, values, bills)
        if (bounds < values).any():
            floors = self._totals(supplier, cycle, bounds, bills)[0]

        won = lowest_by(supplier, costs)
        won = won[costs[won] < self.cost[supplier[won]]]
        self.cost[supplier[won]], self.cycle[supplier[won]] = costs[won], cycle[won]
        rows = np.flatnonzero(np.isin(place, won))
        self.policies.put(item[rows], best[2 * rows + ~every[rows]])

        ends = _Ends(supplier, cycle, len(self._counts) + np.arange(len(cycle)))
        self._counts = np.append(self._counts, self._bases.sizes[supplier])
        self._floors = np.append(self._floors, floors)
        self._values = np.vstack([self._values, values])
        self._chosen = np.vstack([self._chosen, best.least.reshape(-1, 2)])
        return ends

    def _bound(self, start: _Ends, end: _Ends) -> tuple[np.ndarray, np.ndarray]:
        """Each node's bound, and the base cycle at which an item lies furthest below its chord."""
        place, item = self._bases.members(start.supplier)
        shortest, longest = start.cycle[place], end.cycle[place]
        rows = [runs(self._counts, each.position)[1] for each in (start, end)]
        first, last = self._values[rows[0]], self._values[rows[1]]
        # Where an item cannot keep to one end, a steep chord leads to the edge of what it can.
        cap = np.minimum(first, last) + self._size[start.supplier[place], None]
        rise = np.minimum(last, cap) - np.minimum(first, cap)
        level = (
            np.abs(self._chosen[rows[0]] - self._chosen[rows[1]]) * np.isfinite(first + last) > 1
        )
        level |= np.isinf(cap) | (longest > _NARROW * shortest)[:, None]
        beats = 1 / np.array([shortest, longest])[:, :, None]
        slope = np.where(level, 0.0, rise / (beats[0] - beats[1]))

        best, bounds = self._ask(item, shortest, longest, slope)
        chord = np.minimum(first + slope * beats[0], last + slope * beats[1])
        bounds, bills = np.minimum(bounds, chord), self._bills(item, shortest, longest)
        at_start, at_end = (
            self._totals(each.supplier, each.cycle, bounds - slope * beat, bills)[0]
            for each, beat in zip((start, end), beats, strict=True)
        )
        sag = np.nan_to_num(chord.ravel() - best.value, nan=0.0, neginf=0.0)
        worst = best[lowest_by(np.repeat(place, 2), -sag)]
        return np.minimum(at_start, at_end), (worst.t1 + worst.wait) / worst.least
