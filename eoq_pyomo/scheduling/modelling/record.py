"""What the two kinds of schedule model share: their record, their objective and their result."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.building import shared_costs
from eoq_pyomo.catalogue.result_table import in_order
from eoq_pyomo.checking.components import sense_of, sole_objective
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.naming import print_by_name
from eoq_pyomo.scheduling.batch import lots_of, overdue_remark
from eoq_pyomo.scheduling.lot import Lot
from eoq_pyomo.scheduling.lots import Lots
from eoq_pyomo.scheduling.opening import Opening, opening_lots
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.scheduling.wanted import Wanted

_ATTRIBUTE = "_eoq_schedule"
CALENDAR = frozenset({"horizon", "forecast", "period", "opening_stock"})


@dataclass
class Record:
    """It holds nothing compiled, so that the model can be cloned and pickled."""

    model_name: str
    values: dict[str, Any]
    """With the trend, if there is one."""
    arguments: dict[str, Any]
    """The horizon, forecast, period and opening stock."""
    signs: dict[str, int]
    """How each term enters the net cost."""
    params: dict[str, Any] = field(default_factory=dict)
    lots: list[Lot] = field(default_factory=list)
    """Under a trend."""
    caveat: str = ""
    """What the model leaves out, for the message of each result."""


def schedule_record(model: Any) -> Record | None:
    return getattr(model, _ATTRIBUTE, None)


def prepared(wanted: Wanted) -> tuple[Lots, Opening]:
    if isinstance(lots := lots_of(Catalogue(wanted.rows), 0, wanted), str):
        raise InputError(lots)
    opening = opening_lots(wanted)
    if opening.lasts[0] >= wanted.horizon[0] * (1 - 1e-12):
        raise InputError("The opening stock lasts to the end, so there are no orders to plan.")
    return lots, opening


def new_model(record: Record, orders: int) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name="schedule")
    setattr(model, _ATTRIBUTE, record)
    model.lots = pyo.RangeSet(0, orders - 1)
    model.lot = pyo.Block(model.lots)
    return model


def add_objective(model: Any, opening: Opening, maximises: bool) -> None:
    model.opening_cost = pyo.Param(initialize=opening_cost(opening), mutable=True)
    total = pyo.quicksum(lot.net_cost for lot in model.lot.values()) + model.opening_cost
    sense = pyo.maximize if maximises else pyo.minimize
    model.objective = print_by_name(pyo.Objective(expr=-total if maximises else total, sense=sense))


def opening_cost(opening: Opening) -> float:
    return float(sum(amount[0] for amount in opening.amounts.values()))


def loaded_schedule(
    model: Any, wanted: Wanted, opening: Opening, orders: pd.DataFrame, status: str, message: str
) -> Schedule:
    """``orders`` are the loaded lots as built. Their costs are read again: they may be edited."""
    record, sense, value = schedule_record(model), sense_of(model), Evaluator()
    assert record is not None
    terms = in_order(model.lot[0].cost)
    for name in record.signs:
        amounts = [value(lot.cost[name]) if name in terms else 0.0 for lot in model.lot.values()]
        orders[name] = sense * record.signs[name] * np.array(amounts) + 0.0
    breakdown = {name: float(orders[name].sum()) for name in in_order(record.signs)}
    for name, amount in opening.amounts.items():
        breakdown[name] = breakdown.get(name, 0.0) + sense * float(amount[0])
    breakdown |= {name: sense * value(cost) for name, cost in shared_costs(model).items()}
    objective = float(value(sole_objective(model).expr))
    if abs(rest := objective - sum(breakdown.values())) > 1e-9 * sum(map(abs, breakdown.values())):
        breakdown["other"] = rest
    if "overdue" in orders and orders["overdue"].any():
        message = f"{message} {overdue_remark(int(orders['overdue'].sum()))}".strip()
    idle = [name for name, amount in breakdown.items() if amount == 0 and name != "ordering"]
    return Schedule(
        status=status,
        message=message,
        sense="minimize" if sense > 0 else "maximize",
        objective=objective,
        breakdown={name: amount for name, amount in breakdown.items() if name not in idle},
        orders=orders.drop(columns=["item", *idle], errors="ignore"),
        opening_lasts=float(opening.lasts[0]) or None,
        _wanted=wanted,
    )


def no_schedule(model: Any, status: str, message: str) -> Schedule:
    return Schedule(
        status=status, message=message, sense="minimize" if sense_of(model) > 0 else "maximize"
    )
