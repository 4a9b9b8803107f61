"""Our in-process solvers for any Pyomo model, as ``eoq_ipopt``, ``eoq_bonmin`` and ``eoq_scip``."""

from eoq_pyomo.solvers.plugins.interface import InProcessSolver

__all__ = ["InProcessSolver"]
