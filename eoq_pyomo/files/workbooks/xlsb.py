"""The sheets of an xlsb workbook."""

from __future__ import annotations

from collections.abc import Iterator
from struct import unpack_from

from eoq_pyomo.files.workbooks.block import Block
from eoq_pyomo.files.workbooks.number_formats import Look, looks_of_styles
from eoq_pyomo.files.workbooks.records import Scan
from eoq_pyomo.files.workbooks.values import Package, Values

_ROW, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES = 0x00, 0x2C, 0x2F, 0x9C, 0xB0, 0x269
_CELLS = range(2, 12)
_ERRORS = (3, 11)


class XlsbSheets:
    def __init__(self, data: bytes, package: Package) -> None:
        self._package = package
        values = Values(data)
        self.names, self.visible = values.names, values.visible
        targets = package.targets("xl/_rels/workbook.bin.rels")
        book = package.read("xl/workbook.bin")
        self._parts = {}
        for kind, at in _records(book):
            if kind == _SHEET and unpack_from("<i", book, at + 8)[0] >= 0:
                link, end = _text(book, at + 8)
                self._parts[_text(book, end)[0]] = targets[link]
        self._looks = _looks(package.read("xl/styles.bin")) if "xl/styles.bin" in package else {}

    def block(self, name: str, source: str) -> Block:
        data = bytearray(self._package.read(self._parts[name]))
        scan, row = Scan(data, "<I", self._looks), 0
        for kind, at in _records(data):
            if kind in _CELLS:
                column, style = unpack_from("<II", data, at)
                scan.add(row, column, style & 0xFFFFFF)
                scan.column_offsets.append(at)
                if kind in _ERRORS:
                    scan.add_error(row, column, at + 8)
            elif kind == _ROW:
                (row,) = unpack_from("<I", data, at)
                scan.row_offsets.append(at)
            elif kind == _MERGED:
                scan.merged.append(unpack_from("<4I", data, at))
        scan.check(source)
        scan.move_together()
        return scan.block(self._package.with_sheet(self._parts[name], data), name)


def _records(data: bytes | bytearray) -> Iterator[tuple[int, int]]:
    """Each record's kind, and where its content starts."""
    at = 0
    while at < len(data):
        kind, size = data[at], data[at + 1]
        if (kind | size) < 0x80:
            at += 2
        else:
            kind, at = _number(data, at)
            size, at = _number(data, at)
        yield kind, at
        at += size


def _number(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """A number of up to four bytes with seven bits each, and where it ends."""
    number = 0
    for count in range(4):
        number |= (data[at + count] & 0x7F) << 7 * count
        if data[at + count] < 0x80:
            break
    return number, at + count + 1


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * unpack_from("<I", data, at)[0]
    return data[at + 4 : end].decode("utf-16-le", "replace"), end


def _looks(styles: bytes) -> dict[int, Look]:
    codes, formats, of_cells = {}, [], False
    for kind, at in _records(styles):
        if kind == _FORMAT:
            codes[unpack_from("<H", styles, at)[0]] = _text(styles, at + 2)[0]
        elif kind in (_CELL_STYLES, _CELL_STYLES + 1):
            of_cells = kind == _CELL_STYLES
        elif kind == _STYLE and of_cells:
            formats.append(unpack_from("<H", styles, at + 2)[0])
    return looks_of_styles(formats, codes)
