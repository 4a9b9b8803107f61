"""The grid of a sheet in an xlsx workbook."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import ParseError

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.gathering import CheckedOptions
from eoq_pyomo.files.grid import Grid, filled
from eoq_pyomo.files.headers import Headers, key, listed
from eoq_pyomo.files.layout import Layout
from eoq_pyomo.files.sheet_xml import SheetXml


def read_workbook(
    data: bytes, source: str, options: CheckedOptions, sheet: str | int | None
) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        xml = SheetXml(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]
        else:
            names = [_named(sheet, [one.name for one in sheets], source)]
        grids = {name: _grid(book, xml, name, source, options.headers) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, KeyError, EOFError):
        raise InputError(
            f"{source} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None
    return _with_items(
        {name: grid for name, grid in grids.items() if grid}, source, options, sheet
    ).grids()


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
    sheets: dict[str, Layout], source: str, options: CheckedOptions, sheet: str | int | None
) -> Layout:
    """Exact names come before a buyer's words, and a sheet that can be solved before a list."""
    if not sheets:
        raise InputError(f"{source}{'' if sheet is None else f', sheet {sheet!r},'} is empty.")
    headers = options.headers
    exact = {name: headers.named(each.header) for name, each in sheets.items()}
    found = {name: names & headers.parameters.keys() for name, names in exact.items()}
    if not headers.demand_is_set and not any("demand_base" in names for names in found.values()):
        found = {name: headers.recognised(each.header) - {"name"} for name, each in sheets.items()}
        with_demand = {name: names for name, names in found.items() if "demand_base" in names}
        found = with_demand or found
    most = max(map(len, found.values()))
    likely = [
        name
        for name, names in found.items()
        if len(names) > 1
        or ("demand_base" in names and (most == 1 or "order_cost" in headers.set_names))
    ]
    if len(likely) > 1:
        raise InputError(
            f"{source} has items on several sheets: {listed(likely)}. Choose one with --sheet."
        )
    chosen = max(likely or found, key=lambda name: (len(found[name]), len(exact[name])))
    if others := [name for name in sheets if name != chosen]:
        options.notes.append(f"Sheet {chosen!r} was read, and not {listed(others)}.")
    return sheets[chosen]


def _grid(book: Any, xml: SheetXml, name: str, source: str, headers: Headers) -> Layout | None:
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

    for (start, column), (end, _) in sheet.merged_cell_ranges or ():
        if column < width:
            for line in cells[start + 1 : end + 1]:
                line[column] = cells[start][column]
    rows = list(filled(enumerate(cells, 1)))
    return Layout(iter(rows), headers, source, "row") if rows else None
