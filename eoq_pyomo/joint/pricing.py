"""Solves the items apart, with the shared rows priced: a Lagrangian bound for part of the plans."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, ORDER, Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.narrowing import reconcile, settle
from eoq_pyomo.arrays.whole_numbers import pieces, relaxed, whole_minima
from eoq_pyomo.joint.problem import NET_COST, ORDERS, Problem
from eoq_pyomo.joint.region import Region
from eoq_pyomo.solving.settings import Settings

_WINDOW = 4
_TIE_BREAK = 1e-100
"""A weight on each item's own cost, for one that nothing else tells what to do."""


@dataclass(frozen=True)
class Choice:
    """A policy for each item."""

    cell: np.ndarray
    """Its position among the problem's cells."""
    multiple: np.ndarray
    """0 where it is not pinned to a whole number."""
    t1: np.ndarray
    wait: np.ndarray
    levels: np.ndarray
    """The features, by item."""
    beat: np.ndarray
    """1/base cycle as the item would have it."""
    piece: np.ndarray
    """What tells apart an item's policies with different cases, periods or trucks."""


@dataclass(frozen=True)
class Priced:
    prices: np.ndarray
    """One for each row, then under joint replenishment one for each item's keeping in step."""
    bound: float
    choice: Choice
    values: np.ndarray
    """Each item's priced cost."""


