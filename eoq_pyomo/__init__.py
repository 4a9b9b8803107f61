"""How much to order, and how often, of goods that spoil: exact EOQ models in Pyomo."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo.opt import SolverFactory as _SolverFactory

from eoq_pyomo.errors import InputError, SolveError

# Each name is imported when first used, so that the command starts quickly.
_HOMES = {
    "JointResult": "joint.joint_result",
    "build_joint": "joint.planning",
    "solve_joint": "joint.planning",
    "Schedule": "scheduling.schedule_result",
    "schedule": "scheduling.planning",
    "build_schedule": "scheduling.planning",
    "schedule_table": "scheduling.table",
    "Result": "solving.result",
    "add_cost": "building",
    "add_item": "building",
    "build": "building",
    "define_model": "building",
    "describe": "studies.describing",
    "evaluate": "solving.evaluation",
    "solve": "dispatch",
    "solve_table": "catalogue.solve_table",
    "terms": "item.terms",
    "verify": "checking.final_check",
    "performance_profile": "studies.benchmarking",
    "plots": "studies.plots",
    "audit": "studies.auditing",
    "benchmark": "studies.benchmarking",
    "elasticities": "studies.sensitivities",
    "regime_changes": "studies.sensitivities",
    "regime_map": "studies.sensitivities",
    "sensitivity": "studies.sensitivities",
    "report": "studies.reporting",
}

if TYPE_CHECKING:
    from eoq_pyomo.building import add_cost, add_item, build, define_model
    from eoq_pyomo.catalogue.solve_table import solve_table
    from eoq_pyomo.checking.final_check import verify
    from eoq_pyomo.dispatch import solve
    from eoq_pyomo.item import terms
    from eoq_pyomo.joint.joint_result import JointResult
    from eoq_pyomo.joint.planning import build_joint, solve_joint
    from eoq_pyomo.scheduling.planning import build_schedule, schedule
    from eoq_pyomo.scheduling.schedule_result import Schedule
    from eoq_pyomo.scheduling.table import schedule_table
    from eoq_pyomo.solving.evaluation import evaluate
    from eoq_pyomo.solving.result import Result
    from eoq_pyomo.studies import plots
    from eoq_pyomo.studies.auditing import audit
    from eoq_pyomo.studies.benchmarking import benchmark, performance_profile
    from eoq_pyomo.studies.describing import describe
    from eoq_pyomo.studies.reporting import report
    from eoq_pyomo.studies.sensitivities import (
        elasticities,
        regime_changes,
        regime_map,
        sensitivity,
    )

__all__ = [
    "InputError",
    "JointResult",
    "Result",
    "Schedule",
    "SolveError",
    "add_cost",
    "add_item",
    "audit",
    "benchmark",
    "build",
    "build_joint",
    "build_schedule",
    "define_model",
    "describe",
    "elasticities",
    "evaluate",
    "performance_profile",
    "plots",
    "regime_changes",
    "regime_map",
    "report",
    "schedule",
    "schedule_table",
    "sensitivity",
    "solve",
    "solve_joint",
    "solve_table",
    "terms",
    "verify",
]


def _in_process_solver(library: str, **options: Any) -> Any:
    return import_module(f"{__name__}.solvers.plugins").InProcessSolver(library, **options)


for _library in ("ipopt", "bonmin", "scip"):
    _register = _SolverFactory.register(f"eoq_{_library}", doc=f"{_library}, run in process")
    _register(partial(_in_process_solver, _library))


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = import_module(f"{__name__}.{_HOMES[name]}")
    globals()[name] = home if name in ("plots", "terms") else getattr(home, name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
