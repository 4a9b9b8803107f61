"""Finds in a sheet's XML what calamine, which reads the values, leaves out.

Calamine returns error cells and formulas that were never calculated as blanks, and knows no
number formats. Searching for these few cells is many times faster than parsing the XML.
"""

from __future__ import annotations

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import unusable

_PREFIX = re.compile(rb"<(/?)\w+:")
_CELL = re.compile(rb"<c(?=[\s>])([^>]*)(?<!/)>(.*?)</c>", re.DOTALL)
_ADDRESS = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_FILLED = re.compile(rb"""<c\s[^>]*?\br=["']([A-Z]+)(\d+)[^>]*(?<!/)>""")
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]*)</v>")
_FORMULA = re.compile(rb"<f(?=[\s>/])[^>]*>([^<]*)")
_ERROR = re.compile(rb"""t=["']e["']""")
_TEXT = re.compile(rb"""\bt=["'](?:s|str|inlineStr|b|d)["']""")
_FORMULA_TEXT = re.compile(rb"""\bt=["']str["']""")


class SheetXml:
    def __init__(self, data: bytes, source: str) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        limits.check_bytes(f"{source}, unpacked,", sum(i.file_size for i in self._zip.infolist()))
        book = self._tree("xl/workbook.xml")
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
            for link in self._tree("xl/_rels/workbook.xml.rels")
        }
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
        self._padded = self._padded_styles() if "xl/styles.xml" in self._zip.namelist() else {}

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(part))

    def _padded_styles(self) -> dict[int, int]:
        """The number of digits of each style such as ``00000``, which shows 123 as 00123."""
        styles = self._tree("xl/styles.xml")
        digits = {
            form.get("numFmtId"): len(form.attrib["formatCode"])
            for form in styles.iterfind("{*}numFmts/{*}numFmt")
            if re.fullmatch("00+", form.get("formatCode", ""))
        }
        return {
            style: digits[form.get("numFmtId")]
            for style, form in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if form.get("numFmtId") in digits
        }

    def corrections(self, sheet: str, source: str) -> dict[tuple[int, int], str]:
        """The cells to replace, by row and column from 0. Refuses a sheet that is too large."""
        xml = self._zip.read(self._parts[sheet])
        if b"<sheetData" not in xml:
            xml = _PREFIX.sub(rb"<\1", xml)
        _check_extent(xml, source)
        found: list[tuple[bytes, str]] = []
        for style, digits in self._padded.items():
            for attributes, body in _cells(xml, re.compile(rb"""s=["']%d["']""" % style)):
                if (value := _value(body)).isdigit() and not _TEXT.search(attributes):
                    found.append((attributes, value.zfill(digits)))
        for attributes, body in _cells(xml, _FORMULA):
            value = _value(body)
            missing = not value and not _FORMULA_TEXT.search(attributes)
            if missing or (self._uncalculated and value in ("", "0")):
                formula = _FORMULA.findall(body)[0].decode(errors="replace")
                cause = "is a formula with no stored value; recalculate and save the workbook"
                found.append((attributes, unusable("=" + html.unescape(formula), cause)))
        for attributes, body in _cells(xml, _ERROR):
            if _ERROR.search(attributes):
                found.append((attributes, unusable(_value(body) or "#", "is an Excel error")))
        return {_position(attributes, cell, source): cell for attributes, cell in found}


def _cells(xml: bytes, sign: re.Pattern[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """The attributes and content of each cell in which ``sign`` is found."""
    for hit in sign.finditer(xml):
        near = max(hit.start() - 300, 0)
        start = max(xml.rfind(opening, near, hit.start()) for opening in (b"<c ", b"<c>"))
        if start >= 0 and (cell := _CELL.match(xml, start)) and cell.end() > hit.start():
            yield cell[1], cell[2]


def _value(body: bytes) -> str:
    value = _VALUE.search(body)
    return value[1].decode(errors="replace").strip() if value else ""


def _position(attributes: bytes, cell: str, source: str) -> tuple[int, int]:
    address = _ADDRESS.search(attributes)
    if not address:
        raise InputError(f"{source}: the cell {cell!r} has no address. Save the workbook again.")
    return int(address[2]) - 1, _column_number(address[1]) - 1


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_extent(xml: bytes, source: str) -> None:
    """Calamine allocates the whole rectangle, so one stray far cell could exhaust the memory."""
    last = _ADDRESS.findall(xml[max(xml.rfind(b"<row"), 0) :][:2000])
    if (
        last
        and int(last[0][1]) * 26 * 27 <= limits.MAX_CELLS
        and not re.search(rb"""r=["'][A-Z]{3}""", xml)
    ):
        return
    rows, columns = 0, set()
    for cell in _FILLED.finditer(xml):
        rows = int(cell[2])
        columns.add(cell[1])
    limits.check_cells(source, rows * max(map(_column_number, columns), default=0))
