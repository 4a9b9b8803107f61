"""The filled rows of a workbook's sheets: xlsx, xlsm, xlsb, xls or ods."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import is_blank
from eoq_pyomo.files.workbooks.block import Block, Span
from eoq_pyomo.files.workbooks.compound_file import SIGNATURE, CompoundFile
from eoq_pyomo.files.workbooks.ods import OdsSheets
from eoq_pyomo.files.workbooks.values import Package
from eoq_pyomo.files.workbooks.xls import XlsSheets, has_password
from eoq_pyomo.files.workbooks.xlsb import XlsbSheets
from eoq_pyomo.files.workbooks.xlsx import XlsxSheets

_LONGEST_GAP = 20
_SPARE_CELLS = 2_000_000
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ParseError,
    LookupError,
    ValueError,
    OverflowError,
    EOFError,
    OSError,
    RuntimeError,
)


class Merged(str):
    """Text that is merged over ``across`` columns, in the first of them."""

    across: int


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", SIGNATURE))


class Book:
    """``names`` are all the worksheets, and ``visible`` those that are not hidden."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        with _refusing_damage(source):
            self._sheets = _open(data, source)
        self.names: list[str] = self._sheets.names
        self.visible: list[str] = self._sheets.visible

    def rows(self, name: str) -> list[tuple[int, list[Any]]]:
        """The filled rows with their numbers from 1, equally wide and with "" for a blank.

        Columns keep their positions, but a long run of empty ones is closed up to one.
        """
        with _refusing_damage(self._source):
            block = self._sheets.block(name, f"{self._source}, sheet {name!r}")
        return _laid_out(block)


def _open(data: bytes, source: str) -> XlsxSheets | XlsbSheets | XlsSheets | OdsSheets:
    locked = InputError(f"{source} has a password. Save a copy without one.")
    if data.startswith(SIGNATURE):
        file = CompoundFile(data)
        if has_password(file):
            raise locked
        return XlsSheets(file)
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(f"{source}, unpacked,", sum(i.file_size for i in archive.infolist()))
    package = Package(archive)
    if "xl/workbook.xml" in package:
        return XlsxSheets(data, package)
    if "xl/workbook.bin" in package:
        return XlsbSheets(data, package)
    manifest = "META-INF/manifest.xml"
    if manifest in package and b"encryption-data" in package.read(manifest):
        raise locked
    return OdsSheets(archive)


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not panic and not isinstance(error, (CalamineError, *_DAMAGE)):
            raise
        raise InputError(
            f"{source} is damaged, or is not a workbook. Save it again as xlsx or CSV."
        ) from None


def _laid_out(block: Block) -> list[tuple[int, list[Any]]]:
    rows = [
        (row + 1, line)
        for row, line in zip(block.rows, block.cells, strict=False)
        if not all(map(is_blank, line))
    ]
    used = {
        column: at
        for at, column in enumerate(block.columns)
        if not all(is_blank(line[at]) for _, line in rows)
    }
    places = _places(list(used), len(rows))
    width = max(places.values(), default=-1) + 1
    if width != len(block.columns) or any(places[column] != at for column, at in used.items()):
        taken = [-1] * width
        for column, at in used.items():
            taken[places[column]] = at
        for _, line in rows:
            line.append("")
            line[:] = [line[at] for at in taken]
    _spread(rows, places, block.merged)
    return rows


def _places(columns: list[int], height: int) -> dict[int, int]:
    """Where each filled column goes. A gap stays while it is short and its blanks are few."""
    places: dict[int, int] = {}
    spare = max(_SPARE_CELLS // max(height, 1), _LONGEST_GAP)
    previous = place = -1
    for column in columns:
        gap = column - previous - 1
        if gap > spare or (places and gap > _LONGEST_GAP):
            gap = min(gap, 1)
        spare = max(spare - gap, 0)
        places[column] = place = place + gap + 1
        previous = column
    return places


def _spread(rows: list[tuple[int, list[Any]]], places: dict[int, int], merged: list[Span]) -> None:
    """Put each merged value in all its filled rows."""
    numbers, columns = [number - 1 for number, _ in rows], list(places)
    for top, bottom, left, right in merged:
        first = bisect_left(numbers, top)
        if left not in places or numbers[first : first + 1] != [top]:
            continue
        place = places[left]
        value = rows[first][1][place]
        if is_blank(value):
            continue
        if right > left and type(value) is str:
            # Counted in the columns that are left, so that it reaches no column beyond its own.
            after = bisect_right(columns, right)
            last = places[columns[after - 1]] + right - columns[after - 1]
            if after < len(columns):
                last = min(last, places[columns[after]] - 1)
            value = Merged(value)
            value.across = last - place + 1
        for _, line in rows[first : bisect_right(numbers, bottom)]:
            line[place] = value
