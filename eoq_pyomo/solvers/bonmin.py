"""The Bonmin inside CasADi's wheel."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.runtime.interrupts import Watch, handler_restorer
from eoq_pyomo.solvers.base import (
    IPOPT_OPTIONS,
    Backend,
    Instance,
    Nlp,
    Outcome,
    Run,
    Termination,
    out_of_time,
)
from eoq_pyomo.solvers.ipopt import QUIET, bundled_version, call

_SILENT = {"bb_log_level": 0, "nlp_log_level": 0, "fp_log_level": 0, "print_level": 0, "sb": "yes"}
_TERMINATIONS: dict[str, Termination] = {
    "SUCCESS": "converged",
    "INFEASIBLE": "infeasible",
    "CONTINUOUS_UNBOUNDED": "diverged",
}
_TOLERANCE = 1e-7


class _Checkpoint(ca.Callback):
    """Shows each iterate to ``visit``, and fails if that returns False."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size
        self.visit: Callable[[np.ndarray], bool] = lambda _: True
        self.construct("checkpoint", {})

    def get_sparsity_in(self, _: int) -> Any:
        return ca.Sparsity.dense(self._size)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        results[0].cast("d")[0] = 0.0
        return 0 if self.visit(np.frombuffer(arguments[0]).copy()) else 1


class _Incumbent:
    """The best point seen that meets the constraints, or else the last; Bonmin loses its own."""

    def __init__(self, function: Any, instance: Instance, whole: np.ndarray) -> None:
        self._function, self._instance, self._whole = function, instance, whole
        self.x, self._value = instance.start, np.inf

    def see(self, x: np.ndarray) -> None:
        if self._value == np.inf:
            self.x = x
        levels, instance = x[self._whole], self._instance
        if len(levels) and np.abs(levels - levels.round()).max() <= _TOLERANCE:
            f, g = (each.full().ravel() for each in self._function(x, instance.parameters))
            excess = np.maximum(instance.row_low - g, g - instance.row_high)
            if f[0] < self._value and (excess <= _TOLERANCE * (1 + np.abs(g))).all():
                self.x, self._value = x, f[0]


def _gradient(function: Any, checkpoint: _Checkpoint) -> Any:
    """Bonmin has no callback, and its own limit is fixed and leaves out its NLPs.

    But it takes a gradient at each iteration, and gives up when that fails.
    """
    x, p = (ca.MX.sym(name, function.sparsity_in(name)) for name in ("x", "p"))
    f, gradient = function.factory("gradient", ["x", "p"], ["f", "grad:f:x"])(x, p)
    return ca.Function("grad_f", [x, p], [f, ca.densify(gradient) + checkpoint(x)])


def prepare(
    nlp: Nlp, options: dict[str, Any], discrete: Sequence[bool] = (), *, quiet: bool = True
) -> Run:
    """Unless ``quiet``, the log goes to ``sys.stdout``."""
    function, checkpoint, watch = nlp.function().expand(), _Checkpoint(nlp.x.numel()), Watch()
    settings = QUIET | {
        "bonmin": _SILENT | options,
        "calc_multipliers": False,
        "grad_f": _gradient(function, checkpoint),
    }
    if not nlp.derivatives:
        settings["jac_g"] = nlp.jacobian_function()
    if any(discrete):
        settings["discrete"] = list(discrete)
    solver = ca.nlpsol("bonmin", "bonmin", function, settings)

    def solve(instance: Instance) -> Outcome:
        # Bonmin's handler of Ctrl-C outlives the run, and ends the process at the second press.
        restore_handler = handler_restorer()
        incumbent = _Incumbent(function, instance, np.flatnonzero(discrete))

        def visit(x: np.ndarray) -> bool:
            restore_handler()
            incumbent.see(x)
            return not watch.should_stop()

        checkpoint.visit = visit
        try:
            answer, status = call(solver, instance)
        except RuntimeError as error:
            return Outcome("stopped", str(error).strip().splitlines()[-1], incumbent.x)
        finally:
            restore_handler()
        found = abs(float(answer["f"])) < 1e49  # its mark for having no solution
        x = answer["x"].full().ravel() if found else incumbent.x
        return Outcome(_TERMINATIONS.get(status, "stopped"), status, x)

    def run(instance: Instance) -> Outcome:
        if instance.seconds <= 0:
            return out_of_time(instance.start)
        # Bonmin prints some lines whatever its log levels.
        hidden = redirect_stdout(io.StringIO()) if quiet else nullcontext()
        with hidden, redirect_stderr(io.StringIO()), watch.running(instance.seconds):
            outcome = solve(instance)
        return out_of_time(outcome.x) if watch.stopped else outcome

    return run


class Bonmin(Backend):
    name = "bonmin"

    def version(self) -> str:
        return bundled_version("bonmin")

    def prepare(self, nlp: Nlp) -> Run:
        return prepare(nlp, IPOPT_OPTIONS | nlp.options)
