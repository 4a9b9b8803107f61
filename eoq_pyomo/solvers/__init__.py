"""The routes to a solver, one file each."""

from __future__ import annotations

import shutil
from collections.abc import Callable

import pyomo.environ as pyo

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.solvers.base import Backend
from eoq_pyomo.solvers.bonmin import Bonmin
from eoq_pyomo.solvers.cyipopt import Cyipopt
from eoq_pyomo.solvers.executable import Executable
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.solvers.ipopt import EmbeddedIpopt
from eoq_pyomo.solvers.named import Named
from eoq_pyomo.solvers.pounce import Pounce
from eoq_pyomo.solvers.scip import Scip

BACKENDS: dict[str, Callable[[], Backend]] = {
    "ipopt": EmbeddedIpopt,
    "cyipopt": Cyipopt,
    "ipopt-exe": Executable,
    "bonmin": Bonmin,
    "scip": Scip,
    "pounce": Pounce,
    "gdpopt": Gdpopt,
}


def get_backend(name: object) -> Backend:
    """The route of that name. Its ``version`` says whether it is installed."""
    if isinstance(name, str):
        if name in BACKENDS:
            return BACKENDS[name]()
        if name in pyo.SolverFactory:
            return Gdpopt(name) if name.startswith("gdpopt.") else Named(name)
        if shutil.which(name):  # Pyomo takes any program for one that reads NL files
            return Named(name)
    raise InputError(
        f"solver = {name!r} is not known; it must be one of {', '.join(BACKENDS)}, or a name "
        f"that Pyomo's SolverFactory knows.{did_you_mean(name, BACKENDS)}"
    )
