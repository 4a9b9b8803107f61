"""The sheets of an xls workbook. Calamine reads them all at once, so all are scanned first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from struct import unpack_from

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.workbooks.block import Block
from eoq_pyomo.files.workbooks.compound_file import CompoundFile
from eoq_pyomo.files.workbooks.number_formats import Look, looks_of_styles
from eoq_pyomo.files.workbooks.records import Scan
from eoq_pyomo.files.workbooks.values import Values

_BEGIN, _END, _PASSWORD, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x2F, 0x85, 0x41E, 0xE0
_FORMULA, _FLAG_OR_ERROR, _NUMBERS, _MERGED, _EXTENT = 0x06, 0x205, 0xBD, 0xE5, 0x200
_CELLS = {_FORMULA, _FLAG_OR_ERROR, 0x203, 0x204, 0x27E, 0xD6, 0xFD}
_EXCEL_97 = 0x600


class XlsSheets:
    def __init__(self, file: CompoundFile) -> None:
        stream = _stream(file)
        data = file.read(stream)
        starts, looks = _globals(data)
        scans = [_scan(data, start, looks) for start in starts]
        for scan in scans:
            try:
                scan.check("")
            except InputError:
                # Refused only if it is asked for; until then it must take no room.
                scan.move_together(onto_one_row=True)
            else:
                scan.move_together()
        self._values = Values(file.replaced(stream, data))
        self._scans = dict(zip(self._values.all_names, scans, strict=True))
        self.names, self.visible = self._values.names, self._values.visible

    def block(self, name: str, source: str) -> Block:
        self._scans[name].check(source)
        return self._scans[name].block(self._values, name)


def has_password(file: CompoundFile) -> bool:
    """An xlsx or xlsb workbook with a password is stored in a compound file too."""
    if "encryptedpackage" in file.streams:
        return True
    return any(kind == _PASSWORD for kind, _, _ in _records(file.read(_stream(file)), 0))


def _stream(file: CompoundFile) -> str:
    return "workbook" if "workbook" in file.streams else "book"


def _records(data: bytearray, at: int) -> Iterator[tuple[int, int, int]]:
    """The kind, start and size of each record of the part at ``at``, without its charts."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", data, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, at + 4, size
        at += 4 + size


def _globals(data: bytearray) -> tuple[list[int], dict[int, Look]]:
    """Where each sheet starts, and the look of each style."""
    starts, formats, codes = [], [], {}
    modern = unpack_from("<H", data, 4)[0] >= _EXCEL_97
    for kind, at, size in _records(data, 0):
        if kind == _SHEET:
            starts.append(unpack_from("<I", data, at)[0])
        elif kind == _STYLE:
            formats.append(unpack_from("<H", data, at + 2)[0])
        elif kind == _FORMAT:
            encoding = ("latin-1", "utf-16-le")[data[at + 4] & 1] if modern else "cp1252"
            code = data[at + (5 if modern else 3) : at + size].decode(encoding, "replace")
            codes[unpack_from("<H", data, at)[0]] = code
    return starts, looks_of_styles(formats, codes)


def _scan(data: bytearray, start: int, looks: Mapping[int, Look]) -> Scan:
    scan = Scan(data, "<H", looks)
    for kind, at, size in _records(data, start):
        if kind in _CELLS:
            row, column, style = unpack_from("<3H", data, at)
            scan.add(row, column, style)
            scan.row_offsets.append(at)
            scan.column_offsets.append(at + 2)
            if kind == _FLAG_OR_ERROR and data[at + 7]:
                scan.add_error(row, column, at + 6)
            elif kind == _FORMULA and data[at + 6] == 2 and data[at + 12 : at + 14] == b"\xff\xff":
                scan.add_error(row, column, at + 8)
        elif kind == _NUMBERS:
            row, first = unpack_from("<HH", data, at)
            for column, offset in enumerate(range(at + 4, at + size - 2, 6), first):
                scan.add(row, column, unpack_from("<H", data, offset)[0])
            scan.row_offsets.append(at)
            scan.column_offsets.extend((at + 2, at + size - 2))
        elif kind == _MERGED:
            scan.merged += [unpack_from("<4H", data, i) for i in range(at + 2, at + size - 7, 8)]
        elif kind == _EXTENT:
            data[at : at + size] = bytes(size)
    return scan
