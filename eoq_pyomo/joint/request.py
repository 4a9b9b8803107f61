"""What a joint plan is asked for: its tables and shared options, read and checked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.joint_tables import SharedLimit, Supplier, read_joint_tables
from eoq_pyomo.files.term_conflicts import without_conflicts
from eoq_pyomo.item.rows import Rows
from eoq_pyomo.options import NO_OPTIONS, FileOptions, JointOptions
from eoq_pyomo.solving.settings import check_number

QUANTITIES = {
    "space": "peak_stock",
    "budget": "bill",
    "orders": "orders",
    "waste": "waste",
    "Q": "Q",
}
"""The quantity of an item that each kind of limit adds up; for space, times its unit_space."""
OVERALL = ("space", "budget", "orders", "waste")
"""The limits over all the items that need no table."""


@dataclass(frozen=True)
class Request:
    table: ItemTable
    """Its notes are those of all the tables."""
    rows: Rows
    suppliers: list[Supplier]
    overall: dict[str, float]
    limits: list[SharedLimit]

    @property
    def all_limits(self) -> list[SharedLimit]:
        ones = np.ones(len(self.table))
        overall = [
            SharedLimit(name, name, ones, at_most=most) for name, most in self.overall.items()
        ]
        return overall + self.limits


def least_order_name(supplier: str | None) -> str:
    return f"min_order_value[{supplier}]"


def read_request(items: Any, shared: JointOptions, options: FileOptions = NO_OPTIONS) -> Request:
    given, common_cycle = shared._asdict(), shared.common_cycle
    if not isinstance(common_cycle, bool):
        raise InputError(f"common_cycle = {common_cycle!r} is not allowed: it is True or False.")
    check_shared({name: given[name] for name in (*OVERALL, "shared_order_cost")}, common_cycle)
    in_step = shared.shared_order_cost is not None or common_cycle
    tables = read_joint_tables(items, shared.suppliers, shared.limits, options, in_step)
    table, suppliers = tables.items, tables.suppliers
    if in_step:
        cost = float(shared.shared_order_cost or 0.0)
        suppliers = [Supplier(None, np.arange(len(table)), cost, common_cycle)]
    overall = {name: float(given[name]) for name in OVERALL if given[name] is not None}
    for name in sorted(overall.keys() & {limit.name for limit in tables.limits}):
        raise InputError(f"The limits table has a limit named {name!r} too. Rename that one.")
    if suppliers:
        shares = np.full(len(table), np.nan)
        for supplier in suppliers:
            shares[supplier.members] = supplier.shared_order_cost / len(supplier.members)
        table = without_conflicts(replace(table, shares=shares))
    return Request(table, _valid_rows(table), suppliers, overall, tables.limits)


def check_shared(numbers: Mapping[str, Any], cost_may_be_zero: bool) -> None:
    for name, number in numbers.items():
        may_be_zero = name == "waste" or (name.startswith("shared_order_cost") and cost_may_be_zero)
        is_zero = isinstance(number, Real) and not isinstance(number, bool) and number == 0
        if number is not None and not (may_be_zero and is_zero):
            check_number(name, number)


def _valid_rows(table: ItemTable) -> Rows:
    rows, invalid = table.checked_in_bulk()
    faults = [f"{table.names[row]}: {message}" for row, message in invalid.items()]
    repeated: dict[str, list[str]] = {
        name: [] for name, count in Counter(table.names).items() if count > 1
    }
    for name, place in zip(table.names, table.places, strict=True) if repeated else ():
        if name in repeated:
            repeated[name].append(f"{table.unit} {place}")
    faults += [f"{name}: duplicate name, at {', '.join(at)}." for name, at in repeated.items()]
    if faults:
        raise InputError(
            "\n  ".join(["A joint plan needs valid rows with distinct names:", *faults])
        )
    return rows
