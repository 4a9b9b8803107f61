"""How each library is run on a user's model, and what its word on the end means to Pyomo."""

from __future__ import annotations

import math
import re
import time
from typing import Any, ClassVar, NamedTuple

from pyomo.opt import TerminationCondition as Condition

from eoq_pyomo.errors import InputError
from eoq_pyomo.solvers import bonmin, ipopt, scip
from eoq_pyomo.solvers.base import (
    IPOPT_OPTIONS,
    NO_OPTION_FILE,
    OUT_OF_TIME,
    Instance,
    Nlp,
    OptionError,
    Outcome,
    Run,
    finite,
)
from eoq_pyomo.solvers.plugins import suffixes
from eoq_pyomo.solvers.plugins.compiled_model import Problem

_CONSTRAINT_VIOLATION = 1e-4
"""IPOPT's default for ``constr_viol_tol``."""
_RELATIVE_TOLERANCE = 1e-6
_IPOPT_DEFAULTS: dict[str, Any] = NO_OPTION_FILE | {
    name: IPOPT_OPTIONS[name] for name in ("sb", "bound_relax_factor")
}


class Ending(NamedTuple):
    condition: Any
    bound: float | None = None
    """A lower bound that the solver states."""


def _blame_options(message: str) -> None:
    """CasADi has no exception for a bad option, and puts a place in its source before the text."""
    if re.search(r"option|type mismatch", message, re.IGNORECASE):
        raise OptionError(re.sub(r"^\S+:\d+: ", "", message))


class Library:
    """One solve's solver. ``verbose`` asks for its log on ``sys.stdout``."""

    reads_log = False
    loads_iterates = False
    """Whether a run that meets a limit gives its last point, even if that breaks a constraint."""
    _conditions: ClassVar[dict[str, Any]]

    def __init__(self, options: dict[str, Any], verbose: bool) -> None:
        self.options, self.verbose = options, verbose

    def prepare(self, problem: Problem, seconds: float) -> Run:
        raise NotImplementedError

    def ending(self, outcome: Outcome, log: str) -> Ending:
        _blame_options(outcome.message)
        common = {OUT_OF_TIME: Condition.maxTimeLimit}
        condition = (common | self._conditions).get(outcome.message, Condition.internalSolverError)
        return Ending(condition, outcome.bound)

    def tolerances(self) -> tuple[float, float]:
        """How far an answer may break a constraint: relatively, and besides that absolutely."""
        return (
            max(_RELATIVE_TOLERANCE, self.options.get("bound_relax_factor", 0)),
            max(
                self.options.get("constr_viol_tol", _CONSTRAINT_VIOLATION),
                self.options.get("acceptable_constr_viol_tol", 0),
            ),
        )


class Ipopt(Library):
    loads_iterates = True
    _conditions: ClassVar = {
        "Solve_Succeeded": Condition.optimal,
        "Solved_To_Acceptable_Level": Condition.optimal,
        "Feasible_Point_Found": Condition.optimal,
        "Infeasible_Problem_Detected": Condition.infeasible,
        "Diverging_Iterates": Condition.unbounded,
        "Maximum_Iterations_Exceeded": Condition.maxIterations,
        # As from POUNCE's program. GDPopt and MindtPy would raise on minStepLength.
        "Search_Direction_Becomes_Too_Small": Condition.maxIterations,
        "Maximum_CpuTime_Exceeded": Condition.maxTimeLimit,
        "Maximum_WallTime_Exceeded": Condition.maxTimeLimit,
    }

    def prepare(self, problem: Problem, seconds: float) -> Run:
        for position, domain in problem.gapped.items():
            fault = "is an integer" if domain.is_whole else "has a domain with gaps"
            name = problem.variables[position].name
            raise InputError(f"{name} {fault}. Fix it, or use eoq_bonmin.")
        options = _IPOPT_DEFAULTS | self.options
        if not self.verbose:
            options["print_level"] = 0
        if options.get("nlp_scaling_method") == "user-scaling":
            # IPOPT's tolerance is for the rows as the user wrote them.
            scaling = suffixes.Scaling.of(problem)
            violation = options.get("constr_viol_tol", _CONSTRAINT_VIOLATION)
            options["constr_viol_tol"] = violation * max(scaling.rows.min(initial=1), 1e-6)
            options["nlp_scaling_method"] = "none"
            run = scaling.around(self._prepared(scaling.scaled(problem.nlp), options))
        else:
            run = self._prepared(problem.nlp, options)
        return lambda instance: run(suffixes.warm_started(problem, instance))

    def _prepared(self, nlp: Nlp, options: dict[str, Any]) -> Run:
        try:
            return ipopt.prepare(nlp, options)
        except RuntimeError as error:
            _blame_options(str(error).strip().splitlines()[-1])
            raise


