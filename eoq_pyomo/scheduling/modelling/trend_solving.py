"""Solves a trend's schedule model: from its shortest path, and then across the edges that bind."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.gdp import Disjunction

from eoq_pyomo.arrays.kinds import regime_name
from eoq_pyomo.checking.components import EVERYWHERE, sense_of
from eoq_pyomo.scheduling.batch import order_table
from eoq_pyomo.scheduling.lot import Lot
from eoq_pyomo.scheduling.modelling.record import Record, loaded_schedule, no_schedule
from eoq_pyomo.scheduling.modelling.trend_model import refreshed, set_times
from eoq_pyomo.scheduling.modelling.trend_start import start_on_grid
from eoq_pyomo.scheduling.moving import orders_at
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.loading import Rejected, confirm, trial, write_point
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.starts import current_point

_FEW, _MOST = 32, 1024
"""So few combinations are all tried; and up to so many, if nothing else meets the constraints."""


class _Walk:
    """Tries combinations of Disjuncts, each from the best point so far."""

    def __init__(self, search: Search, start: np.ndarray, counts: np.ndarray) -> None:
        self.search, self._start, self._counts = search, start, counts
        self.attempts: dict[Combination, Attempt] = {}
        self.complete = True

    @property
    def best(self) -> Attempt | None:
        state, attempt, _ = judge(list(self.attempts.values()))
        return attempt if state in ("optimum", "feasible") else None

    def try_all(self, combinations: Iterator[Combination], anew: bool = False) -> None:
        for combination in (each for each in combinations if anew or each not in self.attempts):
            if self.attempts and self.search.out_of_time:
                self.complete = False
                return
            best = self.best
            start = best.best.x if best and best.best else self._start
            self.attempts[combination] = self._solved(combination, start, anew)

    def _solved(self, combination: Combination, start: np.ndarray, anew: bool) -> Attempt:
        if anew:
            return self.search.attempt(combination, start)
        if (prepared := self.search.subproblem(combination)) is None:
            return Attempt(combination)
        # The path has settled the trucks; a tree over them all would take long.
        return self.search.solve(prepared[0].holding(self._counts, self._start), start)

    def cross_edges(self) -> None:
        """While that helps, give each disjunction whose case holds the plan back another case."""
        program, before = self.search.program, None
        disjunctions = list(
            program.model.component_data_objects(Disjunction, active=True, descend_into=EVERYWHERE)
        )
        cases = [[program.logic.position(case) for case in each.disjuncts] for each in disjunctions]
        while (best := self.best) is not before and best and best.problem and best.best:
            tight = np.abs(best.problem.slack(best.best.x)) < 1e-6
            binding = tight & (program.row_low < program.row_high)
            held, before = set(program.row_switch[binding].tolist()), best
            for own in (own for own in cases if held.intersection(own)):
                for case in own:
                    now = (self.best or best).combination
                    given = {k: True for k in now if k not in own} | {case: True}
                    self.try_all(itertools.islice(program.logic.combinations(given), 1))  # type: ignore[arg-type]

    def times_with_spare_trucks(self, given: dict[int, bool], lots: list[Lot]) -> list[float]:
        """Times that meet the constraints whatever trucks they take; none if none are found."""
        program = self.search.program
        for combination in itertools.islice(program.logic.combinations(given), 1):
            if self._counts.any() and (prepared := self.search.subproblem(combination)):
                start = np.where(self._counts, 2 * self._start + 1, self._start)
                start = np.minimum(start, prepared[0].high)
                found = self.search.solve(prepared[0].holding(self._counts, start), start).best
                if found:
                    levels = dict(zip(map(id, program.columns), found.x.tolist(), strict=True))
                    return [levels.get(id(lot.block.time), lot.block.time.value) for lot in lots]
        return []


def solve_trend_model(model: Any, record: Record, settings: Settings) -> Schedule:
    wanted, lots, opening = refreshed(model, record)
    start = start_on_grid(model, record.lots, lots, opening.lasts[0], wanted.horizon[0])
    search = settings.search(model, [])
    program, logic = search.program, search.program.logic
    counts = {id(count) for lot in record.lots for count, _ in lot.counts}
    is_count = np.array([id(x) in counts for x in program.columns])

    def walk_from(times: np.ndarray) -> tuple[_Walk, dict[int, bool]]:
        with trial(model, [], keep=False):
            set_times(record.lots, lots, times)
            cases = [case for lot in record.lots for case in lot.cases if case.indicator_var.value]
            walk = _Walk(search, current_point(program), is_count)
        given = {k: True for x in (*cases, *start.chosen) if (k := logic.position(x)) is not None}
        walk.try_all(logic.combinations(given))
        return walk, given

    walk, given = walk_from(start.times)
    if walk.best is None and (others := walk.times_with_spare_trucks(given, record.lots)):
        walk, given = walk_from(np.array([*others, wanted.horizon[0]]))
    combinations = list(itertools.islice(logic.combinations(), _MOST + 1))
    if len(combinations) <= _FEW:
        walk.try_all(iter(combinations))
    if walk.best is None:
        # Each of these may be a tree over the trucks, so the nearest to the start go first.
        nearest = sorted(combinations[:_MOST], key=lambda each: len(given.keys() - set(each)))
        for combination in nearest:
            walk.try_all(iter([combination]), anew=True)
            if not walk.complete or (walk.best and len(combinations) > _FEW):
                break
        walk.complete &= walk.best is not None or len(combinations) <= _MOST
    walk.cross_edges()

    state, attempt, point = judge(list(walk.attempts.values()))
    if not (state in ("optimum", "feasible") and attempt and attempt.problem and point):
        if state == "infeasible" and walk.complete:
            names = [
                row.name
                for row in program.rows
                if row.switch is None
                and not row.name.startswith(("arrives", "ends"))
                and ".define_" not in row.name
            ]
            limits = (
                ", ".join(names[:12]) + ", …" * (len(names) > 12) or "the bounds and disjunctions"
            )
            return no_schedule(
                model, state, f"No {len(record.lots)} orders meet these together: {limits}."
            )
        cause = "horizon" if state == "horizon" else "failed"
        return no_schedule(model, *reporting.explain(search, cause, attempt, point))
    try:
        with trial(model, []):
            write_point(attempt.problem, point.x)
            confirm(model, [], sense_of(model) * point.value)
    except Rejected as rejection:
        return no_schedule(model, rejection.status, str(rejection))
    times = np.array([*(lot.time.value for lot in model.lot.values()), wanted.horizon[0]])
    orders = order_table(lots, orders_at(lots, 0, times))
    numbers = lots.catalogue.numbers_at(0)
    orders["regime"] = [
        regime_name(
            [x.local_name for x in lot.cases if np.round(x.binary_indicator_var.value)], numbers
        )
        for lot in record.lots
    ]
    status, message = "solved", ""
    if not walk.complete:
        status, message = "feasible", "The time limit came before the search was complete."
    elif state != "optimum":
        status, message = "feasible", f"The solver did not converge: {point.message}."
    return loaded_schedule(model, wanted, opening, orders, status, message)
