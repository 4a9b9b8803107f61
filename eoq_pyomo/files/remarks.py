"""Keeps count of the warnings about a table's rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from eoq_pyomo.files.item_table import ItemTable, joined


class Remarks:
    """Gathers a remark for each row, and one note for each column and cause."""

    def __init__(self) -> None:
        self._remarks: dict[int, str] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first: dict[tuple[str, str], tuple[int, str]] = {}

    def left_out(self, row: int, source: str, cause: str, detail: str = "") -> None:
        """``cause`` is the same for many rows; ``detail`` says it with this row's values."""
        self._add(row, f"{source} was left out", " of", cause, detail or cause)

    def warn(self, row: int, source: str, cause: str, detail: str = "") -> None:
        """As ``left_out``, for a value that is used all the same."""
        self._add(row, source, ", in", cause, detail or cause)

    def warn_rows(self, source: str, warnings: Iterable[tuple[np.ndarray, str]]) -> None:
        """Each warning comes after a mask of its rows."""
        for rows, warning in warnings:
            for row in np.flatnonzero(rows).tolist():
                self.warn(row, source, warning)

    def _add(self, row: int, lead: str, link: str, cause: str, detail: str) -> None:
        self._remarks[row] = joined(self._remarks.get(row, ""), f"{lead}: {detail}")
        self._counts[lead + link, cause] += 1
        self._first.setdefault((lead + link, cause), (row, detail))

    def told_in(self, table: ItemTable) -> ItemTable:
        notes = [
            f"{lead} {self._counts[lead, cause]:,} row(s), "
            f"first in {table.unit} {table.places[row]}: {detail}"
            for (lead, cause), (row, detail) in self._first.items()
        ]
        remarks = table.remarks | {
            row: joined(table.remarks.get(row, ""), remark) for row, remark in self._remarks.items()
        }
        return replace(table, remarks=remarks, notes=[*table.notes, *notes])


def column_source(label: str) -> str:
    return f"Column {label!r}"


def source_of(table: ItemTable, name: str, row: int) -> str:
    """Where a row has a parameter's value from."""
    if table.was_set(name, row) or name not in table.labels:
        return f"--set {name}"
    return column_source(table.labels[name])
