"""Whether a stated unit suits a parameter, and the factor that converts it."""

from __future__ import annotations

import math
from typing import Any

from eoq_pyomo.files.units import PLAIN_UNITS, Unit
from eoq_pyomo.item.parameters import Parameter

AS_SHARE = {"holding_cost": "holding_rate", "salvage_value": "salvage_fraction"}
"""What an amount of money stands for when it is given as a percentage."""

_POWERS = {"/time³": -3, "/time²": -2, "/√time": -0.5, "/time": -1, "time": 1}


def time_power(parameter: Parameter) -> float:
    return next((power for end, power in _POWERS.items() if parameter.unit.endswith(end)), 0)


def misfit(parameter: Parameter, unit: Unit) -> str | None:
    """Why a unit cannot be the parameter's. A model's own parameter has no known dimension."""
    power, dimension = time_power(parameter), parameter.unit
    is_share = dimension in ("share", "1/time") or parameter.name in AS_SHARE
    expected = f"{parameter.name} is in {dimension}" if dimension else "its unit is not known"
    if unit.unknown:
        return f"the unit {unit.unknown!r} cannot be converted"
    if unit.percent and dimension and not is_share:
        return (
            f"a percentage is not {'money' if 'money' in dimension else 'meant here'}: {expected}"
        )
    if unit.currency and dimension and "money" not in dimension:
        return f"it is an amount of money, but {expected}"
    if unit.measure and dimension and "unit" not in dimension:
        per_unit = is_share or (unit.measure == PLAIN_UNITS and "money" not in dimension)
        if not per_unit:
            return f"it is counted by the {unit.measure}, but {expected}"
    if unit.periods and (
        not power
        or unit.kind == ("rate" if power > 0 else "span")
        or (len(set(unit.periods)) > 1 and len(unit.periods) != -power)
    ):
        return f"its unit of time cannot be converted: {expected}"
    return None


def factor(parameter: Parameter, unit: Unit, days: float, shape: Any = 1.0) -> Any:
    """What turns a value into one whose unit of time is so many ``days``.

    A Weibull ``deterioration_rate`` goes with the power of its ``shape``.
    """
    ratios = [period / days for period in unit.periods]
    if len(set(ratios)) > 1:
        return 1 / math.prod(ratios)
    power = -shape if parameter.name == "deterioration_rate" else time_power(parameter)
    return ratios[0] ** power if ratios else 1.0
