"""Moves the times of an item's orders to their best, by IPOPT, with each lot's option held."""

from __future__ import annotations

from functools import lru_cache

import casadi as ca
import numpy as np

from eoq_pyomo.scheduling.lot_kind import PEAK, LotKind
from eoq_pyomo.scheduling.lots import LENGTH, SIZE, Lots, Orders
from eoq_pyomo.solvers.base import Instance, Nlp, Run
from eoq_pyomo.solvers.ipopt import EmbeddedIpopt

_OPTIONS = {"tol": 1e-10, "constr_viol_tol": 1e-11, "mu_init": 1e-4, "max_iter": 100}
_SHORTEST = 1e-6
"""A lot lasts at least this share of the mean."""


def orders_at(lots: Lots, item: int, times: np.ndarray) -> Orders:
    """``times`` end with the horizon."""
    items, lasts = np.full(len(times) - 1, item), np.diff(times)
    return Orders(items, times[:-1], lasts, lots.sums(items, times[:-1], lasts))


@lru_cache(maxsize=256)
def _solver(kind: LotKind, count: int) -> Run:
    """The times are in mean lengths of a lot."""
    function = kind.cost_and_size
    inner, scales = ca.MX.sym("times", count - 1), ca.MX.sym("scales", 4)
    data = ca.MX.sym("data", function.numel_in(0) - 2, count)
    origin, unit, money, size = ca.vertsplit(scales)
    times = ca.vertcat(0, inner, count)
    lasts = times[1:] - times[:-1]
    found = function.map(count)(ca.vertcat((origin + unit * times[:-1]).T, unit * lasts.T, data))
    rows = ca.vertcat(lasts, found[1, :].T / size)
    parameters = ca.vertcat(scales, ca.vec(data))
    return EmbeddedIpopt().prepare(
        Nlp(inner, parameters, ca.sum2(found[0, :]) / money, rows, options=_OPTIONS)
    )


def moved(lots: Lots, choosing: Lots, item: int, times: np.ndarray) -> np.ndarray | None:
    """The best times from a start, in the options and trucks that ``choosing`` finds best there.

    None unless the solver converged.
    """
    start, count = orders_at(lots, item, times), len(times) - 1
    if count == 1:
        return times
    costs = choosing.allowed_costs(start)
    # A lot that no option allows takes the one whose sizes are nearest.
    size = start.sums[PEAK]
    miss = np.abs(size - size.clip(lots.low[SIZE, item], lots.high[SIZE, item]))
    option = np.where(np.isfinite(costs).any(axis=1), costs.argmin(axis=1), miss.argmin(axis=1))
    size = size[:, 0]
    trucks = np.broadcast_to(choosing.trucks(start.item, size), size.shape)
    low, high = lots.low[:, item, option], lots.high[:, item, option]
    if lots.truck[item]:
        high[SIZE] = np.minimum(high[SIZE], trucks * lots.truck[item])

    if (low == high).all(axis=1).any():
        # Every length, or every size, is given, which leaves nothing to move.
        return times

    unit = (times[-1] - times[0]) / count
    scales = np.array([[unit], [size.mean()]])
    money = lots.number("order_cost")[item] + lots.number("truck_cost")[item]
    low, high = low / scales, high / scales
    low[LENGTH] = low[LENGTH].clip(_SHORTEST)
    low[SIZE] = np.where(low[SIZE] > 0, low[SIZE], -np.inf)
    if not (np.isfinite(size).all() and (low <= high).all()):
        return None
    data = np.vstack(
        [np.tile(lots.numbers[:, [item]], count), lots.kind.switches[:, option], trucks]
    )
    instance = Instance(
        start=(times[1:-1] - times[0]) / unit,
        parameters=np.concatenate(
            [[times[0], unit, money, size.mean()], np.nan_to_num(data.T.ravel())]
        ),
        low=np.zeros(count - 1),
        high=np.full(count - 1, float(count)),
        row_low=low.ravel(),
        row_high=high.ravel(),
        seconds=np.inf,
    )
    outcome = _solver(lots.kind, count)(instance)
    if outcome.termination != "converged":
        return None
    return np.concatenate([times[:1], times[0] + unit * outcome.x, times[-1:]])
