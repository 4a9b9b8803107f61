"""Writes tables as the sheets of an xlsx workbook."""

from __future__ import annotations

import datetime
import io
import math
import tempfile
import traceback
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

_WIDTH_SAMPLE = 200


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a float can need 17."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self)


def write_sheets(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    # Packed in memory: a zip file that fails on disk fails again, aloud, when it is collected.
    packed = io.BytesIO()
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            _pack(frames, packed, scratch)
    except OSError as error:
        traceback.clear_frames(error.__traceback__)
        folder = f"the temporary folder {tempfile.tempdir or ''}".rstrip()
        raise OSError(error.errno, f"{error.strerror or error}, in {folder}") from None
    path.write_bytes(packed.getbuffer())


def _pack(frames: Mapping[str, pd.DataFrame], packed: io.BytesIO, scratch: str) -> None:
    options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
    book = xlsxwriter.Workbook(packed, options)
    try:
        for title, frame in frames.items():
            _fill(book, book.add_worksheet(title), frame)
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        # XlsxWriter leaves its files open when it fails.
        for sheet in book.worksheets():
            for file in (sheet.fh, sheet.row_data_fh):
                with suppress(OSError):
                    file.close()


def _fill(book: Any, sheet: Any, frame: pd.DataFrame) -> None:
    styles = {
        "header": book.add_format({"bold": True, "bottom": 1}),
        "date": book.add_format({"num_format": "yyyy-mm-dd"}),
        "moment": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
    }
    sheet.freeze_panes(1, 0)
    for column, label in enumerate(frame.columns):
        sheet.set_column(column, column, _width(label, frame.iloc[:_WIDTH_SAMPLE, column]))
        _write_text(sheet, 0, column, str(label), styles["header"])
    if frame.shape[1]:
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    for row, cells in enumerate(frame.itertuples(index=False, name=None), 1):
        for column, cell in enumerate(cells):
            _write(sheet, row, column, cell, styles)


def _width(label: Any, sample: pd.Series) -> int:
    lengths = [len(f"{c:.10g}" if isinstance(c, float) else str(c)) for c in sample.dropna()]
    # The header shares its cell with the filter's button.
    return min(max([len(str(label)) + 2, 8, *lengths]) + 2, 60)


def _write(sheet: Any, row: int, column: int, cell: Any, styles: dict[str, Any]) -> None:
    if isinstance(cell, float):
        if math.isfinite(cell):
            sheet.write_number(row, column, _Exact(cell))
        elif math.isinf(cell):
            sheet.write_string(row, column, str(cell))
    elif isinstance(cell, str):
        _write_text(sheet, row, column, cell)
    elif cell is None or cell is pd.NA or cell is pd.NaT:
        return
    elif isinstance(cell, bool | np.bool_):
        sheet.write_boolean(row, column, bool(cell))
    elif isinstance(cell, Integral):
        # Excel keeps 15 digits, so a longer code would lose its end.
        _write(sheet, row, column, float(cell) if abs(int(cell)) < 10**15 else str(cell), styles)
    elif isinstance(cell, Real | Decimal):
        _write(sheet, row, column, float(cell), styles)
    elif isinstance(cell, datetime.date) and cell.year > 1900 and not getattr(cell, "tzinfo", None):
        timed = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
        sheet.write_datetime(row, column, cell, styles["moment" if timed else "date"])
    else:
        _write_text(sheet, row, column, str(cell))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for markup of its own; in pieces it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    elif text:
        sheet.write_string(row, column, text.encode(errors="backslashreplace").decode(), *style)
