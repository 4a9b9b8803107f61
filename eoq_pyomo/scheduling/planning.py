"""``schedule`` and ``build_schedule``: one item's orders over a calendar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.errors import InputError, SolveError
from eoq_pyomo.item.definition import DEFAULT_MODEL
from eoq_pyomo.models import get_model
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.scheduling.batch import schedule_items
from eoq_pyomo.scheduling.modelling.forecast_model import forecast_model
from eoq_pyomo.scheduling.modelling.trend_model import trend_model
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.scheduling.wanted import one_item
from eoq_pyomo.solving.result import USABLE
from eoq_pyomo.solving.settings import check_number


def schedule(
    model: str = DEFAULT_MODEL,
    *,
    horizon: float | None = None,
    forecast: Sequence[float] | None = None,
    period: float | None = None,
    opening_stock: float = 0,
    **parameters: Any,
) -> Schedule:
    """When each order should arrive and how large it should be, for demand over a calendar.

    Args:
        model: ``general``, or any other that has no shortages.
        horizon: The time to plan for, under a trend: ``demand_base``, ``demand_slope``,
            ``demand_curvature`` and ``demand_growth`` then count from time 0, not from each order.
        forecast: The units wanted in each period, in place of a trend.
        period: The length of those periods; 1 by default.
        opening_stock: The units on hand at time 0, which are sold first.
        **parameters: As for ``build``, but for shortages, production, safety stock and multiples.

    >>> plan = schedule(forecast=[90, 120, 80, 70], order_cost=500, holding_cost=2)
    >>> plan.orders["Q"].round().tolist()
    [210.0, 150.0]

    Raises ``SolveError``, which carries the result, if no orders meet the terms.
    """
    wanted = one_item(get_model(model), parameters, horizon, forecast, period, opening_stock)
    with numerics():
        result = Schedule.of(wanted, schedule_items(wanted))
    if result.status == "invalid":
        raise InputError(result.message)
    if result.status not in USABLE:
        raise SolveError(result)
    return result


def build_schedule(
    model: str = DEFAULT_MODEL,
    *,
    orders: int,
    horizon: float | None = None,
    forecast: Sequence[float] | None = None,
    period: float | None = None,
    opening_stock: float = 0,
    **parameters: Any,
) -> pyo.ConcreteModel:
    """A ``ConcreteModel`` of so many orders, to add constraints to and hand to ``solve``.

    Each block ``lot[k]``, from 0, has its arrival ``time``, its length ``T``, ``Q``, ``spoiled``,
    ``cost[term]`` and ``net_cost``.

    Args:
        orders: The number of lots.
        model, horizon, forecast, period, opening_stock, **parameters: As for ``schedule``.

    >>> import eoq_pyomo as eoq
    >>> model = build_schedule(orders=2, horizon=1, demand_base=100, order_cost=9, holding_cost=2)
    >>> model.small = pyo.Constraint(expr=model.lot[0].Q <= 40)
    >>> eoq.solve(model).orders["Q"].round().tolist()
    [40.0, 60.0]
    """
    check_number("orders", orders, 1, whole=True)
    wanted = one_item(get_model(model), parameters, horizon, forecast, period, opening_stock)
    with numerics():
        return (trend_model if forecast is None else forecast_model)(wanted, int(orders))
