"""What a policy costs under purchasing terms, and whether they allow it."""

import math
from types import SimpleNamespace

import numpy as np

from .fast import _shortage, pricing, ranges
from .parameters import EDGE
from .stock import decay, integrals, stock_at
from .terms import parse_terms


def within(value, lo, hi, edge):
    return (value >= lo * (1 - edge)) & (value <= hi * (1 + edge))


def safety_stock(p, T):
    exposure = p.L + T if p.period else p.L
    return p.z * np.sqrt(exposure * p.sd**2 + (p.a * p.lead_sd) ** 2)


def buffer(p, T):
    return safety_stock(p, T) + p.rounded * p.case / 2


def real_orders(p, Q, edge):
    """The smaller and the larger of the orders whose mean is Q."""
    if not p.rounded:
        return Q, Q
    cases = Q / p.case
    return p.case * np.floor(cases * (1 + edge)), p.case * np.ceil(cases * (1 - edge))


def trucks(p, Q, edge):
    """Trucks for each order; a mean where orders have two sizes."""
    small, large = real_orders(p, Q, edge)
    few, many = (np.ceil(size / p.load / (1 + edge)) for size in (small, large))
    return few + (many - few) * (Q - small) / p.case if p.rounded else few


def in_time(p, T, t1, edge):
    fresh = within(t1 + buffer(p, T) / p.a, 0, p.life, edge)
    return fresh & within(T, p.min_cycle, p.max_cycle, edge)


def in_size(p, Q, edge):
    small, large = real_orders(p, Q, edge)
    return within(small, max(p.least, p.case), math.inf, edge) & within(large, 0, p.most, edge)


def _whole(count):
    return np.abs(count - np.maximum(np.round(count), 1)) <= EDGE * count


def stock_integrals(p, t1):
    """The integrals for each way to pay, since some depend on the credit period."""
    return [integrals(payment, t1) for payment in p.payments]


def net_cost(p, stocks, w, edge):
    """(net cost, Q) in the cheapest regime and way to pay, whatever the limits say."""
    t1 = stocks[0].t1
    T, Q = t1 + w, stocks[0].supply + _shortage(p, w)[0]
    deciding = Q if p.incremental else real_orders(p, Q, edge)[0]
    spare, hazard = buffer(p, T), decay(p, t1) / T
    best = np.inf
    for payment, x in zip(p.payments, stocks, strict=True):
        for regime, (times, sizes) in ranges(payment).items():
            cost, _, bill, _ = pricing(payment, regime, x)(w)
            if p.z or p.rounded:
                mean = bill / Q
                holding = p.h + p.h_rate * mean + p.alpha * t1**3 / (3 * T) + mean * p.Ic
                cost = cost + spare * (holding + (mean - p.v - p.v_share * mean) * hazard)
            holds = within(t1 + p.N, *times, edge) & within(deciding, *sizes, edge)
            best = np.where(holds & (cost < best), cost, best)
    return best + (p.fare * trucks(p, Q, edge) / T if p.load else 0), Q


def _reorder_point(p, T, t1, Q):
    orders = math.floor(p.L / T * (1 + EDGE))
    t = min(T - (p.L - orders * T), T)
    net = stock_at(p, t, t1) if t <= t1 else _shortage(p, T - t)[0] - _shortage(p, T - t1)[0]
    return float(orders * Q + net + safety_stock(p, T))


@np.errstate(all="ignore")
def price_policy(item, T, t1=None):
    """One policy's figures, allowed or not. Those that the item does not call for are None."""
    p = parse_terms(item)
    t1 = min(t1, T) if p.s and t1 is not None else T
    cost, Q = map(float, net_cost(p, stock_integrals(p, t1), np.float64(T - t1), EDGE))
    x, spare = integrals(p, t1, with_peak=True), buffer(p, T)
    allowed = in_time(p, T, t1, EDGE) and in_size(p, Q, EDGE) and within(t1, 0, p.last_stock, EDGE)
    if p.period or p.case:
        allowed = allowed and _whole(T / p.period if p.period else Q / p.case)
    return SimpleNamespace(
        allowed=bool(allowed),
        net_cost=cost,
        objective=-cost if p.profit else cost,
        T=T,
        t1=t1,
        Q=Q,
        peak_stock=float(x.peak + spare),
        waste=float((x.W + spare * decay(p, t1)) / T),
        trucks=float(trucks(p, Q, EDGE)) if p.load else None,
        safety_stock=float(safety_stock(p, T)) if p.service else None,
        reorder_point=_reorder_point(p, T, t1, Q) if "lead_time" in item else None,
    )
