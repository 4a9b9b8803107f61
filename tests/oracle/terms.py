"""An item's purchasing terms under short names, and their units."""

import math
from types import SimpleNamespace

from scipy.special import ndtri

from .parameters import parse, rescale

# name: (symbol, power of time, power of money)
TERMS = {
    "min_order_quantity": ("least", 0, 0),
    "max_order_quantity": ("most", 0, 0),
    "order_multiple": ("case", 0, 0),
    "cycle_multiple": ("period", 1, 0),
    "shelf_life": ("life", 1, 0),
    "lead_time": ("L", 1, 0),
    "truck_capacity": ("load", 0, 0),
    "truck_cost": ("fare", 0, 1),
    "early_payment_discount": ("d", 0, 0),
    "early_payment_period": ("M1", 1, 0),
    "service_level": ("service", 0, 0),
    "demand_sd": ("sd", -0.5, 0),
    "lead_time_sd": ("lead_sd", 1, 0),
}
DEFAULTS = {"most": math.inf, "life": math.inf}


def without_terms(item):
    return {name: value for name, value in item.items() if name not in TERMS}


def parse_terms(item):
    """As `parse`, with the terms too. `payments` holds the item as each way to pay makes it."""
    p = parse(without_terms(item))
    for name, (symbol, _, _) in TERMS.items():
        setattr(p, symbol, float(item.get(name, DEFAULTS.get(symbol, 0))))
    p.z = float(ndtri(p.service)) if p.service else 0.0
    p.rounded = bool(p.case and p.period)  # each order is rounded up to whole cases
    p.C *= 1 - p.d
    payments = [p]
    if p.d:
        early = {"prices": [price * (1 - p.d) for price in p.prices], "M": p.M1, "m": p.M1 - p.N}
        payments.append(SimpleNamespace(**vars(p) | early))
    p.payments = payments
    return p


def rescale_terms(item, time=1.0, money=1.0):
    """As `rescale`, for an item with purchasing terms."""
    scaled = rescale(without_terms(item), time, money)
    for name, (_, time_power, money_power) in TERMS.items():
        if name in item:
            scaled[name] = item[name] * float(time) ** time_power * float(money) ** money_power
    return scaled
