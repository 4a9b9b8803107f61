"""Any other solver that Pyomo's ``SolverFactory`` knows by name."""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.backends import through_pyomo
from eoq_pyomo.solving.backends.base import Nlp, Run


class Named:
    is_global = False
    takes_stacks = False

    def __init__(self, name: str) -> None:
        self.name = name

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
                raise InputError(f"{self.name} cannot be used: {error}") from None
        raise InputError(f"{self.name} is not installed, or Pyomo cannot find it.")

    def solve(self, model: Any, seconds: float) -> Any:
        limit = {"timelimit": math.ceil(max(seconds, 1))} if math.isfinite(seconds) else {}
        return pyo.SolverFactory(self.name).solve(model, load_solutions=False, **limit)

    def prepare(self, nlp: Nlp) -> Run:
        return through_pyomo.prepare(nlp, self.solve)
