"""The sheets of an xlsx workbook: calamine's values, and from the XML what it leaves out.

Calamine returns error cells and formulas that were never calculated as blanks, and knows no
number formats. Searching for these cells is many times faster than parsing the XML.
"""

from __future__ import annotations

import html
import re
from array import array
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from eoq_pyomo.files.workbooks.block import (
    Block,
    Span,
    check_size,
    column_index,
    column_letters,
    error_cell,
    ranks,
    uncalculated_cell,
)
from eoq_pyomo.files.workbooks.number_formats import Look, looks_of_styles
from eoq_pyomo.files.workbooks.values import Package, Values

_PREFIX = re.compile(rb"<(/?)\w+:")
_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)(?<!/)>(.*?)</c>', re.DOTALL)
_ROW_OR_CELL = re.compile(
    rb'<row\b([^>]*)>|<c(?: r="([A-Z]+)(\d+)"|(?=[\s>/]))([^>]*)(?:(?<=/)>|>(.*?)</c>)', re.DOTALL
)
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_MERGED = re.compile(rb"""<mergeCell\s[^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]*)</v>")
_FORMULA = re.compile(rb"<f(?=[\s>/])[^>]*>([^<]*)")
_ERROR = re.compile(rb"""t=["']e["']""")
_FORMULA_TEXT = re.compile(rb"""\bt=["']str["']""")
_OLD_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
_SMALL = 100_000

_column = cache(column_index)


class XlsxSheets:
    def __init__(self, data: bytes, package: Package) -> None:
        self._package = package
        book = package.tree("xl/workbook.xml")
        targets = package.targets("xl/_rels/workbook.xml.rels")
        self._parts = {
            sheet.get("name"): targets.get(value, "")
            for sheet in book.iterfind(".//{*}sheet")
            for attribute, value in sheet.items()
            if attribute.endswith("}id")
        }
        # Libraries that cannot calculate set this flag, and some store 0 for every formula.
        self._uncalculated = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in book.iterfind("{*}calcPr")
        )
        self._looks = _looks(package) if "xl/styles.xml" in package else {}
        self._values = Values(data)
        self.names, self.visible = self._values.names, self._values.visible

    def block(self, name: str, source: str) -> Block:
        part = self._parts[name]
        xml = stored = self._package.read(part)
        if b"<sheetData" not in xml:
            xml = _PREFIX.sub(rb"<\1", xml)
        if xml.rfind(b"</worksheet") < 0 and not re.search(rb"<worksheet[^>]*/>", xml):
            raise ValueError("The sheet is cut short.")
        merged = _merged(xml)
        rows: Sequence[int]
        columns: Sequence[int]
        if size := _dense_size(xml):
            rows, columns = range(size[0]), range(size[1])
        else:
            xml, rows, columns = _moved_together(xml, source)
        unusable = dict(self._formulas(xml))
        errors = dict(_errors(xml))
        if not _OLD_ERRORS.issuperset(errors.values()):
            xml = re.sub(rb"""(<c\s[^>]*?\bt=)["']e["']""", rb'\1"str"', xml)
        values = self._values if xml is stored else self._package.with_sheet(part, xml)
        cells = values.cells(name, len(rows), len(columns))
        self._apply_formats(xml, cells)
        for (row, column), cell in (unusable | errors).items():
            cells[row][column] = cell
        return Block(rows, columns, cells, merged)

    def _apply_formats(self, xml: bytes, cells: list[list[Any]]) -> None:
        if not self._looks:
            return
        looks = {b"%d" % style: look.apply for style, look in self._looks.items()}
        styles = b"|".join(looks) if len(looks) < 50 else rb"\d+"
        styled = rb"""<c r="([A-Z]+)(\d+)"[^>]*?\ss=["'](%b)["'][^>]*(?<!/)>""" % styles
        if b"0" in looks:
            # A cell that names no style has the first.
            styled = rb"""<c r="([A-Z]+)(\d+)"(?:[^>]*?\ss=["'](\d+))?[^>]*(?<!/)>"""
        for hit in re.finditer(styled, xml):
            letters, row, style = hit.groups(b"0")
            if apply := looks.get(style):
                line, column = cells[int(row) - 1], _column(letters)
                line[column] = apply(line[column])

    def _formulas(self, xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
        """The formulas that have no stored value."""
        for place, attributes, body in _cells(xml, _FORMULA):
            value = _value(body)
            missing = not value and not _FORMULA_TEXT.search(attributes) and b"<is>" not in body
            if missing or (self._uncalculated and value in ("", "0")):
                formula = _FORMULA.findall(body)[0].decode(errors="replace")
                yield place, uncalculated_cell(html.unescape(formula))


def _looks(package: Package) -> dict[int, Look]:
    styles = package.tree("xl/styles.xml")
    codes = {
        int(form.get("numFmtId", 0)): form.get("formatCode", "")
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = (int(form.get("numFmtId", 0)) for form in styles.iterfind("{*}cellXfs/{*}xf"))
    return looks_of_styles(formats, codes)


def _merged(xml: bytes) -> list[Span]:
    return [
        (int(top) - 1, int(bottom) - 1, _column(left), _column(right))
        for left, top, right, bottom in _MERGED.findall(xml, max(xml.rfind(b"</sheetData"), 0))
    ]


def _errors(xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    for place, attributes, body in _cells(xml, _ERROR):
        if _ERROR.search(attributes):
            yield place, error_cell(_value(body))


def _cells(xml: bytes, sign: re.Pattern[bytes]) -> Iterator[tuple[tuple[int, int], bytes, bytes]]:
    """The place, attributes and content of each cell in which ``sign`` is found."""
    for hit in sign.finditer(xml):
        start = xml.rfind(b"<c ", max(hit.start() - 300, 0), hit.start())
        if start >= 0 and (cell := _CELL.match(xml, start)) and cell.end() > hit.start():
            yield (int(cell[2]) - 1, _column(cell[1])), cell[3], cell[4]


def _value(body: bytes) -> str:
    value = _VALUE.search(body)
    return value[1].decode(errors="replace").strip() if value else ""


def _dense_size(xml: bytes) -> tuple[int, int] | None:
    """The height and width of a sheet that is well filled and written in the usual way."""
    last = _CELL.match(xml, max(xml.rfind(b"<c ", 0, max(xml.rfind(b"</c>"), 0)), 0))
    if not last:
        return None
    letters = re.findall(rb'<c r="([A-Z]+)\d{1,%d}"[^>]*(?<!/)>' % len(last[2]), xml)
    if len(letters) != xml.count(b"</c>"):
        return None
    height = max([int(last[2]), *map(int, re.findall(rb'<row r="(\d+)"[^>]*(?<!/)>', xml))])
    width = max(map(_column, set(letters))) + 1
    return (height, width) if height * width <= max(_SMALL, 4 * len(letters)) else None


def _filled(xml: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The row, column and remaining XML of each cell with content. Addresses are optional."""
    row = column = -1
    for hit in _ROW_OR_CELL.finditer(xml):
        of_row, letters, number, attributes, body = hit.groups()
        if of_row is not None:
            address = _ADDRESS.search(of_row)
            row, column = int(address[2]) - 1 if address else row + 1, -1
            continue
        if not letters and (address := _ADDRESS.search(attributes)):
            letters, number = address[1].upper(), address[2]
            attributes = _ADDRESS.sub(b"", attributes)
        column = _column(letters) if letters else column + 1
        if body:
            yield int(number) - 1 if number else row, column, attributes + b">" + body


def _moved_together(xml: bytes, source: str) -> tuple[bytes, list[int], list[int]]:
    """The sheet without its empty rows and columns, and the rows and columns that are left."""
    in_rows, in_columns, contents = array("q"), array("q"), []
    for row, column, content in _filled(xml):
        in_rows.append(row)
        in_columns.append(column)
        contents.append(content)
    rows, columns = ranks(in_rows), ranks(in_columns)
    if contents:
        far = in_rows[in_columns.index(max(columns))], max(columns)
        check_size(source, len(rows), len(columns), len(contents), far)
    letters = {column: column_letters(at).encode() for column, at in columns.items()}
    moved, current = bytearray(b"<worksheet><sheetData><row>"), None
    for row, column, content in zip(in_rows, in_columns, contents, strict=True):
        if row != current:
            moved += b'</row><row r="%d">' % (rows[row] + 1)
            current = row
        moved += b'<c r="%b%d"%b</c>' % (letters[column], rows[row] + 1, content)
    moved += b"</row></sheetData></worksheet>"
    return bytes(moved), list(rows), list(columns)