@dataclass
class Options:
    """What the items may choose from in a region: cells, each with a range of multiples."""

    problem: Problem
    region: Region
    cells: Cells
    source: np.ndarray
    """Each option's position among the problem's cells."""
    multiples: np.ndarray
    minima: Points | None = None
    """The last that were found, with the items' own whole numbers relaxed."""

    @staticmethod
    def of(problem: Problem, region: Region) -> Options:
        source = np.flatnonzero(region.allowed)
        multiples = np.zeros((len(source), 2))
        if region.multiples is not None:
            multiples = region.multiples[problem.cells.item[source]]
        return Options._within(problem, region, source, multiples)

    @staticmethod
    def _within(
        problem: Problem, region: Region, source: np.ndarray, multiples: np.ndarray
    ) -> Options:
        cells = problem.cells[source]
        low, high = np.moveaxis(region.policies[cells.item], -1, 0)
        resized = (low[:, ORDER] > 0) | np.isfinite(high[:, ORDER])
        if region.multiples is not None:
            if not problem.multiple_domains.whole.all():
                domains = problem.multiple_domains.take(cells.item)
                multiples = np.c_[domains.above(multiples[:, 0]), domains.below(multiples[:, 1])]
            low[:, CYCLE] = np.maximum(low[:, CYCLE], multiples[:, 0] / region.extras[0, 1])
            high[:, CYCLE] = np.minimum(high[:, CYCLE], multiples[:, 1] / region.extras[0, 0])
        np.maximum(cells.low, low, out=cells.low)
        np.minimum(cells.high, high, out=cells.high)
        keep = settle(cells) if resized.any() else reconcile(cells)
        keep &= multiples[:, 0] <= multiples[:, 1]
        return Options(problem, region, cells[keep], source[keep], multiples[keep])

    def with_multiples(self, region: Region) -> Options:
        """Options in a part of the region, with the multiples near each cell's best cycle apart.

        The multiples below and above those stay together, as two ranges.
        """
        assert self.minima is not None
        best = self.minima[self.minima.best_by(self.minima.cell)]
        least, most = self.multiples[best.cell].T
        low, high = (best.t1 + best.wait) * region.extras[0, :, None]
        first = np.maximum(np.floor(low), np.floor((low + high - _WINDOW) / 2) + 1).clip(
            least, most
        )
        last = np.minimum(np.ceil(high), first + _WINDOW - 1).clip(first, most)
        before, after = first - 1, last + 1
        ranges = [(least, before), (after, most)]
        if not self.problem.multiple_domains.whole.all():
            # The window may hold no allowed multiple, so the next on either side is set apart too.
            domains = self.problem.multiple_domains.take(self.cells.item[best.cell])
            before, after = domains.below(before), domains.above(after)
            ranges = [(least, before - 1), (np.maximum(before, least), before)]
            ranges += [(after, np.minimum(after, most)), (after + 1, most)]
        ranges += [(first + step, np.minimum(first + step, last)) for step in range(_WINDOW)]
        multiples = np.concatenate([np.column_stack(pair) for pair in ranges])
        source = np.tile(self.source[best.cell], len(ranges))
        order = np.lexsort((multiples[:, 0] != multiples[:, 1], source))
        return Options._within(self.problem, region, source[order], multiples[order])

    def goal(self, prices: np.ndarray, with_cost: bool = True) -> Goal:
        problem, item = self.problem, self.cells.item
        charges = (prices[: len(problem.rows)] @ problem.item_matrix).reshape(problem.cost.shape)
        weights = (with_cost * problem.cost + charges)[item]
        weights[:, NET_COST] += _TIE_BREAK
        if self.region.multiples is not None:
            weights[:, ORDERS] += prices[len(problem.rows) + item] * self.exact
        return Goal(problem.features, weights)

    @property
    def exact(self) -> np.ndarray:
        """Each option's multiple, or 0 if it has several."""
        return np.where(self.multiples[:, 0] == self.multiples[:, 1], self.multiples[:, 0], 0.0)

    def price(
        self, prices: np.ndarray, settings: Settings, thorough: bool, with_cost: bool = True
    ) -> Priced | None:
        """Each item's best option at the prices; None if an item has none.

        Only a ``thorough`` pricing searches the grid and so gives a bound. Otherwise the last
        local minima are followed to their new places, which is much quicker.
        """
        problem, cells, goal = self.problem, self.cells, self.goal(prices, with_cost)
        if thorough or self.minima is None:
            points = local_minima(relaxed(cells), goal, settings.starts, settings.seed, self.minima)
        else:
            points = descend(
                relaxed(cells), goal, self.minima.cell, self.minima.t1, self.minima.wait
            )
        minima = points[np.isfinite(points.value)].distinct()
        # The options of an item in step are charged further below, so none may prune another.
        rivals = cells.item if self.region.multiples is None else np.arange(len(cells))
        points = whole_minima(cells, goal, minima, rivals)
        item, rows = cells.item[points.cell], len(problem.rows)
        if len(np.unique(item)) < problem.count:
            return None
        if with_cost:
            self.minima = minima

        exact, beat = self.exact[points.cell], np.zeros(len(points))
        reduced = with_cost * problem.extra_cost + prices[:rows] @ problem.extra_matrix
        if self.region.multiples is not None:
            # A range of multiples can suit any base cycle, so it takes the cheaper end.
            step = prices[rows + item]
            end = np.where(step > 0, *self.region.extras[0])
            beat = np.where(exact > 0, exact / (points.t1 + points.wait), end)
            points = replace(points, value=points.value + np.where(exact > 0, 0.0, step * end))
            reduced[0] -= prices[rows:].sum()
        best = points.best_by(item)
        won = points[best]
        levels = cells[won.cell].values(problem.features, won.t1, won.wait).T
        choice = Choice(
            self.source[won.cell],
            exact[best],
            won.t1,
            won.wait,
            levels,
            beat[best],
            pieces(cells[won.cell], won.t1, won.wait),
        )

        terms = np.abs(problem.extra_cost) + np.abs(prices[:rows]) @ abs(problem.extra_matrix)
        reduced[np.abs(reduced) <= 1e-9 * terms] = 0.0
        bound = won.value.sum() + with_cost * problem.offset
        bound += _least(reduced, *self.region.extras.T) + _least(
            -prices[:rows], problem.low, problem.high
        )
        return Priced(prices, float(bound), choice, won.value)

    def penalties(
        self, prices: np.ndarray, settings: Settings
    ) -> tuple[float, list[dict[int, float]]]:
        """The bound at the prices, and by how much each regime of each item would raise it."""
        priced = self.price(prices, settings, thorough=True)
        assert priced is not None and self.minima is not None
        return priced.bound, self.minima.by_regime(self.cells)


def price_alone(problem: Problem, settings: Settings) -> tuple[Options, Priced | None]:
    """Each item at its own best, under the first prices and with no base cycle to keep to."""
    apart = replace(problem, multiples=None)
    options = Options.of(apart, Region.whole(apart))
    return options, options.price(problem.first_prices, settings, thorough=True)


def _least(slopes: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """The minimum of slopes·x over a box."""
    return float(slopes @ np.where(slopes > 0, low, np.where(slopes < 0, high, 0.0)))
