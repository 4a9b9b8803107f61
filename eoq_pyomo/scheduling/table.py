"""``schedule_table``: the orders of every item of a table."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.catalogue.workers.running import check_models, run_jobs, sharing
from eoq_pyomo.errors import InputError
from eoq_pyomo.files.item_table import ItemTable, joined
from eoq_pyomo.files.schedule_tables import ScheduleTables, read_schedule_tables
from eoq_pyomo.files.term_conflicts import without_conflicts
from eoq_pyomo.item.rows import Rows
from eoq_pyomo.models import MODELS, get_model
from eoq_pyomo.options import FileOptions
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.scheduling.batch import Schedules, schedule_items
from eoq_pyomo.scheduling.order_rows import order_rows
from eoq_pyomo.scheduling.wanted import DEMAND, REFUSED, Wanted, checked_item

_MOST_ITEMS, _MOST_CELLS = 2000, 400_000
"""In one job; a cell is one item's period."""
_MOST_TRENDS = 100


def schedule_table(
    items: Any,
    *,
    horizon: float | str | None = None,
    forecast: Any = None,
    period: float | str | None = None,
    model: str | None = None,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    guess_columns: bool = False,
    workers: int = 1,
    executor: Any = None,
) -> pd.DataFrame:
    """Schedule each row of a DataFrame or a file, and return a row for each order.

    An item's totals are on its first row. One with no orders has one row, which says why.

    Args:
        items: As for ``solve_table``, with an optional column ``opening_stock``.
        horizon: The time to plan for under each item's trend, as a number or as "13 weeks".
        forecast: In place of a horizon: a DataFrame, a file, or a sheet of the items' workbook.
        period: The length of the forecast's periods, if it has no dates.
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns, workers,
            executor: As for ``solve_table``.

    >>> items = pd.DataFrame({"name": ["tea"], "order_cost": 500, "holding_cost": 2})
    >>> demand = pd.DataFrame({"name": "tea", "period": [1, 2, 3, 4], "demand": [90, 120, 80, 70]})
    >>> schedule_table(items, forecast=demand)["Q"].round().tolist()
    [210.0, 150.0]
    """
    options = FileOptions(
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns
    )
    run = TableRun(read_schedule_tables(items, horizon, forecast, period, options))
    for note in run.table.notes:
        warnings.warn(note, stacklevel=2)
    return run.rows(run.schedule(workers, executor))


class TableRun:
    """A table's items, checked: those at ``valid`` are ``wanted``, and the rest have ``faults``."""

    def __init__(self, tables: ScheduleTables) -> None:
        self._tables, forecast = tables, tables.forecast
        self.table = table = _for_a_calendar(tables.items, forecast is not None)
        self.faults, checked, trends = dict(table.faults), [], []
        bases = tables.items.columns.get("demand_base", np.zeros(len(table)))
        for row, given in enumerate(table.given()):
            base = float(np.nan_to_num(bases[row], posinf=np.inf))
            given["demand_base"] = None if forecast else base
            try:
                if row not in table.faults:
                    model = get_model(table.models[row])
                    values, trend = checked_item(model, given, tables.horizon)
                    checked.append((model, values))
                    trends.append(trend)
            except InputError as error:
                self.faults[row] = _fault(table, row, error)
        self.valid = valid = np.setdiff1d(np.arange(len(table)), list(self.faults))
        ends = forecast.ends * tables.period if forecast else np.full(len(table), tables.horizon)
        self.wanted = Wanted(
            Rows.of(checked), np.reshape(trends, (-1, 3)), ends[valid], tables.opening_stock[valid]
        )
        if forecast:
            labels = list(map(forecast.calendar.label, range(forecast.units.shape[1])))
            self.wanted = replace(
                self.wanted, forecast=forecast.units[valid], period=tables.period, labels=labels
            )
        self.calendar = forecast.calendar if forecast else None

    def schedule(self, workers: int = 1, executor: Any = None) -> Schedules:
        wanted, table = self.wanted, self.table
        most = _MOST_TRENDS
        if wanted.forecast is not None:
            most = min(_MOST_ITEMS, 1 + _MOST_CELLS // wanted.forecast.shape[1])
        executor, size = sharing(len(wanted), workers, executor, (10, most), most)
        models = sorted(MODELS.keys() & set(table.models))
        jobs = [_job(wanted[start : start + size], models) for start in range(0, len(wanted), size)]
        found = Schedules(Results.blank(len(table)))
        parts = run_jobs(_schedule_chunk, jobs, workers, executor)
        with closing(parts), progress_bar("Scheduling", len(wanted)) as advance:
            for position, part in parts:
                found.put(self.valid[position * size : (position + 1) * size], part)
                advance(len(part.items))
        for row, message in self.faults.items():
            found.items.mark(row, "invalid", message)
        forecast, messages = self._tables.forecast, found.items.words["message"]
        for remarks in (table.remarks, forecast.remarks if forecast else {}):
            for row in remarks.keys() - self.faults.keys():
                messages[row] = joined(messages[row], remarks[row])
        return found

    def rows(self, found: Schedules) -> pd.DataFrame:
        return order_rows(self.table, found, self.calendar, self.wanted.period)


def _for_a_calendar(table: ItemTable, has_forecast: bool) -> ItemTable:
    """The table with a steady demand of 1, so that a row's other values can be checked."""
    ignored = [name for name in DEMAND if name in table.columns] if has_forecast else []
    columns = {name: column for name, column in table.columns.items() if name not in ignored}
    notes = list(table.notes)
    if ignored:
        headers = ", ".join(repr(table.labels.get(name, name)) for name in ignored)
        notes.append(f"The forecast gives the demand, so these are not used: {headers}.")
    steady = replace(table, columns=columns | {"demand_base": np.ones(len(table))}, notes=notes)
    return without_conflicts(steady)


def _fault(table: ItemTable, row: int, error: InputError) -> str:
    refused = [
        table.labels[name] for name in error.parameters if name in REFUSED and name in table.labels
    ]
    advice = "".join(f' To plan without it, give --column "{label}=".' for label in refused[:1])
    return f"{table.place(row, error.parameters)}: {error}{advice}"


def _job(wanted: Wanted, models: list[str]) -> tuple[Any, ...]:
    """Models travel by name, as a user's terms may not pickle."""
    items = [(model.name, values) for model, values in map(wanted.rows.item, range(len(wanted)))]
    return replace(wanted, rows=Rows.of([])), items, models


def _schedule_chunk(wanted: Wanted, items: list[Any], models: list[str]) -> Schedules:
    check_models(models)
    rows = Rows.of([(get_model(name), values) for name, values in items])
    with numerics():
        return schedule_items(replace(wanted, rows=rows))
