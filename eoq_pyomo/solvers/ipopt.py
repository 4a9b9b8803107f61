"""The IPOPT inside CasADi's wheel, run in this process."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.runtime.interrupts import Watch
from eoq_pyomo.solvers.base import (
    IPOPT_OPTIONS,
    NO_OPTION_FILE,
    Backend,
    Instance,
    Nlp,
    Outcome,
    Run,
    Termination,
    out_of_time,
)

QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "inputs_check": False,
}
_TERMINATIONS: dict[str, Termination] = {
    "Solve_Succeeded": "converged",
    "Solved_To_Acceptable_Level": "converged",
    "Search_Direction_Becomes_Too_Small": "converged",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "diverged",
}


class _IterationCallback(ca.Callback):
    """Takes none of the iterate, and answers through a buffer, which keeps each call cheap."""

    def __init__(self) -> None:
        super().__init__()
        self.watch = Watch()
        self.construct("iteration", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, _: int) -> Any:
        return ca.Sparsity(0, 0)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, _: Any, results: Any) -> int:
        results[0].cast("d")[0] = float(self.watch.should_stop())
        return 0


def call(solver: Any, instance: Instance) -> tuple[dict[str, Any], str]:
    """Run a CasADi solver, and return its answer and its word on how it ended."""
    instance = instance.without_slivers()
    warm = {"lam_g0": instance.multipliers, "lam_x0": instance.bound_multipliers}
    answer = solver(
        x0=instance.start,
        p=instance.parameters,
        lbx=instance.low,
        ubx=instance.high,
        lbg=instance.row_low,
        ubg=instance.row_high,
        **{name: values for name, values in warm.items() if values is not None},
    )
    return answer, solver.stats()["return_status"]


@cache
def bundled_version(library: str) -> str:
    """The version of a solver in CasADi's wheel, from the files that come with it."""
    for path in Path(ca.__file__).parent.glob(f"pkgconfig/{library}.pc"):
        if found := re.search(r"^Version: *(\S+)", path.read_text(), re.MULTILINE):
            return f"{found[1]} (CasADi {ca.__version__})"
    return f"from CasADi {ca.__version__}"


def prepare(nlp: Nlp, options: dict[str, Any]) -> Run:
    problem = {"x": nlp.x, "p": nlp.p, "f": nlp.f, "g": nlp.g}
    callback = _IterationCallback()
    settings = QUIET | nlp.derivatives | {"ipopt": options, "iteration_callback": callback}
    settings["jac_g"] = nlp.jacobian_function()
    solver = ca.nlpsol("ipopt", "ipopt", problem, settings)

    def run(instance: Instance) -> Outcome:
        if instance.seconds <= 0:
            return out_of_time(instance.start)
        with callback.watch.running(instance.seconds):
            answer, status = call(solver, instance)
        x = np.array(answer["x"].nonzeros())
        if callback.watch.stopped:
            return out_of_time(x)
        return Outcome(
            termination=_TERMINATIONS.get(status, "stopped"),
            message=status,
            x=x,
            multipliers=np.array(answer["lam_g"].nonzeros()),
            bound_multipliers=np.array(answer["lam_x"].nonzeros()),
        )

    return run


class EmbeddedIpopt(Backend):
    name = "ipopt"
    takes_stacks = True

    def version(self) -> str:
        return bundled_version("ipopt")

    def prepare(self, nlp: Nlp) -> Run:
        return prepare(nlp, IPOPT_OPTIONS | NO_OPTION_FILE | nlp.options)
