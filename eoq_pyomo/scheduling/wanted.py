"""What is to be scheduled: items with their demand over the calendar, checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.expressions import is_pyomo
from eoq_pyomo.item.parameters import PURCHASING, Values
from eoq_pyomo.item.rows import Rows
from eoq_pyomo.item.validation import validate
from eoq_pyomo.scheduling.lot import TREND
from eoq_pyomo.solving.settings import check_number

REFUSED = {
    **dict.fromkeys(
        ("shortage_cost", "shortage_demand", "backlog_impatience", "lost_sale_cost"), "shortages"
    ),
    "production_rate": "production",
    **dict.fromkeys(("service_level", "demand_sd", "lead_time_sd"), "safety stock"),
    "order_multiple": "whole cases",
    "cycle_multiple": "calendar of its own for orders",
}
DEMAND = (*TREND, "demand_growth")
_STEEPEST = 300.0


@dataclass(frozen=True)
class Wanted:
    """Each array runs over the items first."""

    rows: Rows
    """With a steady demand of 1, but for any ``demand_growth``."""
    trend: np.ndarray
    """a, b and c; 1, 0 and 0 under a forecast."""
    horizon: np.ndarray
    opening_stock: np.ndarray
    forecast: np.ndarray | None = None
    """The units wanted in each period; 0 past an item's horizon."""
    period: float = 1.0
    labels: Sequence[str] = ()
    """What the user calls each period, if not by its number."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: np.ndarray | slice) -> Wanted:
        forecast = None if self.forecast is None else self.forecast[index]
        return replace(
            self,
            rows=self.rows[index],
            trend=self.trend[index],
            horizon=self.horizon[index],
            opening_stock=self.opening_stock[index],
            forecast=forecast,
        )


def _is_zero(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == 0


def checked_item(
    model: Model, given: Mapping[str, Any], horizon: float | None
) -> tuple[Values, list[float]]:
    """An item's values as ``Wanted.rows`` has them, and its trend. A forecast has no horizon."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        if is_pyomo(value):
            raise InputError(f"{name} must be a number: a schedule has no other decisions.", [name])
    own = (PURCHASING.keys() - model.purchasing) & model.parameters.keys()
    for name in (name for name in REFUSED if given.get(name) and name not in own):
        raise InputError(f"{name} = {given[name]!r}: a schedule takes no {REFUSED[name]}.", [name])
    if "shortage_cost" in model.required:
        raise InputError(f"{model.name} cannot be scheduled: it plans shortages.", ["model"])
    if horizon is None:
        for name in (name for name in DEMAND if name in given):
            raise InputError(f"{name} is for a trend, and the forecast gives the demand.", [name])
    is_zero = _is_zero(given.get("demand_base", 0.0))
    values = validate(model, given | {"demand_base": 1.0} if is_zero else given)
    trend = [
        0.0 if is_zero else values["demand_base"],
        *(values.pop(name, 0.0) for name in TREND[1:]),
    ]
    if horizon is not None:
        check_trend(trend, values.get("demand_growth", 0.0), horizon)
    return values | {"demand_base": 1.0}, [1.0, 0.0, 0.0] if horizon is None else trend


def check_trend(trend: Sequence[float], growth: float, horizon: float) -> None:
    a, b, c = trend
    if not any(trend):
        raise InputError(
            "There is no demand: give demand_base, demand_slope or demand_curvature.", TREND[:1]
        )
    if abs(growth) * horizon > _STEEPEST:
        fault = f"changes demand by a factor of e^{abs(growth) * horizon:.3g} over the horizon"
        raise InputError(f"demand_growth = {growth:g} {fault}. Check its unit.", ["demand_growth"])
    times = [horizon, *([-b / (2 * c)] if c and 0 < -b / (2 * c) < horizon else [])]
    if any(a + b * t + c * t * t < -1e-12 * (a + abs(b) * t + abs(c) * t * t) for t in times):
        roots = [
            root.real
            for root in np.roots([c, b, a])
            if root.real >= 0 and b + 2 * c * root.real <= 0
        ]
        names = [name for name, value in zip(TREND[1:], (b, c), strict=True) if value < 0]
        raise InputError(
            f"Demand turns negative at time {min(roots, default=0.0):.6g}, before the horizon of "
            f"{horizon:g}. Shorten the horizon, or change {' or '.join(names)}.",
            names,
        )


def checked_forecast(forecast: Any) -> np.ndarray:
    if (
        isinstance(forecast, str | bytes | Mapping)
        or np.ndim(np.array(forecast, dtype=object)) != 1
    ):
        raise InputError("forecast must be a list of the units wanted in each period.")
    if not len(entries := list(forecast)):
        raise InputError("forecast has no periods.")
    for period, units in enumerate(entries, 1):
        if isinstance(units, bool) or not (
            isinstance(units, Real) and 0 <= float(units) < math.inf
        ):
            raise InputError(
                f"forecast has {units} in period {period}: "
                "demand must be a finite number, 0 or above."
            )
    return np.array(entries, dtype=float)


def one_item(
    model: Model,
    parameters: Mapping[str, Any],
    horizon: Any,
    forecast: Any,
    period: Any,
    opening_stock: Any,
) -> Wanted:
    if (horizon is None) == (forecast is None):
        raise InputError("Give a horizon, for a trend, or else a forecast; one of the two.")
    if not _is_zero(opening_stock):
        check_number("opening_stock", opening_stock)
    if forecast is None and period is not None:
        raise InputError("period is the length of a forecast's periods, and there is no forecast.")
    if forecast is None:
        check_number("horizon", horizon)
    elif period is not None:
        check_number("period", period)
    units = None if forecast is None else checked_forecast(forecast)[None]
    period = float(period or 1)
    values, trend = checked_item(model, parameters, horizon)
    length = horizon if units is None else units.shape[1] * period
    ends, stock = np.array([[length], [opening_stock]], dtype=float)
    return Wanted(Rows.of([(model, values)]), np.array([trend]), ends, stock, units, period)
