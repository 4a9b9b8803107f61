"""Regimes × starts: solves each combination of a program's disjuncts, integers as integers."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from eoq_pyomo.models.parameters import Values
from eoq_pyomo.solving.catalogue import Catalogue
from eoq_pyomo.solving.cells import CYCLE, STOCK, Cells
from eoq_pyomo.solving.descent import TIE, Goal, Points
from eoq_pyomo.solving.disjunctions import Combination
from eoq_pyomo.solving.proving import prove
from eoq_pyomo.solving.screening import local_minima
from eoq_pyomo.solving.starts import choose_starts
from eoq_pyomo.solving.subproblem import Candidate, Engine, Subproblem
from eoq_pyomo.solving.verdict import beats_horizon, beyond_horizon

_WHOLE = 1e-7
_GRACE = 1.0
"""Seconds past the time limit that may go into finding a first usable policy."""


@dataclass
class Attempt:
    """What was found in one combination; ``problem`` is None if it was dropped unsolved."""

    combination: Combination
    problem: Subproblem | None = None
    found: list[Candidate] = field(default_factory=list)
    complete: bool = True

    def lowest(self, *states: str) -> Candidate | None:
        matching = [candidate for candidate in self.found if candidate.state in states]
        return min(matching, key=lambda candidate: candidate.value, default=None)

    @property
    def best(self) -> Candidate | None:
        """The lowest usable point: one where the solver converged, if that is as low."""
        optimum, usable = self.lowest("optimum"), self.lowest("optimum", "feasible")
        if optimum and usable and optimum.value - usable.value <= 1e-9 * abs(usable.value):
            return optimum
        return usable

    @property
    def bound(self) -> float:
        """A global solver's lower bound; infinite if the combination cannot hold."""
        return min((each.bound for each in self.found if each.bound is not None), default=np.inf)


def judge(attempts: list[Attempt]) -> tuple[str, Attempt | None, Candidate | None]:
    """Compare attempts: ``optimum``, ``feasible``, ``horizon``, ``failed`` or ``infeasible``."""

    def lowest(
        pairs: Iterable[tuple[Attempt, Candidate | None]],
    ) -> tuple[Attempt, Candidate] | None:
        winner = None
        for attempt, candidate in pairs:
            # On a shared edge the first regime keeps the tie, whatever the rounding.
            if candidate and (
                not winner or candidate.value < winner[1].value - TIE * abs(candidate.value)
            ):
                winner = attempt, candidate
        return winner

    best = lowest((attempt, attempt.best) for attempt in attempts)
    far = lowest((attempt, attempt.lowest("horizon")) for attempt in attempts)
    if best and best[0].problem:
        problem, point = best[0].problem, best[1]
        t1, wait = problem.policies(point.x)
        ordinary = problem.cells.catalogue.horizon.ordinary(t1 + wait, problem.cells.item).all()
        if beats_horizon(point.value, far[1].value if far else np.inf, ordinary):
            return point.state, *best
    if far:
        return "horizon", *far
    for attempt in attempts:
        states = {candidate.state for candidate in attempt.found}
        if states == {"failed"} or not attempt.complete:
            return "failed", attempt, attempt.lowest("failed")
    return "infeasible", None, None


