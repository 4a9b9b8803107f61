"""Any other solver that Pyomo's ``SolverFactory`` knows by name."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.util import NoDualsError

from eoq_pyomo.errors import InputError
from eoq_pyomo.solvers import scip, through_pyomo
from eoq_pyomo.solvers.base import IPOPT_OPTIONS, OUT_OF_TIME, Backend, Instance, Nlp, Outcome, Run

_LIKE_IPOPT = ("eoq_ipopt", "eoq_bonmin")
_LIKE_SCIP = ("eoq_scip", "scip_direct", "scip_persistent")
TESTED = (*_LIKE_IPOPT, *_LIKE_SCIP)
_TRIAL_SECONDS = 10.0


class Named(Backend):
    def __init__(self, name: str) -> None:
        self.name, self.is_global = name, name in _LIKE_SCIP
        self._gives_duals, self._fits = not self.is_global, name in TESTED

    def version(self) -> str:
        with LoggingIntercept(module="pyomo"):
            try:
                solver = pyo.SolverFactory(self.name)
                if solver.available(exception_flag=False):
                    version = solver.version() or "unknown"
                    return (
                        ".".join(map(str, version)) if isinstance(version, tuple) else str(version)
                    )
            except Exception as error:  # another solver's interface can fail in any way
                raise self._refusal(f"{type(error).__name__}: {error}") from None
        raise InputError(f"{self.name} is not installed, or Pyomo cannot find it.")

    def solve(self, model: Any, seconds: float, **keywords: Any) -> Any:
        if math.isfinite(seconds):
            keywords["timelimit"] = max(seconds, 1e-3)  # to some, 0 means no limit
        return pyo.SolverFactory(self.name).solve(model, load_solutions=False, **keywords)

    def prepare(self, nlp: Nlp) -> Run:
        options = IPOPT_OPTIONS | nlp.options if self.name in _LIKE_IPOPT else scip.OPTIONS
        keywords: dict[str, Any] = {"options": options} if self.name in TESTED else {}
        run = through_pyomo.prepare(nlp, partial(self._solve_for_duals, **keywords))

        def checked(instance: Instance) -> Outcome:
            deadline, outcome = time.monotonic() + instance.seconds, run(instance)
            self._fits |= outcome.termination == "converged"
            if not self._fits and outcome.message != OUT_OF_TIME:
                self._check_fit(min(deadline - time.monotonic(), _TRIAL_SECONDS))
            return outcome

        return scip.sharing_time(checked) if self.is_global else checked

    def _solve_for_duals(self, model: Any, seconds: float, **keywords: Any) -> Any:
        """Some interfaces raise if the model has a ``dual`` suffix that they cannot fill."""
        started = time.monotonic()
        if self._gives_duals:
            try:
                return self.solve(model, seconds, **keywords)
            except (NoDualsError, NotImplementedError):
                self._gives_duals = False
        model.del_component("dual")
        return self.solve(model, seconds - (time.monotonic() - started), **keywords)

    def _check_fit(self, seconds: float) -> None:
        """Tell a solver that has met a hard problem from one that can take none of this kind."""
        model, deadline = pyo.ConcreteModel(), time.monotonic() + seconds
        model.x = pyo.Var(bounds=(0.1, 5), initialize=1)
        model.limit = pyo.Constraint(expr=pyo.exp(model.x) <= 20)
        model.objective = pyo.Objective(expr=4 / model.x + model.x)
        with LoggingIntercept(module="pyomo"):
            try:
                results = self.solve(model, seconds)
                self._fits = pyo.check_optimal_termination(results)
                fault = f"a trial ended with {results.solver.termination_condition}"
            except Exception as error:
                fault = f"{type(error).__name__}: {error}"
        if not self._fits and time.monotonic() < deadline:
            raise self._refusal(fault)

    def _refusal(self, fault: str) -> InputError:
        reason = " ".join(fault.split())[:200]
        return InputError(
            f"{self.name} cannot be used ({reason}). A solver must take a "
            "general nonlinear program, and the keywords load_solutions and timelimit. The "
            f"SolverFactory names that are tested are {', '.join(TESTED)}."
        )