class Bonmin(Library):
    reads_log = True
    _conditions: ClassVar = {
        "SUCCESS": Condition.optimal,
        "INFEASIBLE": Condition.infeasible,
        "CONTINUOUS_UNBOUNDED": Condition.unbounded,
        "LIMIT_EXCEEDED": Condition.maxIterations,
    }

    def prepare(self, problem: Problem, seconds: float) -> Run:
        options = self.options | {"bb_log_level": max(self.options.get("bb_log_level", 1), 1)}
        if math.isfinite(seconds):  # we cannot stop the MILPs of its outer approximations
            options["time_limit"] = min(max(seconds, 1e-3), options.get("time_limit", math.inf))
        first = bonmin.prepare(problem.nlp, options, problem.whole, quiet=False)

        def run(instance: Instance) -> Outcome:
            deadline, outcome = time.monotonic() + instance.seconds, first(instance)
            if "Uncaught error" not in outcome.message:
                return outcome
            # Its feasibility pump fails on many models whose equalities tie up the integers.
            plain = {"heuristic_feasibility_pump": "no"} | options
            second = bonmin.prepare(problem.nlp, plain, problem.whole, quiet=False)
            return second(instance._replace(seconds=deadline - time.monotonic()))

        return run

    def ending(self, outcome: Outcome, log: str) -> Ending:
        """Only the log says which limit was met, and with what bound."""
        condition = super().ending(outcome, log).condition
        if "Exiting on maximum time" in log:
            condition = Condition.maxTimeLimit
        elif "Exiting on maximum solutions" in log:
            condition = Condition.feasible
        if found := re.search(r"Partial search.*best possible (\S+)\)", log):
            bound = finite(float(found[1]))
            return Ending(condition, -math.inf if bound is None else bound)
        gap = re.search(r"Exiting as integer gap of (\S+)", log)
        best = re.search(r"Search completed - best objective (\S+),", log)
        if gap and best:
            return Ending(condition, float(best[1]) - float(gap[1]))
        return Ending(condition, None if condition == Condition.optimal else -math.inf)


class Scip(Library):
    _conditions: ClassVar = {
        "optimal": Condition.optimal,
        "gaplimit": Condition.optimal,
        "infeasible": Condition.infeasible,
        "unbounded": Condition.unbounded,
        "nodelimit": Condition.maxIterations,
        "totalnodelimit": Condition.maxIterations,
        "stallnodelimit": Condition.maxIterations,
        "restartlimit": Condition.maxIterations,
        "sollimit": Condition.feasible,
        "bestsollimit": Condition.feasible,
        "primallimit": Condition.feasible,
        "duallimit": Condition.other,
        "memlimit": Condition.other,
        "userinterrupt": Condition.userInterrupt,
    }

    def prepare(self, problem: Problem, seconds: float) -> Run:
        return scip.prepare(problem.nlp, self.options, problem.whole, quiet=not self.verbose)

    def ending(self, outcome: Outcome, log: str) -> Ending:
        condition, bound = super().ending(outcome, log)
        return Ending(condition, -math.inf if bound is None else bound)

    def tolerances(self) -> tuple[float, float]:
        # Its tolerance holds in the presolved problem, and grows a little on the way back.
        tolerance = 10 * max(self.options.get("numerics/feastol", 0), _RELATIVE_TOLERANCE)
        return tolerance, tolerance


LIBRARIES: dict[str, type[Library]] = {"ipopt": Ipopt, "bonmin": Bonmin, "scip": Scip}