class Search:
    """Holds what all combinations of one program share."""

    def __init__(self, engine: Engine, values: list[Values], starts: int, seed: int) -> None:
        self.engine, self.starts, self.seed = engine, starts, seed
        program = self.program = engine.program
        self.catalogue = Catalogue.of_items(program.items, values)
        self.cells = Cells.of(self.catalogue)
        self._cell_at = {
            (item, self.catalogue.kind_at(item).regimes[regime]): position
            for position, (item, regime) in enumerate(
                zip(self.cells.item.tolist(), self.cells.regime.tolist(), strict=True)
            )
        }
        minima = local_minima(self.cells, Goal.net_cost(self.cells), starts, seed)
        self.overflows = len(set(self.cells.item[minima.cell])) < len(set(self.cells.item))
        """Whether some item has no policy at all whose cost is a finite number."""
        self.out_of_range = False
        """Whether a combination was dropped only for needing a cycle past the horizon."""
        self._minima = minima[np.argsort(minima.value, kind="stable")]

    def cases(self, item: int, combination: Combination) -> tuple[str, ...]:
        """The names of an item's cases that hold in a combination."""
        return tuple(
            case.local_name
            for options in self.program.items[item].choices.values()
            for case in options
            if self.program.logic.position(case) in combination
        )

    def subproblem(self, combination: Combination) -> tuple[Subproblem, list[Points]] | None:
        """The combination with each item's own minima in it; None if it cannot hold."""
        program, scales, count = self.program, self.catalogue.horizon, len(self.catalogue)
        regime, low, high = (
            np.zeros(count, dtype=int),
            np.zeros((count, 3)),
            np.full((count, 3), np.inf),
        )
        minima = []
        for k, item in enumerate(program.items):
            position = self._cell_at.get((k, self.cases(k, combination)))
            if program.intact[k] and self.catalogue.kind_at(k).plain:
                if position is None:
                    return None
                cells = self.cells
                regime[k], low[k], high[k] = (
                    cells.regime[position],
                    cells.low[position],
                    cells.high[position],
                )
            else:
                # The user has changed the item's own limits, so only the horizon is known.
                low[k, CYCLE], high[k, STOCK] = scales.shortest[k], scales.stock[k]
                low[k, STOCK] = 0.0 if item.shortages else scales.shortest[k]
            own = self._minima.cell == position
            if item.transformed():
                own = self.cells.item[self._minima.cell] == k
            minima.append(self._minima[own])
        cells = Cells(self.catalogue, np.arange(count), regime, low, high)
        problem = Subproblem.of(self.engine, combination, cells)
        least, most = problem.policies(problem.low)[0], problem.policies(problem.high)[0]
        self.out_of_range |= bool(((least > most) & (most == scales.stock)).any())
        return None if problem.empty else (problem, minima)

    def run(self, combinations: Iterable[Combination]) -> tuple[list[Attempt], bool]:
        """An attempt for each combination, and whether there was time for all of them."""
        attempts: list[Attempt] = []
        for combination in combinations:
            left = self.engine.seconds_left
            if left <= 0 and attempts and (left <= -_GRACE or any(a.best for a in attempts)):
                return attempts, False
            attempts.append(self.attempt(combination))
        return attempts, all(attempt.complete for attempt in attempts)

    def regime_costs(self) -> list[dict[int, float]]:
        """For each item, how much dearer than its best each regime that it may take is."""
        costs = self._minima.by_regime(self.cells)
        for k, item in enumerate(self.program.items):
            kind = self.catalogue.kind_at(k)
            if item.transformed() or not kind.plain:
                costs[k] = {0: 0.0}
            elif not self.program.intact[k]:
                costs[k] = dict.fromkeys(range(len(kind.regimes)), 0.0) | costs[k]
        return costs

    def attempt(
        self, combination: Combination, start: np.ndarray | None = None, multistart: bool = True
    ) -> Attempt:
        """Solve one combination, from ``start`` if given and from the usual starts if asked."""
        prepared = self.subproblem(combination)
        if prepared is None:
            return Attempt(combination)
        problem, minima = prepared
        attempt = Attempt(combination, problem)
        self.branch(attempt, problem, start, minima, multistart)
        return attempt

    def glance(self, combination: Combination) -> float:
        """The lowest cost among a combination's starts that meet the constraints, with no solve."""
        prepared = self.subproblem(combination)
        if prepared is None:
            return np.inf
        starts, far = choose_starts(*prepared, self.starts, self.seed)
        return min(prepared[0].assess(point).value for point in starts + far)

    def _at_horizon(self, problem: Subproblem, point: np.ndarray) -> list[Candidate]:
        """The best that the user's variables can make of a policy at the horizon, if any."""
        own = np.array([variable is None for variable in self.program.columns])
        held = problem.within(np.where(own, point, problem.low), np.where(own, point, problem.high))
        found = None if held.empty else replace(held, engine=self.engine.local).descend(point)
        if found is None or found.state != "horizon":
            return []
        if len(self.catalogue) == 1:
            t1 = problem.policies(point)[0][0]
            return [replace(found, value=beyond_horizon(self.catalogue, 0, t1, found.value))]
        return [found]

    def _multistart(self, runs: Attempt, problem: Subproblem, starts: list[np.ndarray]) -> None:
        if self.engine.backend.is_global:
            found, runs.complete = prove(problem, starts[0])
            runs.found += found
            return
        for done, start in enumerate(starts):
            if done and self.engine.seconds_left <= (0 if runs.best else -_GRACE):
                runs.complete = False
                return
            runs.found.append(problem.descend(start))
        best = runs.best
        if best and best.state == "feasible":
            runs.found.append(problem.descend(best.x))

    def branch(
        self,
        attempt: Attempt,
        root: Subproblem,
        start: np.ndarray | None,
        minima: list[Points] | None = None,
        multistart: bool = True,
    ) -> None:
        """Branch and bound on the integer columns; without any, the root is all there is.

        Given the items' ``minima``, each node is screened anew, for starts and at the horizon.
        """
        integer, order = self.program.integer, itertools.count()
        queue = [(-np.inf, 0, root, start)]
        while queue:
            floor, _, problem, start = heapq.heappop(queue)
            best = attempt.lowest("optimum", "feasible", "horizon")
            if best and floor >= best.value - 1e-10 * abs(best.value):
                return
            if problem is not root and self.engine.seconds_left <= (0 if best else -_GRACE):
                attempt.complete = False
                return
            runs, starts = Attempt(problem.combination, problem), [] if start is None else [start]
            if minima is not None:
                screened, far = choose_starts(problem, minima, self.starts, self.seed)
                starts = screened * multistart + starts
                runs.found = [each for point in far for each in self._at_horizon(problem, point)]
            self._multistart(runs, problem, starts)
            attempt.complete &= runs.complete
            state, _, relaxed = judge([runs])
            if relaxed is None or state == "failed" or (problem.low == problem.high)[integer].all():
                attempt.found += runs.found
            elif state == "horizon" and _fractions(relaxed.x, integer).max() <= _WHOLE:
                attempt.found.append(relaxed)
            else:
                for low, high in _children(problem, relaxed.x, integer):
                    child = problem.within(low, high)
                    # Whole-number points go first, as they give the bound that prunes the rest.
                    floor = -np.inf if (child.low == child.high)[integer].all() else relaxed.value
                    if not child.empty:
                        heapq.heappush(queue, (floor, -next(order), child, relaxed.x))


def _fractions(x: np.ndarray, integer: np.ndarray) -> np.ndarray:
    """How far each integer column is from a whole number; one in the millions is near enough."""
    return np.where(integer & (np.abs(x) < 1 / _WHOLE), np.abs(x - np.round(x)), 0.0)


def _children(
    problem: Subproblem, x: np.ndarray, integer: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The bounds of the nearest whole-number point, and of the two sides of a fractional column."""
    whole = np.clip(np.round(x), problem.low, problem.high)
    children = [(np.where(integer, whole, problem.low), np.where(integer, whole, problem.high))]
    fractions = _fractions(x, integer)
    j = fractions.argmax()
    if fractions[j] > _WHOLE:
        below, above = problem.high.copy(), problem.low.copy()
        below[j], above[j] = np.floor(x[j]), np.ceil(x[j])
        children += [(problem.low, below), (above, problem.high)]
    return children
