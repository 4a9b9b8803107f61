"""The grids of a CSV or TSV file."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import unguard
from eoq_pyomo.files.grid import Grid, Row, filled
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.layout import HEADER_ROWS, Layout, rank

_DELIMITERS = ",;\t|"
_SPLIT_NUMBER = re.compile(r"(?:^|,)\D?(?:\d{1,3},\d{3}(?!\d)|0,\d)")


def read_delimited(text: str, source: str, headers: Headers) -> Iterator[Grid]:
    limits.check_rows(source, max(text.count("\n"), text.count("\r")) - HEADER_ROWS)
    data = text.encode()
    delimiter = max(_DELIMITERS, key=lambda choice: _fit(data, choice, headers))
    ends_open = not text.endswith(("\n", "\r"))
    for grid in Layout(filled(_records(data, delimiter, source)), headers, source, "line").grids():
        grid.rows = _squared(grid.rows, grid.header, delimiter, ends_open, grid.faults)
        grid.usual_mark = "." if delimiter == "," else None
        yield grid


def _fit(data: bytes, delimiter: str, headers: Headers) -> tuple[int, ...]:
    best: tuple[int, ...] = ()
    # A wrong delimiter may trip over quotes; the right one reports them when the file is read.
    with suppress(InputError):
        for row in islice(filled(_records(data, delimiter, "")), HEADER_ROWS):
            best = max(best, rank(row, headers))
    return best


def _records(data: bytes, delimiter: str, source: str) -> Iterator[Row]:
    """Each record with the line that it starts on."""
    latest = ""

    def lines() -> Iterator[str]:
        nonlocal latest
        for line in io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""):
            latest = line
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        start = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if "limit" in str(error) or reader.line_num > start or latest.count('"') % 2:
                raise InputError(
                    f'{source}, line {start}: a quote (") is not closed, or a cell is too long. '
                    'Inside a quoted cell, write a quote twice ("").'
                ) from None
            # Text after a closing quote swallows no other row, so it can be read as it stands.
            cells = next(csv.reader([latest], delimiter=delimiter, skipinitialspace=True))
        if "'" in latest or "=" in latest or reader.line_num > start:
            cells = [unguard(cell) for cell in cells]
        yield start, cells


def _squared(
    rows: Iterator[Row], header: list[str], delimiter: str, ends_open: bool, faults: dict[int, str]
) -> Iterator[Row]:
    """Bring rows to the header's width, and note those whose cells may have slipped a column.

    Some programs end every row with a delimiter and others drop blank cells at the end, so a
    row of another width is at fault only if it breaks the file's own habit.
    """
    width = len(header)
    named = max(at for at, cell in enumerate(header) if cell.strip()) + 1
    short: dict[int, int] = {}
    long: dict[int, int] = {}
    count = line = 0
    writes_blanks = looks_split = False
    for line, cells in rows:
        count += 1
        size = len(cells)
        if size > width:
            if any(cell.strip() for cell in cells[width:]):
                faults[line] = _wrong_width(size, width, delimiter)
            elif delimiter == ",":
                long[line] = size
                looks_split = count == 1 and bool(_SPLIT_NUMBER.search(",".join(cells)))
            del cells[width:]
        elif size < width:
            if size < named:
                short[line] = size
            cells += [""] * (width - size)
        if size >= named and not cells[named - 1]:
            writes_blanks = True
        yield line, cells
    if len(long) < count or len(set(long.values())) > 1 or looks_split:
        faults.update({at: _wrong_width(size, width, delimiter) for at, size in long.items()})
    if writes_blanks or (ends_open and count > 1 and list(short) == [line]):
        faults.update({at: _wrong_width(size, width, delimiter) for at, size in short.items()})


def _wrong_width(size: int, width: int, delimiter: str) -> str:
    advice = f"Put quotes round a value that holds {delimiter!r}"
    if size < width:
        advice = f"A value may be missing; write {delimiter!r} for each blank cell"
    return f"the row has {size} cell{'s' * (size > 1)}, but the header has {width}. {advice}."
