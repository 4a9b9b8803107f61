"""Finds the grids of a table beside the items: in a DataFrame, a file or the items' workbook."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.gathering import cells_of
from eoq_pyomo.files.grid import Grid, filled
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.files.sheet_choice import has_columns
from eoq_pyomo.files.side_headers import SideHeaders
from eoq_pyomo.files.sources import Source


class SideSources:
    """Opens each file once. ``home`` is the items' file, if they come from one."""

    def __init__(self, home: Source | None, encoding: str | None, notes: list[str]) -> None:
        self._home, self._encoding, self._notes = home, encoding, notes
        self._open = {_identity(home.path): home} if home else {}

    def own_sheet(self, headers: SideHeaders) -> str | None:
        """The sheet of the items' workbook that has the table's name and its columns."""
        home = self._home
        if not (home and home.book):
            return None
        named = (name for name in home.book.visible if key(name) == headers.table)
        return next((name for name in named if has_columns(home, name, headers)), None)

    def grids(self, given: Any, headers: SideHeaders) -> Iterable[Grid] | None:
        """None if no table is given, and the items' workbook has none."""
        if given is None:
            if self._home is None or (sheet := self.own_sheet(headers)) is None:
                return None
            self._notes.append(f"The {headers.table} were read from sheet {sheet!r}.")
            return _sheet_grids(self._home, sheet, headers)
        if isinstance(given, str | os.PathLike):
            return self._of_path(os.fspath(given), headers)
        if isinstance(given, pd.DataFrame):
            return [_frame_grid(given, f"The {headers.table} DataFrame", headers)]
        if isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
            if not given:
                raise InputError(f"The list of {headers.table} is empty; give None for no table.")
            rows = pd.RangeIndex(1, len(given) + 1)
            frame = pd.DataFrame(list(map(dict, given)), index=rows, dtype=object)
            return [_frame_grid(frame, f"The list of {headers.table}", headers)]
        raise InputError(
            f"The {headers.table} must be a DataFrame, a list of dicts, a path or a sheet's name, "
            f"not {type(given).__name__}."
        )

    def _of_path(self, path: str, headers: SideHeaders) -> Iterable[Grid]:
        home, identity = self._home, _identity(path)
        if home and home.book and path != "-" and not os.path.isfile(identity):
            names = home.book.names
            if alike := [n for n in names if n == path] or [
                n for n in names if key(n) == key(path)
            ]:
                return _sheet_grids(home, alike[0], headers)
            if not os.path.exists(identity):
                raise InputError(
                    f"{path}: there is no such file, and no such sheet in {home.name}, "
                    f"which has {listed(names)}.{did_you_mean(path, names)}"
                )
        if identity not in self._open:
            self._open[identity] = Source(path)
        source = self._open[identity]
        if source.book is None:
            return source.text_grids(headers, self._encoding, self._notes)
        return _sheet_grids(source, _choose(source, source.book.visible, headers), headers)


def _identity(path: str) -> str:
    return path if path == "-" else os.path.realpath(os.path.expanduser(path))


def _choose(source: Source, names: list[str], headers: SideHeaders) -> str:
    named = [name for name in names if key(name) == headers.table]
    if named and has_columns(source, named[0], headers):
        return named[0]
    fitting = [name for name in names if has_columns(source, name, headers)]
    if len(fitting) > 1:
        raise InputError(
            f"{source.name} has {headers.table} on several sheets: {listed(fitting)}. "
            f"Call the one to read {headers.table!r}."
        )
    # A sheet that lacks a column is still read, so that the message says which.
    likely = fitting or named or [name for name in names if source.layout(name, headers)]
    if len(likely) != 1:
        raise InputError(
            f"{source.name} has no sheet called {headers.table!r}, and none with the columns "
            f"{' and '.join(headers.required or headers.names)}; its sheets are {listed(names)}."
        )
    return likely[0]


def _sheet_grids(source: Source, sheet: str, headers: SideHeaders) -> Iterable[Grid]:
    if (layout := source.layout(sheet, headers)) is None:
        raise InputError(f"{source.name}, sheet {sheet!r}, is empty.")
    source.taken.add(sheet)
    return layout.grids()


def _frame_grid(frame: pd.DataFrame, source: str, headers: SideHeaders) -> Grid:
    header = list(frame.columns)
    columns = [cells_of(frame.iloc[:, at]) for at in range(len(header))]
    for level, label in enumerate(frame.index.names):
        if headers.named([label]) - headers.named(header):
            header.append(label)
            columns.append(cells_of(pd.Series(frame.index.get_level_values(level))))
    rows = zip(frame.index, map(list, zip(*columns, strict=True)), strict=False)
    return Grid(source, "row", header, source, filled(rows), ".")
