"""Every parameter's name, meaning and allowed values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

Values = dict[str, Any]
"""An item's checked parameters by name; those left out are absent."""

ORDER_COST_SHARE = "order cost share"
"""Among the values of an item that is ordered with others: its part of the shared order cost."""

PriceBreaks = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Parameter:
    """One input of a model.

    ``default`` is what leaving it out means; None where that is no number.
    """

    name: str
    meaning: str
    domain: str = "non_negative"
    default: float | None = 0.0

    @property
    def numeric(self) -> bool:
        return self.domain in ("real", "non_negative", "positive", "share")

    @property
    def allowed(self) -> str:
        return _DOMAINS[self.domain][0]

    @property
    def annotation(self) -> Any:
        """The type that pydantic checks a value against."""
        return _DOMAINS[self.domain][1]


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("it is a truth value")
    return value


def _number(**limits: Any) -> Any:
    return Annotated[float, Field(allow_inf_nan=False, **limits), BeforeValidator(_no_truth_value)]


def _price_breaks(value: Any) -> PriceBreaks:
    try:
        if isinstance(value, str):
            value = [tier.split(":") for tier in value.split("|")]
        pairs = value.items() if isinstance(value, Mapping) else value
        tiers = tuple((float(quantity), float(price)) for quantity, price in pairs)
    except (TypeError, ValueError):
        raise ValueError("it is not of that form") from None
    if not all(math.isfinite(quantity + price) and price >= 0 for quantity, price in tiers):
        raise ValueError("it has a figure that is negative or not finite")
    if any(later[0] <= earlier[0] for earlier, later in pairwise(tiers)):
        raise ValueError("its quantities are not sorted in rising order")
    if not tiers or tiers[0][0] != 0:
        raise ValueError("it does not start at quantity 0")
    for (_, before), (quantity, price) in pairwise(tiers):
        if price > before:
            raise ValueError(f"the price rises from {before:g} to {price:g} at {quantity:g}")
    return tiers


_DOMAINS: dict[str, tuple[str, Any]] = {
    "real": ("a finite number", _number()),
    "non_negative": ("a finite number, 0 or above", _number(ge=0)),
    "positive": ("a finite number above 0", _number(gt=0)),
    "share": ("a number from 0 to 1", _number(ge=0, le=1)),
    "goal": ("'cost' or 'profit'", Literal["cost", "profit"]),
    "discount": ("'all_units' or 'incremental'", Literal["all_units", "incremental"]),
    "price_breaks": (
        "quantity:price pairs such as '0:15|350:14.6', from quantity 0 up, at falling prices",
        Annotated[Any, PlainValidator(_price_breaks)],
    ),
}

PARAMETERS: dict[str, Parameter] = {
    parameter.name: parameter
    for parameter in (
        Parameter("goal", "cost (the default) or profit", "goal", None),
        Parameter("demand_base", "demand rate at the start of a cycle", "positive", None),
        Parameter("demand_slope", "linear change of the demand rate", "real"),
        Parameter("demand_curvature", "quadratic change of the demand rate", "real"),
        Parameter("demand_growth", "exponential growth rate of demand", "real"),
        Parameter("stock_sensitivity", "extra sales rate for each unit in stock"),
        Parameter("deterioration_rate", "share of the stock that spoils per unit time"),
        Parameter("deterioration_onset", "age before which nothing spoils"),
        Parameter("deterioration_shape", "Weibull shape of spoilage", "positive", 1.0),
        Parameter("order_cost", "cost of one order", "positive", None),
        Parameter("unit_cost", "purchase cost of a unit"),
        Parameter("price_breaks", "unit cost by order size", "price_breaks", None),
        Parameter("discount", "the units that a break's price applies to", "discount", None),
        Parameter("unit_price", "selling price of a unit", "positive", None),
        Parameter("holding_cost", "cost of holding a unit for a unit of time"),
        Parameter("holding_rate", "holding cost as a share of the unit cost"),
        Parameter("holding_growth", "holding cost added at age t, over t squared"),
        Parameter("salvage_value", "money recovered for a spoiled unit"),
        Parameter("salvage_fraction", "salvage value as a share of the unit cost", "share"),
        Parameter("credit_period", "time after delivery at which the supplier is paid"),
        Parameter("customer_credit_period", "time after a sale at which the customer pays"),
        Parameter("interest_charged", "interest rate paid"),
        Parameter("interest_earned", "interest rate earned"),
        Parameter("deferred_fraction", "share of the bill that may wait", "share"),
        Parameter("interest_demand_time", "time whose demand rate prices the interest"),
        Parameter("shortage_cost", "cost of a backlogged unit per unit time", "positive", None),
        Parameter("shortage_demand", "demand rate while out of stock", default=None),
        Parameter("backlog_impatience", "how fast a longer wait loses customers"),
        Parameter("lost_sale_cost", "cost of a lost sale"),
        Parameter("production_rate", "rate at which stock is made", "positive", None),
        Parameter("min_cycle", "shortest cycle allowed"),
        Parameter("max_cycle", "longest cycle allowed", "positive", None),
        Parameter("unit_space", "room taken by a unit", default=1.0),
    )
}

ALTERNATIVES = (
    ("holding_cost", "holding_rate"),
    ("salvage_value", "salvage_fraction"),
    ("unit_cost", "price_breaks"),
)
"""Pairs that state the same thing in two ways; an item gives one of each at most."""


def flatten(values: Values) -> dict[str, float]:
    """An item's numbers under the local names of their Params."""
    flat = {name: value for name, value in values.items() if isinstance(value, float)}
    for tier, (quantity, price) in enumerate(values.get("price_breaks", ())):
        flat[f"price_breaks[{tier},quantity]"] = quantity
        flat[f"price_breaks[{tier},price]"] = price
    return flat
