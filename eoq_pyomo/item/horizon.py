"""The time scales of an item, worked out from its data: where to search, and how far.

Every function takes numbers or arrays with one entry an item, and scales with the unit of time.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.parameters import ORDER_COST_SHARE, PURCHASING

# The greatest exponent at which closed forms, and the Weibull quadrature, hold their accuracy.
CLOSED_FORM_RANGE = 300.0
QUADRATURE_RANGE = 30.0
# A cost that tends to a limit is within about 1/FOR_EVER of it at the horizon.
FOR_EVER = 1e10


class Horizon(NamedTuple):
    near: Any
    """The shortest time over which the cost changes shape."""
    usual: Any
    """The longest such time."""
    reach: Any
    """A generous cycle length, for solvers that need a modest finite bound."""
    stock: Any
    """The longest t1 that is searched."""
    wait: Any
    """The longest shortage that is searched."""
    fades_until: Any
    """How long demand keeps dying away faster than stock spoils, if that outlasts ``stock``."""

    @property
    def shortest(self) -> Any:
        """The shortest cycle that is searched."""
        return self.near / FOR_EVER

    def stock_reached(self, t1: Any, item: Any = slice(None)) -> Any:
        return t1 > 0.999 * self.stock[item]

    def wait_reached(self, wait: Any, item: Any) -> Any:
        return wait > 0.5 * self.wait[item]

    def shortest_reached(self, cycle: Any, item: Any) -> Any:
        return cycle < 2 * self.near[item] / FOR_EVER

    def ordinary(self, cycle: Any, item: Any) -> Any:
        """Whether cycles are of a size that their items' data suggest."""
        return (cycle > self.near[item] / 1e3) & (cycle < self.reach[item] * 1e3)


# NumPy's functions take many times longer over single numbers than Python does.
def _are_single(values: tuple[Any, ...]) -> bool:
    return np.ndarray not in map(type, values)


def _where(condition: Any, if_so: Any, if_not: Any) -> Any:
    if _are_single((condition, if_so, if_not)):
        return np.float64(if_so if condition else if_not)
    return np.where(condition, if_so, if_not)


def _least(*times: Any) -> Any:
    if _are_single(times):
        return np.float64(min(filterfalse(math.isnan, times), default=math.nan))
    return reduce(np.fmin, times)


def _greatest(*times: Any) -> Any:
    if _are_single(times):
        return np.float64(max(filterfalse(math.isnan, times), default=math.nan))
    return reduce(np.fmax, times)


def _greatest_finite(*times: Any) -> Any:
    if _are_single(times):
        return np.float64(max([time if math.isfinite(time) else 0.0 for time in times]))
    return reduce(np.fmax, (np.where(np.isfinite(time), time, 0.0) for time in times))


def horizon(numbers: Mapping[str, Any], weibull: bool, model: Model) -> Horizon:
    """``numbers`` are an item's flattened values; ``weibull`` says that it uses the quadrature."""

    def get(name: str, default: float = 0.0) -> Any:
        ours = name not in PURCHASING or name in model.purchasing
        value = numbers.get(name, default) if ours else default
        return np.float64(value) if type(value) is float else np.asarray(value, dtype=float)[()]

    a, b, c = get("demand_base"), abs(get("demand_slope")), abs(get("demand_curvature"))
    order = _greatest(get("order_cost"), get(ORDER_COST_SHARE))
    theta, beta = get("deterioration_rate"), get("stock_sensitivity")
    gamma, onset, credit = get("demand_growth"), get("deterioration_onset"), get("credit_period")
    shape = get("deterioration_shape", 1.0) if weibull else 1.0
    cost = get("unit_cost") + get("price_breaks[0,price]")
    price = _greatest(get("unit_price"), cost)
    tiers = [get(name) / a for name in numbers if name.endswith(",quantity]")]
    impatience, short = get("backlog_impatience"), get("shortage_cost")
    shortage_demand = get("shortage_demand") if "shortage_demand" in numbers else a

    with np.errstate(all="ignore"):
        decay = theta ** (1 / shape)
        carrying = get("holding_cost") + cost * (get("holding_rate") + decay)
        interest = cost * get("interest_charged") + price * get("interest_earned")
        pressure = carrying + interest + price * (beta + b / a + abs(gamma))
        waiting = shortage_demand * (short + impatience * (get("lost_sale_cost") + price))
        plain = np.sqrt(2 * (order + get("truck_cost")) / (a * carrying))
        ageing = (order / (a * get("holding_growth"))) ** 0.25
        balanced = _least(np.sqrt(2 * order / (a * pressure)), ageing)
        backorder = np.sqrt(2 * order / waiting)
        trends = (a / b, np.sqrt(a / c), 1 / abs(gamma), 1 / beta)
        scales = (balanced, backorder, *trends, 1 / decay, 1 / impatience)
        near = _least(*scales, get("max_cycle", np.inf))
        near = _where(np.isfinite(near), near, order / a)
        payback = price / carrying
        least_order = (get("min_order_quantity") + get("order_multiple")) / a
        fixed = (credit, onset, get("min_cycle"), get("cycle_multiple"), least_order, *tiers[-1:])
        usual = _greatest_finite(
            near, plain, ageing, payback, *scales, *fixed, get("max_cycle"), price / short
        )
        wait = _least(FOR_EVER * usual, near * FOR_EVER**3, FOR_EVER**4 / impatience)

        stock = _least(wait, FOR_EVER / _greatest(decay + beta, abs(gamma)))
        fades_until = np.zeros(stock.shape)[()]
        if weibull:
            drift = QUADRATURE_RANGE / (beta + abs(gamma))
            # Past the shapes that the rule is made for, it is trusted over a shorter range.
            hazard = QUADRATURE_RANGE * _least(1, (shape / 0.3) ** 1.5, 5 / shape)
            stock = _least(stock, drift, onset + (hazard / theta) ** (1 / shape))
            fall = -(gamma + beta)
            fading = theta * _greatest(stock - onset, 0) ** shape < fall * stock / 2
            turn = _where(shape > 1, (fall / theta) ** (1 / (shape - 1)), np.inf)
            fades_until = _where(fading, turn, 0.0)
        elif "production_rate" not in numbers:
            fresh = CLOSED_FORM_RANGE / _greatest(beta + gamma, 0)
            spoiling = (CLOSED_FORM_RANGE + theta * onset) / _greatest(theta + beta + gamma, 0)
            stock = _least(stock, fresh, spoiling)

        changing = (b + c + abs(gamma) + beta) > 0
        reach = _greatest_finite(
            10 * near,
            10 * _least(plain, ageing),
            3 * _where(changing, _least(payback, usual), 0),
            _where(get("demand_slope") < 0, a / b, 0),
            *(2 * time for time in fixed),
        )
        reach = _least(reach, onset + 10 ** (1 / shape) / (decay + beta), stock)
        reach = _greatest(reach, 2 * _greatest_finite(near, *fixed))
        reach = reach + _where(short > 0, 10 * _greatest_finite(backorder, near), 0)
    return Horizon(near, usual, reach, stock, wait, fades_until)
