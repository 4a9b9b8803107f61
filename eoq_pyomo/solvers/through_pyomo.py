"""Hands a prepared problem to a solver that takes Pyomo models."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Condition

from eoq_pyomo.compiling.to_casadi import SMOOTH
from eoq_pyomo.compiling.to_numpy import ARITHMETIC
from eoq_pyomo.runtime.interrupts import interrupts_kept, raise_if_interrupted
from eoq_pyomo.solvers.base import (
    Instance,
    Nlp,
    Outcome,
    Run,
    Termination,
    finite,
    out_of_time,
)

_OPERATIONS = ARITHMETIC | {
    **{getattr(ca, f"OP_{name.upper()}"): getattr(pyo, name) for name in SMOOTH},
    ca.OP_FMAX: lambda x, y: (x + y + abs(x - y)) / 2,
    ca.OP_FMIN: lambda x, y: (x + y - abs(x - y)) / 2,
}
_TERMINATIONS: dict[Any, Termination] = {
    Condition.optimal: "converged",
    Condition.locallyOptimal: "converged",
    Condition.globallyOptimal: "converged",
    Condition.infeasible: "infeasible",
    Condition.unbounded: "diverged",
}
_CALLS: ContextVar[list[Exception | None] | None] = ContextVar("calls", default=None)


@contextmanager
def recorded_calls() -> Iterator[list[Exception | None]]:
    """Yields a list that gains the error, or None, of each run of a solver through Pyomo."""
    calls: list[Exception | None] = []
    token = _CALLS.set(calls)
    try:
        yield calls
    finally:
        _CALLS.reset(token)


def _record(error: Exception | None) -> None:
    if (calls := _CALLS.get()) is not None:
        calls.append(error)


def load(model: Any, results: Any) -> bool:
    """Load the solver's last point, however it ended; False if there is none."""
    if not len(results.solution):
        return False
    results.solver.status = pyo.SolverStatus.ok
    model.solutions.load_from(results)
    return True


def to_pyomo(function: Any, instance: Instance) -> Any:
    tape, free, rows = instance.folded(function, _OPERATIONS)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        free,
        bounds=lambda _, j: (finite(instance.low[j]), finite(instance.high[j])),
        initialize=lambda _, j: float(
            np.clip(instance.start[j], instance.low[j], instance.high[j])
        ),
    )
    model.shared = pyo.Expression(pyo.Any)
    uses = Counter(arg for code, args, _ in tape.steps if code in _OPERATIONS for arg in args)

    def share(slot: int, expression: Any) -> Any:
        """Name a part that is used more than once, so that it is written once."""
        if uses[slot] < 2:
            return expression
        model.shared[slot] = expression
        return model.shared[slot]

    objective, *bodies = tape.replay(list(model.x.values()), _OPERATIONS, share)
    model.objective = pyo.Objective(expr=objective)
    model.rows = pyo.Constraint(pyo.Any)
    for row, body in zip(rows, bodies, strict=True):
        low, high = finite(instance.row_low[row]), finite(instance.row_high[row])
        if not pyo.is_constant(body):
            model.rows[row] = (body == low) if low == high else (low, body, high)
    return model


def prepare(nlp: Nlp, solve: Callable[[Any, float], Any]) -> Run:
    """``solve(model, seconds)`` returns Pyomo results, with the solution not yet loaded."""
    function = nlp.function().expand()

    @interrupts_kept()
    def run(instance: Instance) -> Outcome:
        if instance.seconds <= 0:
            return out_of_time(instance.start)
        deadline = time.monotonic() + instance.seconds
        model, x = to_pyomo(function, instance), instance.start.copy()
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if (seconds := deadline - time.monotonic()) <= 0:
            return out_of_time(x)
        raise_if_interrupted()
        with LoggingIntercept(module="pyomo"):
            try:
                results = solve(model, seconds)
                load(model, results)
            except Exception as error:  # another program can fail in any way
                _record(error)
                if time.monotonic() >= deadline:
                    return out_of_time(x)
                return Outcome("stopped", f"{type(error).__name__}: {error}", x)
        _record(None)
        for index, variable in model.x.items():
            x[index] = x[index] if variable.value is None else variable.value
        multipliers = None
        if len(getattr(model, "dual", ())):
            multipliers = np.zeros(len(instance.row_low))
            for row, constraint in model.rows.items():
                multipliers[row] = -model.dual.get(constraint, 0.0)
        condition = results.solver.termination_condition
        termination = _TERMINATIONS.get(condition, "stopped")
        x = np.clip(x, instance.low, instance.high)
        if termination == "stopped" and time.monotonic() >= deadline:
            return out_of_time(x)
        return Outcome(termination, str(condition), x, multipliers)

    return run
