"""Branch and price: bounds each region by pricing, and recovers plans on the way."""

from __future__ import annotations

import heapq
import itertools
import time
from dataclasses import dataclass, field

import numpy as np

from eoq_pyomo.joint.branching import branch, close_in, split_large_hump, width
from eoq_pyomo.joint.master import Blend, Master, row_sizes
from eoq_pyomo.joint.pricing import Options, Priced, Region
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.recovery import Draft, Plan, leading, recover
from eoq_pyomo.joint.tightening import affordable_stock, kept_fresh, rewards_growth
from eoq_pyomo.solving.cells import STOCK
from eoq_pyomo.solving.settings import Settings

_ROUNDS = 120
_NARROW = 1.5
"""Items are priced to keep in step once the base cycle is known within this ratio."""
_GRACE, _GRACE_PER_ITEM = 5.0, 0.005
"""Seconds past the time limit that may go into finding a first plan."""


@dataclass
class Relaxed:
    """The outcome of pricing a region. Its bound is infinite if it has no plan."""

    bound: float
    priced: Priced | None = None
    blend: Blend | None = None


@dataclass
class Tree:
    problem: Problem
    settings: Settings
    gap: float
    plan: Plan | None = None
    bound: float = -np.inf
    nodes: int = 0
    finished: bool = False
    """False if the time limit came first."""
    _tried: dict[bytes, Plan | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.problem = kept_fresh(self.problem)

    @property
    def cutoff(self) -> float:
        """A region whose bound reaches this holds nothing better by more than the gap."""
        return self.plan.cost - 0.999 * self.gap * self.plan.size if self.plan else np.inf

    def _out_of_time(self) -> bool:
        grace = 0 if self.plan else _GRACE + _GRACE_PER_ITEM * self.problem.count
        return time.monotonic() > self.settings.deadline + grace

    def free_prices(self) -> np.ndarray:
        in_step = self.problem.multiples is not None
        return np.zeros(len(self.problem.rows) + in_step * self.problem.count)

    def run(self) -> Tree:
        order, settled, loose = itertools.count(), np.inf, rewards_growth(self.problem)
        whole = Region.whole(self.problem)
        queue = [(-np.inf, 0, whole, self.free_prices())]
        while queue and queue[0][0] < self.cutoff and not (self.nodes and self._out_of_time()):
            floor, _, region, prices = heapq.heappop(queue)
            self.nodes += 1
            relaxed, parts = self._visit(region, prices)
            if loose and self.plan and relaxed.bound < self.cutoff:
                # Start again, now that a plan says how long any stock is worth keeping.
                longest = affordable_stock(self.problem, self.plan.cost, self.settings)
                floor = min([settled, max(floor, relaxed.bound), *(entry[0] for entry in queue)])
                region = whole.with_("times", np.s_[:, STOCK, 1], longest)
                queue, settled, loose = [(floor, 0, region, self.free_prices())], np.inf, False
                continue
            floor = max(floor, relaxed.bound)
            if not parts:
                settled = min(settled, floor)
            for part in parts:
                assert relaxed.priced is not None
                heapq.heappush(queue, (floor, -next(order), part, relaxed.priced.prices))
        self.finished = not self._out_of_time()
        self.bound = min(
            settled, queue[0][0] if queue else np.inf, self.plan.cost if self.plan else np.inf
        )
        return self

    def _visit(self, region: Region, prices: np.ndarray) -> tuple[Relaxed, list[Region]]:
        """A region's bound, and its parts if that does not settle it."""
        problem, rows = self.problem, len(self.problem.rows)
        least, most = region.extras.T
        if (least > most + 1e-9 * np.abs(most)).any():
            return Relaxed(np.inf), []
        options, pinned = Options.of(problem, region), None
        if region.multiples is None:
            relaxed = self.relax(options, prices)
        else:
            loose = np.where(np.arange(len(prices)) < rows, prices, 0.0)
            wide = width(region) > _NARROW
            relaxed = self.relax(options, loose, rounds=_ROUNDS if wide else 0)
            if relaxed.priced is None or relaxed.bound >= self.cutoff:
                return relaxed, []
            if wide:
                choice = relaxed.priced.choice
                beat = 1 / (choice.t1 + choice.wait).min()
                if self.plan is None or width(region) < 4:
                    self._pin(options, np.full(len(problem.extras), beat), relaxed.priced.prices)
                parts = relaxed.blend and split_large_hump(problem, region, relaxed.blend)
                return relaxed, parts or close_in(region, beat)
            floor = relaxed.bound
            relaxed = self.relax(options.with_multiples(region), prices, in_step=True)
            relaxed.bound = max(relaxed.bound, floor)
            if relaxed.blend and relaxed.bound < self.cutoff:
                pinned = self._pin(options, relaxed.blend.extras, relaxed.blend.prices)
        if relaxed.blend is None or relaxed.bound >= self.cutoff:
            return relaxed, []
        missing = self.cutoff - relaxed.bound if self.plan else 0.0
        return relaxed, branch(problem, region, relaxed.blend, pinned, missing)

    def relax(
        self, options: Options, prices: np.ndarray, in_step: bool = False, rounds: int = _ROUNDS
    ) -> Relaxed:
        """Move the prices to raise a region's bound, until it settles the region or never will."""
        problem, settings = self.problem, self.settings
        best = options.price(prices, settings, thorough=True)
        if best is None:
            return Relaxed(np.inf)
        result = Relaxed(best.bound, best)
        if not rounds or best.bound >= self.cutoff:
            return result
        master = Master(problem, options.region, best, in_step)
        recovers = in_step or problem.multiples is None
        checkpoint, certain, repeats = 1e-3 * master.size, best, 0

        def attempt(trial: np.ndarray, thorough: bool = False) -> None:
            nonlocal best, certain
            priced = options.price(trial, settings, thorough)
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

        for turn in range(rounds):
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
                fine = max(0.05 * self.gap, 1e-11) * master.size
                if unsure <= checkpoint or (self.plan is None and self._time_is_up()):
                    checkpoint = max(min(unsure, checkpoint) / 10, fine)
                    if recovers and (plan := self._round(blend)) and np.isfinite(plan.prices).all():
                        attempt(plan.prices.clip(*self._price_range()))
                    unsure = blend.cost - best.bound
                    done = unsure <= fine or blend.cost + 3 * unsure < self.cutoff < np.inf
                    done |= not recovers and blend.cost < self.cutoff
            elif turn % 3 == 2 and master.far_out() and self._hopeless(options, best):
                return Relaxed(np.inf)
            if done or best.bound >= self.cutoff or self._out_of_time():
                estimate = best.bound
                if best is not certain:
                    attempt(best.prices, thorough=True)
                confirmed = best.bound >= estimate - 1e-9 * master.size
                if confirmed or result.bound >= self.cutoff or self._out_of_time():
                    return result
            else:
                attempt(blend.prices)
        attempt(best.prices, thorough=True)
        if recovers and result.blend:
            self._round(result.blend)
        return result

    def _time_is_up(self) -> bool:
        return time.monotonic() > self.settings.deadline

    def _price_range(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.free_prices() - np.inf, self.free_prices() + np.inf
        low[np.flatnonzero(np.isinf(self.problem.low))] = 0.0
        high[np.flatnonzero(np.isinf(self.problem.high))] = 0.0
        return low, high

    def _hopeless(self, options: Options, priced: Priced) -> bool:
        """Whether, at these prices and with costs set aside, every plan breaks the rows."""
        proof = options.price(priced.prices, self.settings, thorough=True, with_cost=False)
        sizes = row_sizes(self.problem, priced.choice.levels)
        margin = 1e-9 * (np.abs(priced.prices[: len(sizes)]) @ sizes + np.abs(priced.values).sum())
        return proof is not None and proof.bound > margin

    def _round(self, blend: Blend) -> Plan | None:
        return self._recover(leading(blend)[0], blend.extras)

    def _pin(self, options: Options, extras: np.ndarray, prices: np.ndarray) -> Priced | None:
        """Recover a plan from the items' best choices at one base cycle."""
        extras = extras.clip(*options.region.extras.T)
        region = options.region.with_("extras", 0, extras[0])
        prices = np.where(np.arange(len(prices)) < len(self.problem.rows), prices, 0.0)
        priced = options.with_multiples(region).price(prices, self.settings, thorough=True)
        if priced:
            self._recover(Draft.of(priced.choice), extras)
        return priced

    def _recover(self, draft: Draft, extras: np.ndarray) -> Plan | None:
        problem = self.problem
        for rounding in (np.round, np.floor, np.ceil)[: 3 if problem.integer.any() else 1]:
            whole = np.where(problem.integer, rounding(extras.round(6)), extras)
            # Coarse policies are in the key, as one cell may hold several minima.
            coarse = np.log(draft.t1 + draft.wait).round() if problem.multiples is None else []
            key = np.concatenate(
                [draft.cell, draft.multiple, whole[problem.integer], coarse]
            ).tobytes()
            plan = self._tried.get(key)
            # Where the solver did not converge, a closer draft may do better.
            if key not in self._tried or (plan and np.isnan(plan.prices).any()):
                self._tried[key] = plan = recover(problem, draft, whole, self.settings)
                if len(self._tried) * problem.count > 1e6:
                    del self._tried[next(iter(self._tried))]
            if plan:
                if self.plan is None or plan.cost < self.plan.cost:
                    self.plan = plan
                return plan
        return None
