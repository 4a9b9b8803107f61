"""Runs a solver on a subproblem from one start, scaled so that units do not matter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from eoq_pyomo.compiling.to_casadi import column
from eoq_pyomo.runtime.clock import Clock
from eoq_pyomo.solvers.base import OUT_OF_TIME, Backend, Instance, Nlp, Outcome, Run
from eoq_pyomo.solvers.ipopt import EmbeddedIpopt
from eoq_pyomo.solving.program import TOLERANCE, Program
from eoq_pyomo.solving.program_functions import Local
from eoq_pyomo.solving.subproblem import Candidate, Subproblem

DIVERGED = "a variable grew without end"
_RESCALINGS = 8
_SETTLED = 5
"""An answer stands if its scales are within this factor of those that were used."""
_UNBOUNDED = 1e19
_TETHER = 1e-7


@dataclass
class LocalSolver:
    """A program with the solver that is to run on it."""

    program: Program
    backend: Backend
    clock: Clock
    has_answer: bool = False

    @cached_property
    def polisher(self) -> LocalSolver:
        """This solver, or for a global one the embedded IPOPT."""
        return (
            LocalSolver(self.program, EmbeddedIpopt(), self.clock)
            if self.backend.is_global
            else self
        )

    @cached_property
    def _given(self) -> np.ndarray:
        """The rows that the solver sees."""
        return np.flatnonzero(~self.program.implied)

    @cached_property
    def _run(self) -> Run:
        """The solver, on a problem whose switches and scales are parameters."""
        program, given = self.program, self._given.tolist()
        z, scale, tether, start = (
            ca.SX.sym(name, len(program.columns)) for name in ("z", "scale", "tether", "start")
        )
        weight, row_weights = ca.SX.sym("weight"), ca.SX.sym("rows", len(given))
        unscaled = program.compiled.screen.function
        objective, *bodies = ca.vertsplit(unscaled(ca.vertcat(scale * z, program.switches)))
        owners = program.row_switch
        for switch in np.unique(
            owners[(owners >= 0) & ~program.compiled.linear & ~program.implied]
        ):
            # Out of force a row may be undefined, and must not pass a NaN to the derivatives.
            on = program.switches[int(switch)]
            guarded = unscaled(ca.vertcat(ca.if_else(on, scale * z, 0), program.switches))
            for row in np.flatnonzero((owners == switch) & ~program.compiled.linear).tolist():
                bodies[row] = ca.if_else(on, guarded[1 + row], 0)
        nlp = Nlp(
            x=z,
            p=ca.vertcat(program.switches, scale, tether, start, weight, row_weights),
            f=weight * objective + ca.dot(tether, (z - start) ** 2),
            g=ca.densify(row_weights * column(bodies[row] for row in given)),
            options={"hessian_approximation": "limited-memory"} if program.compiled.dense else {},
        )
        return self.backend.prepare(nlp)

    def descend(self, problem: Subproblem, start: np.ndarray) -> Candidate:
        """Run the solver, scaled at the start, and again while the answer is of another size."""
        x = np.clip(start, problem.low, problem.high)
        first, is_global = problem.assess(x), self.backend.is_global
        if not problem.free.any():
            state = "optimum" if first.state == "feasible" else first.state
            return replace(
                first, state=state, bound=first.value if is_global else None, proved=True
            )
        if self.clock.is_up(self.has_answer) and not is_global:
            usable = first if first.state != "infeasible" else Candidate("failed", x)
            return replace(usable, message=OUT_OF_TIME)
        if is_global:
            return self._run_once(problem, x)[0]
        found = self._run_until_settled(problem, x)
        if first.value < found.value:
            # The solver stays a hair inside the bounds; a start on them can be the better.
            same = found.value - first.value <= 1e-7 * _objective_size(problem, first.x)
            if found.state == "optimum" and first.state == "feasible" and same:
                return replace(found, x=first.x, value=first.value)
            note = "it left a better start behind" if found.state == "optimum" else found.message
            return replace(first, message=note)
        return found

    def _run_until_settled(self, problem: Subproblem, x: np.ndarray) -> Candidate:
        scale, steep = problem.scales(x), problem.steep_bounds
        found, drift = Candidate("failed", x), np.inf
        for _ in range(_RESCALINGS):
            if (caught := np.abs(x - steep) <= 1e-6 * scale).any():
                held = problem.holding(caught, steep)
                if not held.empty and (answer := self.descend(held, x)).state != "infeasible":
                    return answer
            if drift < _SETTLED:
                break
            found, drift = self._run_once(problem, x)
            if found.state == "horizon" or self.clock.is_up(self.has_answer):
                break
            x = found.x
        if np.abs(found.x / scale).max() > _UNBOUNDED and found.state in ("feasible", "optimum"):
            return replace(found, state="horizon", message=DIVERGED)
        if found.state == "optimum" and drift >= _SETTLED:
            return replace(found, state="feasible", message="the solver did not settle")
        return found

    def _run_once(self, problem: Subproblem, x: np.ndarray) -> tuple[Candidate, float]:
        """The answer, and the factor by which its scales differ from those that were used."""
        local, scale, size = problem.local(x), problem.scales(x), _objective_size(problem, x)
        if (problem.slack(x, local)[problem.free_count == 0] < -TOLERANCE).any():
            return Candidate("infeasible", x), 1.0
        weights = 1 / problem.row_sizes(x, local.rows, local.jacobian)[self._given]
        outcome = self._run(self._instance(problem, x, local, size, weights))
        bound = None if outcome.bound is None else outcome.bound * size
        if not np.isfinite(outcome.x).all():
            return Candidate("failed", x, message=outcome.message, bound=bound), 1.0
        found = _snapped(problem, np.clip(outcome.x * scale, problem.low, problem.high), size)
        multipliers = None
        if outcome.multipliers is not None:
            multipliers = np.zeros(len(self.program.rows))
            multipliers[self._given] = outcome.multipliers * weights * size
        ratios = problem.scales(found.x) / scale
        drift = max(ratios.max(), 1 / ratios.min(), size / _objective_size(problem, found.x) / 200)
        return replace(_as_ended(found, outcome), bound=bound, multipliers=multipliers), drift

    def _instance(
        self, problem: Subproblem, x: np.ndarray, local: Local, size: float, weights: np.ndarray
    ) -> Instance:
        program, given, scale = self.program, self._given, problem.scales(x)
        on = (problem.in_force & (problem.free_count > program.compiled.linear))[given]
        row_low = np.where(on, program.row_low[given] * weights, -np.inf)
        row_high = np.where(on, program.row_high[given] * weights, np.inf)
        # IPOPT refuses more equalities than variables, though they may well agree.
        equal = row_low == row_high
        play = 0.4 * TOLERANCE * equal * (equal.sum() > problem.free.sum())
        low, high, tether = problem.low, problem.high, np.zeros(len(x))
        if not self.backend.is_global:
            # The barrier would push a point far out along any direction that costs nothing.
            loose = (local.gradient == 0) | np.isinf(high - low)
            tether[problem.free & loose] = _TETHER
            if not all(np.isfinite(part).all() for part in local):
                inside = problem.off_singularities(x)
                low, high = np.where(problem.free, (low, high), inside)
        return Instance(
            start=x / scale,
            parameters=np.hstack([problem.setting, scale, tether, x / scale, 1 / size, weights]),
            low=low / scale,
            high=high / scale,
            row_low=row_low - play,
            row_high=row_high + play,
            seconds=self.clock.allowance(self.has_answer),
        )


def _as_ended(found: Candidate, outcome: Outcome) -> Candidate:
    """The point as it stands, with what the solver says of it."""
    state, ending = found.state, outcome.termination
    if state == "feasible" and ending in ("converged", "diverged"):
        state = "optimum" if ending == "converged" else "horizon"
    elif state == "infeasible" and ending != "infeasible":
        state = "failed"
    message = DIVERGED if ending == "diverged" else outcome.message
    return replace(found, state=state, message=message, proved=ending == "converged")


def _objective_size(problem: Subproblem, x: np.ndarray) -> float:
    """How much the objective moves when a free column moves by its scale."""
    local, scale = problem.local(x), problem.scales(x)
    moves = np.fmax(np.abs(local.gradient) * scale, np.abs(local.bend) * scale**2)
    moves = moves[problem.free & np.isfinite(moves)]
    floor = 1e-7 * abs(local.objective) if np.isfinite(local.objective) else 0.0
    return float(moves.max(initial=floor)) or 1.0


def _snapped(problem: Subproblem, x: np.ndarray, size: float) -> Candidate:
    """The point, put exactly on the bounds that it all but touches if that costs nothing."""
    found, reach = problem.assess(x), 1e-6 * problem.scales(x)
    low, high = problem.low, problem.high
    edge = np.where(x - low < reach, low, np.where(high - x < reach, high, x))
    if (edge != x).any():
        snapped = problem.assess(edge)
        if snapped.state != "infeasible" and snapped.value <= found.value + 1e-13 * size:
            return snapped
    return found
