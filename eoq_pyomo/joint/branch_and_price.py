"""Branch and price: bounds each region by pricing, and recovers plans on the way."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from eoq_pyomo.arrays.cells import STOCK
from eoq_pyomo.joint.branching_rules import branch, split_extra
from eoq_pyomo.joint.drafts import Draft, leading, stacked
from eoq_pyomo.joint.master import Blend, Master, row_sizes
from eoq_pyomo.joint.pricing import Priced, Pricing, Undecided, price_alone
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.recovery import Plan, Recovery
from eoq_pyomo.joint.region import Propagation, Region
from eoq_pyomo.joint.rounding import exchanged
from eoq_pyomo.joint.tightening import affordable_stock, kept_fresh, rewards_growth
from eoq_pyomo.runtime.clock import Clock
from eoq_pyomo.solving.settings import Settings

_ROUNDS = 120
_GUESSES = (1.0, 30.0, 1e4, np.inf)
"""How much dearer than its items alone a plan is taken to be, in turn, until one is found."""
_NODES_WITHOUT_PLAN = 150
_BIG = 300
"""A discrete extra that moves a row by this many times its other terms is a big-M."""


@dataclass
class Relaxed:
    """The outcome of pricing a region. Its bound is infinite if it has no plan."""

    bound: float
    priced: Priced | None = None
    blend: Blend | None = None


@dataclass
class BranchAndPrice:
    problem: Problem
    settings: Settings
    gap: float
    plan: Plan | None = None
    elsewhere: float = np.inf
    """The bound on the plans that this tree does not stand for."""
    patience: Clock | None = None
    """When to give up if no plan has been found, for another route to try."""
    most_nodes: float = np.inf
    bound: float = -np.inf
    nodes: int = 0
    prices: np.ndarray | None = None
    """Those that gave the whole problem its bound."""
    _barrier: Priced | None = None
    """The last pricing to show that a region has no plan."""

    def __post_init__(self) -> None:
        self._given, self.problem = self.problem, kept_fresh(self.problem)
        self._recovery = Recovery(self.problem, self.settings)

    @property
    def cutoff(self) -> float:
        """A region whose bound reaches this holds nothing better by more than the gap."""
        return self.plan.cost - 0.999 * self.gap * self.plan.size if self.plan else np.inf

    @property
    def out_of_nodes(self) -> bool:
        return self.nodes > self.most_nodes

    @property
    def _must_stop(self) -> bool:
        return self.out_of_nodes or self.out_of_time

    @property
    def out_of_time(self) -> bool:
        if self.plan is None and self.patience:
            return self.nodes > _NODES_WITHOUT_PLAN or self.patience.is_up(has_answer=False)
        return self.settings.clock.is_up(self.plan is not None)

    def run(self, alone: Priced | None = None) -> BranchAndPrice:
        """``alone`` is the problem's ``price_alone``, if that is at hand."""
        problem, whole = self.problem, Region.whole(self.problem)
        alone = alone or price_alone(problem, self.settings)[1]
        if alone is None:
            self.bound = np.inf
            return self
        self._alone = alone
        self._propagation, self._big = Propagation(problem), _big_entries(problem, alone)
        if not (rewards_growth(problem) and np.isfinite(alone.bound)):
            self.bound = self._explore(whole, np.inf)
            return self
        # A price could draw an item to the horizon, unless its stock is held to what can pay.
        size = np.abs(problem.rates(alone.prices) * alone.choice.levels).sum()
        self.bound = alone.bound
        for guess in _GUESSES:
            ceiling = self.plan.cost if self.plan else alone.bound + guess * size
            region = whole
            if np.isfinite(ceiling):
                longest = affordable_stock(problem, ceiling, self.settings)
                region = whole.with_("policies", np.s_[:, STOCK, 1], longest)
            self.bound = max(self.bound, min(self._explore(region, ceiling), ceiling))
            if (
                self._barrier
                and not self.plan
                and self._hopeless(Pricing.of(problem, whole), self._barrier)
            ):
                self.bound = np.inf
                return self
            if self._must_stop or (self.plan and self.plan.cost <= ceiling):
                return self
        if self.plan:
            longest = affordable_stock(problem, self.plan.cost, self.settings)
            region = whole.with_("policies", np.s_[:, STOCK, 1], longest)
            self.bound = max(self.bound, self._explore(region, np.inf))
        return self

    def _explore(self, root: Region, ceiling: float) -> float:
        """The bound on a region, which is given up once the best plan costs over ``ceiling``."""
        order, settled = itertools.count(), np.inf
        queue = [(-np.inf, 0, root, self.problem.first_prices)]
        while queue and queue[0][0] < self.cutoff and not (self.nodes and self._must_stop):
            if self.plan and self.plan.cost > ceiling:
                break
            floor, _, region, prices = heapq.heappop(queue)
            self.settings.clock.bounded(min(floor, settled, ceiling, self.elsewhere))
            self.nodes += 1
            relaxed, parts = self._visit(region, prices)
            if region is root and relaxed.priced:
                self.prices = relaxed.priced.prices
            floor = max(floor, relaxed.bound)
            if not parts:
                settled = min(settled, floor)
            for part in parts:
                assert relaxed.priced is not None
                heapq.heappush(queue, (floor, -next(order), part, relaxed.priced.prices))
        return min(
            settled, queue[0][0] if queue else np.inf, self.plan.cost if self.plan else np.inf
        )

    def _visit(self, wider: Region, prices: np.ndarray) -> tuple[Relaxed, list[Region]]:
        """A region's bound, and its parts if that does not settle it."""
        region = self._propagation.narrowed(wider)
        if region is None:
            return Relaxed(np.inf), []
        settled = np.equal(*region.extras.T)[self.problem.extra_matrix.indices]
        problem = self.problem.without_extras(settled | self._big, region.extras)
        try:
            relaxed = self.relax(
                Pricing.of(problem, region), prices, self._at_hand(problem, region)
            )
        except Undecided:
            return Relaxed(-np.inf), []
        if relaxed.blend is None or relaxed.bound >= self.cutoff:
            return relaxed, []
        if (breaches := self._breaches(region, relaxed.blend)).any():
            return relaxed, split_extra(problem, region, relaxed.blend, breaches)
        return relaxed, branch(problem, region, relaxed.blend)

    def _at_hand(self, problem: Problem, region: Region) -> Priced | None:
        """The items' pricing alone, if the first node would only repeat it."""
        plain = problem is self._given and problem.base_cycles is None and not problem.extras
        same = (
            plain
            and self.nodes == 1
            and np.array_equal(region.policies, Region.whole(problem).policies)
        )
        return self._alone if same else None

    def _breaches(self, region: Region, blend: Blend) -> np.ndarray:
        """For each undecided big-M, which pricing left aside, how far the blend breaks its rows."""
        problem, need = self.problem, np.zeros(len(self.problem.extras))
        if self._big.any():
            levels = (blend.weights[:, :, None] * stacked(blend, "levels")).sum(axis=0)
            uses = problem.matrix @ np.append(levels, blend.extras)
            part = problem.extra_matrix.tocoo()
            excess = np.abs(uses - uses.clip(problem.low, problem.high))[part.row]
            np.maximum.at(need, part.col, self._big * excess / np.abs(part.data))
        return need * region.undecided(problem)

    def relax(self, pricing: Pricing, prices: np.ndarray, first: Priced | None = None) -> Relaxed:
        """Move the prices to raise a region's bound, until it settles the region or never will."""
        problem, settings = pricing.problem, self.settings
        prices = prices.clip(*_price_range(problem))
        # Each further digit of a base cycle's bound is dear, and under rows it is asked for often.
        finest = float(np.clip((0.1 if problem.rows else 0.02) * self.gap, 1e-11, 1e-4))
        close_enough = max((0.05 if problem.base_cycles is None else 0.25) * self.gap, 1e-11)
        pricing.tolerance = 1e-4 if problem.rows else finest
        pricing.minima = first.dips if first else None
        best = first or pricing.price(prices, settings, thorough=True)
        if best is None:
            return Relaxed(np.inf)
        result = Relaxed(best.bound, best)
        if best.bound >= self.cutoff:
            return result
        master = Master(problem, pricing.region, best)
        checkpoint, certain, repeats = 1e-3 * master.size, best, 0

        def attempt(trial: np.ndarray, thorough: bool = False) -> None:
            nonlocal best, certain
            with settings.clock.step():
                priced = pricing.price(trial, settings, thorough)
            assert best is not None
            if priced is not None:
                master.add(priced.choice)
                if priced.bound > best.bound or trial is best.prices:
                    best = priced
                    master.move(trial)
                if thorough:
                    certain = priced
                    if priced.bound > result.bound:
                        result.bound, result.priced = priced.bound, priced

        for turn in range(_ROUNDS):
            blend = master.solve()
            if blend is None:
                continue
            last, result.blend = result.blend, blend
            if last and not blend.strained.any() and np.array_equal(last.prices, blend.prices):
                repeats += 1
                if repeats > 3:
                    break
            unsure, done = blend.cost - best.bound, False
            if not blend.strained.any():
                pricing.tolerance = max(min(0.1 * unsure / master.size, pricing.tolerance), finest)
                fine = close_enough * master.size
                if unsure <= checkpoint or (self.plan is None and settings.clock.is_up()):
                    checkpoint = max(min(unsure, checkpoint) / 10, fine)
                    plan = self._round(blend)
                    # A plan that whole numbers have fixed has no prices of its own.
                    telling = plan and np.isfinite(plan.prices).all() and plan.prices.any()
                    if plan and telling and best.bound < self.cutoff:
                        attempt(plan.prices.clip(*_price_range(problem)))
                    unsure = blend.cost - best.bound
                    done = unsure <= fine or blend.cost + 3 * unsure < self.cutoff < np.inf
            elif turn % 3 == 2 and master.far_out() and self._hopeless(pricing, best):
                self._barrier = best
                return Relaxed(np.inf)
            if done or best.bound >= self.cutoff or self._must_stop:
                estimate = best.bound
                if best is not certain:
                    attempt(best.prices, thorough=True)
                confirmed = best.bound >= estimate - 1e-9 * master.size
                if confirmed or result.bound >= self.cutoff or self._must_stop:
                    return result
            else:
                attempt(blend.prices)
        attempt(best.prices, thorough=True)
        if result.blend:
            self._round(result.blend)
        return result

    def _hopeless(self, pricing: Pricing, priced: Priced) -> bool:
        """Whether, at these prices and with costs set aside, every plan breaks the rows."""
        problem = pricing.problem
        # An extra with no bounds, such as the worst item's cost, lets its rows be met.
        free = np.isinf(pricing.region.extras).all(axis=1) & (problem.extra_cost != 0)
        prices = priced.prices
        if not pricing.rest_of_bound(prices, with_cost=False) > -np.inf:
            prices = prices * (abs(problem.extra_matrix) @ free == 0)
        try:
            proof = pricing.price(prices, self.settings, thorough=True, with_cost=False)
        except Undecided:
            return False
        sizes = row_sizes(problem, priced.choice.levels)
        margin = 1e-9 * (np.abs(prices) @ sizes + np.abs(priced.values).sum())
        return proof is not None and proof.bound > margin

    def _round(self, blend: Blend) -> Plan | None:
        problem, draft = self.problem, leading(self.problem, blend)[0]
        plan = self._recover(draft, blend)
        in_lumps = problem.cells.catalogue.counted.any() or problem.base_cycles is not None
        wanting = plan is None or plan.cost - blend.cost > 0.5 * self.gap * plan.size
        if (
            wanting
            and (in_lumps or plan is None)
            and (other := exchanged(problem, blend, draft, self.gap))
        ):
            plan = self._recover(other, blend) or plan
        return plan

    def _recover(self, draft: Draft, blend: Blend) -> Plan | None:
        extras = blend.extras
        domains = self.problem.domains
        roundings = (domains.nearest, domains.below, domains.above)
        for rounding in roundings[: 3 if domains.gapped.any() else 1]:
            whole = rounding(
                np.where(domains.distances(extras) < 1e-6, domains.nearest(extras), extras)
            )
            if not np.isfinite(whole).all():
                continue
            plan = self._recovery.plan_from(draft, whole, blend.prices, self.plan is not None)
            if plan:
                if self.plan is None or plan.cost < self.plan.cost:
                    self.plan = plan
                    self.settings.clock.found(plan.cost)
                return plan
        return None


def _price_range(problem: Problem) -> np.ndarray:
    return np.where(np.isinf([problem.low, problem.high]), 0.0, [[-np.inf], [np.inf]])


def _big_entries(problem: Problem, alone: Priced) -> np.ndarray:
    """Which entries of the extras' matrix are big-Ms. They would only ruin the master's scaling."""
    part, whole = problem.extra_matrix.tocoo(), problem.domains.whole
    terms = abs(problem.item_matrix) @ np.abs(alone.choice.levels).ravel()
    terms += abs(problem.extra_matrix) @ (problem.extra_units(terms) * ~whole)
    return whole[part.col] & (terms[part.row] > 0) & (np.abs(part.data) > _BIG * terms[part.row])
