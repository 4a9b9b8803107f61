"""Builds an item table from columns of cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import as_text, texts_of, whole
from eoq_pyomo.files.columns import NumberColumn, WordColumn, model_names
from eoq_pyomo.files.defaults import fill
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import Headers, key, listed
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.numerals import DecimalMark, is_number
from eoq_pyomo.files.term_columns import with_terms
from eoq_pyomo.files.term_headers import find_terms
from eoq_pyomo.files.term_names import TERMS, owners
from eoq_pyomo.models import MODELS

_BATCH = 2048
_TOTAL = re.compile(r"(?:grand ?)?(?:totals?|totale|totaal|sum|summe|somme|gesamt)\W*", re.I)


@dataclass
class CheckedOptions:
    """The user's choices, already checked, and the notes gathered for the user."""

    headers: Headers
    model: str
    defaults: dict[str, Any]
    decimal: str | None
    notes: list[str] = field(default_factory=list)


def from_frame(frame: pd.DataFrame, options: CheckedOptions) -> ItemTable:
    source = "The DataFrame"
    limits.check_rows(source, len(frame))
    header = list(frame.columns)
    data = [frame.iloc[:, position] for position in range(len(header))]

    def meaning(label: Any) -> str | None:
        return options.headers.field(label) or options.headers.term(label)

    for level, name in enumerate(frame.index.names):
        if meaning(name) and meaning(name) not in map(meaning, header):
            header.append(name)
            data.append(pd.Series(frame.index.get_level_values(level)))

    table = _TableBuilder(Grid(source, "row", header, source, iter(()), "."), options)
    for position in table.others:
        options.headers.check_other(
            header[position], _lazily(data[position]), table.positions, source
        )
    table.check_usable(len(frame))
    for name, position in table.positions.items():
        column = data[position]
        if isinstance(table.parameters.get(name), NumberColumn) and column.dtype.kind in "fiu":
            table.add(name, column.to_numpy(dtype=float, na_value=np.nan))
        else:
            table.add(name, _cells(column))
    carried = [
        at for at in table.others if at < frame.shape[1] and not options.headers.renames(header[at])
    ]
    extra = frame.iloc[:, carried].reset_index(drop=True)
    extra.columns = _distinct([header[position] for position in carried])
    items = table.finish(frame.index, extra, frame.index)
    return table.add_terms(items, lambda position: _numbers_or_cells(data[position]))


def _numbers_or_cells(column: pd.Series) -> np.ndarray | list[Any]:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    return _cells(column)


def _cells(column: pd.Series) -> list[Any]:
    cells = column.astype(object).to_numpy(copy=True)
    cells[column.isna().to_numpy()] = None
    return cells.tolist()


def _lazily(column: pd.Series) -> Iterator[Any]:
    yield from _cells(column)


def from_grid(grid: Grid, options: CheckedOptions) -> ItemTable:
    table = _TableBuilder(grid, options)
    _check_above(grid, table.positions, options)
    others: dict[int, list[Any]] = {position: [] for position in table.others}
    places: list[int] = []
    while batch := list(islice(grid.rows, _BATCH)):
        numbers, rows = zip(*batch, strict=True)
        places += numbers
        limits.check_rows(grid.source, len(places))
        limits.check_cells(grid.source, len(places) * len(grid.header))
        columns = list(zip(*rows, strict=True))
        for name, position in table.positions.items():
            table.add(name, columns[position])
        for position, cells in others.items():
            cells += [None if cell == "" else whole(cell) for cell in columns[position]]

    labels, carried = [], []
    for position, cells in others.items():
        label = as_text(grid.header[position])
        options.headers.check_other(label, cells, table.positions, grid.header_place)
        if (label or any(map(as_text, cells))) and not options.headers.renames(label):
            labels.append(label or f"column {position + 1}")
            carried.append(pd.Series(cells, dtype=object))
    table.check_usable(len(places))
    index = pd.RangeIndex(len(places))
    extra = pd.DataFrame(dict(zip(_distinct(labels), carried, strict=True)), index=index)
    items = _without_total(table.finish(pd.Index(places), extra, index))
    return table.add_terms(items, lambda at: ["" if cell is None else cell for cell in others[at]])


def _without_total(table: ItemTable) -> ItemTable:
    """Drop a last row that is called a total and does add up a column: it is no item."""
    labels = [table.names[-1], table.models[-1], *map(as_text, table.extra.iloc[-1])]
    if not any(map(_TOTAL.fullmatch, labels)) or not any(
        values[-1] > 0 and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3)
        for name, values in table.columns.items()
        if values.dtype != object and not (name in table.filled and table.filled[name][-1])
    ):
        return table
    note = f"The total in {table.unit} {table.places[-1]} was left out."
    return replace(table.slice(0, -1), extra=table.extra.iloc[:-1], notes=[*table.notes, note])


