"""Prices a given policy on a model."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from eoq_pyomo.arrays.cells import EDGE, Cells
from eoq_pyomo.arrays.given_orders import price_orders
from eoq_pyomo.checking.final_check import Check
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.finding import only_item
from eoq_pyomo.item.policy import widen_search_bounds
from eoq_pyomo.item.record import Item
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.attempts import Attempt
from eoq_pyomo.solving.loading import trial, write_point
from eoq_pyomo.solving.local_solve import DIVERGED
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.program import TOLERANCE, Row
from eoq_pyomo.solving.result import Result
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.settings import Settings, check_number
from eoq_pyomo.solving.single import solve_single
from eoq_pyomo.solving.starts import current_point
from eoq_pyomo.solving.subproblem import Subproblem
from eoq_pyomo.solving.swaps import check_not_swapped

UNDEFINED_PAST = {
    "demand_lasts": "demand turns negative",
    "production_keeps_up": "demand overtakes production",
}


def objective_of(model: Any, item: Item) -> Any:
    """None if the model has an Objective; for a bare block, one of the item's cost or profit."""
    if any(True for _ in model.component_data_objects(pyo.Objective, active=True)):
        return None
    objective = item.new_objective()
    objective.construct()
    return objective


def evaluate(
    model: pyo.Block, T: float | None = None, t1: float | None = None, *, Q: float | None = None
) -> Result:
    """Price a given policy, and leave the model as it is.

    The status is ``feasible``, or ``infeasible`` with the broken constraints in the message; the
    figures are given either way. Variables of your own take their best values for the policy.

    Args:
        model: A model with one item, or an item's block.
        T: The length of the cycle.
        t1: When stock runs out; needed if the item allows shortages.
        Q: The order quantity, in place of ``T`` and ``t1``. With shortages, it takes its best t1.

    >>> import eoq_pyomo as eoq
    >>> evaluate(eoq.build(demand_base=1000, order_cost=20, holding_cost=4), T=0.5).objective
    1040.0
    """
    item, settings = only_item(model), Settings.of()
    if (T is None) == (Q is None) or (Q is not None and t1 is not None):
        raise InputError(
            "Give the policy as T, with t1 if there are shortages, or else as Q alone."
        )
    for objective in model.component_data_objects(pyo.Objective, active=True):
        check_not_swapped(objective, [item])
    if T is None:
        check_number("Q", Q)
        with numerics():
            result = _price(model, item, settings, *_policy_for(model, item, settings, Q))
        return replace(result, Q=float(Q))  # type: ignore[arg-type]
    check_number("T", T)
    if t1 is None and item.shortages:
        raise InputError("This item allows shortages, so give t1 too; t1 = T means no shortage.")
    t1 = T if t1 is None else t1
    if not (isinstance(t1, numbers.Real) and 0 <= t1 <= T * (1 + EDGE)):
        raise InputError(f"t1 = {t1!r} is not allowed: it must be a number from 0 to T = {T:g}.")
    if not item.shortages and t1 < T * (1 - EDGE):
        raise InputError(f"t1 = {t1!r} is not allowed: this item has no shortages, so t1 = T.")
    T, t1 = float(T), float(min(t1, T) if item.shortages else T)
    with numerics():
        return _price(model, item, settings, T, t1)


def _policy_for(model: Any, item: Item, settings: Settings, Q: Any) -> tuple[float, float]:
    """The T and t1 of an order quantity."""
    search = settings.search(model, [item], objective_of(model, item))
    plain = search.catalogue.kinds[0].plain and not search.program.decisions
    if not plain or (item.shortages and not search.program.as_built):
        # The user's own costs and constraints have a say in t1.
        with trial(model, [item], keep=False), _required(model, item.block.Q == Q):
            best = solve_single(model, [item], settings, objective_of(model, item))
        if best.T is not None and best.t1 is not None:
            return best.T, best.t1
    points = price_orders(search.catalogue, np.array([Q], dtype=float))[1]
    if not len(points):
        raise InputError(f"Q = {Q:g} is not allowed: no cycle that can be priced uses it up.")
    return float(points.t1[0] + points.wait[0]), float(points.t1[0])


@contextmanager
def _required(model: Any, relation: Any) -> Iterator[None]:
    model.add_component(
        name := unique_component_name(model, "order"), pyo.Constraint(expr=relation)
    )
    try:
        yield
    finally:
        model.del_component(name)


