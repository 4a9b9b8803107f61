"""What every route to a solver takes and gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import casadi as ca
import numpy as np
from pyomo.common.errors import ApplicationError

from eoq_pyomo.compiling.derivatives import jacobian
from eoq_pyomo.compiling.to_numpy import Operations, Tape
from eoq_pyomo.errors import InputError

IPOPT_OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-10,
    "constr_viol_tol": 1e-11,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-10,
    "max_iter": 200,
    # The default steps outside the bounds, into 1/0 and the logarithm of a negative number.
    "bound_relax_factor": 0.0,
    # Problems arrive scaled, and starts are good: the defaults would push one out of its basin.
    "nlp_scaling_method": "none",
    "mu_init": 1e-4,
    "bound_push": 1e-4,
}
NO_OPTION_FILE = {"option_file_name": ""}
"""Keeps a stray ipopt.opt in the working folder from changing the answer."""
OUT_OF_TIME = "the time limit was reached"


class OptionError(InputError, ApplicationError, RuntimeError, KeyError):
    """An option that a solver refuses. It is also what Pyomo, CasADi and SCIP raise for one."""

    __str__ = InputError.__str__


def finite(bound: Any) -> float | None:
    """A bound as a number; None if it is missing or stands for infinity."""
    return float(bound) if isinstance(bound, float | int) and abs(bound) < 1e19 else None


@dataclass(frozen=True)
class Nlp:
    """Minimise f(x, p) subject to bounds on x and g(x, p), in CasADi symbols."""

    x: Any
    p: Any
    f: Any
    g: Any
    derivatives: dict[str, Any] = field(default_factory=dict)
    """``grad_f``, ``jac_g`` and ``hess_lag`` as CasADi's ``nlpsol`` takes them, if known."""
    options: dict[str, Any] = field(default_factory=dict)
    """IPOPT options that suit this problem."""

    @property
    def exact_hessian(self) -> bool:
        return self.options.get("hessian_approximation") != "limited-memory"

    def jacobian_function(self) -> Any:
        if "jac_g" in self.derivatives:
            return self.derivatives["jac_g"]
        return ca.Function("jac_g", [self.x, self.p], [self.g, jacobian(self.g, self.x)])

    def function(self) -> Any:
        return ca.Function("nlp", [self.x, self.p], [self.f, self.g], ["x", "p"], ["f", "g"])


class Instance(NamedTuple):
    """The numbers of one run."""

    start: np.ndarray
    parameters: np.ndarray
    low: np.ndarray
    high: np.ndarray
    row_low: np.ndarray
    row_high: np.ndarray
    seconds: float = np.inf
    """The wall time that the run may take. With none left, it ends at its start."""
    multipliers: np.ndarray | None = None
    bound_multipliers: np.ndarray | None = None
    """As in ``Outcome``, for a warm start of the embedded IPOPT."""

    def without_slivers(self) -> Instance:
        """The instance with ranges closed up that have no interior to speak of.

        IPOPT's step inside such a range rounds to nothing, and its linear solver then crashes.
        """

        def closed(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            thin = np.isfinite(low) & (high - low <= 1e-10 * np.maximum(np.abs(low), 1e-3))
            return np.where(thin & (low < high), low, high)

        return self._replace(
            high=closed(self.low, self.high), row_high=closed(self.row_low, self.row_high)
        )

    def folded(self, function: Any, operations: Operations) -> tuple[Tape, list[int], list[int]]:
        """The steps from the free variables to the objective and the rows that are not idle.

        Also gives the positions of those variables and rows.
        """
        free = np.flatnonzero(self.low < self.high).tolist()
        rows = np.flatnonzero(np.isfinite(self.row_low) | np.isfinite(self.row_high)).tolist()
        symbols, x = ca.SX.sym("x", len(free)), ca.SX(self.start)
        x[free] = symbols
        f, g = function(x, self.parameters)
        outputs = ca.densify(ca.vertcat(f, *(g[row] for row in rows)))
        tape = Tape(ca.Function("f", [symbols], [outputs], {"live_variables": False}))
        if not tape.supported_by(operations):
            raise InputError("The model has a function that this solver cannot take.")
        return tape, free, rows


Termination = Literal["converged", "infeasible", "diverged", "stopped"]


class Outcome(NamedTuple):
    termination: Termination
    message: str
    x: np.ndarray
    multipliers: np.ndarray | None = None
    """For each row, how fast f falls as the row's bounds rise."""
    bound: float | None = None
    """A proved lower bound on f, from a global solver."""
    bound_multipliers: np.ndarray | None = None
    """For each variable, how fast f falls as its bounds rise."""


def out_of_time(x: np.ndarray) -> Outcome:
    return Outcome("stopped", OUT_OF_TIME, x)


Run = Callable[[Instance], Outcome]


class Backend(ABC):
    """A route to a solver."""

    name: str
    is_global = False
    """Whether its bound is a proof. It then runs once in each regime, not from many starts."""
    takes_stacks = False
    """Whether it runs on compiled derivatives, and so can take many items at a time."""

    @abstractmethod
    def version(self) -> str:
        """Raises InputError, saying how to get the solver, if it is missing."""

    @abstractmethod
    def prepare(self, nlp: Nlp) -> Run:
        """Compile a problem once, for runs from many starts and under many bounds."""