def _check_above(grid: Grid, positions: dict[str, int], options: CheckedOptions) -> None:
    """Refuse a setting such as ``interest_charged, 15%`` that would be skipped as a title."""
    for number, cells in grid.above:
        texts = [text for text in map(as_text, cells) if text]
        if len(texts) < 2:
            continue
        term = options.headers.term(texts[0])
        if term and term not in (*options.defaults, *map(options.headers.term, grid.header)):
            value = texts[1] if is_number(texts[1]) else "NUMBER"
            options.notes.append(
                f"{grid.source}: {term} stands above the items, where nothing is read, and was "
                f'left out. Give --set "{term}={value}", or make it a column.'
            )
        name = options.headers.field(texts[0])
        if name in positions or name in options.defaults:
            continue
        if name in options.headers.parameters and is_number(texts[1]):
            flag = f'--set "{name}={texts[1]}"'
        elif name == "model" and key(texts[1]) in set(map(key, MODELS)) - {key(options.model)}:
            flag = f'--model "{texts[1]}"'
        else:
            continue
        raise InputError(
            f"{grid.source}, {grid.unit} {number}: {name} stands above the header, where nothing "
            f"is read. Give {flag}, or make it a column."
        )


def _distinct(labels: list[Any]) -> list[Any]:
    result: dict[Any, None] = {}
    for label in labels:
        unique, count = label, 1
        while unique in result or (count > 1 and unique in labels):
            count += 1
            unique = f"{label}_{count}"
        result[unique] = None
    return list(result)


class _TableBuilder:
    def __init__(self, grid: Grid, options: CheckedOptions) -> None:
        self._grid = grid
        self._options = options
        self._mark = DecimalMark(options.decimal, grid.usual_mark)
        self.positions = options.headers.assign(grid.header, grid.header_place)
        self.others = sorted(set(range(len(grid.header))) - set(self.positions.values()))
        self._labels = {name: as_text(grid.header[at]) for name, at in self.positions.items()}
        self._names: list[str] = []
        self._models: list[str] = []
        self._unread: dict[str, dict[int, str]] = {}
        self.parameters: dict[str, NumberColumn | WordColumn] = {}
        for name, label in self._labels.items():
            if parameter := options.headers.parameters.get(name):
                self.parameters[name] = (
                    NumberColumn(label, self._mark)
                    if parameter.numeric
                    else WordColumn(label, self._mark, parameter.domain == "price_breaks")
                )

    def add(self, name: str, cells: Any) -> None:
        if name == "name":
            self._names += texts_of(cells)
        elif name == "model":
            self._models += model_names(cells, self._options.model, MODELS)
        else:
            self.parameters[name].add(cells)

    def check_usable(self, size: int) -> None:
        grid = self._grid
        if not self.parameters and not any(map(self._options.headers.term, grid.header)):
            found = listed([as_text(cell) for cell in grid.header]) or "missing"
            raise InputError(
                f"{grid.header_place}: no column is a parameter; the headers are {found}. Use "
                'names such as demand_base, or map yours with --column "Annual demand=demand_base".'
            )
        if not size:
            raise InputError(f"{grid.source} has a header but no rows.")

    def finish(self, places: pd.Index, extra: pd.DataFrame, index: pd.Index) -> ItemTable:
        grid, options = self._grid, self._options
        mark = self._mark.settled()
        if mark is None:
            row, label, text = self._mark.doubt()
            place = f"{grid.source}, {grid.unit} {places[row]}, column {label!r}"
            raise self._mark.refusal(place, text)
        names = self._names or [""] * len(places)
        if not all(names):
            names = [name or f"row {at}" for name, at in zip(names, places.tolist(), strict=True)]
        models = self._models or [options.model] * len(places)
        columns = {name: column.values(mark) for name, column in self.parameters.items()}
        defaults = {name: value for name, value in options.defaults.items() if name not in TERMS}
        filled = fill(columns, models, defaults, options.notes)
        # A model's own parameter under a term's name is read strictly only in that model's rows.
        for name in filter(TERMS.__contains__, self.parameters):
            faults, strict = self.parameters[name].faults, owners(name)
            self._unread[name] = {
                row: faults.pop(row) for row in list(faults) if models[row] not in strict
            }
        return ItemTable(
            names=names,
            models=models,
            columns=columns,
            labels=self._labels,
            filled=filled,
            unit=grid.unit,
            places=places,
            faults=self._faults(places),
            extra=extra,
            index=index,
            notes=options.notes,
        )

    def add_terms(self, table: ItemTable, cells_at: Callable[[int], Any]) -> ItemTable:
        """Comes last, so that the terms have no say in how the other columns are read."""
        options = self._options
        others = {position: self._grid.header[position] for position in self.others}
        found = find_terms(others, cells_at, options.headers, {*self.positions, *options.defaults})
        defaults = {name: value for name, value in options.defaults.items() if name in TERMS}
        return with_terms(table, found, self._unread, self._mark, defaults)

    def _faults(self, places: pd.Index) -> dict[int, str]:
        unit = self._grid.unit
        faults: dict[int, str] = {}
        for column in self.parameters.values():
            for row, cause in column.faults.items():
                lead = f"{faults[row]} Also" if row in faults else f"{unit} {places[row]},"
                faults[row] = f"{lead} column {column.label!r}: {cause}"
        if self._grid.faults:
            for row, number in enumerate(places):
                if number in self._grid.faults:
                    faults[row] = f"{unit} {number}: {self._grid.faults[number]}"
        return faults
