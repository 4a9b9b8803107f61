"""Demand, stock and deliveries over the calendar."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.scheduling.stock_levels import demand_rate, stock_path
from eoq_pyomo.scheduling.wanted import Wanted
from eoq_pyomo.studies.plots import style
from eoq_pyomo.studies.wording.figures import counted

_MOST_LABELS = 14


def draw_schedule(
    wanted: Wanted,
    orders: pd.DataFrame,
    opening_lasts: float,
    ax: Axes | None,
    name: str = "Schedule",
) -> Axes:
    with numerics():
        time, level = stock_path(wanted, orders, opening_lasts)
    ax, end = style.axes(ax), float(wanted.horizon[0])
    entries: dict[str, Any] = {"in stock": ax.plot(time, level, color=style.BLUE, lw=1.5)[0]}
    ax.fill_between(time, level, color=style.BLUE, alpha=0.15, lw=0)
    [entries["deliveries"]] = ax.plot(
        orders["time"], orders["Q"], "o", color=style.INK, ms=5, clip_on=False, zorder=4
    )
    for arrives, size in orders[["time", "Q"]].to_numpy() if len(orders) <= _MOST_LABELS else ():
        ax.annotate(
            style.figure(size), (arrives, size), (4, 4), textcoords="offset points", size="small"
        )
    if wanted.forecast is None:
        # A rate has no common scale with stock.
        rates, times = ax.twinx(), np.linspace(0, end, 400)
        [entries["demand (right axis)"]] = rates.plot(
            times, demand_rate(wanted, times), color=style.ORANGE, lw=2
        )
        rates.set(ylim=(0, None), ylabel="units wanted per unit time")
        rates.spines["top"].set_visible(False)
    else:
        edges = wanted.period * np.arange(wanted.forecast.shape[1] + 1)
        entries["demand in each period"] = ax.stairs(
            wanted.forecast[0], edges, color=style.ORANGE, lw=2, baseline=None
        )
    ax.set(
        xlim=(-0.01 * end, end), ylim=(0, 1.1 * ax.dataLim.ymax or 1), xlabel="time", ylabel="units"
    )
    if wanted.labels:
        _label_periods(ax, wanted)
    ax.set_title(f"{name}: {counted(str(len(orders)), 'order')}", loc="left", **style.PLAIN)
    style.legend(ax, entries)
    return ax


def _label_periods(ax: Axes, wanted: Wanted) -> None:
    count = round(wanted.horizon[0] / wanted.period)
    ticks = np.array(MaxNLocator(5, integer=True).tick_values(0, count))
    ax.set_xticks(wanted.period * ticks[(ticks >= 0) & (ticks < count)])
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda time, _: wanted.labels[min(round(time / wanted.period), count - 1)])
    )
    ax.set_xlabel("")
