"""Reads the table of suppliers, and finds each one's items."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.headers import listed
from eoq_pyomo.files.item_columns import ItemColumn, ItemColumns
from eoq_pyomo.files.near_names import NearNames, bare
from eoq_pyomo.files.side_headers import OTHER_WORDS
from eoq_pyomo.files.side_table import SideRow, SideTable
from eoq_pyomo.files.ties import Supplier

_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0", "")
_WHOLE = re.compile(r"(\d+)[.,]00?")
_NOBODY = np.empty(0, dtype=int)


def read_suppliers(table: SideTable, columns: ItemColumns) -> list[Supplier]:
    rows, terms, spellings = dict[str, SideRow](), dict[str, Supplier](), dict[str, str]()
    for row in table.rows:
        name = _name(row.text("supplier"))
        if not name:
            row.refuse("supplier", "it is blank.")
        elif name in rows:
            row.refuse("supplier", f"{name!r} is also in {rows[name].place}; list it once.")
        elif (other := spellings.setdefault(bare(name), name)) != name:
            row.refuse(
                "supplier",
                f"{name!r} differs from {other!r} in {rows[other].place} only in how it is "
                "written. List it once, or give the two clearly different names.",
            )
        else:
            rows[name] = row
        terms[name] = _terms(row, name, table.items.time_unit)
    try:
        members = _members(_supplier_column(columns))
    except InputError as error:
        table.problems.append(str(error))
    else:
        _compare_names(table, rows, members)
    table.check()

    idle = [name for name in rows if name not in members]
    loose = [name for name in rows if name in members and not _ties(terms[name])]
    unlisted = [name for name in members if name and name not in rows]
    for names, note in (
        (idle, "no item has these suppliers, which are left out"),
        (loose, "these suppliers have no shared cost or terms, so their items are ordered alone"),
        (unlisted, "these suppliers are not listed, so their items are ordered alone"),
    ):
        if names:
            table.notes.append(f"{note}: {listed(names)}.")
    if "" in members:
        table.notes.append(f"{len(members['']):,} item(s) have no supplier, and are ordered alone.")
    return [
        replace(terms[name], members=members[name])
        for name in rows
        if name in members and _ties(terms[name])
    ]


def _name(text: str) -> str:
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else unicodedata.normalize("NFC", text)


def _ties(each: Supplier) -> bool:
    return any(
        (each.shared_order_cost, each.common_cycle, each.cycle_multiple, each.min_order_value)
    )


def _terms(row: SideRow, name: str, time_unit: str | None) -> Supplier:
    cost = row.number("shared_order_cost", "money")
    if math.isnan(cost):
        row.refuse("shared_order_cost", "it is blank; write 0 if there is none.")
    figures = {
        "shared_order_cost": cost,
        "cycle_multiple": row.number("cycle_multiple", "time"),
        "min_order_value": row.number("min_order_value", "money"),
    }
    for column, value in figures.items():
        if value < 0:
            row.refuse(column, f"{row.text(column)!r} must not be negative.")
    cost, multiple, least = (value if value > 0 else 0.0 for value in figures.values())
    if time_unit == "year" and multiple >= 2 and not row.unit("cycle_multiple").periods:
        row.warn(
            "cycle_multiple", f"it is read as {multiple:g} years; write the unit if it is not."
        )
    answer = _name(row.text("common_cycle")).casefold()
    if answer not in _YES + _NO:
        row.refuse("common_cycle", f"it must be yes or no, not {row.text('common_cycle')!r}.")
    return Supplier(name, _NOBODY, cost, answer in _YES, multiple, least)


def _supplier_column(columns: ItemColumns) -> ItemColumn:
    words = ["supplier", *(word for word, name in OTHER_WORDS.items() if name == "supplier")]
    column = next(filter(None, map(columns.find, words)), None) or columns.named("supplier")
    column.check_readable()
    return column


def _members(column: ItemColumn) -> dict[str, np.ndarray]:
    codes, texts = column.groups
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(_name(text), len(places)) for text in texts])[codes]
    ends = np.cumsum(np.bincount(codes))[:-1]
    return dict(zip(places, np.split(np.argsort(codes, kind="stable"), ends), strict=True))


def _compare_names(table: SideTable, rows: dict[str, SideRow], used: Collection[str]) -> None:
    index = NearNames(rows)
    for name in used:
        for other in index.like(name) if name and name not in rows else ():
            found = f"the items' supplier {name!r} is not listed, but nearly matches {other!r}"
            if bare(name) == bare(other):
                rows[other].refuse("supplier", f"{found}. Spell them alike.")
            elif other not in used:
                rows[other].refuse(
                    "supplier",
                    f"{found}, which has no items. Spell them alike; or, if they are two "
                    f"suppliers, list {name!r} too.",
                )
            else:
                rows[other].warn("supplier", f"{found}. Its items are ordered alone.")
    for name, row in rows.items():
        if near := [other for other in index.like(name) if other < name]:
            row.warn("supplier", f"{name!r} nearly matches {listed(near)}; they are kept apart.")
