"""SCIP through pyscipopt: a global solver, whose bound is a proof.

Expressions are passed as they are. Pyomo's own SCIP interface multiplies polynomials out, which
costs them their precision.
"""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.compiling.to_numpy import ARITHMETIC, Operations
from eoq_pyomo.errors import InputError
from eoq_pyomo.runtime.interrupts import (
    interrupt_handler,
    interrupts_kept,
    raise_if_interrupted,
)
from eoq_pyomo.solvers.base import (
    OUT_OF_TIME,
    Backend,
    Instance,
    Nlp,
    OptionError,
    Outcome,
    Run,
    Termination,
    finite,
    out_of_time,
)

_SECONDS = 30.0
"""For one regime, where the caller has set no time limit."""
# The objective arrives scaled to about 1.
OPTIONS = {"limits/absgap": 1e-6}
_ENDLESS = 1e19
"""SCIP may call a point optimal because its objective has reached what it takes for infinity."""
_HESSIAN = "nlpi/ipopt/hessian_approximation"
_PRINTS_THROUGH_PYTHON = threading.Event()
"""Once set, SCIP's errors do so for the rest of the process, and crash it without the GIL."""
_TERMINATIONS: dict[str, Termination] = {
    "optimal": "converged",
    "gaplimit": "converged",
    "infeasible": "infeasible",
    "unbounded": "diverged",
}


def _module() -> Any:
    try:
        import pyscipopt
    except ImportError:
        raise InputError("scip is not installed. Run `pip install pyscipopt`.") from None
    return pyscipopt


def _operations(scip: Any) -> Operations:
    def power(base: Any, exponent: Any) -> Any:
        return (
            base**exponent if isinstance(exponent, float) else scip.exp(exponent * scip.log(base))
        )

    names = ("exp", "log", "sqrt", "sin", "cos")
    functions = {getattr(ca, f"OP_{name.upper()}"): getattr(scip, name) for name in names}
    return ARITHMETIC | functions | {ca.OP_POW: power}


def _optimize(model: Any, deadline: float) -> str:
    """SCIP's word on how it ended. It catches Ctrl-C, which is then passed on to Python."""
    model.setParam("misc/catchctrlc", interrupt_handler() is not None)
    left = max(deadline - time.monotonic(), 0.0)
    model.setParam("limits/time", min(left, model.getParam("limits/time")))
    raise_if_interrupted()
    if _PRINTS_THROUGH_PYTHON.is_set():
        model.optimize()
    else:
        model.optimizeNogil()  # lets other threads run, such as one that shows progress
    if model.getStatus() == "userinterrupt":
        signal.raise_signal(signal.SIGINT)
    return str(model.getStatus())


def prepare(
    nlp: Nlp, options: dict[str, Any], discrete: Sequence[bool] = (), *, quiet: bool = True
) -> Run:
    """Unless ``quiet``, the log goes to ``sys.stdout``."""
    scip, function = _module(), nlp.function().expand()
    operations = _operations(scip)

    @interrupts_kept()
    def run(instance: Instance) -> Outcome:
        if instance.seconds <= 0:
            return out_of_time(instance.start)
        deadline = time.monotonic() + instance.seconds
        tape, free, rows = instance.folded(function, operations)
        model = scip.Model()
        if quiet:
            model.hideOutput()
        else:
            _PRINTS_THROUGH_PYTHON.set()
            model.redirectOutput()
        if not nlp.exact_hessian and _HESSIAN in model.getParams():
            model.setParam(_HESSIAN, "limited-memory")
        try:
            model.setParams(options)
        except (KeyError, TypeError, ValueError) as error:
            raise OptionError(error.args[0]) from None
        variables = [
            model.addVar(
                vtype="I" if discrete and discrete[j] else "C",
                lb=finite(instance.low[j]),
                ub=finite(instance.high[j]),
            )
            for j in free
        ]
        inputs = [scip.scip.buildGenExprObj(variable) for variable in variables]
        objective, *bodies = map(scip.scip.buildGenExprObj, tape.replay(inputs, operations))
        ceiling = model.addVar(lb=None, obj=1)
        model.addCons(objective - ceiling <= 0)
        for row, body in zip(rows, bodies, strict=True):
            sides = finite(instance.row_low[row]), finite(instance.row_high[row])
            model.addCons(scip.ExprCons(body, *sides))
        status = _optimize(model, deadline)
        bound = finite(model.getDualbound())
        if status == "inforunbd":  # with no objective, it must be the first or neither
            model.freeTransform()
            model.setObjective(0 * ceiling)
            status = _optimize(model, deadline)
            if model.getNSols():
                return Outcome("diverged", "unbounded", instance.start)
        if model.getNSols() and model.getObjVal() < -_ENDLESS:
            return Outcome("diverged", "unbounded", instance.start)
        x = instance.start.copy()
        if model.getNSols():
            x[free] = [model.getVal(each) for each in variables]
        message = OUT_OF_TIME if status == "timelimit" else status
        return Outcome(_TERMINATIONS.get(status, "stopped"), message, x, bound=bound)

    return run


def sharing_time(run: Run) -> Run:
    """A proof may never end, so each run leaves half of the time to the other regimes."""
    return lambda instance: run(
        instance._replace(seconds=_SECONDS if instance.seconds == np.inf else instance.seconds / 2)
    )


class Scip(Backend):
    name = "scip"
    is_global = True

    def version(self) -> str:
        return f"{_module().Model().version()} (pyscipopt {_module().__version__})"

    def prepare(self, nlp: Nlp) -> Run:
        return sharing_time(prepare(nlp, OPTIONS))
