"""The sheets of an ods workbook, read from its XML.

Calamine would lay out every sheet's whole rectangle on opening, and shows neither errors, merged
cells nor formats. Here a repeated row or cell is kept once until its sheet is asked for.
"""

from __future__ import annotations

import datetime
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from eoq_pyomo.files.workbooks.block import (
    Block,
    Span,
    check_size,
    error_cell,
    ranks,
    uncalculated_cell,
)
from eoq_pyomo.files.workbooks.number_formats import Look
from eoq_pyomo.files.workbooks.ods_styles import cell_looks, hidden_styles

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_STYLES = (_OFFICE + "styles", _OFFICE + "automatic-styles")
_SHEET, _ROW, _COLUMN = _TABLE + "table", _TABLE + "table-row", _TABLE + "table-column"
_TYPE, _VALUE, _FORMULA = _OFFICE + "value-type", _OFFICE + "value", _TABLE + "formula"
_STYLE, _DEFAULT_STYLE = _TABLE + "style-name", _TABLE + "default-cell-style-name"
_REPEATS = _TABLE + "number-columns-repeated"
_DOWN, _ACROSS = _TABLE + "number-rows-spanned", _TABLE + "number-columns-spanned"
_PARAGRAPH = _TEXT + "p"
_SPACES = {_TEXT + "s": " ", _TEXT + "tab": "\t", _TEXT + "line-break": "\n"}
_ERROR = re.compile(r"#[A-Z][A-Z/0_]*[!?]|#N/A|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_LAST_COLUMN = 16_384

_Run = tuple[int, int, Any]
"""The first row or column of a repeated thing, their number, and the thing."""


@dataclass
class _Sheet:
    runs: list[_Run] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    height: int = 0
    column_ends: list[int] = field(default_factory=lambda: [0])
    column_styles: list[str] = field(default_factory=list)

    def add_column(self, column: Element) -> None:
        self.column_ends.append(self.column_ends[-1] + int(column.get(_REPEATS, 1)))
        self.column_styles.append(column.get(_DEFAULT_STYLE, ""))

    def add_row(self, row: Element, looks: dict[str, Look]) -> None:
        repeats = int(row.get(_TABLE + "number-rows-repeated", 1))
        runs: list[_Run] = []
        column = 0
        for cell in row:
            count = int(cell.get(_REPEATS, 1))
            value = _value(cell)
            if type(value) is float and looks:
                style = cell.get(_STYLE) or row.get(_DEFAULT_STYLE)
                for first, length, name in (
                    [(column, count, style)] if style else self._styles(column, column + count)
                ):
                    runs.append(
                        (first, length, looks[name].apply(value) if name in looks else value)
                    )
            elif value != "":
                runs.append((column, count, value))
            if value != "" and (cell.get(_DOWN) or cell.get(_ACROSS)):
                down, across = int(cell.get(_DOWN, 1)), int(cell.get(_ACROSS, 1))
                self.merged.append(
                    (self.height, self.height + down - 1, column, column + across - 1)
                )
            column += count
        if runs:
            self.runs.append((self.height, repeats, runs))
        self.height += repeats

    def _styles(self, first: int, end: int) -> Iterator[_Run]:
        """The columns' own styles, which hold for cells that name none."""
        at = bisect_right(self.column_ends, first)
        while first < end and at < len(self.column_ends):
            last = min(end, self.column_ends[at])
            yield first, last - first, self.column_styles[at - 1]
            first, at = last, at + 1
        if first < end:
            yield first, end - first, ""


class OdsSheets:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        styles: list[Element] = []
        if "styles.xml" in archive.namelist():
            styles += ElementTree.fromstring(archive.read("styles.xml")).iterfind("{*}styles/*")
        self._sheets: dict[str, _Sheet] = {}
        self.visible: list[str] = []
        sheet, looks, hidden = _Sheet(), cell_looks(styles), hidden_styles(styles)
        with archive.open("content.xml") as content:
            for _, element in ElementTree.iterparse(content):
                tag = element.tag
                if tag == _ROW:
                    sheet.add_row(element, looks)
                    element.clear()
                elif tag == _COLUMN:
                    sheet.add_column(element)
                elif tag == _SHEET:
                    # A table without a name is the cache of a link.
                    if name := element.get(_TABLE + "name"):
                        self._sheets[name] = sheet
                        if element.get(_STYLE) not in hidden:
                            self.visible.append(name)
                    sheet = _Sheet()
                    element.clear()
                elif tag in _STYLES:
                    styles += element
                    looks, hidden = cell_looks(styles), hidden_styles(styles)
        if element.find("{*}body/{*}spreadsheet") is None:
            raise ValueError("The document is no spreadsheet.")
        self.names = list(self._sheets)

    def block(self, name: str, source: str) -> Block:
        sheet = self._sheets[name]
        if not sheet.runs:
            return Block([], [], [], [])
        spans = {(first, count) for _, _, runs in sheet.runs for first, count, _ in runs}
        if max(first + count for first, count in spans) > _LAST_COLUMN:
            raise ValueError("A cell lies beyond the last column.")
        columns = ranks(c for first, count in spans for c in range(first, first + count))
        height = sum(repeats for _, repeats, _ in sheet.runs)
        filled = sum(repeats * run[1] for _, repeats, runs in sheet.runs for run in runs)
        right, bottom = max((r[-1][0] + r[-1][1], top + count) for top, count, r in sheet.runs)
        check_size(source, height, len(columns), filled, (bottom - 1, right - 1))
        rows: list[int] = []
        cells: list[list[Any]] = []
        for top, repeats, runs in sheet.runs:
            line = [""] * len(columns)
            for first, count, value in runs:
                line[columns[first] : columns[first] + count] = [value] * count
            rows += range(top, top + repeats)
            cells += [line.copy() for _ in range(repeats)]
        return Block(rows, list(columns), cells, sheet.merged)


def _value(cell: Element) -> Any:
    kind, formula = cell.get(_TYPE), cell.get(_FORMULA)
    if kind == "error" or cell.get(_CALC_TYPE) == "error":
        return error_cell(_paragraphs(cell))
    if formula:
        if _ERROR.fullmatch(text := _paragraphs(cell)):
            return error_cell(text)
        # A formula whose result is the empty text has no type either, but has a paragraph.
        if kind is None and cell.find(_PARAGRAPH) is None:
            return uncalculated_cell(formula.partition("=")[2] or formula)
    if kind in ("float", "percentage", "currency"):
        if number := cell.get(_VALUE):
            return float(number)
        if formula:
            return uncalculated_cell(formula.partition("=")[2] or formula)
    elif kind == "boolean":
        return cell.get(_OFFICE + "boolean-value", "").lower() == "true"
    elif kind == "date":
        return _date(cell.get(_OFFICE + "date-value", ""))
    elif kind == "time":
        return _time(cell.get(_OFFICE + "time-value", ""))
    return cell.get(_OFFICE + "string-value") or _paragraphs(cell)


def _paragraphs(cell: Element) -> str:
    return "\n".join([_text(part) for part in cell if part.tag == _PARAGRAPH])


def _text(element: Element) -> str:
    text = element.text or ""
    for part in element:
        if part.tag in _SPACES:
            text += _SPACES[part.tag] * min(int(part.get(_TEXT + "c", 1)), 1000)
        elif part.tag.startswith(_TEXT):
            text += _text(part)
        text += part.tail or ""
    return text


def _date(text: str) -> Any:
    try:
        moment = datetime.datetime.fromisoformat(text[:19])
    except ValueError:
        return text
    return moment if "T" in text else moment.date()


def _time(text: str) -> Any:
    if not (parts := _DURATION.fullmatch(text)):
        return text
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    length = datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
    if parts[1] or length.days:
        return -length if parts[1] else length
    return (datetime.datetime.min + length).time()
