"""One combination of regimes of a program: its bounds, its scaling, and a run from one start."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import casadi as ca
import numpy as np

from eoq_pyomo.solving.backends.base import Backend, Instance, Nlp, Run
from eoq_pyomo.solving.backends.embedded import Embedded
from eoq_pyomo.solving.cells import CYCLE, STOCK, Cells
from eoq_pyomo.solving.disjunctions import Combination
from eoq_pyomo.solving.program import TOLERANCE, Program
from eoq_pyomo.solving.symbolic import column

DIVERGED = "a variable grew without end"
_RESCALINGS = 8
_UNBOUNDED = 1e19


@dataclass(frozen=True)
class Candidate:
    """Where a run ended. Only the first three states meet the constraints."""

    state: Literal["optimum", "feasible", "horizon", "infeasible", "failed"]
    x: np.ndarray
    value: float = np.inf
    message: str = ""
    bound: float | None = None
    multipliers: np.ndarray | None = None
    proved: bool = False
    """Whether a global solver ran to its end."""


@dataclass
class Engine:
    """A program with the solver that is to run on it."""

    program: Program
    backend: Backend
    deadline: float = np.inf

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @cached_property
    def local(self) -> Engine:
        """This engine, or for a global solver one that runs the embedded IPOPT."""
        return Engine(self.program, Embedded()) if self.backend.is_global else self

    @cached_property
    def given(self) -> np.ndarray:
        """The rows that the solver sees."""
        return np.flatnonzero(~self.program.implied)

    @cached_property
    def run(self) -> Run:
        """The solver, on a problem whose switches and scales are parameters."""
        program = self.program
        z, scale = (ca.SX.sym(name, len(program.columns)) for name in ("z", "scale"))
        weight, row_weights = ca.SX.sym("weight"), ca.SX.sym("rows", len(self.given))
        unscaled = program.screen.function
        values = unscaled(ca.vertcat(scale * z, program.switches))
        rows = []
        for k, row in enumerate(self.given):
            body = values[1 + int(row)]
            if program.rows[row].switch is not None and not program.linear[row]:
                # Out of force it may be undefined, and must not pass a NaN to the derivatives.
                on = program.switches[program.rows[row].switch]
                point = ca.vertcat(ca.if_else(on, scale * z, 0), program.switches)
                body = ca.if_else(on, unscaled(point)[1 + int(row)], 0)
            rows.append(row_weights[k] * body)
        parameters = ca.vertcat(program.switches, scale, weight, row_weights)
        return self.backend.prepare(
            Nlp(z, parameters, weight * values[0], ca.densify(column(rows)))
        )


@dataclass(frozen=True)
class Subproblem:
    engine: Engine
    combination: Combination
    cells: Cells
    """Each item's cell."""
    low: np.ndarray
    high: np.ndarray

    @staticmethod
    def of(engine: Engine, combination: Combination, cells: Cells) -> Subproblem:
        program = engine.program
        low, high = program.column_bounds()
        for k, columns in enumerate(program.policy_columns):
            low[columns[0]], high[columns[0]] = cells.low[k, STOCK], cells.high[k, STOCK]
            if len(columns) == 2:
                shortest = cells.catalogue.horizon.shortest[k]
                low[columns[1]] = 0.0
                high[columns[1]] = min(cells.longest_wait[k], cells.high[k, CYCLE])
                if high[columns[0]] == 0:
                    low[columns[1]] = shortest
        return Subproblem(engine, combination, cells, low, high).within(low, high)

    @property
    def program(self) -> Program:
        return self.engine.program

    @cached_property
    def setting(self) -> np.ndarray:
        return self.program.setting(self.combination)

    @cached_property
    def in_force(self) -> np.ndarray:
        return self.program.in_force(self.combination)

    @cached_property
    def _free_entries(self) -> tuple[np.ndarray, np.ndarray]:
        """Which entries of the Jacobian are in free columns, and how many each row has."""
        rows, columns = self.program.entries
        free = self.low[columns] < self.high[columns]
        return free, np.bincount(rows[free], minlength=len(self.program.rows))

    def within(self, low: np.ndarray, high: np.ndarray) -> Subproblem:
        """The subproblem under new bounds, with linear rows on one column turned into bounds."""
        program, (rows, columns) = self.program, self.program.entries
        low, high = low.copy(), high.copy()
        while True:
            whole = program.integer
            low[whole], high[whole] = np.ceil(low[whole] - 1e-9), np.floor(high[whole] + 1e-9)
            touching = (low > high) & (low - high <= TOLERANCE * np.abs(high))
            low[touching] = high[touching]
            narrowed = replace(self, low=low.copy(), high=high.copy())
            free, count = narrowed._free_entries
            single = free & (self.in_force & program.linear & (count == 1))[rows]
            if not single.any() or narrowed.empty:
                return narrowed
            local = program.local(np.where(low < high, 0.0, low), self.setting)
            for entry in np.flatnonzero(single & (local.jacobian != 0)):
                row, j = rows[entry], columns[entry]
                ends = np.array([program.row_low[row], program.row_high[row]]) - local.rows[row]
                least, most = sorted(ends / local.jacobian[entry])
                low[j], high[j] = np.fmax(low[j], least), np.fmin(high[j], most)
            if (low == narrowed.low).all() and (high == narrowed.high).all():
                return narrowed

    @property
    def empty(self) -> bool:
        return bool((self.low > self.high).any())

    def policies(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each item's t1 and w, along the last axis, at a point or at each row of a matrix."""
        columns = self.program.policy_columns
        stock, last = ([each[end] for each in columns] for end in (0, -1))
        return x[..., stock], x[..., last] * self.cells.shortages

    def scales(self, x: np.ndarray) -> np.ndarray:
        width = np.fmin(self.high - self.low, 1)
        scale = np.where(np.abs(x) > 1e-9 * width, np.abs(x), width)
        scale = np.where(self.program.integer | (scale == 0), np.maximum(scale, 1), scale)
        sizes = self.cells.scales(*self.policies(x)).clip(1e-300)
        for k, columns in enumerate(self.program.policy_columns):
            for column_, size in zip(columns, sizes, strict=False):
                scale[..., column_] = size[..., k]
        return scale

    def slack(self, x: np.ndarray) -> np.ndarray:
        """As ``Program.slack``; infinite for a row out of force."""
        slack = self.program.slack(self.program.local(x, self.setting), self.scales(x))
        return np.where(self.in_force, slack, np.inf)

    def prices(self, point: Candidate) -> np.ndarray:
        """How fast the cost falls as each row's bounds rise; NaN where that is not known."""
        slack = self.slack(point.x)
        seen = self._free_entries[1] > self.program.linear
        known = (
            np.nan if point.multipliers is None or point.state != "optimum" else point.multipliers
        )
        return np.where(slack > 1e-6, 0.0, np.where(seen, known, np.nan))

    def at_horizon(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self.cells.at_horizon(*self.policies(x)).any(axis=-1))

    def assess(self, x: np.ndarray) -> Candidate:
        """A point as it stands."""
        local = self.program.local(x, self.setting)
        slack = self.program.slack(local, self.scales(x))[self.in_force]
        if not np.isfinite(local.objective) or (slack < -TOLERANCE).any():
            return Candidate("infeasible", x)
        return Candidate("horizon" if self.at_horizon(x) else "feasible", x, local.objective)

    def descend(self, start: np.ndarray) -> Candidate:
        """Run the solver, scaled at the start, and again while the answer is of another size."""
        x = np.clip(start, self.low, self.high)
        first, is_global = self.assess(x), self.engine.backend.is_global
        if (self.low == self.high).all():
            state = "optimum" if first.state == "feasible" else first.state
            return replace(
                first, state=state, bound=first.value if is_global else None, proved=True
            )
        if is_global:
            return self._run_once(x)[0]
        for _ in range(_RESCALINGS):
            found, drift = self._run_once(x)
            if drift < 5 or found.state == "horizon" or self.engine.seconds_left <= 0:
                break
            x = found.x
        if np.abs(found.x / self.scales(start)).max() > _UNBOUNDED and found.state == "feasible":
            return replace(found, state="horizon", message=DIVERGED)
        if found.state == "optimum" and drift >= 5:
            found = replace(found, state="feasible", message="the solver did not settle")
        if first.value < found.value:
            # The solver stays a hair inside the bounds; a start on them can be the better.
            same = found.value - first.value <= 1e-7 * self._objective_size(first.x)
            if found.state == "optimum" and first.state == "feasible" and same:
                return replace(found, x=first.x, value=first.value)
            note = "it left a better start behind" if found.state == "optimum" else found.message
            return replace(first, message=note)
        return found

    def _objective_size(self, x: np.ndarray) -> float:
        """How much the objective moves when a free column moves by its scale."""
        local, scale = self.program.local(x, self.setting), self.scales(x)
        moves = np.fmax(np.abs(local.gradient) * scale, np.abs(local.bend) * scale**2)
        moves = moves[(self.low < self.high) & np.isfinite(moves)]
        floor = 1e-7 * abs(local.objective) if np.isfinite(local.objective) else 0.0
        return float(moves.max(initial=floor)) or 1.0

    def _run_once(self, x: np.ndarray) -> tuple[Candidate, float]:
        """The answer, and the factor by which its scales differ from those that were used."""
        program, engine, given = self.program, self.engine, self.engine.given
        scale, size = self.scales(x), self._objective_size(x)
        local, count = program.local(x, self.setting), self._free_entries[1]
        settled = (count == 0) | ((count == 1) & program.linear)
        if (program.slack(local, scale)[self.in_force & (count == 0)] < -TOLERANCE).any():
            return Candidate("infeasible", x), 1.0
        on = (self.in_force & ~settled)[given]
        weights = 1 / program.row_sizes(local, scale)[given]
        row_low = np.where(on, program.row_low[given] * weights, -np.inf)
        row_high = np.where(on, program.row_high[given] * weights, np.inf)
        # IPOPT refuses more equalities than variables, though they may well agree.
        equal = row_low == row_high
        play = 0.4 * TOLERANCE * equal * (equal.sum() > (self.low < self.high).sum())
        outcome = engine.run(
            Instance(
                x / scale,
                np.concatenate([self.setting, scale, [1 / size], weights]),
                self.low / scale,
                self.high / scale,
                row_low - play,
                row_high + play,
                engine.seconds_left,
            )
        )
        bound = None if outcome.bound is None else outcome.bound * size
        if not np.isfinite(outcome.x).all():
            return Candidate("failed", x, message=outcome.message, bound=bound), 1.0
        found = self._snapped(np.clip(outcome.x * scale, self.low, self.high), size)
        state = found.state
        if state == "feasible" and outcome.termination in ("converged", "diverged"):
            state = "optimum" if outcome.termination == "converged" else "horizon"
        elif state == "infeasible" and outcome.termination != "infeasible":
            state = "failed"
        multipliers = None
        if outcome.multipliers is not None:
            multipliers = np.zeros(len(program.rows))
            multipliers[given] = outcome.multipliers * weights * size
        ratios = np.append(self.scales(found.x) / scale, size / self._objective_size(found.x) / 200)
        drift = max(ratios.max(), 1 / ratios[:-1].min())
        message = DIVERGED if outcome.termination == "diverged" else outcome.message
        proved = outcome.termination == "converged"
        return Candidate(state, found.x, found.value, message, bound, multipliers, proved), drift

    def _snapped(self, x: np.ndarray, size: float) -> Candidate:
        """The point, put exactly on the bounds that it all but touches if that costs nothing."""
        found, reach = self.assess(x), 1e-6 * self.scales(x)
        edge = np.where(
            x - self.low < reach, self.low, np.where(self.high - x < reach, self.high, x)
        )
        if (edge != x).any():
            snapped = self.assess(edge)
            if snapped.state != "infeasible" and snapped.value <= found.value + 1e-13 * size:
                return snapped
        return found
