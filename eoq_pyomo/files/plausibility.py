"""Warns of figures that are allowed, but almost surely wrong."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.remarks import Remarks, source_of
from eoq_pyomo.files.term_names import TERMS, owners, rows_of, takers
from eoq_pyomo.files.units import TIME_UNITS

MOST_YEARS = dict.fromkeys(("credit_period", "customer_credit_period", "early_payment_period"), 5.0)
MOST_YEARS |= {"lead_time": 2.0, "lead_time_sd": 1.0, "cycle_multiple": 2.0}
MOST_YEARS |= {"shelf_life": 5.5, "deterioration_onset": 5.5}
"""From so many years on, a span was probably typed in days."""
_MOST_IF_SHORT = {"credit_period": 0.55, "lead_time": 1.1}
"""By the week or month, days come to fewer years."""
_MOST_HELD_A_YEAR = 50
"""Times the unit cost. It is high, as goods that last a day can be dear to hold."""
_MOST_A_YEAR = {"holding_rate": 10, "interest_charged": 2.5, "interest_earned": 2.5}
_MANY_ROWS = 3


def _numbers(columns: Mapping[str, np.ndarray], name: str, size: int) -> np.ndarray:
    return columns.get(name, np.full(size, np.nan))


def looks_yearly(
    columns: Mapping[str, np.ndarray], size: int, span: np.ndarray | float
) -> np.ndarray:
    """The rows whose rates are too high to be daily, and that a ``span`` would far outlast.

    Interest tells best. Without it, holding costs must do, which for bread can be high by the day.
    """
    demand, order, cost, holding, rate, charged, earned = (
        _numbers(columns, name, size)
        for name in (
            *("demand_base", "order_cost", "unit_cost", "holding_cost", "holding_rate"),
            *("interest_charged", "interest_earned"),
        )
    )
    with np.errstate(all="ignore"):
        interest, share = np.fmax(charged, earned), np.fmax(rate, holding / cost)
        cycle = np.sqrt(2 * order / demand / np.fmax(holding, rate * cost))
        by_holding = np.where(np.isfinite(share), share >= 0.08, cycle < 1) & ~(span < 4 * cycle)
        return np.where(interest > 0, interest >= 0.04, by_holding)


def with_warnings(table: ItemTable, stated: Mapping[str, np.ndarray]) -> ItemTable:
    """``stated`` has, by parameter, the rows that state its unit of time."""
    remarks = Remarks()
    _spans(table, stated, remarks)
    _rates(table, remarks)
    _holding_cost(table, stated, remarks)
    _free_spoilage(table, remarks)
    counts = Counter(table.names)
    if len(counts) <= len(table) - _MANY_ROWS + 1 and "name" in table.labels:
        cause = "each row is planned as an item of its own, and none are added up."
        for row, name in enumerate(table.names):
            if counts[name] >= _MANY_ROWS:
                detail = f"{name!r} is on {counts[name]:,} rows; {cause}"
                remarks.warn(row, source_of(table, "name", row), cause, detail)
    return remarks.told_in(table)


def _spans(table: ItemTable, stated: Mapping[str, np.ndarray], remarks: Remarks) -> None:
    unit = table.time_unit
    for name in filter(table.columns.__contains__, MOST_YEARS):
        values = table.columns[name]
        most = (MOST_YEARS | _MOST_IF_SHORT if unit in ("week", "month") else MOST_YEARS)[name]
        odd = (values * TIME_UNITS[unit or "year"] / 365 >= most) & (
            2 * values == (2 * values).round()
        )
        if not odd.any():
            continue
        odd &= ~stated.get(name, np.False_)
        if name in TERMS:
            odd &= ~rows_of(table.models, owners(name))
        if unit is None:
            odd &= looks_yearly(table.columns, len(table), values)
        taken = f"is read in {unit}s" if unit else "the rates look yearly"
        advice = "" if unit else " and give --time-unit year"
        for row in np.flatnonzero(odd).tolist():
            figure = f"{values[row]:.6g}"
            detail = (
                f"{figure} looks like days, but {taken}. If it is, write '{figure} days'{advice}."
            )
            remarks.warn(row, source_of(table, name, row), "days", detail)


def _rates(table: ItemTable, remarks: Remarks) -> None:
    unit = table.time_unit
    for name in filter(table.columns.__contains__, _MOST_A_YEAR):
        values = table.columns[name]
        yearly = values * 365 / TIME_UNITS[unit or "year"]
        for row in np.flatnonzero(np.isfinite(yearly) & (yearly >= _MOST_A_YEAR[name])).tolist():
            detail = (
                f"{values[row]:.6g} is a rate of {yearly[row]:,.0%}{' a year' if unit else ''}."
            )
            if unit in (None, "year"):
                detail += f" If {values[row]:.6g}% is meant, write the % sign."
            else:
                detail += f" If it is not by the {unit}, write its period, as in '20% a year'."
            remarks.warn(row, source_of(table, name, row), "rate", detail)


def _holding_cost(table: ItemTable, stated: Mapping[str, np.ndarray], remarks: Remarks) -> None:
    if (unit := table.time_unit) in (None, "year"):
        return
    holding, cost = (
        _numbers(table.columns, name, len(table)) for name in ("holding_cost", "unit_cost")
    )
    with np.errstate(all="ignore"):
        yearly = holding / cost * 365 / TIME_UNITS[str(unit)]
    odd = (
        np.isfinite(yearly) & (yearly >= _MOST_HELD_A_YEAR) & ~stated.get("holding_cost", np.False_)
    )
    for row in np.flatnonzero(odd).tolist():
        detail = f"{holding[row]:.6g} a {unit} is {yearly[row]:,.0%} of the unit cost a year. "
        detail += f"If it is yearly, write '{holding[row]:.6g} a year'."
        remarks.warn(row, source_of(table, "holding_cost", row), "rate", detail)


def _free_spoilage(table: ItemTable, remarks: Remarks) -> None:
    size, columns = len(table), table.columns
    free = (_numbers(columns, "deterioration_rate", size) > 0) & ~(
        _numbers(columns, "unit_cost", size) > 0
    )
    if not free.any():
        return
    if "price_breaks" in columns:
        free &= np.array([cell is None for cell in columns["price_breaks"]])
    cause = "spoiled units cost nothing, as there is no unit_cost."
    if label := table.labels.get("unit_price"):
        cause += f" {label!r} is the selling price; if it is what you pay, give "
        cause += f'--column "{label}=unit_cost".'
    for row in np.flatnonzero(free & rows_of(table.models, takers("unit_cost"))).tolist():
        remarks.warn(row, source_of(table, "deterioration_rate", row), cause)
