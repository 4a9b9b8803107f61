"""Our in-process solvers for any Pyomo model, as ``eoq_ipopt``, ``eoq_bonmin`` and ``eoq_scip``."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.admission import ALGEBRAIC, bounds_of, check_components
from eoq_pyomo.solving.backends import bonmin, embedded, get_backend, scip
from eoq_pyomo.solving.backends.base import (
    IPOPT_OPTIONS,
    NO_OPTION_FILE,
    Instance,
    Nlp,
    Outcome,
)
from eoq_pyomo.solving.symbolic import Translator, column, constant, numerics

_IPOPT_DEFAULTS = NO_OPTION_FILE | {
    name: IPOPT_OPTIONS[name] for name in ("print_level", "sb", "bound_relax_factor")
}
_CONDITIONS = {
    "converged": Condition.optimal,
    "infeasible": Condition.infeasible,
    "diverged": Condition.unbounded,
    "Maximum_Iterations_Exceeded": Condition.maxIterations,
    "Maximum_CpuTime_Exceeded": Condition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": Condition.maxTimeLimit,
    "timelimit": Condition.maxTimeLimit,
    "LIMIT_EXCEEDED": Condition.maxTimeLimit,
}


class _Compiled:
    """A Pyomo model as it stands, unscaled."""

    def __init__(self, model: Any) -> None:
        check_components(model, ALGEBRAIC)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError("The model has more than one active Objective.")
        self.variables: list[Any] = []
        symbols: list[Any] = []

        def leaf(node: Any) -> Any:
            if node.is_expression_type():
                return None
            if not node.is_variable_type() or node.fixed:
                return constant(node)
            self.variables.append(node)
            symbols.append(ca.SX.sym("x"))
            return symbols[-1]

        translate = Translator(leaf, jumps=True)
        self.sense = objectives[0].sense if objectives else pyo.minimize
        objective = int(self.sense) * translate(objectives[0].expr if objectives else 0)
        self.constraints, bodies, self.consistent = [], [], True
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            body = translate(constraint.body)
            if body.is_constant():
                low, high = bounds_of(constraint)
                self.consistent &= low - 1e-8 <= float(body) <= high + 1e-8
            else:
                self.constraints.append(constraint)
                bodies.append(body)
        self.nlp = Nlp(column(symbols), ca.SX.sym("p", 0), objective, column(bodies))

    def instance(self) -> Instance:
        (low, high), (row_low, row_high) = (
            np.reshape(list(map(bounds_of, parts)), (-1, 2)).T
            for parts in (self.variables, self.constraints)
        )
        start = np.array([variable.value or 0.0 for variable in self.variables], dtype=float)
        return Instance(start.clip(low, high), np.zeros(0), low, high, row_low, row_high)


class InProcessSolver:
    """Follows the interface of Pyomo's own solvers; ``options`` are the solver's own."""

    def __init__(self, library: str, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self._library, self.name = library, f"eoq_{library}"
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> InProcessSolver:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = False) -> bool:
        try:
            return bool(get_backend(self._library).version())
        except InputError:
            if exception_flag:
                raise
            return False

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        number = get_backend(self._library).version().split()[0]
        return tuple(int(part) for part in number.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        **_: Any,
    ) -> Any:
        started = time.monotonic()
        settings = dict(self.options) | dict(options or {})
        with numerics():
            compiled = _Compiled(model)
            outcome = self._run(compiled, settings, tee, timelimit)
        results = self._results(model, compiled, outcome)
        results.solver.time = results.solver.wallclock_time = time.monotonic() - started
        if load_solutions and len(results.solution):
            model.solutions.load_from(results)
            results.solution.clear()
        return results

    def _run(
        self, compiled: _Compiled, options: dict[str, Any], tee: bool, seconds: float | None
    ) -> Outcome:
        instance = compiled.instance()
        if not compiled.consistent or (instance.low > instance.high).any():
            return Outcome("infeasible", "Bounds or constant constraints conflict", instance.start)
        if not compiled.variables:
            return Outcome("converged", "There is nothing to choose", instance.start)
        discrete = [variable.is_integer() for variable in compiled.variables]
        if self._library == "scip":
            timed = instance._replace(seconds=np.inf if seconds is None else seconds)
            return scip.prepare(compiled.nlp, options, discrete)(timed)
        if self._library == "bonmin":
            limit = {} if seconds is None else {"time_limit": float(seconds)}
            return bonmin.prepare(compiled.nlp, limit | options, discrete)(instance)
        for variable, whole in zip(compiled.variables, discrete, strict=True):
            if whole and (variable.lb is None or variable.lb != variable.ub):
                raise InputError(f"{variable.name} is an integer. Fix it, or use eoq_bonmin.")
        defaults = _IPOPT_DEFAULTS | ({"print_level": 5} if tee else {})
        limit = {} if seconds is None else {"max_wall_time": float(seconds)}
        return embedded.prepare(compiled.nlp, defaults | limit | options)(instance)

    def _results(self, model: Any, compiled: _Compiled, outcome: Outcome) -> Any:
        results = SolverResults()
        condition = _CONDITIONS.get(outcome.termination) or _CONDITIONS.get(outcome.message)
        results.problem.name, results.problem.sense = model.name, compiled.sense
        results.solver.name, results.solver.message = self.name, outcome.message
        results.solver.termination_condition = condition or Condition.error
        solved = condition == Condition.optimal
        results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
        sides = ["lower_bound", "upper_bound"][:: int(compiled.sense)]
        if outcome.bound is not None:
            setattr(results.problem, sides[0], int(compiled.sense) * outcome.bound)
        if outcome.termination == "infeasible" or not np.isfinite(outcome.x).all():
            return results

        solution, names = Solution(), SymbolMap()
        solution.status = SolutionStatus.optimal if solved else SolutionStatus.other
        for k, (variable, value) in enumerate(zip(compiled.variables, outcome.x, strict=True)):
            names.addSymbol(variable, f"v{k}")
            level = round(value) if variable.is_integer() else float(value)
            solution.variable[f"v{k}"] = {"Value": level}
        if outcome.multipliers is not None:
            for k, constraint in enumerate(compiled.constraints):
                names.addSymbol(constraint, f"c{k}")
                dual = -int(compiled.sense) * float(outcome.multipliers[k])
                solution.constraint[f"c{k}"] = {"Dual": dual}
        if solved:
            value = int(compiled.sense) * float(compiled.nlp.function()(outcome.x, [])[0])
            setattr(results.problem, sides[1], value)
        results.solution.insert(solution)
        results._smap = names
        return results
