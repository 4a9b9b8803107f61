"""Every parameter's name, meaning and allowed values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

Values = dict[str, Any]
"""An item's checked parameters by name; those left out are absent."""

ORDER_COST_SHARE = "order cost share"
"""Among the values of an item that is ordered with others: its part of the shared order cost.

It is there, if only as 0, for every item that keeps to a base cycle."""

PriceBreaks = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Parameter:
    """One input of a model.

    ``default`` is what leaving it out means; None where that is no number.
    """

    name: str
    symbol: str
    unit: str
    meaning: str
    domain: str = "non_negative"
    default: float | None = 0.0

    @property
    def numeric(self) -> bool:
        return self.domain not in ("goal", "discount", "price_breaks")

    @property
    def allowed(self) -> str:
        return _DOMAINS[self.domain][0]

    @property
    def ends(self) -> Mapping[str, float]:
        """The ends of a number's allowed values, under pydantic's names: ge, gt, le and lt."""
        return _ENDS.get(self.domain, {})

    @property
    def annotation(self) -> Any:
        """The type that pydantic checks a value against."""
        return _DOMAINS[self.domain][1]


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("it is a truth value")
    return value


def _number(domain: str) -> Any:
    limits: Any = _ENDS.get(domain, {})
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
    if not tiers or tiers[0][0] not in (0, 1):
        raise ValueError("it does not start at quantity 0 or 1")
    tiers = ((0.0, tiers[0][1]), *tiers[1:])
    for (_, before), (quantity, price) in pairwise(tiers):
        if price > before:
            raise ValueError(f"the price rises from {before:g} to {price:g} at {quantity:g}")
    return tiers


_ENDS: dict[str, dict[str, float]] = {
    "non_negative": {"ge": 0},
    "positive": {"gt": 0},
    "share": {"ge": 0, "le": 1},
    "discount_share": {"gt": 0, "lt": 1},
    "service_level": {"ge": 0.5, "lt": 1},
}
_DOMAINS: dict[str, tuple[str, Any]] = {
    "real": ("a finite number", _number("real")),
    "non_negative": ("a finite number, 0 or above", _number("non_negative")),
    "positive": ("a finite number above 0", _number("positive")),
    "share": ("a number from 0 to 1", _number("share")),
    "discount_share": ("a number above 0 and below 1", _number("discount_share")),
    "service_level": ("a number from 0.5 to below 1", _number("service_level")),
    "goal": ("'cost' or 'profit'", Literal["cost", "profit"]),
    "discount": ("'all_units' or 'incremental'", Literal["all_units", "incremental"]),
    "price_breaks": (
        "quantity:price pairs such as '0:15|350:14.6', from quantity 0 up, at falling prices",
        Annotated[Any, PlainValidator(_price_breaks)],
    ),
}

