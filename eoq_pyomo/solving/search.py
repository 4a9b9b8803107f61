"""Regimes × starts: solves each combination of a program's disjuncts, integers as integers."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.narrowing import all_cells
from eoq_pyomo.arrays.unbounded import beyond_horizon, idle_range
from eoq_pyomo.item.parameters import Values
from eoq_pyomo.solving.attempts import Attempt
from eoq_pyomo.solving.branch_and_bound import branch_and_bound
from eoq_pyomo.solving.global_solve import solve_globally
from eoq_pyomo.solving.local_solve import LocalSolver
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.minima import Minima, by_item, lowest_first, over_decisions
from eoq_pyomo.solving.own_counts import OwnCounts
from eoq_pyomo.solving.starts import choose_starts, start_holding
from eoq_pyomo.solving.subproblem import Candidate, Subproblem

_MOST_STEEP = 4


class Search:
    """Holds what all combinations of one program share."""

    def __init__(self, solver: LocalSolver, values: list[Values], starts: int, seed: int) -> None:
        self.solver, self.starts, self.seed = solver, starts, seed
        program = self.program = solver.program
        self.catalogue = Catalogue.of_items(program.items, values)
        self.cells = all_cells(self.catalogue)
        self._cell_at = {
            (item, self.catalogue.kind_at(item).regimes[regime]): position
            for position, (item, regime) in enumerate(
                zip(self.cells.item.tolist(), self.cells.regime.tolist(), strict=True)
            )
        }
        self._points = lowest_first(self.cells, starts, seed)
        self._minima = by_item(self.cells, self._points)
        for k, minima in over_decisions(self.catalogue, program.decisions, starts, seed).items():
            self._minima[k] = minima
        self.overflows = any(not len(self._minima[k].t1) for k in set(self.cells.item))
        """Whether some item has no policy at all whose cost is a finite number."""
        self.out_of_range = False
        """Whether a combination was dropped only for needing a cycle past the horizon."""

    @property
    def out_of_time(self) -> bool:
        return self.solver.clock.is_up(self.solver.has_answer)

    def cases(self, item: int, combination: Combination) -> tuple[str, ...]:
        """The names of an item's cases that hold in a combination."""
        return tuple(
            case.local_name
            for case in self.program.items[item].cases
            if self.program.logic.position(case) in combination
        )

    def minima_in(self, combination: Combination) -> list[Minima]:
        """Each item's in its regime; all of them if that is open, or its decisions show none."""
        found = []
        for k, minima in enumerate(self._minima):
            regimes, cases = self.catalogue.kind_at(k).regimes, self.cases(k, combination)
            own = minima.regime == (regimes.index(cases) if cases in regimes else -1)
            anywhere = self.program.items[k].transformed() or (
                k in self.program.decisions and not own.any()
            )
            found.append(minima if anywhere else minima.take(own))
        return found

    def subproblem(self, combination: Combination) -> tuple[Subproblem, list[Minima]] | None:
        """The combination with each item's own minima in it; None if it cannot hold."""
        program, scales, count = self.program, self.catalogue.horizon, len(self.catalogue)
        regime, low, high = (
            np.zeros(count, dtype=int),
            np.zeros((count, 3)),
            np.full((count, 3), np.inf),
        )
        minima, chosen = self.minima_in(combination), program.chosen(combination)
        for k, item in enumerate(program.items):
            position = self._cell_at.get((k, self.cases(k, combination)))
            if not chosen[k]:
                # Its T means nothing, and need only be a number that the formulas can take.
                low[k, :2], high[k, :2] = idle_range(self.catalogue, k)
            elif program.ranged[k] and self.catalogue.kind_at(k).plain:
                if position is None:
                    return None
                cells = self.cells
                regime[k], low[k], high[k] = (
                    cells.regime[position],
                    cells.low[position],
                    cells.high[position],
                )
            else:
                # The item's own limits move, or have been changed, so only the horizon is known.
                low[k, CYCLE], high[k, STOCK] = scales.shortest[k], scales.stock[k]
                low[k, STOCK] = 0.0 if item.shortages else scales.shortest[k]
        cells = Cells(self.catalogue, np.arange(count), regime, low, high)
        problem = Subproblem.of(program, combination, cells)
        if not chosen.all():
            idle = {
                id(each) for k in np.flatnonzero(~chosen) for each, _ in program.items[k].counts
            }
            held = np.array([id(variable) in idle for variable in program.columns])
            problem = problem.holding(held, np.ones(len(held)))
        least, most = problem.policies(problem.low)[0], problem.policies(problem.high)[0]
        self.out_of_range |= bool(((least > most) & (most == scales.stock)).any())
        return None if problem.empty else (problem, minima)

    def run(self, combinations: Iterable[Combination]) -> tuple[list[Attempt], bool]:
        """An attempt for each combination, and whether there was time for all of them."""
        attempts: list[Attempt] = []
        for combination in combinations:
            if attempts and self.out_of_time:
                return attempts, False
            attempts.append(self.attempt(combination))
        return attempts, all(attempt.complete for attempt in attempts)

    def regime_costs(self) -> list[dict[int, float]]:
        """For each item, how much dearer than its best each regime that it may take is."""
        costs = [minima.by_regime() for minima in self._minima]
        for k, item in enumerate(self.program.items):
            kind = self.catalogue.kind_at(k)
            if item.transformed() or not kind.plain:
                costs[k] = {0: 0.0}
            elif not self.program.ranged[k] or item.option is not None:
                costs[k] = (
                    dict.fromkeys(range(len(kind.regimes)), max(costs[k].values(), default=0.0))
                    | costs[k]
                )
        return costs

    def attempt(
        self,
        combination: Combination,
        start: np.ndarray | None = None,
        multistart: bool = True,
        cutoff: float = np.inf,
    ) -> Attempt:
        """Solve one combination, from ``start`` if given and from the usual starts if asked."""
        prepared = self.subproblem(combination)
        if prepared is None:
            return Attempt(combination)
        problem, minima = prepared
        if self._own_counts is None:
            return self.solve(problem, start, minima, multistart, cutoff)
        attempt, cell = Attempt(combination, problem), self._cell_at[0, self.cases(0, combination)]
        if held := self._own_counts.held(problem, cell):
            self._multistart(attempt, held[0], [held[1]])
        attempt.found += self._own_counts.at_horizon(cell)
        return attempt

    @cached_property
    def _own_counts(self) -> OwnCounts | None:
        program = self.program
        if program.count_columns.any() and program.as_built and self.catalogue.kinds[0].plain:
            return OwnCounts(program, self.cells, self._points)
        return None

    def glance(self, combination: Combination) -> float:
        """The lowest cost among a combination's starts that meet the constraints, with no solve."""
        prepared = self.subproblem(combination)
        if prepared is None:
            return np.inf
        starts, far = choose_starts(*prepared, self.starts, self.seed)
        return min(prepared[0].assess(point).value for point in starts + far)

    def solve(
        self,
        root: Subproblem,
        start: np.ndarray | None,
        minima: list[Minima] | None = None,
        multistart: bool = True,
        cutoff: float = np.inf,
    ) -> Attempt:
        """Given the items' ``minima``, each node is screened anew: for starts, at the horizon."""

        def solve_node(problem: Subproblem, start: np.ndarray | None) -> Attempt:
            runs, starts = Attempt(problem.combination, problem), [] if start is None else [start]
            screened: list[np.ndarray] = []
            far: list[np.ndarray] = []
            if minima is not None:
                screened, far = choose_starts(problem, minima, self.starts, self.seed)
            self._multistart(runs, problem, screened * multistart + starts)
            if minima is not None and multistart and not self.solver.backend.is_global:
                self._try_steep_bounds(runs, problem, minima)
            if runs.best and self.program.decisions:
                far += problem.drawn_out(runs.best.x)
            runs.found += [each for point in far for each in self._at_horizon(problem, point)]
            return runs

        return branch_and_bound(root, start, solve_node, lambda: self.out_of_time, cutoff)

    def _at_horizon(self, problem: Subproblem, point: np.ndarray) -> list[Candidate]:
        """The best that the user's variables can make of a policy at the horizon, if any."""
        held = problem.holding(self.program.is_policy | self.program.is_decision, point)
        found = None if held.empty else self.solver.polisher.descend(held, point)
        if found is None or found.state != "horizon":
            return []
        if len(self.catalogue) == 1 and not self.program.decisions:
            t1 = problem.policies(point)[0][0]
            return [replace(found, value=beyond_horizon(self.catalogue, 0, t1, found.value))]
        return [found]

    def _multistart(self, runs: Attempt, problem: Subproblem, starts: list[np.ndarray]) -> None:
        solver = self.solver
        if solver.backend.is_global:
            found, runs.complete = solve_globally(solver, problem, starts[0])
            runs.found += found
            self._note(runs, problem)
            return
        # A linear problem has no second dip.
        for start in starts if self.program.compiled.curved[problem.free].any() else starts[:1]:
            runs.found.append(solver.descend(problem, start))
            self._note(runs, problem)
            if self.out_of_time:
                runs.complete = False
                return
        best = runs.best
        if best and best.state == "feasible":
            runs.found.append(solver.descend(problem, best.x))
            runs.complete = not self.out_of_time

    def _try_steep_bounds(self, runs: Attempt, problem: Subproblem, minima: list[Minima]) -> None:
        """A column with a concave cost has a dip on its bound and one off it: try each way.

        With many such columns, one at a time is changed from the best point, while that helps.
        """
        steep = np.isfinite(problem.steep_bounds)
        count, tried = int(steep.sum()), set()
        while count and not self.out_of_time:
            patterns = list(itertools.product((False, True), repeat=min(count, _MOST_STEEP)))
            if count > _MOST_STEEP:
                best = (runs.best.x == problem.steep_bounds)[steep] if runs.best else steep[steep]
                patterns = [(False,) * count, *map(tuple, best ^ np.eye(count, dtype=bool))]
            if not (untried := [pattern for pattern in patterns if pattern not in tried]):
                return
            tried.add(untried[0])
            held = steep.copy()
            held[steep] = untried[0]
            self._multistart(runs, problem, [start_holding(problem, minima, held)])

    def _note(self, runs: Attempt, problem: Subproblem) -> None:
        if (best := runs.best) and not problem.undecided.any():
            self.solver.has_answer = True
            self.solver.clock.found(best.value)
