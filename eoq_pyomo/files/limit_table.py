"""Reads the table of the limits that items share."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.item_columns import ItemColumns, Weights, folded, nearest
from eoq_pyomo.files.item_groups import group_of
from eoq_pyomo.files.side_table import SideRow, SideTable
from eoq_pyomo.files.ties import SUMS, SharedLimit

_SUMS = {key(name): name for name in SUMS}
_DIMENSIONS = {
    "space": "space",
    "budget": "money",
    "orders": "orders/time",
    "waste": "units/time",
    "Q": "units",
}
_ALREADY_IN = {"space": "unit_space", "budget": "unit_cost"}


def read_limits(table: SideTable, columns: ItemColumns) -> list[SharedLimit]:
    limits, first = [], dict[str, SideRow]()
    for row in table.rows:
        if not (name := row.text("name")):
            row.refuse("name", "it is blank; each limit needs a name.")
        elif (other := first.setdefault(folded(name), row)) is not row:
            row.refuse("name", f"{name!r} is also the name in {other.place}.")
        total = _sum(row)
        weights = _weights(row, total, columns, len(table.items))
        limits.append(SharedLimit(name, total, weights.values, *_bounds(row, total, weights)))
    table.check()
    return limits


def _sum(row: SideRow) -> str:
    text = row.text("sum")
    if key(text) not in _SUMS:
        found = f"not {text!r}.{nearest(text, list(SUMS))}" if text else "and is blank."
        row.refuse("sum", f"it must be one of {', '.join(SUMS)}, {found}")
    return _SUMS.get(key(text), "")


def _weights(row: SideRow, total: str, columns: ItemColumns, size: int) -> Weights:
    inside = np.ones(size, dtype=bool)
    try:
        if where := row.text("where"):
            inside = group_of(where, columns, partial(row.warn, "where"))
    except InputError as error:
        row.refuse("where", str(error))
    if not (weight := row.text("weight")):
        return Weights(inside.astype(float))
    try:
        column = columns.named(weight)
        weights = column.weights(inside & ("where" not in row.faulty))
    except InputError as error:
        row.refuse("weight", str(error))
        return Weights(np.zeros(size))
    if column.name == _ALREADY_IN.get(total):
        row.warn(
            "weight",
            f"{total} already counts {column.name}, so this weight counts it twice. "
            "Leave the weight blank, unless that is meant.",
        )
    if weights.unapplied:
        row.warn(
            "weight",
            f"{column.label!r} is read as typed, as the figure for one unit of each item; "
            f"{weights.unapplied!r} is not converted.",
        )
    if not weights.values.any():
        row.warn("weight", f"{column.label!r} is 0 for every item of the group.")
    return weights


def _bounds(row: SideRow, total: str, weights: Weights) -> tuple[float, float]:
    dimension = _DIMENSIONS.get(total, "money/time")
    if row.text("weight") and total != "budget":
        # The weight may be a price, but it leaves the power of time as it is.
        dimension = "money or another weight" + "/time" * dimension.endswith("/time")
    low, high = (row.number(name, dimension, weights.measure) for name in ("at_least", "at_most"))
    if math.isnan(low) and math.isnan(high) and not row.faulty & {"at_least", "at_most"}:
        row.refuse("at_most", "a limit needs at_most, at_least or both.")
    if low > high:
        row.refuse("at_least", f"{low:.12g} is above at_most, {high:.12g}.")
    if high < 0 and (weights.values >= 0).all() and not row.faulty & {"weight", "where"}:
        row.refuse("at_most", f"{high:.12g} cannot be met, as the sum is never negative.")
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high
