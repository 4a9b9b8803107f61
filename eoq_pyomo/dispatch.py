"""``solve``: picks the method that suits a model."""

from __future__ import annotations

from typing import Any

from eoq_pyomo.errors import SolveError
from eoq_pyomo.joint.building import record_of
from eoq_pyomo.joint.result import JointResult
from eoq_pyomo.joint.solve import solve_joint
from eoq_pyomo.models.item import find_items
from eoq_pyomo.solving.result import USABLE, Result
from eoq_pyomo.solving.screening import STARTS
from eoq_pyomo.solving.settings import Settings, check_number
from eoq_pyomo.solving.single import solve_single
from eoq_pyomo.solving.symbolic import numerics


def solve(
    model: Any,
    solver: str = "ipopt",
    *,
    starts: int = STARTS,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 1e-4,
) -> Any:
    """Find the best policy, load it into the model and return a ``Result``.

    A model with several items gives a ``JointResult``, and is searched until its bound is within
    ``gap`` of the plan.

    Each regime is solved from ``starts`` points, chosen with ``seed``. After ``time_limit``
    seconds the best policy so far comes back with the status ``feasible``.

    Raises ``InputError`` for a Param or argument that is not allowed, and ``SolveError``, which
    carries the result, if there is no usable policy; the model then keeps its values.
    """
    settings = Settings.of(solver, starts, seed, time_limit)
    if gap != 0 or gap is False:
        check_number("gap", gap)
    items = find_items(model)
    result: Result | JointResult
    with numerics():
        if len(items) > 1 or record_of(model):
            result = solve_joint(model, items, settings, gap)
        else:
            result = solve_single(model, items, settings)
    if result.status not in USABLE:
        raise SolveError(result)
    return result
