"""Reads the columns of purchasing terms, whose faults never stop a run or spoil a row."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from eoq_pyomo.files.columns import NumberColumn, filled_rows
from eoq_pyomo.files.converted_columns import ConvertedColumns
from eoq_pyomo.files.defaults import fill
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.remarks import Remarks, column_source
from eoq_pyomo.files.term_conflicts import without_conflicts
from eoq_pyomo.files.term_names import CURRENT, TERMS, owners, rows_of, takers
from eoq_pyomo.files.units import NO_UNIT, Unit

_QUOTED_CELL = re.compile(r"""^(['"]).*\1 """)


@dataclass
class TermColumn:
    """The cells under a header that names a term; with a ``refusal``, none of them is read."""

    name: str
    label: str
    cells: Sequence[Any] | np.ndarray
    refusal: str = ""
    position: int = -1
    stated: Unit = NO_UNIT
    as_typed: Unit = NO_UNIT


def with_terms(
    table: ItemTable,
    found: list[TermColumn],
    unread: Mapping[str, Mapping[int, str]],
    mark: DecimalMark,
    converted: ConvertedColumns,
) -> ItemTable:
    """The table with the usable terms of ``found`` and of ``--set``.

    ``mark`` is what the other columns show. A name that some model has a use of its own for is in
    the table already, and ``unread`` holds the faults of its cells in other models' rows.
    """
    defaults = {name: value for name, value in converted.defaults.items() if name in TERMS}
    converter, timed = converted.converter, converted.timed
    if not (found or unread or defaults):
        return table
    size, remarks = len(table), Remarks()
    columns, labels, faults = dict(table.columns), dict(table.labels), dict(unread)
    read, terms = {}, {term.name: term for term in found if not term.refusal}
    for name, term in terms.items():
        read[name] = NumberColumn(name, term.label, DecimalMark(mark.given))
        read[name].add(term.cells)
    for term in found:
        for row in filled_rows(term.cells) if term.refusal else ():
            remarks.left_out(row, column_source(term.label), term.refusal)
    shown = {each for column in read.values() for each in column.mark.shown}
    for name, term in terms.items():
        values = _unambiguous(read[name], term.cells, mark, shown)
        figures = replace(
            read[name].figures("."), values=values, stated=term.stated, as_typed=term.as_typed
        )
        done = converter.convert(figures)
        labels[name], faults[name], columns[name] = (
            term.label,
            figures.faults | done.faults,
            done.values,
        )
        timed[name] = timed.get(name, np.False_) & np.isnan(values) | done.timed
        if done.problem:
            faults[name] = {**dict.fromkeys(filled_rows(values), done.problem), **faults[name]}
            columns[name] = np.full(size, np.nan)
        remarks.warn_rows(column_source(term.label), done.warnings)

    blank = set()
    for name, causes in faults.items():
        source = column_source(labels[name])
        if not causes and np.isnan(columns[name]).all():
            blank.add(name)
        for row in sorted(causes):
            remarks.left_out(row, source, _QUOTED_CELL.sub("", causes[row]), causes[row])
        columns[name] = _allowed(name, columns[name], table.models, source, remarks)

    notes = list(table.notes)
    filled = table.filled | fill(columns, table.models, defaults, notes)
    table = replace(table, columns=columns, labels=labels, filled=filled, notes=notes)
    table = without_conflicts(remarks.told_in(table))
    applied = [labels[name] for name in read if name in blank or _gives_any(table, name)]
    return _current_apart(replace(table, applied=frozenset(applied)))


def _unambiguous(
    column: NumberColumn, cells: Any, table_mark: DecimalMark, in_terms: set[str]
) -> np.ndarray:
    """The column's values. A cell that the decimal mark leaves open joins its faults."""
    marks = {*table_mark.shown, *column.mark.shown}
    if table_mark.doubts:
        marks.add(table_mark.settled() or ".")
    marks = marks or in_terms
    if len(marks) == 1:
        return column.values(*marks)
    point, comma = column.values("."), column.values(",")
    doubtful = (point != comma) & ~np.isnan(point)
    if not marks and table_mark.usual == ".":
        doubtful &= abs(point) > abs(comma)  # 1.200 is taken as written, and 1,200 is not.
    cause = "is ambiguous; give --decimal . or --decimal , to say which."
    for row in np.flatnonzero(doubtful).tolist():
        column.faults[row] = f"{cells[row]!r} {cause}"
    return np.where(doubtful, np.nan, point)


def _allowed(
    name: str, values: np.ndarray, models: list[str], source: str, remarks: Remarks
) -> np.ndarray:
    """The values less those that are out of range, or of no use to their row's model."""
    given = ~np.isnan(values) & ~rows_of(models, owners(name))
    unused = given & ~rows_of(models, takers(name))
    for row in np.flatnonzero(unused).tolist():
        remarks.left_out(row, source, f"{models[row]} does not take {name}.")
    rows = np.flatnonzero(given & ~unused)
    values = np.where(unused, np.nan, values)
    term = TERMS[name]
    try:
        TypeAdapter(list[term.annotation]).validate_python(values[rows].tolist())  # type: ignore[name-defined]
    except ValidationError as error:
        cause = f"it must be {term.allowed}."
        for row in rows[[int(fault["loc"][0]) for fault in error.errors()]].tolist():
            remarks.left_out(row, source, cause, f"{values[row]:.12g} is not allowed: {cause}")
            values[row] = np.nan
    return values


def _gives_any(table: ItemTable, name: str) -> bool:
    return bool((~np.isnan(table.columns[name]) & ~table.filled.get(name, np.False_)).any())


def _current_apart(table: ItemTable) -> ItemTable:
    """Today's order is no parameter, unless a model has its own of that name."""
    if CURRENT not in table.columns:
        return table
    columns, own = dict(table.columns), rows_of(table.models, owners(CURRENT))
    values = columns.pop(CURRENT)
    if own.any():
        columns[CURRENT] = np.where(own, values, np.nan)
    current = np.where(own, np.nan, values)
    return replace(table, columns=columns, current=None if np.isnan(current).all() else current)
