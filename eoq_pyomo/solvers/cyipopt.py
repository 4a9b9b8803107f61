"""IPOPT through cyipopt, fed from the same compiled derivatives as the embedded route."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.errors import InputError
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

# The linear solver can crash on a NaN. CasADi's route checks for that itself, and must not set
# this option: with it, IPOPT 3.14 crashes when an evaluation is reported as failed.
_OPTIONS = NO_OPTION_FILE | {"check_derivatives_for_naninf": "yes"}
_TERMINATIONS: dict[int, Termination] = {
    0: "converged",
    1: "converged",
    2: "infeasible",
    3: "converged",
    4: "diverged",
}


def _module() -> Any:
    try:
        import cyipopt
    except ImportError as error:
        raise InputError(
            f"cyipopt cannot be imported ({error}). Run `conda install -c conda-forge cyipopt`; or "
            "on Debian `apt install coinor-libipopt-dev pkg-config liblapack-dev libblas-dev`, "
            "then `pip install cyipopt`."
        ) from None
    return cyipopt


def _derivatives(nlp: Nlp) -> dict[str, Any]:
    inputs = [nlp.x, nlp.p]
    functions = {
        "grad_f": ca.Function("grad_f", inputs, [nlp.f, ca.gradient(nlp.f, nlp.x)]),
        "jac_g": nlp.jacobian_function(),
    }
    if nlp.exact_hessian:
        factor, multipliers = ca.SX.sym("factor"), ca.SX.sym("multipliers", nlp.g.numel())
        hessian = ca.triu(ca.hessian(factor * nlp.f + ca.dot(multipliers, nlp.g), nlp.x)[0])
        functions["hess_lag"] = ca.Function("hess_lag", [*inputs, factor, multipliers], [hessian])
    return functions


class Cyipopt(Backend):
    name = "cyipopt"
    takes_stacks = True

    def version(self) -> str:
        module = _module()
        return f"{'.'.join(map(str, module.IPOPT_VERSION))} (cyipopt {module.__version__})"

    def prepare(self, nlp: Nlp) -> Run:
        module, values = _module(), nlp.function()
        functions = nlp.derivatives or _derivatives(nlp)
        gradient, jacobian, watch = functions["grad_f"], functions["jac_g"], Watch()

        def run(instance: Instance) -> Outcome:
            if instance.seconds <= 0:
                return out_of_time(instance.start)
            instance, p = instance.without_slivers(), instance.parameters
            callbacks = SimpleNamespace(
                objective=lambda x: float(values(x, p)[0]),
                constraints=lambda x: values(x, p)[1].full().ravel(),
                gradient=lambda x: gradient(x, p)[1].full().ravel(),
                jacobian=lambda x: np.array(jacobian(x, p)[1].nonzeros()),
                jacobianstructure=lambda: jacobian.sparsity_out(1).get_triplet(),
                intermediate=lambda *_: not watch.should_stop(),
            )
            if nlp.exact_hessian:
                hessian = functions["hess_lag"]
                callbacks.hessian = lambda x, rows, factor: np.array(
                    hessian(x, p, factor, rows).nonzeros()
                )
                # CasADi gives the upper triangle, and IPOPT takes the lower.
                callbacks.hessianstructure = lambda: hessian.sparsity_out(0).get_triplet()[::-1]
            problem = module.Problem(
                n=len(instance.start),
                m=len(instance.row_low),
                problem_obj=callbacks,
                lb=instance.low,
                ub=instance.high,
                cl=instance.row_low,
                cu=instance.row_high,
            )
            for option, setting in (IPOPT_OPTIONS | _OPTIONS | nlp.options).items():
                problem.add_option(option, setting)
            with watch.running(instance.seconds):
                x, report = problem.solve(instance.start)
            if watch.stopped:
                return out_of_time(x)
            termination = _TERMINATIONS.get(report["status"], "stopped")
            return Outcome(termination, report["status_msg"].decode(), x, report["mult_g"])

        return run
