"""The IPOPT inside CasADi's wheel, run in this process."""

from __future__ import annotations

import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import casadi as ca

from eoq_pyomo.solving.backends.base import (
    IPOPT_OPTIONS,
    NO_OPTION_FILE,
    Instance,
    Nlp,
    Outcome,
    Run,
    Termination,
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


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Deliver Ctrl-C after the block; CasADi would swallow it and report a failed solve."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


def call(solver: Any, instance: Instance) -> tuple[dict[str, Any], str]:
    """Run a CasADi solver, and return its answer and its word on how it ended."""
    instance = instance.without_slivers()
    with interrupts_held():
        answer = solver(
            x0=instance.start,
            p=instance.parameters,
            lbx=instance.low,
            ubx=instance.high,
            lbg=instance.row_low,
            ubg=instance.row_high,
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
    solver = ca.nlpsol("ipopt", "ipopt", problem, QUIET | nlp.derivatives | {"ipopt": options})

    def run(instance: Instance) -> Outcome:
        answer, status = call(solver, instance)
        x, multipliers = (answer[key].full().ravel() for key in ("x", "lam_g"))
        return Outcome(_TERMINATIONS.get(status, "stopped"), status, x, multipliers)

    return run


class Embedded:
    name = "ipopt"
    is_global = False
    takes_stacks = True

    def version(self) -> str:
        return bundled_version("ipopt")

    def prepare(self, nlp: Nlp) -> Run:
        return prepare(nlp, IPOPT_OPTIONS | NO_OPTION_FILE | nlp.options)
