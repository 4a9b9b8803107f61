"""The slower route, for a model that ties its items together by more than sums.

The whole model goes to the solver, one combination of regimes at a time. A local search finds a
good plan; then combinations are taken in order of their bound, until it rules out the rest.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from eoq_pyomo.arrays.projection import project
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.subproblem import Candidate

MOST_COMBINATIONS = 1000
"""Without a time limit, no more than this many are enumerated."""
Regimes = tuple[int, ...]


@dataclass
class RegimeEnumeration:
    search: Search
    penalties: list[dict[int, float]]
    """For each item, by how much each regime that it can take raises the bound."""
    floor: float
    """The bound with every item in its best regime; −∞ if none is known."""
    gap: float
    patient: bool
    """Whether to enumerate until the time limit, however many combinations there are."""
    start: np.ndarray | None = None
    """A point that is near the best, if one is known."""
    attempts: list[Attempt] = field(default_factory=list)
    bound: float = -np.inf
    complete: bool = False
    unsettled: float = np.inf
    """The least bound of a combination on which the solver did not converge."""
    _best: tuple[Regimes, Attempt, Candidate] | None = None
    _cutoff: float = np.inf
    size: float = 1.0
    _searched: set[Combination] = field(default_factory=set)

    def run(self) -> RegimeEnumeration:
        first = next(self._in_order())[1]
        if self.start is not None and self._try(first) and self.floor >= self._cutoff:
            self.bound, self.complete = self.floor, True
            return self
        if not (self._try(first, thorough=True) or self._best):
            # A tight constraint often needs every item in its first, or its last, regime.
            for pick in (min, max):
                self._try(tuple(pick(options) for options in self.penalties), thorough=True)
        ahead = itertools.takewhile(lambda entry: entry[0] < self._cutoff, self._in_order())
        many = len(list(itertools.islice(ahead, MOST_COMBINATIONS + 1))) > MOST_COMBINATIONS
        if many:
            self._improve()
        for visited, (floor, regimes) in enumerate(itertools.islice(self._in_order(), 1, None)):
            self.bound = floor
            self.search.solver.clock.bounded(floor)
            if floor >= self._cutoff:
                break
            hopeless = many and not self.patient and (self._best or visited > MOST_COMBINATIONS)
            if hopeless or self.search.out_of_time:
                return self
            self._try(regimes, thorough=True)
        else:
            self.bound = np.inf
        self.complete = all(attempt.complete for attempt in self.attempts)
        self.bound = self.bound if self.complete else self.floor
        return self

    def _in_order(self) -> Iterator[tuple[float, Regimes]]:
        """Every combination with its bound, the lowest first."""
        ranked = [sorted(options, key=options.__getitem__) for options in self.penalties]
        queue: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        while queue:
            penalty, steps = heapq.heappop(queue)
            places = np.bincount(np.array(steps, dtype=int), minlength=len(ranked)).tolist()
            yield self.floor + penalty, tuple(r[p] for r, p in zip(ranked, places, strict=True))
            for item in range(steps[-1] if steps else 0, len(ranked)):
                if places[item] + 1 < len(ranked[item]):
                    now, then = ranked[item][places[item] : places[item] + 2]
                    rise = self.penalties[item][then] - self.penalties[item][now]
                    heapq.heappush(queue, (penalty + rise, (*steps, item)))

    def _improve(self) -> None:
        """Move the items that sit on an edge across it; when that stalls, move one at a time."""
        improved = True
        while improved and self._best and not self.search.out_of_time:
            while not self.search.out_of_time and self._try(self._across_edges()):
                pass
            improved = False
            for item, options in enumerate(self.penalties):
                for regime in options:
                    if self.floor + options[regime] < self._cutoff and not self.search.out_of_time:
                        regimes = self._best[0]
                        improved |= self._try((*regimes[:item], regime, *regimes[item + 1 :]))

    def _across_edges(self) -> Regimes:
        assert self._best is not None
        regimes, attempt, point = self._best
        assert attempt.problem is not None
        cells, moved = self.search.cells, list(regimes)
        t1, wait = (times[cells.item] for times in attempt.problem.policies(point.x))
        inside = project(cells, t1, wait)
        for k in np.flatnonzero(
            np.abs(inside[0] - t1) + np.abs(inside[1] - wait) < 1e-7 * (t1 + wait)
        ):
            item, regime = cells.item[k], int(cells.regime[k])
            if regime != regimes[item] and regime in self.penalties[item]:
                moved[item] = regime
        return tuple(moved)

    def _try(self, regimes: Regimes, thorough: bool = False) -> bool:
        """Solve one combination, only from the best plan unless ``thorough``; True if better."""
        search, program, given = self.search, self.search.program, {}
        if self._best and regimes == self._best[0] and not thorough:
            return False
        for k, item in enumerate(program.items):
            kind = search.catalogue.kind_at(k)
            for case in kind.regimes[regimes[k]] if kind.plain else ():
                position = program.logic.position(item.block.component(case))
                if position is not None:
                    given[position] = True
        improved = False
        for combination in program.logic.combinations(given):
            # An item that is not chosen has no regime, so a combination may come up again.
            if combination in self._searched:
                continue
            self._searched.update([combination] if thorough else ())
            start = self._best[2].x if self._best else self.start
            to_beat = self._best[2].value - 1e-10 * self.size if self._best else np.inf
            attempt = search.attempt(combination, start, thorough or start is None, to_beat)
            if thorough or attempt.best:
                self.attempts.append(attempt)
            best, state = attempt.best, judge([attempt])[0]
            if thorough and state in ("feasible", "failed"):
                rise = sum(each[r] for each, r in zip(self.penalties, regimes, strict=True))
                self.unsettled = min(self.unsettled, self.floor + rise)
            if best and best.value < to_beat and state != "horizon":
                self._keep(regimes, attempt, best)
                improved = True
            if search.out_of_time:
                attempt.complete = attempt.complete and not thorough
                break
        return improved

    def _keep(self, regimes: Regimes, attempt: Attempt, best: Candidate) -> None:
        program = self.search.program
        costs = [program.translate(item.block.net_cost) for item in program.items]
        setting = program.setting(attempt.combination)
        self.size = float(np.abs(program.compiled.values(costs, best.x, setting)).sum()) or 1.0
        self._best, self._cutoff = (
            (regimes, attempt, best),
            best.value - 0.999 * self.gap * self.size,
        )
