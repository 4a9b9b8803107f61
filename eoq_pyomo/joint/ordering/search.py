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
from eoq_pyomo.runtime.clock import Clock

_ROUNDS = 40
_MOST_NODES = 300
"""For each supplier in one round."""
_NARROW = 1.6
"""Over a wider ratio of base cycles, a level line is the better bound."""
_REACH = 4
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
        self._edge = np.full(len(bases), np.nan)
        """About where the best plan, made shorter, would just reach its least order value."""
        self._detour = 0.05
        """How much dearer than its own best a cycle may be for a calendar to be searched."""
        self._size = bases.total(np.abs(own.value))
        """Of each supplier's costs: those of its best plan, once it has one."""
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

    def run(self, tolerance: float, hint: np.ndarray, clock: Clock) -> BaseCycleSearch:
        """Until each bound is within a share of the costs. ``hint`` has cycles to try, or NaN."""
        low, high = self._range.T
        suppliers = np.flatnonzero(low <= high * (1 + EDGE))
        if not len(suppliers):
            return self
        # The ends of a range may be absurd. The search starts from beyond them, and works outward.
        self._range[:, 0] = np.fmin(low, high)
        start, end = (self._beyond(suppliers, side[suppliers]) for side in (low / 2, 2 * high))
        floor, hint = np.full(len(suppliers), -np.inf), hint[suppliers]
        for turn in range(_ROUNDS):
            inner = self._first_inside(start)
            if turn and (has_inside := np.flatnonzero(inner < end.cycle)).size:
                bound, hint[has_inside] = self._bound(start[has_inside], end[has_inside])
                floor[has_inside] = np.fmax(floor[has_inside], bound)
            at_ends = np.minimum(self._floors[start.position], self._floors[end.position])
            floor = np.where(inner < end.cycle, floor, np.maximum(floor, at_ends))
            enough = (self.cost - tolerance * self._size)[start.supplier]
            wanted = (inner < end.cycle) & (floor < enough) & (turn < _ROUNDS - 1)
            wanted &= ranks(start.supplier, np.where(wanted, floor, np.inf)) < _MOST_NODES
            wanted &= not (clock.is_up() and np.isfinite(self.cost).all())
            np.minimum.at(self.bound, start.supplier[~wanted], floor[~wanted])
            if not wanted.any():
                break
            start, end, floor = start[wanted], end[wanted], floor[wanted]
            items = self._bases.sizes[start.supplier].sum()
            parts = int(np.clip(_CHEAP // items, 3 if turn else 9, 24))
            hint, self._detour = (
                self._toward_least_value(start, end, hint[wanted]),
                2 * self._detour,
            )
            start, end, parent = self._split(start, end, parts, hint, inner[wanted])
            floor, hint = floor[parent], np.full(len(parent), np.nan)
        self.bound = np.minimum(self.bound, self.cost)
        return self

    def _toward_least_value(self, start: _Ends, end: _Ends, hint: np.ndarray) -> np.ndarray:
        """Just short of the best base cycle, a least order value may be all that holds it back."""
        edge, best = self._edge[start.supplier], self.cycle[start.supplier]
        held = (end.cycle == best) & (self._demands.least_value[start.supplier] > 0)
        return np.where(held, np.where((start.cycle < edge) & (edge < best), edge, best), hint)

    def _first_inside(self, start: _Ends) -> np.ndarray:
        """The shortest base cycle that is allowed after each start, if there is one."""
        (low, high), inner = self._range[start.supplier].T, start.cycle * (1 + 1e-11)
        if self._bases.domains.gapped.any():
            domains = self._bases.domains.take(start.supplier)
            inner = domains.above(np.where(domains.discrete, start.cycle * (1 + 1e-7), inner))
        return np.where(
            (start.cycle < inner) & (inner.clip(low) <= high * (1 + 1e-13)), inner, np.inf
        ).clip(low) * (1 + 1e-13)

    def _split(
        self, start: _Ends, end: _Ends, parts: int, hint: np.ndarray, inner: np.ndarray
    ) -> tuple[_Ends, _Ends, np.ndarray]:
        """The parts' starts and ends, and each part's node. Cuts stay within reach of the usual."""
        low, high, usual = start.cycle, end.cycle, self._usual[start.supplier]
        nearest = usual.clip(low, high).clip(*self._range[start.supplier].T)
        reach = _REACH * np.maximum(nearest / usual, usual / nearest)
        first, last = (
            (np.array([1 / reach, reach]) * nearest)
            .clip(low, high)
            .clip(*self._range[start.supplier].T)
        )
        skip = np.array([first == low, last == high]) / parts
        cuts = first * (last / first) ** np.linspace(skip[0], 1 - skip[1], parts - 1)
        cuts[-1] = np.where(skip[1], cuts[-1], last)
        hinted = np.flatnonzero((hint > first * (1 + EDGE)) & (hint < last * (1 - EDGE)))
        cuts[np.abs(np.log(cuts / hint))[:, hinted].argmin(axis=0), hinted] = hint[hinted]
        if self._demands.least_value.any():
            # The bound is of first order in that value, so the cuts close in from both sides.
            steps = (last - first) / parts / 12.0 ** np.arange(1, 2 + parts // 6)[:, None]
            near = np.where(self._demands.least_value[start.supplier] > 0, hint, np.nan)
            cuts = np.vstack(
                [cuts, np.fmax(near + np.vstack([-steps, steps]), first).clip(max=last)]
            )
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
        """As ``Multiples.cheapest``, twice for each item: in every order, and not. Where the two
        are not apart, the first stands for both."""
        demands = self._demands
        least, most = demands.multiples[item].T
        apart = demands.apart[item]
        least = np.column_stack([least, np.where(apart, np.maximum(least, 2), np.inf)])
        most = np.column_stack([np.where(apart, 1, most), np.where(apart, most, 0)])
        # An item with a calendar of its own may fit no multiple, so its search needs an end.
        on_calendar = self._multiples.cells.catalogue.period[item] > 0
        own = self._own.value[item]
        ceiling = np.where(on_calendar, own + self._detour * np.abs(own), np.inf)
        item, shortest, longest, ceiling = np.repeat([item, shortest, longest, ceiling], 2, axis=1)
        best, unsplit = self._multiples.cheapest(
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
        return best, unsplit.reshape(-1, 2)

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
        best, unsplit = self._ask(item, at, at, np.zeros((len(item), 2)))
        values, bills = best.value.reshape(-1, 2), self._bills(item, at, at)
        floors, costs, every = self._totals(supplier, cycle, values, bills)
        if (unsplit < values).any():
            floors = self._totals(supplier, cycle, np.minimum(values, unsplit), bills)[0]

        won = lowest_by(supplier, costs)
        won = won[costs[won] < self.cost[supplier[won]]]
        self.cost[supplier[won]], self.cycle[supplier[won]] = costs[won], cycle[won]
        spare = np.bincount(place, bills * every) / self._demands.least_value[supplier]
        self._edge[supplier[won]] = (cycle / spare)[won]
        rows = np.flatnonzero(np.isin(place, won))
        self.policies.put(item[rows], best[2 * rows + ~every[rows]])
        self._size[supplier[won]] = self._bases.total(np.abs(self.policies.value))[supplier[won]]

        return self._kept(supplier, cycle, floors, values, best.least.reshape(-1, 2))

    def _beyond(self, supplier: np.ndarray, cycle: np.ndarray) -> _Ends:
        none = np.full((self._bases.sizes[supplier].sum(), 2), np.inf)
        return self._kept(supplier, cycle, np.full(len(cycle), np.inf), none, none)

    def _kept(
        self,
        supplier: np.ndarray,
        cycle: np.ndarray,
        floors: np.ndarray,
        values: np.ndarray,
        multiples: np.ndarray,
    ) -> _Ends:
        ends = _Ends(supplier, cycle, len(self._counts) + np.arange(len(cycle)))
        self._counts = np.append(self._counts, self._bases.sizes[supplier])
        self._floors = np.append(self._floors, floors)
        self._values = np.vstack([self._values, values])
        self._chosen = np.vstack([self._chosen, multiples])
        return ends

    def _bound(self, start: _Ends, end: _Ends) -> tuple[np.ndarray, np.ndarray]:
        """Each node's bound, and the base cycle at which an item lies furthest below its chord."""
        place, item = self._bases.members(start.supplier)
        ends = np.clip([start.cycle, end.cycle], *self._range[start.supplier].T)
        shortest, longest = ends[:, place]
        rows = [runs(self._counts, each.position)[1] for each in (start, end)]
        first, last = self._values[rows[0]], self._values[rows[1]]
        # Where an item cannot keep to one end, a steep chord leads to the edge of what it can.
        cap = np.minimum(first, last) + self._size[start.supplier[place], None]
        rise = np.minimum(last, cap) - np.minimum(first, cap)
        level = (
            np.abs(self._chosen[rows[0]] - self._chosen[rows[1]]) * np.isfinite(first + last) > 1
        )
        level |= np.isinf(cap) | (end.cycle > _NARROW * start.cycle)[place, None]
        beats = 1 / np.array([shortest, longest])[:, :, None]
        slope = np.where(level, 0.0, rise / (beats[0] - beats[1]))

        best, unsplit = self._ask(item, shortest, longest, slope)
        chord = np.minimum(first + slope * beats[0], last + slope * beats[1])
        line, bills = (
            np.minimum(best.value.reshape(-1, 2), chord),
            self._bills(item, shortest, longest),
        )
        at_start, at_end = (
            self._totals(start.supplier, cycle, np.minimum(line - slope * beat, unsplit), bills)[0]
            for cycle, beat in zip(ends, beats, strict=True)
        )
        sag = np.nan_to_num(chord.ravel() - best.value, nan=0.0, neginf=0.0)
        worst = best[lowest_by(np.repeat(place, 2), -sag)]
        return np.minimum(at_start, at_end), (worst.t1 + worst.wait) / worst.least
