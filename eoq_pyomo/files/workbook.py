"""The grid of a sheet in a workbook."""

from __future__ import annotations

from itertools import chain

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.grid import Grid, find_header, top
from eoq_pyomo.files.headers import Headers, key, listed
from eoq_pyomo.files.sheet_cells import Book


def read_workbook(data: bytes, source: str, headers: Headers, sheet: str | int | None) -> Grid:
    book = Book(data, source)
    names = book.visible if sheet is None else [_named(sheet, book.names, source)]
    grids = {name: _grid(book, name, source, headers) for name in names}
    return _with_items({name: grid for name, grid in grids.items() if grid}, source, headers, sheet)


def _named(sheet: str | int, names: list[str], source: str) -> str:
    if str(sheet) in names:
        return str(sheet)
    alike = [name for name in names if key(name) == key(sheet)]
    if len(alike) == 1:
        return alike[0]
    raise InputError(
        f"{source} has no sheet {sheet!r}; give --sheet one of {listed(names)}."
        + did_you_mean(sheet, names)
    )


def _with_items(
    grids: dict[str, Grid], source: str, headers: Headers, sheet: str | int | None
) -> Grid:
    if not grids:
        raise InputError(f"{source}{'' if sheet is None else f', sheet {sheet!r},'} is empty.")
    likely = [
        name
        for name, grid in grids.items()
        if len(set(map(headers.field, grid.header)) & set(headers.parameters)) > 1
    ]
    if len(likely) > 1:
        raise InputError(
            f"{source} has items on several sheets: {listed(likely)}. Choose one with --sheet."
        )
    return grids[max(likely or grids, key=lambda name: headers.score(grids[name].header))]


def _grid(book: Book, name: str, source: str, headers: Headers) -> Grid | None:
    source = f"{source}, sheet {name!r}"
    rows = iter(book.rows(name))
    first = top(rows)
    if not first:
        return None
    at = find_header(first, headers, source)
    number, header = first[at]
    body = [row for row in chain(first[at + 1 :], rows) if row[1] != header]
    return Grid(source, "row", header, f"{source}, row {number}", iter(body), above=first[:at])
