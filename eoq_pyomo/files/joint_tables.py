"""The tables of a joint plan: its items, their suppliers, and the limits that they share."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.item_columns import ItemColumns
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.limit_table import read_limits
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.files.side_headers import LIMITS, SUPPLIERS, SideHeaders
from eoq_pyomo.files.side_sources import SideSources
from eoq_pyomo.files.side_table import SideTable
from eoq_pyomo.files.sources import Source
from eoq_pyomo.files.supplier_table import read_suppliers
from eoq_pyomo.files.ties import SUMS, SharedLimit, Supplier
from eoq_pyomo.options import NO_OPTIONS, FileOptions

__all__ = ["SUMS", "JointTables", "SharedLimit", "Supplier", "read_joint_tables"]


@dataclass(frozen=True)
class JointTables:
    items: ItemTable
    suppliers: list[Supplier] = field(default_factory=list)
    limits: list[SharedLimit] = field(default_factory=list)


def read_joint_tables(
    items: Any,
    suppliers: Any = None,
    limits: Any = None,
    options: FileOptions = NO_OPTIONS,
    one_base_cycle: bool = False,
) -> JointTables:
    """Read the items with their suppliers and limits. All notes go into ``items.notes``.

    Each of the two is a DataFrame, a list of dicts, a path, or the name of a sheet of the items'
    workbook. With None, that workbook's sheet of the table's name is read, if it has the columns.
    """
    if suppliers is not None and one_base_cycle:
        raise InputError(
            "shared_order_cost and common_cycle are for one base cycle of all the items, and "
            "cannot be given with suppliers: that table has its own columns for them."
        )
    notes: list[str] = []
    home = Source(items) if isinstance(items, str | os.PathLike) else None
    sources = SideSources(home, options.encoding, notes)
    # The sheets are found first, so that none of them is taken for the items.
    supplier_grids = None if one_base_cycle else sources.grids(suppliers, SUPPLIERS)
    if one_base_cycle and (sheet := sources.own_sheet(SUPPLIERS)):
        notes.append(
            f"Sheet {sheet!r} is not used, as shared_order_cost or common_cycle puts all the "
            "items on one base cycle."
        )
    limit_grids = sources.grids(limits, LIMITS)
    if not isinstance(items, ItemTable):
        items = read_items(home or items, options, current=False)

    def side(grids: Iterable[Grid] | None, headers: SideHeaders, given: Any) -> SideTable | None:
        if grids is None:
            return None
        table = SideTable(grids, headers, items, options.decimal)
        if table.rows or table.problems:
            return table
        if given is not None:
            raise InputError(f"{table.source} has a header but no rows.")
        notes.append(f"{table.source} has a header but no rows.")
        return None

    columns, result = ItemColumns(items), JointTables(items)
    if table := side(supplier_grids, SUPPLIERS, suppliers):
        result = replace(result, suppliers=read_suppliers(table, columns))
        notes += table.all_notes()
    if table := side(limit_grids, LIMITS, limits):
        result = replace(result, limits=read_limits(table, columns))
        notes += table.all_notes()
    items = replace(items, notes=[*items.notes, *notes], applied=items.applied | columns.used)
    return replace(result, items=items)
