"""The Bonmin inside CasADi's wheel."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.solving.backends.base import IPOPT_OPTIONS, Instance, Nlp, Outcome, Run, Termination
from eoq_pyomo.solving.backends.embedded import QUIET, bundled_version, call

_SILENT = {"bb_log_level": 0, "nlp_log_level": 0, "fp_log_level": 0, "print_level": 0, "sb": "yes"}
_TERMINATIONS: dict[str, Termination] = {"SUCCESS": "converged", "INFEASIBLE": "infeasible"}


def prepare(nlp: Nlp, options: dict[str, Any], discrete: Sequence[bool] = ()) -> Run:
    settings = QUIET | {"bonmin": _SILENT | options, "calc_multipliers": False}
    if any(discrete):
        settings["discrete"] = list(discrete)
    solver = ca.nlpsol("bonmin", "bonmin", nlp.function().expand(), settings)

    def run(instance: Instance) -> Outcome:
        # Bonmin prints some lines whatever its log levels.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            try:
                answer, status = call(solver, instance)
            except RuntimeError as error:
                return Outcome("stopped", str(error).strip().splitlines()[-1], instance.start)
        x = answer["x"].full().ravel()
        if not abs(float(answer["f"])) < 1e49:  # its mark for having no solution
            x = instance.start if status == "INFEASIBLE" else np.full_like(x, np.nan)
        return Outcome(_TERMINATIONS.get(status, "stopped"), status, x)

    return run


class Bonmin:
    name = "bonmin"
    is_global = False
    takes_stacks = False

    def version(self) -> str:
        return bundled_version("bonmin")

    def prepare(self, nlp: Nlp) -> Run:
        return prepare(nlp, IPOPT_OPTIONS | nlp.options)
