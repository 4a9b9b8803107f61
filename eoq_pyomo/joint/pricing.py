"""Solves the items apart, with the shared rows priced: a Lagrangian bound for part of the plans."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, ORDER, Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.narrowing import reconcile, settle
from eoq_pyomo.arrays.whole_numbers import pieces, relaxed, whole_minima
from eoq_pyomo.joint.ordering.base_cycles import ALONE, LEAST_BILL, SHARED_ORDERS
from eoq_pyomo.joint.ordering.multiples import Multiples, Options
from eoq_pyomo.joint.ordering.search import BaseCycleSearch, Demands
from eoq_pyomo.joint.problem import NET_COST, Problem
from eoq_pyomo.joint.region import Region
from eoq_pyomo.solving.settings import Settings

_TIE_BREAK = 1e-100
"""A weight on each item's own cost, for one that nothing else tells what to do."""


class Undecided(Exception):
    """No base cycle was found for a supplier, though there may be one."""


@dataclass(frozen=True)
class Choice:
    """A policy for each item."""

    cell: np.ndarray
    """Its position among the problem's cells."""
    multiple: np.ndarray
    """0 for an item that is ordered alone."""
    t1: np.ndarray
    wait: np.ndarray
    levels: np.ndarray
    """The features, by item."""
    piece: np.ndarray
    """What tells apart an item's policies with different cases, periods or trucks, and then
    base cycles with a gap between them."""


@dataclass(frozen=True)
class Priced:
    prices: np.ndarray
    """One for each row."""
    bound: float
    choice: Choice
    values: np.ndarray
    """Each item's priced cost."""
    dips: Points
    """Its ``Pricing.minima``."""