_FLOW, _RATE, _PRICE = "units/time", "1/time", "money/unit"
_CARRYING = "money/unit/time"
_TABLE: tuple[tuple[Any, ...], ...] = (
    # name, symbol, unit, meaning, and where they are not the usual: domain, default
    ("goal", "", "", "cost (the default) or profit", "goal", None),
    ("demand_base", "a", _FLOW, "demand rate at the start of a cycle", "positive", None),
    ("demand_slope", "b", "units/time²", "linear change of the demand rate", "real"),
    ("demand_curvature", "c", "units/time³", "quadratic change of the demand rate", "real"),
    ("demand_growth", "γ", _RATE, "exponential growth rate of demand", "real"),
    ("stock_sensitivity", "β", _RATE, "extra sales rate for each unit in stock"),
    ("deterioration_rate", "θ", _RATE, "share of the stock that spoils per unit time"),
    ("deterioration_onset", "t_d", "time", "age before which nothing spoils"),
    ("deterioration_shape", "k", "number", "Weibull shape of spoilage", "positive", 1.0),
    ("order_cost", "A", "money", "cost of one order", "positive", None),
    ("unit_cost", "C", _PRICE, "purchase cost of a unit"),
    ("price_breaks", "q:C", "units:money/unit", "unit cost by order size", "price_breaks", None),
    ("discount", "", "", "the units that a break's price applies to", "discount", None),
    ("unit_price", "p", _PRICE, "selling price of a unit", "positive", None),
    ("holding_cost", "h", _CARRYING, "cost of holding a unit for a unit of time"),
    ("holding_rate", "h_r", _RATE, "holding cost as a share of the unit cost"),
    ("holding_growth", "α", "money/unit/time³", "holding cost added at age t, over t squared"),
    ("salvage_value", "v", _PRICE, "money recovered for a spoiled unit"),
    ("salvage_fraction", "v_f", "share", "salvage value as a share of the unit cost", "share"),
    ("credit_period", "M", "time", "time after delivery at which the supplier is paid"),
    ("customer_credit_period", "N", "time", "time after a sale at which the customer pays"),
    ("interest_charged", "I_c", _RATE, "interest rate paid"),
    ("interest_earned", "I_e", _RATE, "interest rate earned"),
    ("deferred_fraction", "f", "share", "share of the bill that may wait", "share"),
    ("interest_demand_time", "τ", "time", "time whose demand rate prices the interest"),
    ("shortage_cost", "s", _CARRYING, "cost of a backlogged unit per unit time", "positive", None),
    ("shortage_demand", "B", _FLOW, "demand rate while out of stock", "non_negative", None),
    ("backlog_impatience", "δ", _RATE, "how fast a longer wait loses customers"),
    ("lost_sale_cost", "π", _PRICE, "cost of a lost sale"),
    ("production_rate", "P", _FLOW, "rate at which stock is made", "positive", None),
    ("min_cycle", "T_min", "time", "shortest cycle allowed"),
    ("max_cycle", "T_max", "time", "longest cycle allowed", "positive", None),
    ("unit_space", "r", "space/unit", "room taken by a unit", "non_negative", 1.0),
)
_PURCHASING_TABLE = (
    # name, symbol, unit, meaning, domain; none has a default
    ("min_order_quantity", "Q_min", "units", "least order allowed", "positive"),
    ("max_order_quantity", "Q_max", "units", "greatest order allowed", "positive"),
    ("order_multiple", "m", "units", "size of a case; orders are whole cases", "positive"),
    ("cycle_multiple", "T_0", "time", "time between the days on which one may order", "positive"),
    ("shelf_life", "t_max", "time", "greatest age at which stock may be sold", "positive"),
    ("lead_time", "L", "time", "time from placing an order to its arrival", "non_negative"),
    ("truck_capacity", "K", "units", "load of a full truck", "positive"),
    ("truck_cost", "F", "money", "cost of each truck, full or not", "positive"),
    ("early_payment_discount", "d", "share", "discount for paying early", "discount_share"),
    ("early_payment_period", "M_1", "time", "time within which to pay for it", "non_negative"),
    ("service_level", "s_L", "share", "chance that a cycle has no stock-out", "service_level"),
    ("demand_sd", "σ", "units/√time", "standard deviation of a unit of time's demand", "positive"),
    ("lead_time_sd", "σ_L", "time", "standard deviation of the lead time", "positive"),
)
PURCHASING = {row[0]: Parameter(*row, default=None) for row in _PURCHASING_TABLE}
"""The terms of an order. Users' files and models may use these names for things of their own."""
PARAMETERS = {row[0]: Parameter(*row) for row in _TABLE} | PURCHASING

ALTERNATIVES = (
    ("holding_cost", "holding_rate"),
    ("salvage_value", "salvage_fraction"),
    ("unit_cost", "price_breaks"),
)
"""Pairs that state the same thing in two ways; an item gives one of each at most."""


def glossary(parameters: Iterable[Parameter]) -> str:
    """A line for each parameter, with its symbol, unit and meaning, in aligned columns."""
    rows = [("Parameter", "Symbol", "Unit", "Meaning")]
    rows += [(each.name, each.symbol, each.unit, each.meaning) for each in parameters]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def flatten(values: Values) -> dict[str, float]:
    """An item's numbers under the local names of their Params."""
    flat = {name: value for name, value in values.items() if isinstance(value, float)}
    for tier, (quantity, price) in enumerate(values.get("price_breaks", ())):
        flat[f"price_breaks[{tier},quantity]"] = quantity
        flat[f"price_breaks[{tier},price]"] = price
    return flat
