"""The table of many items' schedules: a row for each order."""

from __future__ import annotations

import numpy as np
import pandas as pd

from eoq_pyomo.catalogue.result_table import with_extra
from eoq_pyomo.files.calendars import Calendar
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.scheduling.batch import FIGURES, ORDER_COLUMNS, Schedules


def order_rows(
    table: ItemTable, found: Schedules, calendar: Calendar | None, period: float
) -> pd.DataFrame:
    """An item's own figures are on its first row alone, so that the columns can be summed."""
    orders = found.orders.astype({"item": int})
    terms = [name for name in orders if name in found.items.figures]
    orders.insert(1, "order", (orders.groupby("item").cumcount() + 1).astype("Int64"))
    rows = pd.DataFrame({"item": np.arange(len(table))}).merge(orders, on="item", how="left")
    rows = rows.astype(dict.fromkeys(set(ORDER_COLUMNS) - {"regime"}, float))
    item = rows.pop("item").to_numpy()
    first, words = np.diff(item, prepend=-1) > 0, found.items.words
    rows["regime"] = rows["regime"].astype(object).where(rows["regime"].notna(), "")
    if "overdue" in rows:
        rows["overdue"] = rows["overdue"].astype("boolean")
    if calendar and calendar.has_dates:
        _add_dates(rows, calendar, period)
    elif calendar:
        rows.insert(1, "period", calendar.number((rows["time"] / period).round()).astype("Int64"))

    names, models = (np.array(each, dtype=object)[item] for each in (table.names, table.models))
    heads = pd.DataFrame({"name": names, "model": models, "status": words["status"][item]})
    totals = {"objective": found.items.column("objective")}
    totals |= {name: found.items.figures[name] for name in FIGURES if name in found.items.figures}
    if "opening_lasts" in totals:
        ordered = np.bincount(orders["item"], orders[terms].sum(axis=1), len(table))
        stocked = np.isfinite(totals["opening_lasts"])
        totals["opening_objective"] = np.where(stocked, totals["objective"] - ordered, np.nan)
    tails = pd.DataFrame({name: np.where(first, x[item], np.nan) for name, x in totals.items()})
    tails["sense"] = words["sense"][item]
    tails["message"] = np.where(first, words["message"][item], "")
    extra = table.extra.iloc[item].reset_index(drop=True)
    return with_extra(pd.concat([heads, rows, tails], axis=1), extra)


def _add_dates(rows: pd.DataFrame, calendar: Calendar, period: float) -> None:
    periods = (rows["time"] / period).round()
    dates = pd.to_datetime(periods.map({k: calendar.date(k) for k in periods.dropna().unique()}))
    days_ahead = ((rows["time"] - rows["placed"]) / period * (calendar.days or 1)).round(6)
    placed = dates - pd.to_timedelta(days_ahead.clip(upper=36_500), unit="D")
    rows.insert(1, "date", dates)
    rows.insert(
        2, "placed_date", placed.dt.round("min") if calendar.within_days else placed.dt.floor("D")
    )
