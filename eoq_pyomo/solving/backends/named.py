"""Any other solver that Pyomo's ``SolverFactory`` knows by name."""

from __future__ import annotations

import math
import time
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.util import NoDualsError

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.backends import through_pyomo
from eoq_pyomo.solving.backends.base import IPOPT_OPTIONS, Nlp, Run

_LIKE_IPOPT = ("eoq_ipopt", "eoq_bonmin", "ipopt_v2")
TESTED = (*_LIKE_IPOPT, "eoq_scip", "scip_direct", "scip_persistent")
_TRIAL_SECONDS = 10.0


class Named:
    is_global = False
    takes_stacks = False

    def __init__(self, name: str) -> None:
        self.name = name
        self._gives_duals, self._fits = True, name in TESTED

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
                raise self._refusal(error) from None
        raise InputError(f"{self.name} is not installed, or Pyomo cannot find it.")

    def solve(self, model: Any, seconds: float, **keywords: Any) -> Any:
        if math.isfinite(seconds):
            keywords["timelimit"] = max(seconds, 1e-3)  # to some, 0 means no limit
        return pyo.SolverFactory(self.name).solve(model, load_solutions=False, **keywords)

    def prepare(self, nlp: Nlp) -> Run:
        keywords = {"options": IPOPT_OPTIONS | nlp.options} if self.name in _LIKE_IPOPT else {}
        return through_pyomo.prepare(
            nlp, partial(self._solve_for_duals, **keywords), on_error=self._check_fit
        )

    def _solve_for_duals(self, model: Any, seconds: float, **keywords: Any) -> Any:
        """Some interfaces raise if the model has a ``dual`` suffix that they cannot fill."""
        started = time.monotonic()
        if self._gives_duals:
            try:
                return self.solve(model, seconds, **keywords)
            except NoDualsError:
                self._gives_duals = False
        model.del_component("dual")
        return self.solve(model, seconds - (time.monotonic() - started), **keywords)

    def _check_fit(self, seconds: float) -> None:
        """Tell a solver that has met a hard problem from one that can take none of this kind."""
        if self._fits:
            return
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0.1, 5), initialize=1)
        model.limit = pyo.Constraint(expr=pyo.exp(model.x) <= 20)
        model.objective = pyo.Objective(expr=4 / model.x + model.x)
        try:
            with redirect_stdout(StringIO()):
                self.solve(model, min(seconds, _TRIAL_SECONDS))
        except Exception as error:
            raise self._refusal(error) from None
        self._fits = True

    def _refusal(self, error: Exception) -> InputError:
        reason = " ".join(str(error).split())[:200]
        return InputError(
            f"{self.name} cannot be used ({type(error).__name__}: {reason}). A solver must take a "
            "general nonlinear program, and the keywords load_solutions and timelimit. The "
            f"SolverFactory names that are tested are {', '.join(TESTED)}."
        )
