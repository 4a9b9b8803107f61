"""Solves a forecast's schedule model, with whatever linear parts it has been given, by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.optimize import Bounds, LinearConstraint

from eoq_pyomo.checking.components import EVERYWHERE, bounds_of, check_components
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.definition import get_model, known_parameters
from eoq_pyomo.scheduling.batch import order_table
from eoq_pyomo.scheduling.forecasts import periods_of
from eoq_pyomo.scheduling.modelling.record import (
    CALENDAR,
    Record,
    loaded_schedule,
    no_schedule,
    prepared,
)
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.scheduling.wanted import one_item
from eoq_pyomo.solvers.highs import quiet_milp
from eoq_pyomo.solving.loading import Rejected, confirm, trial, write
from eoq_pyomo.solving.settings import Settings

_OPTIMAL, _INFEASIBLE = 0, 2


def _variables(model: Any) -> list[Any]:
    return list(model.component_data_objects((pyo.Var, pyo.BooleanVar), descend_into=EVERYWHERE))


def _solve_linear(linear: Any, seconds: float) -> Any:
    """HiGHS's answer, which is loaded if it has a point."""
    for part in linear.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        body = part.body if part.ctype is pyo.Constraint else part.expr
        if pyo.polynomial_degree(body) not in (0, 1):
            raise InputError(
                f"{part.name} is not linear, as a forecast's model must be. State it with a "
                "Disjunction or with integer variables."
            )
    form = LinearStandardFormCompiler().write(linear, format=StandardFormFormat.MIXED_STANDARD_FORM)
    domains = list(map(Domain.of, form.columns))
    for variable, domain in zip(form.columns, domains, strict=True):
        if not (domain.is_interval or domain.is_whole):
            raise InputError(f"The domain of {variable.name} must be an interval or whole numbers.")
    side, level = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    rows = LinearConstraint(
        form.A, np.where(side <= 0, level, -np.inf), np.where(side >= 0, level, np.inf)
    )
    # The relaxation of a path is nearly exact, and presolving it takes longer than solving it.
    options = {"mip_rel_gap": 1e-9, "presolve": False}
    if np.isfinite(seconds):
        options["time_limit"] = max(seconds, 0.5)
    answer = quiet_milp(
        form.c.toarray()[0],
        integrality=[domain.is_whole for domain in domains],
        bounds=Bounds(*np.array(list(map(bounds_of, form.columns))).T),
        constraints=rows,
        options=options,
    )
    if answer.x is not None:
        for variable, domain, value in zip(form.columns, domains, answer.x, strict=True):
            number = round(value) if domain.is_whole else float(value)
            variable.set_value(number, skip_validation=True)
    return answer


def solve_forecast_model(model: Any, record: Record, settings: Settings) -> Schedule:
    check_components(model)
    for name in sorted((known_parameters().keys() | CALENDAR) & vars(model).keys()):
        if model.component(name) is None:
            raise InputError(
                f"A forecast's model has no Param {name}. Build it again with the new value."
            )
    linear = model.clone()
    pairs = list(zip(_variables(model), _variables(linear), strict=True))
    for name in ("core.logical_to_linear", "gdp.bigm"):
        pyo.TransformationFactory(name).apply_to(linear)
    answer = _solve_linear(linear, settings.clock.seconds_left)
    if answer.status == _INFEASIBLE:
        ours = {id(model.follows), *(id(lot.defines) for lot in model.lot.values())}
        parts = model.component_objects(
            (pyo.Constraint, pyo.LogicalConstraint, Disjunction), active=True
        )
        names = ", ".join([each.name for each in parts if id(each) not in ours][:12])
        limits = "the item's terms" + (f" and these: {names}" if names else "")
        message = f"No {len(model.lot)} orders meet {limits}. {record.caveat}"
        return no_schedule(model, "infeasible", message.strip())
    if answer.x is None:
        return no_schedule(model, "failed", f"HiGHS found no schedule: {answer.message}")
    try:
        with trial(model, []):
            _load(model, pairs)
            confirm(model, [], None)
    except Rejected as rejection:
        return no_schedule(model, rejection.status, str(rejection))

    wanted = one_item(get_model(record.model_name), record.values, None, **record.arguments)
    lots, opening = prepared(wanted)
    spans = [
        span for lot in model.lot.values() for span, binary in lot.covers.items() if binary.value
    ]
    first, last = np.array(spans).T
    periods = periods_of(lots, wanted, opening.lasts)
    orders = order_table(lots, periods.orders(0 * first, first, last - first + 1))
    orders = orders.drop(columns=lots.kind.terms.keys() - record.signs.keys())
    status, message = "solved", ""
    if answer.status != _OPTIMAL:
        status, message = "feasible", "The time limit came first: a better schedule may exist."
    return loaded_schedule(
        model, wanted, opening, orders, status, f"{message} {record.caveat}".strip()
    )


def _load(model: Any, pairs: list[tuple[Any, Any]]) -> None:
    for variable, copy in pairs:
        binary = copy.get_associated_binary() if copy.ctype is pyo.BooleanVar else copy
        if binary is not None and binary.value is not None:
            write(variable, bool(round(binary.value)) if copy is not binary else binary.value)
    # The solver meets the lots' own equations only to its tolerance.
    for lot in model.lot.values():
        for name, equation in lot.defines.items():
            variable = lot.component(name)
            write(variable, variable.value - value_of(equation.body))
