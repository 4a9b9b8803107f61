"""An answer as Pyomo's ``SolverResults``."""

from __future__ import annotations

import math
from typing import Any

from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from eoq_pyomo.solvers.base import Outcome
from eoq_pyomo.solvers.plugins.answer import Answer
from eoq_pyomo.solvers.plugins.compiled_model import Problem

_STATUSES = {
    Condition.optimal: SolutionStatus.optimal,
    Condition.feasible: SolutionStatus.feasible,
    Condition.maxIterations: SolutionStatus.stoppedByLimit,
    Condition.maxTimeLimit: SolutionStatus.stoppedByLimit,
}


def to_results(problem: Problem, answer: Answer, names: SymbolMap) -> Any:
    """Adds the solution's labels to ``names``."""
    results = SolverResults()
    summary, solver = results.problem, results.solver
    summary.name, summary.sense = problem.model.name, problem.sense
    summary.number_of_objectives = int(problem.objective is not None)
    summary.number_of_variables = len(problem.variables)
    summary.number_of_constraints = len(problem.constraints)
    summary.lower_bound, summary.upper_bound = sorted(
        problem.sign * side for side in (answer.bound, answer.value)
    )
    solver.termination_condition, solver.message = answer.condition, answer.message
    # Under the status "error", Pyomo would raise rather than return the results.
    sound = answer.condition in (Condition.optimal, Condition.feasible)
    solver.status, solver.error_rc = SolverStatus.ok if sound else SolverStatus.warning, 0
    if answer.point is not None:
        solution = _solution(problem, answer.point, names)
        solution.status = _STATUSES.get(answer.condition, SolutionStatus.other)
        solution.message = answer.message
        if problem.objective is not None and math.isfinite(answer.value):
            names.addSymbol(problem.objective, "o0")
            solution.objective["o0"] = {"Value": problem.sign * answer.value}
        results.solution.insert(solution)
    return results


def _solution(problem: Problem, point: Outcome, names: SymbolMap) -> Any:
    solution = Solution()
    for k, level in enumerate(problem.levels(point.x)):
        variable = problem.variables[k]
        names.addSymbol(variable, f"v{k}")
        entry = solution.variable[f"v{k}"] = {"Value": level}
        if point.bound_multipliers is not None:
            price = -float(point.bound_multipliers[k])
            if variable.has_lb():
                entry["ipopt_zL_out"] = problem.sign * max(price, 0.0)
            if variable.has_ub():
                entry["ipopt_zU_out"] = problem.sign * min(price, 0.0)
    if point.multipliers is not None:
        for k, constraint in enumerate(problem.constraints):
            names.addSymbol(constraint, f"c{k}")
            solution.constraint[f"c{k}"] = {"Dual": -problem.sign * float(point.multipliers[k])}
    return solution
