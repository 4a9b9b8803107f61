"""Reads an item table from a DataFrame, a file or standard input."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.blocks import check_columns, from_grids
from eoq_pyomo.files.columns import model_names
from eoq_pyomo.files.decoding import decode
from eoq_pyomo.files.defaults import parse_defaults
from eoq_pyomo.files.delimited import read_delimited
from eoq_pyomo.files.gathering import CheckedOptions, Gathered
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.json_rows import read_records
from eoq_pyomo.files.numerals import MARKS
from eoq_pyomo.files.sheet_choice import read_workbook
from eoq_pyomo.files.table_builder import build_table
from eoq_pyomo.files.units import TIME_UNITS, time_unit_named
from eoq_pyomo.files.workbooks.book import is_workbook
from eoq_pyomo.item.definition import DEFAULT_MODEL
from eoq_pyomo.models import MODELS, get_model
from eoq_pyomo.options import NO_OPTIONS, FileOptions

_JSON = re.compile(r"\s*(?:\[\s*[\[{\]]|\{\s*[\"}])")
_CONTENT = re.compile(r"[^\s,;|]")
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def load_items(
    items: Any, options: FileOptions = NO_OPTIONS, current: bool = True, plausible: bool = True
) -> ItemTable:
    """``read_items``, with its remarks raised as warnings."""
    table = (
        items if isinstance(items, ItemTable) else read_items(items, options, current, plausible)
    )
    for note in table.notes:
        warnings.warn(note, stacklevel=3)
    return table


def read_items(
    source: pd.DataFrame | str | os.PathLike[str],
    given: FileOptions = NO_OPTIONS,
    current: bool = True,
    plausible: bool = True,
) -> ItemTable:
    """Read a DataFrame, a CSV, TSV, workbook or JSON file, or ``"-"`` for standard input.

    A table that cannot be used raises InputError; a bad row shows in ``ItemTable.checked``.
    Without ``current``, a column ``current_order_quantity`` is only carried. Without
    ``plausible``, figures that look wrong get no warning.
    """
    options = _checked(given, current)
    if isinstance(source, pd.DataFrame):
        gathered = Gathered.of_frame(source, options)
        check_columns([gathered], options)
        table = build_table(gathered, options, plausible)
        if not len(table):
            raise InputError("The DataFrame has a header but no rows.")
    elif isinstance(source, str | os.PathLike):
        grids = _grids(os.fspath(source), given.sheet, given.encoding, options)
        with PauseGC():
            table = from_grids(grids, options, plausible)
    else:
        raise InputError(f"The items must be a DataFrame or a path, not {type(source).__name__}.")
    return replace(table, notes=[*options.notes, *table.notes])


def _checked(given: FileOptions, current: bool) -> CheckedOptions:
    if (decimal := given.decimal) is not None and decimal not in MARKS:
        raise InputError(f"--decimal must be '.' or ',', not {decimal!r}.")
    time_unit = None if given.time_unit is None else time_unit_named(str(given.time_unit))
    if given.time_unit is not None and time_unit is None:
        raise InputError(
            f"--time-unit must be one of {', '.join(TIME_UNITS)}, not {given.time_unit!r}."
        )
    model = get_model(model_names([given.model], DEFAULT_MODEL, MODELS)[0]).name
    notes: list[str] = []
    defaults, units = parse_defaults(given.defaults or {}, decimal, notes)
    headers = Headers(given.columns, current, defaults)
    return CheckedOptions(
        headers, model, defaults, units, decimal, time_unit, given.guess_columns, notes
    )


def _grids(
    path: str, sheet: str | None, encoding: str | None, options: CheckedOptions
) -> Iterable[Grid]:
    """The content decides the format, as exports often carry the wrong extension."""
    source = "Standard input" if path == "-" else path
    data = _load(path, source)
    if is_workbook(data):
        return read_workbook(data, source, options, sheet)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{source} is {kind}. Save it as a plain xlsx or CSV file.")
    if sheet is not None:
        raise InputError(f"--sheet is for xlsx and other workbooks, and {source} is not one.")
    text = decode(data, source, encoding, options.notes)
    if not _CONTENT.search(text):
        raise InputError(f"{source} is empty.")
    if path.lower().endswith(".json") or _JSON.match(text):
        return [read_records(text, source, options.headers)]
    return read_delimited(text, source, options.headers)


def _load(path: str, source: str) -> bytes:
    try:
        if path == "-":
            return _read(getattr(sys.stdin, "buffer", sys.stdin), source)
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{source} is a folder, not a file.")
        limits.check_bytes(source, file.stat().st_size)
        with file.open("rb") as stream:
            return _read(stream, source)
    except FileNotFoundError:
        raise InputError(f"{source}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror or error}.") from None


def _read(stream: IO[Any], source: str) -> bytes:
    """Read in pieces, so that an endless pipe is refused at the limit."""
    pieces, size = [], 0
    while piece := stream.read(1 << 24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        limits.check_bytes(source, size)
    return b"".join(pieces)
