"""Keeps count of the purchasing terms that a table gives and that cannot be used."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from eoq_pyomo.files.item_table import ItemTable, joined


class LeftOut:
    """Gathers a remark for each row, and a note for each column and cause."""

    def __init__(self, table: ItemTable) -> None:
        self._remarks = dict(table.remarks)
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first: dict[tuple[str, str], tuple[int, str]] = {}

    def add(self, row: int, source: str, cause: str, detail: str = "") -> None:
        """``cause`` is the same for many rows; ``detail`` says it with this row's values."""
        detail = detail or cause
        self._remarks[row] = joined(self._remarks.get(row, ""), f"{source} was left out: {detail}")
        self._counts[source, cause] += 1
        self._first.setdefault((source, cause), (row, detail))

    def told_in(self, table: ItemTable) -> ItemTable:
        notes = [
            f"{source} was left out of {self._counts[source, cause]:,} row(s), "
            f"first in {table.unit} {table.places[row]}: {detail}"
            for (source, cause), (row, detail) in self._first.items()
        ]
        return replace(table, remarks=self._remarks, notes=[*table.notes, *notes])


def column_source(label: str) -> str:
    return f"Column {label!r}"
