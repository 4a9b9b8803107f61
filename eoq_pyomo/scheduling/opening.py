"""The opening stock: a lot that arrives new at time 0, and has been paid for."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.item.parameters import PURCHASING
from eoq_pyomo.item.rows import Checked
from eoq_pyomo.scheduling.lot_kind import PEAK, SOLD, SPOILED
from eoq_pyomo.scheduling.lots import Lots, Orders
from eoq_pyomo.scheduling.wanted import Wanted

_NOT_CHARGED = (
    "price_breaks",
    "discount",
    "credit_period",
    "customer_credit_period",
    "interest_charged",
    "interest_earned",
    "min_cycle",
    "max_cycle",
)
_HALVINGS = 60
_TRACE = 1e-15
"""Stock has gone once only this share of it would survive."""


class Opening(NamedTuple):
    """By item."""

    lasts: np.ndarray
    left_over: np.ndarray
    """At the end of the horizon."""
    amounts: dict[str, np.ndarray]
    """Each term, signed as net cost."""


def opening_lots(wanted: Wanted) -> Opening:
    opening = Opening(np.zeros(len(wanted)), np.zeros(len(wanted)), {})
    stocked = np.flatnonzero(wanted.opening_stock > 0)
    checked = [wanted.rows.item(row) for row in stocked.tolist()]
    lives = np.array(
        [
            values.get("shelf_life", np.inf) if "shelf_life" in model.purchasing else np.inf
            for model, values in checked
        ]
    )
    catalogue = Catalogue(list(map(_as_stock, checked)))
    for index, members in enumerate(catalogue.members):
        rows = stocked[members]
        lots = Lots(catalogue, index, wanted.trend[rows])
        lasts, left_over, amounts = _sold_off(lots, wanted[rows], lives[members])
        opening.lasts[rows], opening.left_over[rows] = lasts, left_over
        for name, amount in amounts.items():
            opening.amounts.setdefault(name, np.zeros(len(wanted)))[rows] = amount
    return opening


def _as_stock(item: Checked) -> Checked:
    """The item at its lowest price, with nothing that goes with placing an order."""
    model, values = item
    terms = {
        name: values[name] for name in PURCHASING if name in model.purchasing and name in values
    }
    plain = {name: x for name, x in values.items() if name not in (*_NOT_CHARGED, *terms)}
    if "price_breaks" in values:
        plain["unit_cost"] = values["price_breaks"][-1][1]
    if "early_payment_discount" in terms:
        plain["unit_cost"] *= 1 - terms["early_payment_discount"]
    return model, plain | {"order_cost": 0.0}


def _sold_off(
    lots: Lots, wanted: Wanted, life: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    items, stock, sums_until = np.arange(len(lots)), wanted.opening_stock, _sums_until(lots, wanted)
    end = np.minimum(life, wanted.horizon)

    def is_there(time: np.ndarray) -> np.ndarray:
        return lots.last_unit(items, time)[PEAK, :, 0] < 1 / _TRACE

    def has_more(time: np.ndarray) -> np.ndarray:
        return sums_until(time)[PEAK, :, 0] < stock * (1 - 1e-14)

    # Without demand, stock that spoils never quite runs out, and its sums would overflow.
    gone = end if is_there(end).all() else _first_not(is_there, end)
    lasts = _first_not(has_more, gone)
    if wanted.forecast is None:
        # Where demand dies away, a rounding error in the units is a long time, and an order.
        lasts = np.where(sums_until(end)[PEAK, :, 0] <= stock * (1 + 1e-12), gone, lasts)
    else:
        whole = (lasts / wanted.period).round() * wanted.period
        lasts = np.where(np.abs(lasts - whole) <= 1e-10 * whole, whole, lasts)

    # What is left has been kept like units that are wanted at that moment, but is not sold.
    sums, unit = sums_until(lasts), lots.last_unit(items, lasts)
    spare = stock - sums[PEAK, :, 0]
    left = np.where(spare > 1e-9 * stock, spare / unit[PEAK, :, 0], 0.0)
    sums += np.where(left[:, None] > 0, left[:, None] * unit, 0.0)
    expired = left * (life <= wanted.horizon * (1 + 1e-12))
    sums[SOLD] -= left[:, None]
    sums[SPOILED] += expired[:, None]
    sums[PEAK] -= (left - expired)[:, None]
    orders = Orders(items, 0 * lasts, lasts, sums)
    left_over = (left - expired) * (lasts >= wanted.horizon * (1 - 1e-12))
    return lasts, left_over, lots.amounts(orders, lots.costs(*orders).argmin(axis=1))


def _first_not(holds: Callable[[np.ndarray], np.ndarray], end: np.ndarray) -> np.ndarray:
    """The times at which something stops holding for good; ``end`` at the latest."""
    low, high = np.zeros(len(end)), end
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        still = holds(middle)
        low, high = np.where(still, middle, low), np.where(still, high, middle)
    return high


def _sums_until(lots: Lots, wanted: Wanted) -> Callable[[np.ndarray], np.ndarray]:
    """The sums of a lot that meets each item's demand from time 0 until some time."""
    items = np.arange(len(lots))
    if wanted.forecast is None:
        return lambda time: lots.sums(items, 0 * time, time)
    rates, periods = wanted.forecast / wanted.period, wanted.forecast.shape[1]
    steady = lots.steady_sums(
        items, np.tile(wanted.period * np.arange(periods + 1), (len(items), 1))
    )
    each = np.where(rates[:, :, None] > 0, rates[:, :, None] * np.diff(steady, axis=2), 0.0)
    before = np.concatenate([steady[:, :, :1], each.cumsum(axis=2)], axis=2)

    def sums_until(time: np.ndarray) -> np.ndarray:
        period = np.minimum(time // wanted.period, periods - 1).astype(int)
        rate = rates[items, period, None]
        part = lots.steady_sums(items, time) - steady[:, items, period]
        return before[:, items, period] + np.where(rate > 0, rate * part, 0.0)

    return sums_until