def _price(model: Any, item: Item, settings: Settings, T: float, t1: float) -> Result:
    search = settings.search(model, [item], objective_of(model, item), counts_follow=True)
    _check_range(search, item, T, t1)
    if search.program.decisions and (hopeless := _broken_at_any_decision(search, T, t1)):
        with _set_aside([row.constraint for row in hopeless]):
            result = _price(model, item, settings, T, t1)
        said = f"The policy breaks {', '.join(row.name for row in hopeless)}. {result.message}"
        return replace(result, status="infeasible", message=said.strip())
    program, attempts, priced = search.program, [], []
    for combination in program.logic.combinations():
        problem = pinned(search, combination, t1, T - t1)
        x = np.clip(current_point(program), problem.low, problem.high)
        slack = problem.slack(x)
        broken = [row for row, room in zip(program.rows, slack, strict=True) if room < -TOLERANCE]
        settled = not (item.transformed() or program.decisions)
        if not program.chosen(combination)[0] or (
            settled and any(row.structural for row in broken)
        ):
            attempts.append(Attempt(combination, problem))
            continue
        minima = search.minima_in(combination) if program.decisions else None
        attempts.append(
            attempt := search.solve(problem.within(problem.low, problem.high), x, minima)
        )
        if any(each.message == DIVERGED for each in attempt.found):
            raise InputError(
                "This policy has no price: a variable of yours improves the objective without "
                "end. Bound it."
            )
        attempt.found = [
            replace(each, state="feasible") if each.state == "horizon" else each
            for each in attempt.found
            if each.state != "failed"
        ]
        if best := attempt.best:
            x, broken = best.x, []
        value = program.compiled.local(x, problem.setting).objective
        priced.append((len(broken), value, problem, x, broken))
    if not priced:
        raise InputError(f"The policy T = {T:g}, t1 = {t1:g} lies in no regime that is allowed.")
    _, _, problem, x, broken = min(priced, key=lambda entry: entry[:2])
    fields = reporting.policy_fields(search, problem, x)
    fields["T"] = T
    with trial(model, [item], keep=False):
        write_point(problem, x)
        widen_search_bounds(item)
        check = Check(model)
        names = [row.name for row in broken] or _violations(model, check)
        figures, remarks = reporting.order_fields(item, check.value)
        fields["decisions"] = reporting.decision_values([item])
    fields |= figures
    message = f"The policy breaks {', '.join(names)}. {remarks}" if names else remarks
    return Result(
        status="infeasible" if names else "feasible",
        message=message.strip(),
        regimes=reporting.regime_table(search, attempts, evaluated=True),
        **fields,
        **settings.fields(program.sign),
    )


def _broken_at_any_decision(search: Search, T: float, t1: float) -> list[Row]:
    """They must not keep the decisions from taking their best values for the policy."""
    program = search.program
    problem = pinned(search, next(program.logic.combinations()), t1, T - t1)
    slack = problem.slack(np.clip(current_point(program), problem.low, problem.high))
    switched = ca.which_depends(program.bodies, program.switches, 1, True)
    broken = (slack < -TOLERANCE) & (problem.free_count == 0) & (program.row_switch < 0)
    rows = (program.rows[k] for k in np.flatnonzero(broken) if not (switched and switched[k]))
    return [row for row in rows if row.constraint is not None]


@contextmanager
def _set_aside(constraints: list[Any]) -> Iterator[None]:
    for constraint in constraints:
        constraint.deactivate()
    try:
        yield
    finally:
        for constraint in constraints:
            constraint.activate()


def _violations(model: Any, check: Check) -> list[str]:
    """Those of the final check, but for variables that nothing uses."""
    return [
        str(violation)
        for violation in check.violations()
        if violation.kind not in ("bounds", "domain")
        or check.uses(model.model().find_component(violation.name))
    ]


def pinned(search: Search, combination: Combination, t1: float, wait: float) -> Subproblem:
    """The combination with the item's policy held, wherever that lies."""
    first = np.zeros(1, dtype=int)
    cells = Cells(search.catalogue, first, first, np.zeros((1, 3)), np.full((1, 3), np.inf))
    low, high = search.program.column_bounds.copy()
    columns = search.program.policy_columns[0]
    low[columns] = high[columns] = (t1, wait)[: len(columns)]
    return Subproblem(search.program, combination, cells, low, high)


def _check_range(search: Search, item: Item, T: float, t1: float) -> None:
    name = "t1" if item.shortages else "T"
    for limit in item.limits if not search.program.decisions else ():
        cause = UNDEFINED_PAST.get(limit.constraint.local_name)
        if cause and limit.constraint.active and (gain := pyo.value(limit.gain)) * t1 > 1 + EDGE:
            raise InputError(f"{name} = {t1:g} is not allowed: {cause} at {1 / gain:.10g}.")
    scales = search.catalogue.horizon
    for label, time, longest in ((name, t1, scales.stock[0]), ("T − t1", T - t1, scales.wait[0])):
        if time > longest * (1 + EDGE):
            raise InputError(
                f"{label} = {time:g} is not allowed: this item's costs can be computed "
                f"accurately up to {longest:.6g}."
            )
