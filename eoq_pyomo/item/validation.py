"""Checks an item's parameters, one by one and against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NoReturn, get_args

from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.item.definition import MODELS, Model, known_parameters
from eoq_pyomo.item.parameters import ALTERNATIVES, ORDER_COST_SHARE, PARAMETERS, PURCHASING, Values

_WITH_PRODUCTION = {
    "goal",
    "demand_base",
    "demand_slope",
    "demand_curvature",
    "deterioration_rate",
    "order_cost",
    "unit_cost",
    "unit_price",
    "holding_cost",
    "holding_rate",
    "holding_growth",
    "salvage_value",
    "salvage_fraction",
    "min_cycle",
    "max_cycle",
    "unit_space",
    "production_rate",
    *(
        PURCHASING.keys()
        - {"truck_capacity", "truck_cost", "early_payment_discount", "early_payment_period"}
    ),
}
NEEDS = {
    "price_breaks": "discount",
    "discount": "price_breaks",
    "shortage_demand": "shortage_cost",
    "backlog_impatience": "shortage_cost",
    "lost_sale_cost": "shortage_cost",
}
"""A parameter, and the partner without which it means nothing."""
PURCHASING_NEEDS: dict[str, list[tuple[str, ...]]] = {
    "truck_capacity": [("truck_cost",)],
    "truck_cost": [("truck_capacity",)],
    "early_payment_discount": [
        ("early_payment_period",),
        ("credit_period",),
        ("unit_cost", "price_breaks"),
    ],
    "early_payment_period": [("early_payment_discount",)],
    "service_level": [("lead_time",), ("demand_sd", "lead_time_sd")],
    "demand_sd": [("service_level",)],
    "lead_time_sd": [("service_level",)],
}
"""A purchasing term needs one partner from each of its groups."""
_AT_MOST = (
    ("customer_credit_period", "credit_period"),
    ("min_cycle", "max_cycle"),
)

# ``rows.alike`` lets rows share a check if they agree on these. A new rule that compares values,
# here or in ``effects_needed``, must be listed.
COMPARED = (
    *_AT_MOST,
    ("salvage_value", "unit_cost"),
    ("production_rate", "demand_base"),
    ("min_order_quantity", "max_order_quantity"),
    ("early_payment_period", "credit_period"),
    ("early_payment_period", "customer_credit_period"),
)
THRESHOLDS = {
    name: (0, 0.5, 1)
    for name, each in PARAMETERS.items()
    if each.default == 1 or each.domain in ("share", "discount_share", "service_level")
}
"""Any other number is compared with 0 alone."""


def validate(
    model: Model, given: Mapping[str, Any], order_cost_share: float | None = None
) -> Values:
    """The item's parameters as plain floats and words. None stands for a value left out.

    ``order_cost_share`` is given for an item that keeps to a base cycle. If it is above 0, the
    item may have no order cost of its own.
    """
    if order_cost_share is not None:
        free = (
            order_cost_share and given.get("order_cost") == 0 and given["order_cost"] is not False
        )
        checked = validate(model, {**given, "order_cost": 1.0} if free else given)
        checked |= {ORDER_COST_SHARE: order_cost_share} | ({"order_cost": 0.0} if free else {})
        _check_cases_on_calendar(model, checked)
        return checked
    own = {}
    for name, value in given.items():
        if name not in model.parameters:
            _check_unused(model, name, value)
        elif value is not None:
            own[name] = value
    try:
        values: Values = _adapter(model).validate_python(own)
    except ValidationError as error:
        faults = {str(fault["loc"][0]): fault for fault in error.errors()}
        message = " ".join(_explain(model, name, fault) for name, fault in faults.items())
        raise InputError(message, faults) from None
    _choose_spellings(values)
    _check_present(model, values)
    _check_together(model, values)
    if not model.purchasing.isdisjoint(values):
        _check_purchasing(model, values)
    if model.check:
        model.check(values)
    return values


def refuse(values: Values, names: tuple[str, ...], reason: str) -> NoReturn:
    """Raise the error for parameters that do not go together."""
    shown = " with ".join(f"{name} = {_show(values.get(name, 0))}" for name in names)
    raise InputError(f"{shown}: {reason}.", names)


def _show(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return repr(value)


@lru_cache(maxsize=64)
def _adapter(model: Model) -> TypeAdapter[Any]:
    fields = {name: parameter.annotation for name, parameter in model.parameters.items()}
    typed_dict: Any = TypedDict
    return TypeAdapter(typed_dict("Item", fields, total=False))


def _explain(model: Model, name: str, fault: Any) -> str:
    parameter = model.parameters[name]
    cause = fault.get("ctx", {}).get("error")
    message = f"{name} = {_show(fault['input'])} is not allowed: it must be {parameter.allowed}"
    message += f", but {cause}." if cause else "."
    if fault["type"] == "literal_error":
        message += did_you_mean(fault["input"], get_args(parameter.annotation))
    return message


def _check_unused(model: Model, name: str, value: Any) -> None:
    known = known_parameters()
    if name not in known:
        raise InputError(
            f"{name} = {_show(value)}: there is no such parameter.{did_you_mean(name, known)} "
            f"{model.name} takes {', '.join(model.parameters)}.",
            [name],
        )
    neutral = model.goal if name == "goal" else known[name].default
    if value is not None and value not in (0, neutral):
        users = ", ".join(other.name for other in MODELS.values() if name in other.parameters)
        raise InputError(
            f"{name} = {_show(value)} is not used by {model.name}. "
            f"Leave it out, or choose a model that uses it: {users}.",
            [name],
        )


def _choose_spellings(values: Values) -> None:
    for first, second in ALTERNATIVES:
        if first in values and second in values:
            if values[first] and values[second]:
                refuse(values, (first, second), "they state the same thing; give only one")
            del values[first if values[second] else second]


def _check_present(model: Model, values: Values) -> None:
    missing = [
        f"{name} ({model.parameters[name].meaning}: {model.parameters[name].allowed})"
        for name in model.required
        if name not in values
    ]
    names = [name for name in model.required if name not in values]
    if "holding_cost" in model.parameters and not values.keys() & {"holding_cost", "holding_rate"}:
        missing.append("holding_cost or holding_rate (a finite number, 0 or above)")
        names.append("holding_cost")
    if missing:
        raise InputError(f"{model.name} is missing {'; '.join(missing)}.", names)


def _check_together(model: Model, values: Values) -> None:
    get = values.get
    for name, partner in NEEDS.items():
        if get(name) and partner not in values:
            refuse(values, (name,), f"it needs {partner}, {known_parameters()[partner].allowed}")
    for low, high in _AT_MOST:
        if low in values and values[low] > get(high, 0 if high == "credit_period" else values[low]):
            refuse(values, (low, high), f"{low} must be at most {high}")
    if get("goal") == "profit" and "unit_price" not in values:
        refuse(values, ("goal",), "it needs unit_price, a finite number above 0")

    cost_name = "price_breaks" if "price_breaks" in values else "unit_cost"
    lowest = values["price_breaks"][-1][1] if "price_breaks" in values else get("unit_cost", 0)
    if not lowest:
        shares = ["holding_rate", "salvage_fraction"]
        if cost_name not in values:
            shares += ["interest_charged", *([] if "unit_price" in values else ["interest_earned"])]
        for name in filter(get, shares):
            need = "every price" if "price_breaks" in values else "a unit_cost"
            refuse(values, (name,), f"it applies to the unit cost, so it needs {need} above 0")
    if get("salvage_value", 0) > lowest:
        refuse(values, ("salvage_value", cost_name), "salvage_value must be at most the unit cost")

    if "production_rate" in values:
        _check_production(model, values)


def _check_purchasing(model: Model, values: Values) -> None:
    terms = {
        name: values[name] for name in PURCHASING if name in values and name in model.purchasing
    }
    for name in terms:
        for partners in PURCHASING_NEEDS.get(name, ()):
            if values.keys().isdisjoint(partners):
                refuse(values, (name,), f"it needs {' or '.join(partners)}")
    if terms.get("min_order_quantity", 0) > terms.get("max_order_quantity", math.inf):
        names = ("min_order_quantity", "max_order_quantity")
        refuse(values, names, "min_order_quantity must be at most max_order_quantity")
    if (early := terms.get("early_payment_period")) is not None:
        if early >= values.get("credit_period", 0):
            refuse(
                values, ("early_payment_period", "credit_period"), "the early date must come first"
            )
        if early < values.get("customer_credit_period", 0):
            names = ("early_payment_period", "customer_credit_period")
            refuse(values, names, "customer_credit_period must be at most early_payment_period")
    if "service_level" in terms and "shortage_cost" in values:
        reason = "a service level guards against shortages, and shortage_cost plans them"
        refuse(values, ("service_level", "shortage_cost"), reason)
    _check_cases_on_calendar(model, values)


def _check_cases_on_calendar(model: Model, values: Values) -> None:
    given = model.purchasing & values.keys()
    if "order_multiple" in given and ("cycle_multiple" in given or ORDER_COST_SHARE in values):
        names = ("order_multiple", *given & {"cycle_multiple"})
        pair = "cases on a calendar" if len(names) == 2 else "cases under a base cycle"
        if "production_rate" in values:
            refuse(values, (*names, "production_rate"), f"production does not take {pair}")
        if "service_level" not in model.purchasing:
            reason = f"{pair} leave units over, which {model.name} does not price; use general"
            refuse(values, names, reason)


def _check_production(model: Model, values: Values) -> None:
    if values["production_rate"] <= values["demand_base"]:
        refuse(values, ("production_rate", "demand_base"), "production must be above demand")
    others = [
        name
        for name, value in values.items()
        if name not in _WITH_PRODUCTION
        and model.parameters[name] is PARAMETERS.get(name)
        and value != model.parameters[name].default
    ]
    if others:
        refuse(values, ("production_rate", *others), "this combination is not supported")
