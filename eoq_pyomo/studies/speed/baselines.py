"""What a team would write without this package: SciPy loops over closed forms in plain floats.

These repeat the models' formulas on purpose, and hold only for θ and δ well above 0.
"""

from __future__ import annotations

import warnings
from math import exp, expm1, inf, log1p
from typing import Any

import pandas as pd
from scipy.optimize import minimize, minimize_scalar

_LONGEST = 5.0


def _stock(
    a: float, b: float, c: float, theta: float, start: float, end: float
) -> tuple[float, float]:
    """I(start) and ∫[start,end] I dt for stock that runs out at ``end``."""
    constant = a / theta - b / theta**2 + 2 * c / theta**3
    linear, square = b / theta - 2 * c / theta**2, c / theta
    level = (constant + end * (linear + end * square)) * exp(theta * (end - start))
    level -= constant + start * (linear + start * square)
    sold = a * (end - start) + b * (end**2 - start**2) / 2 + c * (end**3 - start**3) / 3
    return level, (level - sold) / theta


def _salvage_credit(item: Any) -> float:
    a, b, c = item.demand_base, item.demand_slope, item.demand_curvature
    theta, cost = item.deterioration_rate, item.unit_cost
    credit, order = item.credit_period, item.order_cost
    carrying = (cost - item.salvage_value) * theta + item.holding_cost
    paid, earned = cost * item.interest_charged, cost * item.interest_earned

    def shared(T: float) -> float:
        takings = T * T * (a / 2 + T * (b / 3 + T * c / 4))
        return order + carrying * _stock(a, b, c, theta, 0, T)[1] - earned * takings

    def within(T: float) -> float:
        T = float(T)
        return (shared(T) - earned * (credit - T) * T * (a + T * (b / 2 + T * c / 3))) / T

    def beyond(T: float) -> float:
        T = float(T)
        return (shared(T) + paid * _stock(a, b, c, theta, credit, T)[1]) / T

    return min(
        minimize_scalar(within, bounds=(1e-4, credit), method="bounded").fun,
        minimize_scalar(beyond, bounds=(credit, _LONGEST), method="bounded").fun,
    )


def _backlog_credit(item: Any) -> float:
    a, b, c = item.demand_base, item.demand_slope, item.demand_curvature
    theta, cost, price = item.deterioration_rate, item.unit_cost, item.unit_price
    share, delay = item.deferred_fraction, item.customer_credit_period
    delta, demand = item.backlog_impatience, item.shortage_demand
    credit, tau = item.credit_period - delay, item.interest_demand_time
    rate, order, holding = a + tau * (b + tau * c), item.order_cost, item.holding_cost
    paid, earned = cost * item.interest_charged * rate, price * item.interest_earned * rate
    per_lost = item.shortage_cost / delta + item.lost_sale_cost
    edge = log1p(theta * price * credit / ((1 - share) * cost)) / theta - delay

    def objective(x: Any, regime: int) -> float:
        t1, wait = x.tolist()
        opening, held = _stock(a, b, c, theta, 0, t1)
        backlog = demand * log1p(delta * wait) / delta
        g = expm1(theta * t1) / theta
        u = (1 - share) * cost * g / price
        total = order + holding * held + per_lost * (demand * wait - backlog)
        total += cost * (opening + backlog) + (1 - share) * paid * g * (delay + u / 2)
        if regime == 0:
            total -= earned * (t1 - u) * (credit - (t1 + u) / 2)
        elif regime == 1:
            total -= earned * (credit - u) ** 2 / 2
        else:
            total += share * paid * g * ((2 - share) * cost * g / (2 * price) - credit)
        return total / max(t1 + wait, 1e-9)

    best = inf
    spans = (0, min(credit, edge)), (credit, edge), (max(edge, 0), max(edge, 0) + _LONGEST)
    for regime, (low, high) in enumerate(spans):
        if low <= high:
            start = [min(max(1.0, low), high), 0.3]
            bounds = [(low, high), (0, _LONGEST)]
            best = min(best, minimize(objective, start, (regime,), "SLSQP", bounds=bounds).fun)
    return best


def scipy_loop(items: pd.DataFrame) -> pd.DataFrame:
    """Each item's objective, in a catalogue of ``salvage_credit`` or of ``backlog_credit``."""
    solve = _salvage_credit if items["model"].iloc[0] == "salvage_credit" else _backlog_credit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.DataFrame({"name": items["name"], "objective": map(solve, items.itertuples())})
