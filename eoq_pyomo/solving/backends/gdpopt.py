"""GDPopt, which takes the whole disjunctive model, with the embedded IPOPT for its subproblems."""

from __future__ import annotations

import logging
import math
from typing import Any

import pyomo.environ as pyo
import pyomo.version

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.backends.embedded import Embedded

_QUIET = logging.Logger("gdpopt")
_QUIET.addHandler(logging.NullHandler())


class Gdpopt(Embedded):
    """GDPopt chooses the regimes; the embedded IPOPT then polishes its answer."""

    takes_stacks = False

    def __init__(self, name: str = "gdpopt") -> None:
        self.name = name

    def _mip_solver(self) -> str:
        for name in ("eoq_scip", "cbc", "glpk"):
            if pyo.SolverFactory(name).available(exception_flag=False):
                return name
        raise InputError(f"{self.name} needs a MIP solver. Run `pip install pyscipopt`.")

    def version(self) -> str:
        return f"Pyomo {pyomo.version.version} (with {self._mip_solver()})"

    def solve(self, model: Any, seconds: float) -> Any:
        """Solve the model in place, by logic-based outer approximation unless named otherwise."""
        name = "gdpopt.loa" if self.name == "gdpopt" else self.name
        return pyo.SolverFactory(name).solve(
            model,
            nlp_solver="eoq_ipopt",
            minlp_solver="eoq_bonmin",
            mip_solver=self._mip_solver(),
            time_limit=math.ceil(max(seconds, 1)) if math.isfinite(seconds) else None,
            # Its bound tightening rounds small coefficients to 0, and so rules out sound regimes.
            subproblem_presolve=False,
            logger=_QUIET,
        )
