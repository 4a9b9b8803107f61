"""The Pyomo model of a schedule under a trend: a block for each lot, whose times are Vars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.definition import get_model, known_parameters
from eoq_pyomo.item.policy import set_policy
from eoq_pyomo.item.populate import effects_needed, with_defaults
from eoq_pyomo.scheduling.lot import TREND, Lot, declare_lot, shared_params
from eoq_pyomo.scheduling.lot_kind import PEAK
from eoq_pyomo.scheduling.lots import Lots
from eoq_pyomo.scheduling.modelling.record import (
    CALENDAR,
    Record,
    add_objective,
    new_model,
    opening_cost,
    prepared,
)
from eoq_pyomo.scheduling.moving import orders_at
from eoq_pyomo.scheduling.opening import Opening
from eoq_pyomo.scheduling.wanted import Wanted, one_item

_SHORTEST = 1e-6
"""The least length of a lot, as a share of the horizon."""


def trend_model(wanted: Wanted, orders: int) -> pyo.ConcreteModel:
    lots, opening = prepared(wanted)
    definition, values = wanted.rows.item(0)
    trend = dict(zip(TREND, wanted.trend[0].tolist(), strict=True))
    values = values | {name: x for name, x in trend.items() if x or name == "demand_base"}
    if not definition.sparse:
        values = with_defaults(definition, values, definition.parameters)
    record = Record(definition.name, values, {"opening_stock": float(wanted.opening_stock[0])}, {})
    model = new_model(record, orders)
    record.params = shared_params(model, definition, values)
    model.horizon = pyo.Param(initialize=float(wanted.horizon[0]), mutable=True, within=pyo.Any)
    model.opening_lasts = pyo.Param(initialize=float(opening.lasts[0]), mutable=True)
    effects = effects_needed(definition, values)
    for block in model.lot.values():
        record.lots.append(declare_lot(block, definition, values, effects, record.params)[0])
        block.time.bounds = 0, model.horizon
        block.T.bounds = _SHORTEST * model.horizon, model.horizon
    record.signs = {name: record.lots[0].sign(name) for name in model.lot[0].cost}
    ends = [model.opening_lasts, *(lot.time + lot.T for lot in model.lot.values())]
    model.arrives = pyo.Constraint(
        model.lots, rule={k: model.lot[k].time - ends[k] == 0 for k in model.lots}
    )
    model.ends = pyo.Constraint(expr=ends[-1] - model.horizon == 0)
    add_objective(model, opening, record.lots[0].maximises)
    _follow_params(model, record, lots, opening)
    set_times(record.lots, lots, np.linspace(opening.lasts[0], wanted.horizon[0], orders + 1))
    return model


def refreshed(model: Any, record: Record) -> tuple[Wanted, Lots, Opening]:
    """Check the Params as they now stand, and bring what follows from them up to date."""
    definition, again = get_model(record.model_name), "Build the model again with the new value."
    for name in sorted((known_parameters().keys() | CALENDAR) & vars(model).keys()):
        ours = record.params.get(name)
        if getattr(model, name) is not ours and (ours is not None or model.component(name) is None):
            raise InputError(
                f"{name} was set on a model that was built without it. {again}", [name]
            )
    first = record.lots[0]
    given = first.current_values() | {
        name: record.params[name].value for name in TREND if name in record.params
    }
    given = {name: value for name, value in given.items() if name in record.values}
    wanted = one_item(
        definition, given, model.horizon.value, None, None, record.arguments["opening_stock"]
    )
    for effect in sorted(effects_needed(*wanted.rows.item(0)) - first.effects):
        raise InputError(f"The Params now call for {effect}, which the model lacks. {again}")
    lots, opening = prepared(wanted)
    _follow_params(model, record, lots, opening)
    return wanted, lots, opening


def _follow_params(model: Any, record: Record, lots: Lots, opening: Opening) -> None:
    model.opening_lasts, model.opening_cost = float(opening.lasts[0]), opening_cost(opening)
    times = np.array([0.0, model.horizon.value])
    most = min(np.nan_to_num(orders_at(lots, 0, times).sums[PEAK].max(), nan=np.inf), 1e15)
    for lot in record.lots:
        if "search_max_order" in lot.derived:
            lot.derived["search_max_order"].value = 1.001 * float(most)
        for param, expression in lot.ceilings:
            param.value = value_of(expression)


def set_times(records: Sequence[Lot], lots: Lots, times: np.ndarray) -> None:
    """Load some times, each lot with the regime that is best there, or else nearest."""
    orders = orders_at(lots, 0, times)
    costs = lots.allowed_costs(orders)
    regimes = lots.regimes(orders, costs.argmin(axis=1))
    for k, lot in enumerate(records):
        lot.block.time.set_value(float(times[k]), skip_validation=True)
        cases = [lot.block.component(name) for name in lots.item_kind.regimes[regimes[k]]]
        known = np.isfinite(costs[k]).any() and len(cases) == len(lot.choices)
        set_policy(lot, float(orders.lasts[k]), float(orders.lasts[k]), cases if known else None)