@dataclass
class Pricing:
    """The cells that the items may choose from in a region, and their best at any prices."""

    problem: Problem
    region: Region
    cells: Cells
    source: np.ndarray
    """Each cell's position among the problem's."""
    tolerance: float = 1e-4
    """How far a supplier's bound may be below its best base cycle, as a share of its costs."""
    minima: Points | None = None
    """The last that were found, with the items' own whole numbers relaxed."""
    lacking: list[int] = field(default_factory=list)
    """The suppliers that were found to have no base cycle."""
    _last_cycles: np.ndarray | None = None

    @staticmethod
    def of(problem: Problem, region: Region) -> Pricing:
        source = np.flatnonzero(region.allowed)
        cells = problem.cells[source]
        low, high = np.moveaxis(region.policies[cells.item], -1, 0)
        resized = (low[:, ORDER] > 0) | np.isfinite(high[:, ORDER])
        if problem.base_cycles is not None:
            supplier = problem.base_cycles.supplier[cells.item]
            rows = np.flatnonzero(supplier != ALONE)
            least, most = (
                region.multiples[cells.item[rows]] * region.base_cycles[supplier[rows]]
            ).T
            low[rows, CYCLE] = np.maximum(low[rows, CYCLE], least)
            high[rows, CYCLE] = np.minimum(high[rows, CYCLE], most)
        np.maximum(cells.low, low, out=cells.low)
        np.minimum(cells.high, high, out=cells.high)
        keep = settle(cells) if resized.any() else reconcile(cells)
        return Pricing(problem, region, cells[keep], source[keep])

    def weights(self, prices: np.ndarray, with_cost: bool = True) -> np.ndarray:
        """By item, without the features that follow its multiple."""
        problem = self.problem
        weights = self._rates(prices, with_cost) * problem.factors(np.zeros(problem.count))
        weights[:, NET_COST] += _TIE_BREAK
        return weights

    def goal(self, prices: np.ndarray, with_cost: bool = True) -> Goal:
        return Goal(self.problem.features, self.weights(prices, with_cost)[self.cells.item])

    def _rates(self, prices: np.ndarray, with_cost: bool) -> np.ndarray:
        problem = self.problem
        return with_cost * problem.cost + (prices @ problem.item_matrix).reshape(problem.cost.shape)

    def price(
        self, prices: np.ndarray, settings: Settings, thorough: bool, with_cost: bool = True
    ) -> Priced | None:
        """Each item's best policy at the prices; None if an item or a supplier has none.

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
        points = whole_minima(cells, goal, minima, cells.item)
        won = points[points.best_by(cells.item[points.cell])]
        if len(won) < problem.count:
            return None
        if with_cost:
            self.minima = minima

        none = np.zeros(len(won))
        best = Options(
            np.arange(len(won)), won.cell, none, none.copy(), won.t1, won.wait, won.value
        )
        bound, piece = best.value.sum(), np.zeros(len(won))
        if (bases := problem.base_cycles) is not None:
            search = self._search(self._rates(prices, with_cost), goal, minima, best, settings)
            if self.lacking:
                return None
            bound = best.value[bases.supplier == ALONE].sum() + search.bound.sum()
            best.put(bases.in_step, search.policies[bases.in_step])
            gap_before = bases.domains.piece(search.cycle)[0].clip(0)
            piece[bases.in_step] = gap_before[bases.supplier[bases.in_step]]
        chosen = cells[best.cell]
        choice = Choice(
            cell=self.source[best.cell],
            multiple=best.least,
            t1=best.t1,
            wait=best.wait,
            levels=problem.levels(chosen, best.t1, best.wait, best.least),
            piece=np.column_stack([pieces(chosen, best.t1, best.wait), piece]),
        )
        bound += self.rest_of_bound(prices, with_cost)
        return Priced(prices, float(bound), choice, best.value, minima)

    def rest_of_bound(self, prices: np.ndarray, with_cost: bool, negligible: float = 1e-9) -> float:
        """What the extras, the rows' limits and the constant add to the items' priced costs."""
        problem = self.problem
        reduced = with_cost * problem.extra_cost + prices @ problem.extra_matrix
        terms = np.abs(problem.extra_cost) + np.abs(prices) @ abs(problem.extra_matrix)
        reduced[np.abs(reduced) <= negligible * terms] = 0.0
        extras = _least(reduced, *self.region.extras.T)
        return with_cost * problem.offset + extras + _least(-prices, problem.low, problem.high)

    def _search(
        self, rates: np.ndarray, goal: Goal, dips: Points, own: Options, settings: Settings
    ) -> BaseCycleSearch:
        """A least order value is a priced row, and is also kept to here: no price alone would
        tell which items should join every order."""
        problem, bases = self.problem, self.problem.base_cycles
        assert bases is not None
        by_name = dict(zip(problem.features, rates.T, strict=True))
        rewards = by_name.get(LEAST_BILL, np.zeros(problem.count))
        least_value = np.zeros(len(bases) + 1)
        least_value[[row.supplier for row in problem.rows]] = problem.low
        least_value[ALONE] = 0.0
        demands = Demands(
            bounds=self.region.base_cycles,
            multiples=self.region.multiples,
            order_cost=bases.total(by_name[SHARED_ORDERS]),
            least_value=least_value[:-1],
            apart=(rewards != 0) | (least_value[bases.supplier] > 0),
        )
        if len(rewarded := np.flatnonzero(rewards[self.cells.item])):
            # A reward may make new dips, which concern a multiple of 1 alone.
            cells, paid = relaxed(self.cells[rewarded]), goal[rewarded]
            paid.weights[:, problem.features.index(LEAST_BILL)] = rewards[cells.item]
            more = local_minima(cells, paid)
            more = replace(more, cell=rewarded[more.cell], value=np.full(len(more), np.inf))
            dips = Points.joined(dips, more)
        multiples = Multiples(self.cells, goal, dips, rewards, bases.multiple_domains)
        hint = np.full(len(bases), np.nan) if self._last_cycles is None else self._last_cycles
        search = BaseCycleSearch(bases, demands, multiples, own).run(
            self.tolerance, hint, settings.clock
        )
        self._last_cycles = search.cycle
        self.lacking = np.flatnonzero(np.isposinf(search.bound)).tolist()
        if not (self.lacking or np.isfinite(search.cost).all()):
            raise Undecided
        return search

    def penalties(
        self, prices: np.ndarray, settings: Settings
    ) -> tuple[float, list[dict[int, float]]]:
        """A bound at the prices, and by how much each regime of each item would raise it."""
        alone = Pricing.of(apart(self.problem), self.region)
        priced = alone.price(prices * shared_rows(self.problem), settings, thorough=True)
        assert priced is not None and alone.minima is not None
        every = np.arange(len(alone.cells))
        points = whole_minima(alone.cells, alone.goal(priced.prices), alone.minima, every)
        return priced.bound, points.by_regime(alone.cells)


def shared_rows(problem: Problem) -> np.ndarray:
    return np.array([row.supplier == ALONE for row in problem.rows], dtype=bool)


def apart(problem: Problem) -> Problem:
    """The problem with no base cycles to keep to, and their orders at their cheapest."""
    if (bases := problem.base_cycles) is None:
        return problem
    cost = bases.total(problem.cost[:, problem.features.index(SHARED_ORDERS)])
    with np.errstate(divide="ignore"):
        least = _least(cost, *(1 / bases.bounds[:, ::-1].T))
    return replace(problem, base_cycles=None, offset=problem.offset + least)


def price_alone(problem: Problem, settings: Settings) -> tuple[Pricing, Priced | None]:
    """Each item at its own best, under the first prices and with no base cycle to keep to."""
    pricing = Pricing.of(apart(problem), Region.whole(problem))
    return pricing, pricing.price(problem.first_prices, settings, thorough=True)


def _least(slopes: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """The minimum of slopes·x over a box."""
    return float(slopes @ np.where(slopes > 0, low, np.where(slopes < 0, high, 0.0)))
