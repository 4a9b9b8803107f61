"""The suffixes that an ``ipopt`` program reads: scaling factors, and multipliers to start from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from eoq_pyomo.errors import InputError
from eoq_pyomo.solvers.base import Instance, Nlp, Outcome, Run
from eoq_pyomo.solvers.plugins.compiled_model import Problem


def _exported(problem: Problem, name: str, parts: list[Any], default: float) -> np.ndarray:
    """Each part's entry in the suffixes of that name; an outer block's overrides an inner one's."""
    entries = ComponentMap()
    for suffix in reversed(list(problem.model.component_objects(pyo.Suffix, active=True))):
        if suffix.local_name == name and suffix.export_enabled():
            entries.update(suffix)
    found = (entries.get(part, entries.get(part.parent_component(), default)) for part in parts)
    return np.array([pyo.value(entry) for entry in found], dtype=float)


def warm_started(problem: Problem, instance: Instance) -> Instance:
    """IPOPT uses these multipliers under ``warm_start_init_point``."""
    lower = _exported(problem, "ipopt_zL_in", problem.variables, default=0)
    upper = _exported(problem, "ipopt_zU_in", problem.variables, default=0)
    duals = _exported(problem, "dual", problem.constraints, default=0)
    return instance._replace(
        multipliers=-problem.sign * duals, bound_multipliers=-problem.sign * (lower + upper)
    )


@dataclass(frozen=True)
class Scaling:
    """What each part is multiplied by. CasADi has no way to pass these on to IPOPT."""

    objective: float
    columns: np.ndarray
    rows: np.ndarray

    @staticmethod
    def of(problem: Problem) -> Scaling:
        def factors(parts: list[Any]) -> np.ndarray:
            found = _exported(problem, "scaling_factor", parts, default=1)
            for part, factor in zip(parts, found, strict=True):
                if not 0 < factor < math.inf:
                    raise InputError(f"The scaling_factor of {part.name} must be above 0.")
            return found

        objective = 1.0 if problem.objective is None else factors([problem.objective])[0]
        return Scaling(objective, factors(problem.variables), factors(problem.constraints))

    def scaled(self, nlp: Nlp) -> Nlp:
        z = ca.SX.sym("z", len(self.columns))
        f, g = nlp.function()(z / self.columns, nlp.p)
        return Nlp(z, nlp.p, self.objective * f, g * self.rows if len(self.rows) else g)

    def around(self, run: Run) -> Run:
        """A run on the scaled problem, which takes and gives the model's own numbers."""
        rows, columns = self.rows / self.objective, self.columns / self.objective

        def times(values: np.ndarray | None, factors: np.ndarray) -> np.ndarray | None:
            return None if values is None else values * factors

        def unscaled(instance: Instance) -> Outcome:
            outcome = run(
                instance._replace(
                    start=instance.start * self.columns,
                    low=instance.low * self.columns,
                    high=instance.high * self.columns,
                    row_low=instance.row_low * self.rows,
                    row_high=instance.row_high * self.rows,
                    multipliers=times(instance.multipliers, 1 / rows),
                    bound_multipliers=times(instance.bound_multipliers, 1 / columns),
                )
            )
            return outcome._replace(
                x=outcome.x / self.columns,
                multipliers=times(outcome.multipliers, rows),
                bound_multipliers=times(outcome.bound_multipliers, columns),
            )

        return unscaled
