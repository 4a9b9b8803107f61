"""Parameters that are given as Pyomo expressions: which may be, and what they must keep to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr.visitor import identify_variables

from eoq_pyomo.checking.components import bounds_of
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.parameters import PURCHASING, Values

_ROUNDED = "orders are counted in whole multiples of it. Offer a few sizes as optional items"
_NEVER_DECIDED = {
    "order_multiple": _ROUNDED,
    "cycle_multiple": _ROUNDED,
    "truck_capacity": _ROUNDED,
    "service_level": "Pyomo has no normal quantile. Offer a few levels as optional items",
}
_ROUNDED_TO_CASES = ("min_order_quantity", "max_order_quantity")
_IN_ORDER = (
    ("customer_credit_period", "credit_period", False),
    ("customer_credit_period", "early_payment_period", False),
    ("early_payment_period", "credit_period", True),
    ("salvage_value", "lowest price", False),
    ("demand_base", "production_rate", True),
)
"""What ``validate`` requires of two numbers, and whether they must differ. The limits on the
cycle and on the order need no entry, as they are constraints already."""
_HAIR = 1e-6
"""How far a value keeps from an end that is not allowed, as a share of its usual size."""


def is_pyomo(value: Any) -> bool:
    return hasattr(value, "is_expression_type") or isinstance(value, IndexedComponent)


def variables_in(expression: Any, fixed_too: bool = False) -> list[Any]:
    return list(identify_variables(expression, include_fixed=fixed_too))


def given_as_expressions(model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the parameters that are Pyomo expressions, if they may be."""
    found = {name: value for name, value in given.items() if is_pyomo(value)}
    for name, value in given.items():
        table = value.items() if isinstance(value, Mapping) else value
        if isinstance(value, Mapping | list | tuple) and _holds_pyomo(list(table)):
            found[name] = value
    for name, value in found.items():
        parameter, fault = model.parameters.get(name), ""
        if parameter is not None and not parameter.numeric:
            fault = "it is no single number"
        elif isinstance(value, IndexedComponent) and value.is_indexed():
            fault = f"{value.name} is indexed; give one of its entries"
        elif not (is_pyomo(value) and value.is_numeric_type()):
            fault = "it is no numeric expression"
        elif not all(each.parent_block() for each in variables_in(value, fixed_too=True)):
            fault = "its variables must first be part of the model"
        elif blank := [x for x in variables_in(value, True) if x.fixed and x.value is None]:
            fault = f"{blank[0].name} is fixed, but has no value"
        elif variables_in(value, fixed_too=True):
            on_calendar = all(
                given.get(each)
                for each in ("order_multiple", "cycle_multiple")
                if not is_pyomo(given.get(each))
            )
            fault = _NEVER_DECIDED.get(name, "") if name in model.purchasing else ""
            if name in _ROUNDED_TO_CASES and on_calendar:
                fault = "on a calendar it is rounded to whole cases"
        if fault:
            raise InputError(f"{name} cannot be a decision: {fault}.", [name])
    return found


def _holds_pyomo(table: Any) -> bool:
    return any(map(_holds_pyomo, table)) if isinstance(table, list | tuple) else is_pyomo(table)


def check_bounded(name: str, variable: Any, place: str = "") -> tuple[float, float]:
    low, high = bounds_of(variable)
    if not -float("inf") < low <= high < float("inf"):
        lack = "leave it no value" if low > high else "are not both finite"
        raise InputError(
            f"{place}{name} depends on {variable.name}, whose bounds {lack}. A decision needs "
            "them, as the search covers its whole range: give the Var bounds=(low, high).",
            [name],
        )
    return low, high


def at_their_most(values: Values, names: Any) -> Values:
    """The values, with those named set so as to call for every effect that they could."""
    return values | {name: 0.0 if name == "customer_credit_period" else 1e300 for name in names}


def within_ends(
    model: Model, moving: Mapping[str, Any], sizes: Mapping[str, float]
) -> Iterator[tuple[str, Any]]:
    """The relations that keep each of some parameters in its own range, each after its name."""
    for name, expression in moving.items():
        for end, level in model.parameters[name].ends.items():
            margin = _HAIR * abs(sizes[name]) if end in ("gt", "lt") else 0.0
            if end in ("ge", "gt"):
                yield name, expression >= level + margin
            else:
                yield f"{name} at most", expression <= level - margin


def conditions(
    model: Model, params: Mapping[str, Any], moving: frozenset[str], usual: Values
) -> Iterator[tuple[str, Any]]:
    """Those of ``within_ends``, and those between two parameters of which one moves."""
    yield from within_ends(model, {n: each for n, each in params.items() if n in moving}, usual)
    sides = dict(params) | {"lowest price": params.get("unit_cost", 0.0)}
    if "price_breaks" in params:
        sides["lowest price"] = list(params["price_breaks"].values())[-1]
    sides.setdefault("credit_period", 0.0)
    others = PURCHASING.keys() - model.purchasing
    for low, high, strictly in _IN_ORDER:
        moves = moving & {low, "unit_cost" if high == "lowest price" else high}
        if moves and low in sides and high in sides and not {low, high} & others:
            margin = _HAIR * usual[high] if strictly else 0.0
            yield f"{low} within {high}", sides[high] - sides[low] >= margin
