"""Runs a library on a problem, and lets the final check decide what may be claimed."""

from __future__ import annotations

import io
import math
import time
from typing import Any, NamedTuple

import numpy as np
from pyomo.opt import TerminationCondition as Condition

from eoq_pyomo.solvers.base import Outcome, Run
from eoq_pyomo.solvers.plugins.compiled_model import Problem
from eoq_pyomo.solvers.plugins.libraries import Ending, Library

_GAP = 1e-4
"""The relative gap up to which a point is optimal; the default of most MIP solvers."""
_ABSOLUTE_GAP = 1e-5
_LIMITS = (Condition.maxIterations, Condition.maxTimeLimit)


class Answer(NamedTuple):
    condition: Any
    message: str
    point: Outcome | None = None
    """What is to be loaded."""
    value: float = math.inf
    """The minimised objective there, if the point has passed the check."""
    bound: float = -math.inf


def find_answer(problem: Problem, library: Library, deadline: float, log: io.StringIO) -> Answer:
    if problem.conflicts:
        return Answer(Condition.infeasible, "; ".join(problem.conflicts[:5]))
    instance = problem.instance()
    if not problem.variables:
        outcome = Outcome("converged", "There is nothing to choose", instance.start)
        return _checked(problem, library, outcome, Ending(Condition.optimal))
    run = library.prepare(problem, seconds=deadline - time.monotonic())
    outcome = run(instance._replace(seconds=deadline - time.monotonic()))
    ending = library.ending(outcome, log.getvalue())
    if ending.condition in (Condition.infeasible, Condition.unbounded):
        return Answer(ending.condition, outcome.message)
    answer = _checked(problem, library, outcome, ending)
    if answer.condition == Condition.error and problem.gapped:
        # A binary of 1e-7 passes for 0, and can still switch on a big-M.
        bound = problem.value(outcome.x) if ending.bound is None else ending.bound
        outcome = outcome._replace(x=_with_integers_fixed(problem, run, outcome.x, deadline))
        mended = _checked(problem, library, outcome, ending._replace(bound=bound))
        return answer if mended.point is None else mended
    return answer


def _with_integers_fixed(problem: Problem, run: Run, x: np.ndarray, deadline: float) -> np.ndarray:
    instance, x = problem.instance(), problem.rounded(x)
    return run(
        instance._replace(
            start=x,
            low=np.where(problem.whole, x, instance.low),
            high=np.where(problem.whole, x, instance.high),
            seconds=deadline - time.monotonic(),
        )
    ).x


def _checked(problem: Problem, library: Library, outcome: Outcome, ending: Ending) -> Answer:
    condition, message = ending.condition, outcome.message
    claimed = condition in (Condition.optimal, Condition.feasible)
    bound = -math.inf if ending.bound is None else ending.bound
    if not np.isfinite(outcome.x).all():
        return Answer(Condition.error if claimed else condition, message, bound=bound)
    instance = problem.instance()
    point = outcome._replace(x=problem.rounded(outcome.x.clip(instance.low, instance.high)))
    tolerance, absolute = library.tolerances()
    if broken := problem.violations(point.x, tolerance=tolerance, absolute=absolute):
        if claimed:
            names = ", ".join(map(str, broken[:5]))
            return Answer(Condition.error, f"{message}, but its point breaks {names}", bound=bound)
        resumable = library.loads_iterates and condition in _LIMITS
        return Answer(condition, message, point if resumable else None, bound=bound)
    value = problem.value(point.x)
    if condition == Condition.optimal:
        bound = value if ending.bound is None else bound
        if value - bound > _GAP * abs(value) + _ABSOLUTE_GAP:
            condition = Condition.feasible
    return Answer(condition, message, point, value, min(bound, value))
