"""``solve``: picks the method that suits a model."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyomo.core as pyo
from pyomo.gdp import Disjunction

from eoq_pyomo.checking.components import EVERYWHERE, sense_of, sole_objective
from eoq_pyomo.errors import InputError, SolveError
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.joint_model import record_of
from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.joint.routes import solve_items_together
from eoq_pyomo.options import STARTS
from eoq_pyomo.runtime.clock import progress_line
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.scheduling.modelling.record import schedule_record
from eoq_pyomo.scheduling.modelling.solving import solve_schedule
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.solving.loading import trial
from eoq_pyomo.solving.logic import fixed_indicators, indicators_released
from eoq_pyomo.solving.purchases import purchases_warning
from eoq_pyomo.solving.result import USABLE, Result
from eoq_pyomo.solving.settings import Settings, check_gap
from eoq_pyomo.solving.single import solve_single
from eoq_pyomo.solving.swaps import check_not_swapped


def solve(
    model: pyo.Block,
    solver: str = "ipopt",
    *,
    starts: int = STARTS,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 1e-4,
    prove: bool = False,
) -> Result | JointResult | Schedule:
    """Find the best policy, load it into the model and return a ``Result``.

    Args:
        model: Any Pyomo model, with or without items. One with several gives a ``JointResult``,
            and one from ``build_schedule`` a ``Schedule``.
        solver: One that ``eoq solvers`` lists, or a name that Pyomo's SolverFactory knows.
        starts: Starting points in each regime.
        seed: Seed of the starting points.
        time_limit: Seconds, after which the best policy so far has the status ``feasible``.
        gap: For several items: how close the bound must come to the plan, relatively.
        prove: Fill ``bound`` with a figure that no policy beats; a better one that the proof meets
            becomes the answer. The message says what is proved, or why nothing is.

    >>> import eoq_pyomo as eoq
    >>> round(solve(eoq.build(demand_base=1000, order_cost=20, holding_cost=4)).Q, 3)
    100.0

    Raises ``InputError`` for a Param or argument that is not allowed, and ``SolveError``, which
    carries the result, if there is no usable policy; the model then keeps its values.
    """
    settings = Settings.of(solver, starts, seed, time_limit, prove)
    check_gap(gap)
    items = find_items(model)
    check_not_swapped(sole_objective(model), items)
    if warning := purchases_warning(model, items):
        warnings.warn(warning, stacklevel=2)
    with progress_line(settings.clock, sense_of(model)), numerics():
        result = _solve(model, items, settings, gap)
        if result.status == "infeasible":
            cause = _blame_indicators(model, items, settings)
            result = replace(result, message=result.message + cause)
        elif result.status in USABLE and (caveat := _frozen_range(model, items)):
            result = replace(result, message=f"{result.message} {caveat}".strip(), bound=None)
            if isinstance(result, JointResult):
                result = replace(result, gap=None, bound_basis="")
    if result.status not in USABLE:
        raise SolveError(result)
    return result


def _solve(model: Any, items: list[Item], settings: Settings, gap: float) -> Any:
    if record := schedule_record(model):
        if items:
            raise InputError("A schedule's model cannot also hold items from add_item.")
        result = solve_schedule(model, record, settings)
        said = " Nothing is proved, as the model is a schedule." * settings.prove
        return replace(result, message=(result.message + said).strip())
    if len(items) > 1 or record_of(model):
        return solve_items_together(model, items, settings, gap)
    return solve_single(model, items, settings)


def _frozen_range(model: Any, items: list[Item]) -> str:
    """A warning if the user's own Disjuncts were transformed: one may lie past a search bound."""
    ours = {id(item.block.component("regime")) for item in items}
    for each in model.component_data_objects(Disjunction, descend_into=EVERYWHERE):
        if (
            items
            and each.algebraic_constraint is not None
            and id(each.parent_component()) not in ours
        ):
            block = items[0].block
            return (
                f"Transforming {each.name} has made the search bounds a limit ({block.T.name} ≤ "
                f"{block.search_max.value:.4g}), so a Disjunct that lies past it is missed. "
                "Solve the untransformed model to be sure."
            )
    return ""


def _blame_indicators(model: Any, items: list[Item], settings: Settings) -> str:
    """A sentence, with a leading space, if the model has a plan once its indicators are free."""
    if not (fixed := fixed_indicators(model)):
        return ""
    shown = ", ".join(fixed[:10]) + (", …" if len(fixed) > 10 else "")
    status = "failed"
    if not settings.clock.is_up():
        with indicators_released(model), trial(model, items, keep=False), suppress(InputError):
            status = _solve(model, items, replace(settings, prove=False), math.inf).status
    if status == "infeasible":
        return ""
    return f" The fixed indicators {'may be' if status == 'failed' else 'are'} the cause: {shown}."
