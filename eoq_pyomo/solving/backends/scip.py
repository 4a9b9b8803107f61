"""SCIP through pyscipopt: a global solver, whose bound is a proof.

Expressions are passed as they are. Pyomo's own SCIP interface multiplies polynomials out, which
costs them their precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.arrays import ARITHMETIC, Operations
from eoq_pyomo.solving.backends.base import Instance, Nlp, Outcome, Run, Termination, finite

_SECONDS = 30.0
"""For one regime, where the caller has set no time limit."""
# The objective arrives scaled to about 1.
_OPTIONS = {"limits/absgap": 1e-6}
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


def prepare(nlp: Nlp, options: dict[str, Any], discrete: Sequence[bool] = ()) -> Run:
    scip, function = _module(), nlp.function().expand()
    operations = _operations(scip)

    def run(instance: Instance) -> Outcome:
        tape, free, rows = instance.folded(function, operations)
        model = scip.Model()
        model.hideOutput()
        model.setParams({"limits/time": min(instance.seconds, 1e20)} | options)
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
        model.optimize()
        status = model.getStatus()
        if status == "inforunbd":  # with no objective, it must be the first or neither
            model.freeTransform()
            model.setObjective(0 * ceiling)
            model.optimize()
            termination: Termination = "diverged" if model.getNSols() else "infeasible"
            return Outcome(termination, status, instance.start)
        if status == "userinterrupt":
            raise KeyboardInterrupt
        x = instance.start.copy()
        x[free] = [model.getVal(each) if model.getNSols() else np.nan for each in variables]
        x = instance.start if status == "infeasible" else x
        bound = finite(model.getDualbound())
        return Outcome(_TERMINATIONS.get(status, "stopped"), status, x, bound=bound)

    return run


class Scip:
    name = "scip"
    is_global = True
    takes_stacks = False

    def version(self) -> str:
        return f"{_module().Model().version()} (pyscipopt {_module().__version__})"

    def prepare(self, nlp: Nlp) -> Run:
        run = prepare(nlp, _OPTIONS)

        def run_in_time(instance: Instance) -> Outcome:
            """Leave half of the time to the other regimes."""
            seconds = _SECONDS if instance.seconds == np.inf else max(instance.seconds / 2, 0.1)
            return run(instance._replace(seconds=seconds))

        return run_in_time
