"""Gives a whole model, as it stands, to a solver that takes integers or disjunctions itself."""

from __future__ import annotations

from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from eoq_pyomo.solvers import get_backend, through_pyomo
from eoq_pyomo.solvers.base import finite
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.solvers.named import Named

_PYOMO_NAMES = {"bonmin": "eoq_bonmin", "scip": "eoq_scip"}
_LOCAL = ("eoq_ipopt", "eoq_bonmin")
"""Their bounds hold for convex models only."""


class Claim(NamedTuple):
    """What a solver says of its own answer, unchecked."""

    termination: str
    """Pyomo's word, such as ``optimal`` or ``maxTimeLimit``."""
    loaded: bool
    """Whether the model now holds a point from the solver."""
    bound: float | None


def takes_whole_models(solver: str) -> bool:
    """False for the solvers of continuous problems, for which ``solve`` does the branching."""
    return solver in _PYOMO_NAMES or isinstance(get_backend(solver), Named | Gdpopt)


def solve_directly(model: Any, solver: str, seconds: float) -> Claim:
    """Solve in place: a disjunctive model with GDPopt, and with other solvers a transformed one."""
    backend = get_backend(_PYOMO_NAMES.get(solver, solver))
    assert isinstance(backend, Named | Gdpopt)
    with LoggingIntercept(module="pyomo"):
        results = backend.solve(model, seconds)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        sides = [results.problem.lower_bound, results.problem.upper_bound]
        bound, found = map(finite, sides[:: int(objective.sense)])
        loaded = (
            found is not None if isinstance(backend, Gdpopt) else through_pyomo.load(model, results)
        )
    if backend.name in _LOCAL:
        bound = None
    return Claim(str(results.solver.termination_condition), loaded, bound)
