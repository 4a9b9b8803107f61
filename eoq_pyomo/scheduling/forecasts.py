"""The best orders for items with a forecast."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eoq_pyomo.scheduling.lots import Lots, Orders
from eoq_pyomo.scheduling.periods import Periods
from eoq_pyomo.scheduling.wanted import Wanted


class Found(NamedTuple):
    """The best orders, and then by item."""

    orders: Orders
    stuck_at: np.ndarray
    """Where no orders will do, the time from which demand cannot be met; else NaN."""
    converged: np.ndarray
    interval: np.ndarray
    interval_cost: np.ndarray
    """Of the best fixed interval; infinite if none meets the limits."""


def periods_of(lots: Lots, wanted: Wanted, met_until: np.ndarray) -> Periods:
    """The demand that the opening stock leaves."""
    assert wanted.forecast is not None
    count, periods = wanted.forecast.shape
    items, gone = np.arange(count), np.floor(met_until / wanted.period * (1 + 1e-12))
    rates = wanted.forecast / wanted.period * (np.arange(periods) >= gone[:, None])
    gap = (met_until - gone * wanted.period).clip(0) * ((rates > 0).argmax(axis=1) == gone)
    return Periods(lots, items, rates, np.full(count, wanted.period), np.zeros(count), gap)


def follow_forecasts(lots: Lots, wanted: Wanted, met_until: np.ndarray) -> Found:
    periods = periods_of(lots, wanted, met_until)
    least, last = periods.cheapest()
    path = periods.path(least, last)
    reached = least.shape[1] - 1 - np.isfinite(least)[:, ::-1].argmax(axis=1)
    stuck_at = np.where(np.isfinite(least[:, -1]), np.nan, reached * wanted.period)
    count, cost = periods.best_interval(least[:, -1])
    return Found(periods.orders(*path), stuck_at, np.isnan(stuck_at), count * wanted.period, cost)
