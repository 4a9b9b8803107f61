"""Reads an item table from a DataFrame, a file or standard input."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.blocks import check_columns, from_grids
from eoq_pyomo.files.columns import model_names
from eoq_pyomo.files.defaults import parse_defaults
from eoq_pyomo.files.gathering import CheckedOptions, Gathered
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.numerals import MARKS
from eoq_pyomo.files.sheet_choice import read_workbook
from eoq_pyomo.files.sources import Source
from eoq_pyomo.files.table_builder import build_table
from eoq_pyomo.files.units import TIME_UNITS, time_unit_named
from eoq_pyomo.item.definition import DEFAULT_MODEL
from eoq_pyomo.models import MODELS, get_model
from eoq_pyomo.options import NO_OPTIONS, FileOptions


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
    source: pd.DataFrame | Source | str | os.PathLike[str],
    given: FileOptions = NO_OPTIONS,
    current: bool = True,
    plausible: bool = True,
    needs_demand: bool = True,
) -> ItemTable:
    """Read a DataFrame, a CSV, TSV, workbook or JSON file, or ``"-"`` for standard input.

    A table that cannot be used raises InputError; a bad row shows in ``ItemTable.checked``.
    Without ``current``, a column ``current_order_quantity`` is only carried. Without
    ``plausible``, figures that look wrong get no warning.
    """
    options = _checked(given, current)
    options.headers.demand_is_optional = not needs_demand
    if isinstance(source, pd.DataFrame):
        gathered = Gathered.of_frame(source, options)
        check_columns([gathered], options)
        table = build_table(gathered, options, plausible)
        if not len(table):
            raise InputError("The DataFrame has a header but no rows.")
    elif isinstance(source, Source | str | os.PathLike):
        grids = _grids(source, given, options)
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
    source: Source | str | os.PathLike[str], given: FileOptions, options: CheckedOptions
) -> Iterable[Grid]:
    source = source if isinstance(source, Source) else Source(source)
    if source.book:
        return read_workbook(source, source.book, options, given.sheet)
    if given.sheet is not None:
        raise InputError(f"--sheet is for xlsx and other workbooks, and {source.name} is not one.")
    return source.text_grids(options.headers, given.encoding, options.notes)
