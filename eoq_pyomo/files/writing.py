"""Writes tables as CSV, TSV, xlsx or JSON: whole or not at all, and never over the input."""

from __future__ import annotations

import codecs
import csv
import json
import math
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import guard

FORMATS = ("csv", "tsv", "xlsx", "json")

PathLike = str | os.PathLike[str]

_NUMERAL = re.compile(r"-?\d+(?:[.,]\d+)?")


def check_output(
    path: PathLike,
    source: object = None,
    format: str | None = None,
    *,
    rows: int = 0,
    columns: int = 0,
) -> None:
    """Refuse, before any work is done, an output that could not or must not be written.

    ``source`` is the input, and ``rows`` and ``columns`` the table's size. With a ``format``, the
    extension is not looked at, so files that are no tables can be checked too.
    """
    target = _resolved(path)
    if _is_input(target, source):
        raise InputError(f"{path} is the input file, which is never overwritten. Choose another.")
    if os.path.isdir(target):
        raise InputError(f"{path} is a folder; give the name of a file.")
    is_sheet = (format or _format(path, None)) == "xlsx"
    if is_sheet and columns > limits.SHEET_COLUMNS:
        raise InputError(
            f"{path}: a sheet holds {limits.SHEET_COLUMNS:,} columns, not {columns:,}. Write CSV."
        )
    if is_sheet and rows >= limits.SHEET_ROWS:
        raise InputError(
            f"{path}: a sheet holds {limits.SHEET_ROWS - 1:,} rows, not {rows:,}. Write CSV."
        )
    if _is_stream(path):
        return
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: the folder {target.parent} does not exist.")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"{path} cannot be written: it is read-only.")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same extension, which becomes ``path`` if all goes well."""
    if _is_stream(path):
        try:
            yield Path(path)
        except OSError as error:
            raise _unwritable(path, error) from error
        return
    target = _resolved(path)
    temporary = target.with_name(f".eoq-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_table(
    frame: pd.DataFrame,
    path: PathLike,
    format: str | None = None,
    sheets: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """Write a table without its index, in ``format`` or else by the extension.

    A workbook gets the further ``sheets``, by title; the other formats hold one table.
    """
    format = _format(path, format)
    check_output(path, format=format, rows=len(frame), columns=frame.shape[1])
    with atomic(path) as temporary:
        if format == "xlsx":
            from eoq_pyomo.files.sheet_writing import write_sheets

            write_sheets({"Items": frame, **(sheets or {})}, temporary)
            return
        text = to_json(frame) if format == "json" else to_csv(frame, ",\t"[format == "tsv"])
        with temporary.open("wb") as file:
            # Without the mark, Excel reads UTF-8 in the machine's own code page.
            if format != "json" and not text.isascii():
                file.write(codecs.BOM_UTF8)
            file.write(text.encode(errors="backslashreplace"))


def to_csv(frame: pd.DataFrame, delimiter: str = ",") -> str:
    """CSV text, with ``'`` before any text that a spreadsheet would run as a formula."""
    safe = pd.DataFrame(
        {at: _guarded(frame.iloc[:, at].reset_index(drop=True)) for at in range(frame.shape[1])}
    )
    safe.columns = [guard(label) if isinstance(label, str) else label for label in frame.columns]
    text = safe.to_csv(sep=delimiter, index=False, lineterminator="\n")
    if "\r" in text:  # Older Pythons leave it unquoted, and it would then end the row.
        text = safe.to_csv(sep=delimiter, index=False, lineterminator="\n", quoting=csv.QUOTE_ALL)
    return text


def to_json(data: Any) -> str:
    """Strict JSON that ends in a newline: a DataFrame is a list of rows, NaN and inf are null."""
    if isinstance(data, pd.DataFrame):
        # The C encoder does not indent, and a line for each row reads well.
        encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
        return "[" + ",".join(f"\n  {encode(row)}" for row in _rows(data)) + "\n]\n"
    return json.dumps(_plain(data), ensure_ascii=False, allow_nan=False, indent=2) + "\n"


def _guarded(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "fiubmM":
        return column
    cells = column.tolist()
    # A carried column of numbers is text only because it came from a text file.
    if column.name != "name" and all(_NUMERAL.fullmatch(c) for c in cells if isinstance(c, str)):
        return column
    return pd.Series([guard(c) if isinstance(c, str) else c for c in cells], dtype=object)


def _rows(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    labels = list(map(str, frame.columns))
    for row in frame.itertuples(index=False, name=None):
        yield dict(zip(labels, map(_plain, row), strict=True))


def _plain(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.DataFrame):
        return list(_rows(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _format(path: PathLike, format: str | None) -> str:
    choice = format or Path(path).suffix.lower().removeprefix(".")
    if choice not in FORMATS:
        what = f"the format {format!r}" if format else "the extension"
        raise InputError(f"{path}: {what} is not known; use one of .{', .'.join(FORMATS)}.")
    return choice


def _resolved(path: PathLike) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _is_stream(path: PathLike) -> bool:
    """A device or a pipe is written to, as replacing it would destroy it."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _is_input(target: Path, source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else _resolved(source).stat()
        return target.is_file() and os.path.samestat(read, target.stat())
    except (OSError, ValueError):
        return False


def _unwritable(path: PathLike, error: OSError) -> InputError:
    hint = " If another program has it open, close it." if os.name == "nt" else ""
    return InputError(f"{path} cannot be written: {error.strerror or error}.{hint}")
