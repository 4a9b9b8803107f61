"""The grid of a sheet in an xlsx workbook."""

from __future__ import annotations

import io
import zipfile
import zlib
from itertools import chain
from typing import Any
from xml.etree.ElementTree import ParseError

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.grid import Grid, filled, find_header, top
from eoq_pyomo.files.headers import Headers, key, listed
from eoq_pyomo.files.sheet_xml import SheetXml


def read_workbook(data: bytes, source: str, headers: Headers, sheet: str | int | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        xml = SheetXml(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]
        else:
            names = [_named(sheet, [one.name for one in sheets], source)]
        grids = {name: _grid(book, xml, name, source, headers) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, KeyError, EOFError):
        raise InputError(
            f"{source} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None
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


def _grid(book: Any, xml: SheetXml, name: str, source: str, headers: Headers) -> Grid | None:
    source = f"{source}, sheet {name!r}"
    corrections = xml.corrections(name, source)
    sheet = book.get_sheet_by_name(name)
    cells = sheet.to_python(skip_empty_area=False)
    width = max([len(cells[0]) if cells else 0, *(column + 1 for _, column in corrections)])
    cells += [[] for _ in range(len(cells), max((r + 1 for r, _ in corrections), default=0))]
    for line in cells:
        line += [""] * (width - len(line))
    for (row, column), cell in corrections.items():
        cells[row][column] = cell

    rows = filled(enumerate(cells, 1))
    first = top(rows)
    if not first:
        return None
    at = find_header(first, headers, source)
    number, header = first[at]
    body = [row for row in chain(first[at + 1 :], rows) if row[1] != header]
    # A value merged down over several items belongs to each of them.
    for (start, column), (end, _) in sheet.merged_cell_ranges or ():
        if start >= number and column < width:
            for line in cells[start + 1 : end + 1]:
                line[column] = cells[start][column]
    return Grid(source, "row", header, f"{source}, row {number}", iter(body), above=first[:at])
