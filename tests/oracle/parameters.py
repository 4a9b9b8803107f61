"""An item's parameters under their mathematical names, and their units."""

import math
from types import SimpleNamespace

EDGE = 1e-9  # a policy this close to an edge, relatively, lies on both sides of it

# name: (symbol, power of time, power of money)
PARAMETERS = {
    "demand_base": ("a", -1, 0),
    "demand_slope": ("b", -2, 0),
    "demand_curvature": ("c", -3, 0),
    "demand_growth": ("gamma", -1, 0),
    "stock_sensitivity": ("beta", -1, 0),
    "deterioration_rate": ("theta", -1, 0),  # time to the power −k under a Weibull shape
    "deterioration_onset": ("onset", 1, 0),
    "deterioration_shape": ("k", 0, 0),
    "order_cost": ("A", 0, 1),
    "unit_cost": ("C", 0, 1),
    "unit_price": ("price", 0, 1),
    "holding_cost": ("h", -1, 1),
    "holding_rate": ("h_rate", -1, 0),
    "holding_growth": ("alpha", -3, 1),
    "salvage_value": ("v", 0, 1),
    "salvage_fraction": ("v_share", 0, 0),
    "credit_period": ("M", 1, 0),
    "customer_credit_period": ("N", 1, 0),
    "interest_charged": ("Ic", -1, 0),
    "interest_earned": ("Ie", -1, 0),
    "deferred_fraction": ("f", 0, 0),
    "shortage_demand": ("B", -1, 0),
    "backlog_impatience": ("delta", -1, 0),
    "shortage_cost": ("s", -1, 1),
    "lost_sale_cost": ("pi", 0, 1),
    "interest_demand_time": ("tau", 1, 0),
    "production_rate": ("P", -1, 0),
    "min_cycle": ("min_cycle", 1, 0),
    "max_cycle": ("max_cycle", 1, 0),
    "unit_space": ("space", 0, 0),
}
LABELS = {"name", "model", "goal", "price_breaks", "discount"}


def _breaks(text):
    return [tuple(map(float, part.split(":"))) for part in text.split("|")]


def _first_root(a, b, c):
    """The first positive root of a + bt + ct², for a > 0; inf if there is none."""
    discriminant = b * b - 4 * a * c
    if discriminant < 0 or (b >= 0 and c >= 0):
        return math.inf
    root = math.sqrt(discriminant)
    return 2 * a / (root - b) if b < 0 else (b + root) / (-2 * c)


def parse(item):
    """The item as a namespace, with defaults filled in. No `price`, `s` or `P` reads as 0."""
    if unknown := item.keys() - PARAMETERS.keys() - LABELS:
        raise ValueError(f"unknown parameters: {sorted(unknown)}")
    defaults = {"k": 1, "B": item["demand_base"], "max_cycle": math.inf, "space": 1}
    p = SimpleNamespace(model=item["model"])
    for name, (symbol, _, _) in PARAMETERS.items():
        setattr(p, symbol, float(item.get(name, defaults.get(symbol, 0))))
    p.profit = p.model == "credit_profit" or item.get("goal") == "profit"
    p.m = p.M - p.N
    p.incremental = item.get("discount") == "incremental"
    breaks = _breaks(item["price_breaks"]) if "price_breaks" in item else [(0.0, p.C)]
    p.starts, p.prices = map(list, zip(*breaks, strict=True))
    p.ends = [*p.starts[1:], math.inf]
    p.C = min(p.prices)
    p.last_stock = _first_root(p.a, p.b, p.c)  # the latest t1 that demand allows
    if p.P:
        p.last_stock = min(p.last_stock, _first_root(p.P - p.a, -p.b, -p.c))
    return p


def time_scale(p):
    """The shortest of the cycles that the item's costs would each call for on their own."""
    top = max(p.prices)
    rate = p.h + p.s + top * (p.h_rate + p.Ic + p.beta) + max(top, p.price) * p.Ie
    pulls = [(rate, 2), (p.alpha, 4), (top * p.theta, p.k + 1)]
    times = [(p.A / (p.a * cost)) ** (1 / power) for cost, power in pulls if cost]
    return min(*(times or [1 / p.a]), p.last_stock, p.max_cycle)


def rescale(item, time=1.0, money=1.0):
    """The same item in other units: `time=365` turns years into days, `money=100` into cents."""
    scaled = dict(item)
    for name in item.keys() & PARAMETERS.keys():
        _, time_power, money_power = PARAMETERS[name]
        if name == "deterioration_rate":
            time_power = -item.get("deterioration_shape", 1)
        scaled[name] = item[name] * float(time) ** time_power * float(money) ** money_power
    if "price_breaks" in item:
        scaled["price_breaks"] = "|".join(
            f"{start!r}:{price * float(money)!r}" for start, price in _breaks(item["price_breaks"])
        )
    return scaled
