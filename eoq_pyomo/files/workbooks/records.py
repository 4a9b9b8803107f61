"""The cells that a scan finds in a binary sheet, xls or xlsb, and what calamine leaves out."""

from __future__ import annotations

import struct
from array import array
from collections.abc import Mapping

from eoq_pyomo.files.workbooks.block import Block, Span, check_size, error_cell, ranks
from eoq_pyomo.files.workbooks.number_formats import Look
from eoq_pyomo.files.workbooks.values import Values

_NOT_AVAILABLE = 0x2A
_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    _NOT_AVAILABLE: "#N/A",
    0x2B: "#GETTING_DATA",
}


class Scan:
    """Notes a sheet's cells, and moves them together in ``data``, where the records are.

    ``number`` is the struct format of a row's or a column's number.
    """

    def __init__(self, data: bytearray, number: str, looks: Mapping[int, Look]) -> None:
        self._data, self._number, self._looks = data, struct.Struct(number), looks
        self._rows, self._columns = array("q"), array("q")
        self._styled: list[tuple[int, int, Look]] = []
        self._errors: list[tuple[int, int, str]] = []
        self.row_offsets, self.column_offsets = array("q"), array("q")
        self.merged: list[Span] = []

    def add(self, row: int, column: int, style: int) -> None:
        self._rows.append(row)
        self._columns.append(column)
        if style in self._looks:
            self._styled.append((row, column, self._looks[style]))

    def add_error(self, row: int, column: int, offset: int) -> None:
        """Note the error whose code is at ``offset``, and leave one there that calamine knows."""
        self._errors.append((row, column, error_cell(_ERRORS.get(self._data[offset], "#ERROR"))))
        self._data[offset] = _NOT_AVAILABLE

    def check(self, source: str) -> None:
        if self._rows:
            last = max(self._columns)
            far = self._rows[self._columns.index(last)], last
            check_size(source, len(set(self._rows)), len(set(self._columns)), len(self._rows), far)

    def move_together(self, onto_one_row: bool = False) -> None:
        read, write = self._number.unpack_from, self._number.pack_into
        rows = {} if onto_one_row else ranks(self._rows)
        columns = ranks(self._columns)
        for offsets, places in ((self.row_offsets, rows), (self.column_offsets, columns)):
            if not places or max(places) >= len(places):
                for offset in offsets:
                    write(self._data, offset, places.get(read(self._data, offset)[0], 0))

    def block(self, values: Values, name: str) -> Block:
        """The sheet, from calamine's reading of the moved cells."""
        rows, columns = ranks(self._rows), ranks(self._columns)
        cells = [
            [float(cell) if type(cell) is int else cell for cell in line]
            for line in values.cells(name, len(rows), len(columns))
        ]
        for row, column, look in self._styled:
            line = cells[rows[row]]
            line[columns[column]] = look.apply(line[columns[column]])
        for row, column, error in self._errors:
            cells[rows[row]][columns[column]] = error
        return Block(list(rows), list(columns), cells, self.merged)
