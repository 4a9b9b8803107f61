"""One item's demand and stock over the calendar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.scheduling.lot_kind import PEAK
from eoq_pyomo.scheduling.lots import Lots
from eoq_pyomo.scheduling.wanted import Wanted

_POINTS = 120


class Path(NamedTuple):
    time: np.ndarray
    level: np.ndarray


def demand_rate(wanted: Wanted, time: np.ndarray) -> np.ndarray:
    if wanted.forecast is None:
        growth = wanted.rows.item(0)[1].get("demand_growth", 0.0)
        return np.asarray(Demand(list(wanted.trend[0]), np.float64(growth)).rate(time) + 0 * time)
    period = np.minimum(time // wanted.period, wanted.forecast.shape[1] - 1).astype(int)
    return np.asarray(wanted.forecast[0, period] / wanted.period)


def stock_path(wanted: Wanted, orders: pd.DataFrame, opening_lasts: float) -> Path:
    """All the stock on hand. A time comes twice where the level jumps."""
    lots = Lots(Catalogue(wanted.rows), 0, wanted.trend)
    spans = [(0.0, opening_lasts, 0.0, wanted.opening_stock[0])] if opening_lasts else []
    for time, lasts, size in orders[["time", "lasts", "Q"]].to_numpy().tolist():
        spans.append((time, time + lasts, max(time, opening_lasts), size))
    paths = [_lot_path(lots, wanted, *span) for span in spans]
    time = np.unique(np.concatenate([[0.0, wanted.horizon[0]], *(each.time for each in paths)]))
    before, after = np.zeros((2, len(time)))
    for path in paths:
        inside = slice(*np.searchsorted(time, path.time[[0, -1]]) + np.array([0, 1]))
        level = np.interp(time[inside], *path)
        before[inside][1:] += level[1:]
        after[inside][:-1] += level[:-1]
    return Path(np.repeat(time, 2)[:-1], np.column_stack([before, after]).ravel()[:-1])


def _lot_path(
    lots: Lots, wanted: Wanted, start: float, end: float, sold_from: float, size: float
) -> Path:
    edges = np.arange(0, end, wanted.period) if wanted.forecast is not None else np.zeros(0)
    time = np.union1d(np.linspace(start, end, _POINTS), [sold_from, *edges[edges > start]])
    middle = (time[1:] + time[:-1]) / 2

    def bought(time: np.ndarray) -> np.ndarray:
        """The units that must arrive for one to be left at each time."""
        ages = (time - start).clip(1e-12 * (end - start))
        return np.asarray(lots.last_unit(np.zeros(len(time), dtype=int), ages)[PEAK, :, 0])

    used = demand_rate(wanted, middle) * (middle > sold_from) * bought(middle) * np.diff(time)
    return Path(time, ((size - np.append(0.0, used.cumsum())) / bought(time)).clip(0))
