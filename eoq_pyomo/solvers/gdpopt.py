"""GDPopt, which takes the whole disjunctive model, with our own solvers for its subproblems."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
import pyomo.version
from pyomo.contrib.gdpopt.solve_subproblem import detect_unfixed_discrete_vars
from pyomo.contrib.mcpp.pyomo_mcpp import mcpp_available
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables
from pyomo.gdp import Disjunction
from pyomo.opt import SolverResults
from pyomo.opt import TerminationCondition as Condition

from eoq_pyomo.errors import InputError
from eoq_pyomo.runtime.alarm import Alarm, OutOfTime
from eoq_pyomo.runtime.interrupts import interrupts_kept
from eoq_pyomo.solvers.base import finite
from eoq_pyomo.solvers.ipopt import EmbeddedIpopt

_QUIET = logging.Logger("gdpopt")
_QUIET.addHandler(logging.NullHandler())
_SUBSOLVER = "_eoq_gdpopt_subsolver"


@pyo.SolverFactory.register(_SUBSOLVER, doc="Solves GDPopt's subproblems for eoq_pyomo")
class _Subsolver:
    """Gives each subproblem to a solver that suits it, with the time that is left.

    GDPopt passes on no time limit, and takes a subproblem for linear if its constraints are.
    """

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def solve(
        self, model: Any, alarm: Alarm, mip_solver: str | None = None, **keywords: Any
    ) -> Any:
        """``mip_solver`` is given where GDPopt believes the subproblem to be linear."""
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        if mip_solver and objective.polynomial_degree() in (0, 1):
            name = mip_solver
        else:
            name = "eoq_bonmin" if detect_unfixed_discrete_vars(model) else "eoq_ipopt"
        if math.isfinite(seconds := alarm.seconds_left):
            ours = name.startswith("eoq_")
            keywords["timelimit"] = seconds if ours else math.ceil(max(seconds, 1))
        with alarm.held():
            results = pyo.SolverFactory(name).solve(model, **keywords)
        condition = results.solver.termination_condition
        if seconds <= 0 or condition == Condition.maxTimeLimit:
            raise OutOfTime
        if mip_solver and condition not in (Condition.optimal, Condition.unbounded):
            # On any other word GDPopt would raise, and lose the regimes that it has solved.
            least = objective.sense == pyo.minimize
            found = finite(results.problem.upper_bound if least else results.problem.lower_bound)
            results.solver.termination_condition = (
                Condition.infeasible if found is None else Condition.optimal
            )
        return results


@contextmanager
def _fresh_walkers_after() -> Iterator[None]:
    """Pyomo shares these walkers, and one that was cut short fails at each later use."""
    try:
        yield
    finally:
        for function in (identify_variables, identify_mutable_parameters):
            if hasattr(function, "visitor"):
                function.visitor = type(function.visitor)()


class Gdpopt(EmbeddedIpopt):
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
        if self.name == "gdpopt.gloa" and not mcpp_available():
            raise InputError(f"{self.name} needs MC++. Run `pyomo build-extensions`.")
        return f"Pyomo {pyomo.version.version} (with {self._mip_solver()})"

    def solve(self, model: Any, seconds: float) -> Any:
        """Solve the model in place, by logic-based outer approximation unless named otherwise."""
        solver = pyo.SolverFactory("gdpopt.loa" if self.name == "gdpopt" else self.name)
        alarm = Alarm(seconds)
        clock = {"alarm": alarm}
        keywords: dict[str, Any] = {}
        for role in ("nlp", "minlp", "local_minlp", "mip"):
            keywords |= {f"{role}_solver": _SUBSOLVER, f"{role}_solver_args": clock}
        keywords["mip_solver_args"] = clock | {"mip_solver": self._mip_solver()}
        if self.name == "gdpopt.ldsda":
            choices = list(model.component_data_objects(Disjunction, active=True))
            keywords |= {"disjunction_list": choices, "starting_point": [1] * len(choices)}
        # Between subproblems it walks expressions as trees, which can take minutes.
        with interrupts_kept(), _fresh_walkers_after(), alarm:
            return solver.solve(
                model,
                # Its bound tightening rounds small coefficients to 0, and rules out sound regimes.
                subproblem_presolve=False,
                logger=_QUIET,
                **keywords,
            )
        # It has loaded its best point on the way out.
        results = getattr(solver, "pyomo_results", None) or SolverResults()
        results.solver.termination_condition = Condition.maxTimeLimit
        return results
