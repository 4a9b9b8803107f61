"""What a table is scheduled from: its items, their opening stock, and a horizon or a forecast."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.columns import NumberColumn
from eoq_pyomo.files.forecast_headers import FORECAST
from eoq_pyomo.files.forecast_table import Forecast, read_forecast
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.item_columns import ItemColumns
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.numerals import DecimalMark, choose, readings
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.files.side_sources import SideSources
from eoq_pyomo.files.sources import Source
from eoq_pyomo.files.units import (
    NO_UNIT,
    PACKS,
    TIME_UNITS,
    name_of,
    split_cell,
    unit_in,
    unit_words,
)
from eoq_pyomo.options import FileOptions

_STOCK = "opening_stock"


@dataclass(frozen=True)
class ScheduleTables:
    """All notes are in ``items.notes``, and all the rows' faults in ``items.faults``."""

    items: ItemTable
    opening_stock: np.ndarray
    horizon: float | None = None
    forecast: Forecast | None = None
    period: float = 1.0
    """In the items' unit of time."""


def read_schedule_tables(
    items: Any, horizon: Any, forecast: Any, period: Any, options: FileOptions
) -> ScheduleTables:
    """The forecast is a DataFrame, a list of dicts, a path, or a sheet of the items' workbook."""
    if (horizon is None) == (forecast is None):
        raise InputError("Give a horizon, for a trend, or else a forecast; one of the two.")
    if forecast is None and period is not None:
        raise InputError("period is the length of a forecast's periods, and there is no forecast.")
    notes: list[str] = []
    home = Source(items) if isinstance(items, str | os.PathLike) else None
    # Its sheet is found first, so that it is not taken for the items.
    sources = SideSources(home, options.encoding, notes)
    grids = None if forecast is None else sources.grids(_with_named_index(forecast), FORECAST)
    options, header, usual_stock = _without_stock(options)
    table = read_items(home or items, options, current=False, needs_demand=False)
    table, stock = _opening_stock(table, header, usual_stock)
    if grids is None:
        table = replace(table, notes=[*table.notes, *notes])
        return ScheduleTables(table, stock, _span("horizon", horizon, table.time_unit))

    found = read_forecast(grids, table.names, options.decimal)
    length, time_unit = _period(found, period, table.time_unit, notes)
    notes = [*table.notes, *found.notes, *notes]
    table = replace(table, notes=notes, faults=found.faults | table.faults, time_unit=time_unit)
    return ScheduleTables(table, stock, None, found, length)


def _with_named_index(forecast: Any) -> Any:
    """A DataFrame's index may hold its dates or its names without saying so."""
    if not isinstance(forecast, pd.DataFrame) or any(forecast.index.names):
        return forecast
    if isinstance(forecast.index, pd.DatetimeIndex | pd.PeriodIndex):
        return forecast.rename_axis("date")
    return forecast.rename_axis("name") if forecast.index.inferred_type == "string" else forecast


def _without_stock(options: FileOptions) -> tuple[FileOptions, str, Any]:
    """The options that the items' reader knows, the stock's header, and its ``--set`` value."""
    columns, defaults = dict(options.columns or {}), dict(options.defaults or {})
    header = next((old for old, new in columns.items() if key(new) == key(_STOCK)), _STOCK)
    columns |= {header: ""} if header in columns else {}
    usual = defaults.pop(_STOCK, None)
    return options._replace(columns=columns, defaults=defaults), header, usual


def _opening_stock(table: ItemTable, header: str, usual: Any) -> tuple[ItemTable, np.ndarray]:
    columns = ItemColumns(table)
    column = columns.find(header)
    cells = column.cells if column else [None] * len(table)
    mark = DecimalMark(table.mark.given, table.mark.usual, dict(table.mark.shown))
    numbers = NumberColumn(_STOCK, header, mark)
    numbers.add([cell if as_text(cell) else usual for cell in cells])

    def place(row: int) -> str:
        source = f"column {column.label!r}" if column and as_text(cells[row]) else f"--set {_STOCK}"
        return f"{table.unit} {table.places[row]}, {source}"

    if (settled := mark.settled()) is None:
        row, _, text = mark.doubt()
        raise mark.refusal(place(row), text)
    figures = numbers.figures(settled)
    stock, causes = np.where(np.isnan(figures.values), 0.0, figures.values), figures.faults
    stated = unit_in("".join(column.label.partition("(")[1:])) if column else NO_UNIT
    for row in np.flatnonzero(stock).tolist():
        own = NO_UNIT if figures.codes is None else figures.units[figures.codes[row]]
        unit = own.within(stated)
        if not 0 < stock[row] < math.inf:
            causes[row] = f"{stock[row]:g} is not allowed: it must be a finite number, 0 or above."
        elif unit.percent or unit.currency or unit.periods or unit.unknown or unit.measure in PACKS:
            causes[row] = f"it is stated in {unit_words(unit) or unit.unknown!r}. Give it in units."
    faults = {row: f"{place(row)}: {cause}" for row, cause in causes.items()} | table.faults
    return replace(table, faults=faults, applied=table.applied | columns.used), stock


def _span(name: str, given: Any, time_unit: str | None) -> float:
    """A number in the items' unit of time, or words such as "13 weeks"."""
    value, unit = given, NO_UNIT
    if isinstance(given, str) and (parts := split_cell(given.strip())):
        value, unit = choose(readings(parts[0]), "."), parts[1]
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 < value < math.inf) or unit.percent or unit.currency or unit.measure:
        raise InputError(
            f"{name} = {given!r} is not allowed: it must be a finite number above 0, "
            "or a time such as '13 weeks'."
        )
    if unit.periods and not time_unit:
        raise InputError(
            f"{name} = {given!r} has a unit of time, but the items' is not known. Give --time-unit."
        )
    return float(value) * (unit.periods[0] / TIME_UNITS[str(time_unit)] if unit.periods else 1)


def _period(
    forecast: Forecast, given: Any, time_unit: str | None, notes: list[str]
) -> tuple[float, str | None]:
    """The length of a period in the items' unit of time, and that unit if it is known."""
    days = forecast.calendar.days
    told = days / TIME_UNITS[time_unit] if days and time_unit else None
    if given is not None:
        length = _span("period", given, time_unit)
        if told and abs(length / told - 1) > 0.02:
            raise InputError(
                f"period = {given!r}, but the forecast's periods are {days:.4g} days long, "
                f"which is {told:.4g} of a {time_unit}. Leave it out."
            )
        return length, time_unit
    if told:
        return told, time_unit
    if time_unit:
        notes.append(
            f"Each period of the forecast is read as a {time_unit}. If it is not, give --period."
        )
    elif days:
        time_unit = name_of(days)
        notes.append(
            f"The items' rates and times are read as by the {time_unit or f'{days:g} days'}, like "
            "the forecast. If they are not, give their unit, as in --time-unit year."
        )
    return 1.0, time_unit
