"""Many policies at once in float64: their regimes, costs and quantities."""

import math

import numpy as np

from .parameters import EDGE, parse, time_scale
from .stock import W, X, demand, expm1_ratio, integrals, log1p_ratio

ANY = (-math.inf, math.inf)


def ranges(p):
    """{regime: (range of t1 + N, range of Q)}; an infinite end is no limit."""
    if p.model == "backlog_credit":
        T0 = math.inf
        if p.f < 1:
            T0 = p.price * p.m / ((1 - p.f) * p.C)
            T0 *= float(log1p_ratio(p.theta * T0))
        return {
            "sold_within_credit": ((-math.inf, min(p.M, T0)), ANY),
            "loan_repaid_within_credit": ((p.M, T0), ANY),
            "second_loan": ((T0, math.inf), ANY),
        }
    if p.model not in ("general", "parabolic_holding"):
        return {"within_credit": ((-math.inf, p.M), ANY), "beyond_credit": ((p.M, math.inf), ANY)}
    if len(p.starts) == 1:
        return {"single": (ANY, ANY)}
    tiers = enumerate(zip(p.starts, p.ends, strict=True))
    return {f"tier_{j}": (ANY, (start or -math.inf, end)) for j, (start, end) in tiers}


def regimes(item):
    """The item's regimes, empty ones included. `general` has `single`, or `tier_0`, `tier_1`...

    The cost of `general` has a continuous slope at the credit period and the onset of decay, so
    these make no regimes.
    """
    return list(ranges(parse(item)))


def _shortage(p, w):
    """(backlog, waiting) for a shortage of length w."""
    if not p.s:
        return 0.0, 0.0
    if not p.delta:
        return p.B * w, p.B * w * w / 2
    z = p.delta * w
    log = np.log1p(z)
    series = 1 / 2 - z * (1 / 3 - z * (1 / 4 - z * (1 / 5 - z * (1 / 6 - z / 7))))
    small = np.abs(z) < 0.005
    return p.B / p.delta * log, p.B * np.where(small, w * w * series, (z - log) / p.delta**2)


def _paper_interest(p, regime, x):
    """Interest charged less interest earned in one cycle of a paper's model."""
    t1 = x.t1
    if p.model == "parabolic_holding":
        return 0
    if p.model == "credit_profit":
        if regime == "within_credit":
            return -p.price * p.Ie * (x.moment + demand(p, t1) * t1 * (p.M - t1))
        return p.C * p.Ic * x.late - p.price * p.Ie * p.M**2 * ((X * demand(p, p.M * X)) @ W)
    if regime == "within_credit":
        return -p.C * p.Ie * (x.moment + (p.M - t1) * x.D)
    if regime == "beyond_credit":
        return p.C * (p.Ic * x.late - p.Ie * x.moment)
    cost = p.C * t1 * expm1_ratio(p.theta * t1)
    u = (1 - p.f) * cost / p.price
    net = p.Ic * (1 - p.f) * cost * (p.N + u / 2)
    if regime == "sold_within_credit":
        net = net - p.price * p.Ie * (t1 - u) * (p.m - (t1 + u) / 2)
    elif regime == "loan_repaid_within_credit":
        net = net - p.price * p.Ie * (p.m - u) ** 2 / 2
    else:
        net = net + p.Ic * p.f * cost * ((2 - p.f) * cost / (2 * p.price) - p.m)
    return demand(p, p.tau) * net


def pricing(p, regime, x):
    """The function w -> (net cost, Q, bill, backlog), given the stock integrals x at t1."""
    tier = list(ranges(p)).index(regime) if p.model == "general" else 0
    price = p.prices[tier]
    premium = 0.0  # what the units of earlier tiers cost above this tier's price
    if p.incremental:
        premium = sum((p.prices[j] - price) * (p.ends[j] - p.starts[j]) for j in range(tier))
    fixed = p.A + p.h * x.area + p.alpha * x.aged - p.v * x.W
    by_unit_cost = p.h_rate * x.area - p.v_share * x.W
    if p.model == "general":
        by_unit_cost = by_unit_cost + p.Ic * x.late
    else:
        fixed = fixed + _paper_interest(p, regime, x)

    def at(w):
        backlog, waiting = _shortage(p, w)
        Q = x.supply + backlog
        bill = price * Q + premium
        mean = price + premium / Q if premium else price
        net = fixed + mean * by_unit_cost + (p.s + p.pi * p.delta) * waiting
        if p.model == "backlog_credit":
            net = net + bill
        elif p.model != "general":
            net = net + p.C * x.W - p.price * x.D * p.profit
        else:
            if p.Ie:
                net = net - (p.price or mean) * p.Ie * (x.early + p.m * backlog)
            if p.profit:
                net = net + bill - p.price * (x.D + backlog)
            else:
                net = net + (price - p.C) * Q + premium + p.C * x.W
        return net / (x.t1 + w), Q, bill, backlog

    return at


def _policy(p, T, t1):
    T = np.asarray(T, dtype=float)
    return T, np.asarray(t1, dtype=float) if p.s and t1 is not None else T


def _within(value, lo, hi):
    return (value >= lo * (1 - EDGE)) & (value <= hi * (1 + EDGE))


@np.errstate(all="ignore")
def measures(item, T, t1=None, regime=None):
    """Arrays of `net_cost`, `waste` and `sold` per unit time, `Q`, `peak_stock` and `bill`.

    `net_cost` is inf where the policy breaks a limit by more than 1e-9 relative. With `regime`,
    that regime's formula is used and nothing is checked: `margins` has all the conditions.
    """
    p = parse(item)
    asked = T if t1 is None else t1
    T, t1 = _policy(p, T, t1)
    x = integrals(p, t1, with_peak=True)
    if regime is not None:
        if regime not in ranges(p):
            raise ValueError(f"{regime!r} is not one of {list(ranges(p))}")
        cost, Q, bill, backlog = pricing(p, regime, x)(T - t1)
    else:
        allowed = (T > 0) & _within(T, p.min_cycle, p.max_cycle) & _within(t1, 0, p.last_stock)
        allowed = allowed & _within(np.asarray(asked), 0 if p.s else T, T)
        cost, bill = np.inf, np.nan
        for name, (times, sizes) in ranges(p).items():
            its_cost, Q, its_bill, backlog = pricing(p, name, x)(T - t1)
            better = _within(t1 + p.N, *times) & _within(Q, *sizes) & (its_cost < cost)
            cost, bill = np.where(better, its_cost, cost), np.where(better, its_bill, bill)
        cost = np.where(allowed, cost, np.inf)
    result = {"net_cost": cost, "Q": Q, "peak_stock": x.peak, "waste": x.W / T, "bill": bill}
    result["sold"] = (x.D + backlog) / T
    zeros = np.zeros(np.broadcast_shapes(T.shape, np.shape(asked)))
    return {name: np.asarray(value + zeros) for name, value in result.items()}


@np.errstate(all="ignore")
def margins(item, regime, T, t1=None):
    """Smooth, dimensionless quantities, all >= 0 just when a policy is allowed and in the regime.

    T > 0 is taken for granted. Without shortages t1 is ignored.
    """
    p = parse(item)
    T, t1 = _policy(p, T, t1)
    times, sizes = ranges(p)[regime]
    bounded = [(T, p.min_cycle or -math.inf, p.max_cycle), (t1, -math.inf, p.last_stock)]
    bounded.append((t1 + p.N, *times))
    if sizes != ANY:
        bounded.append((integrals(p, t1).supply + _shortage(p, T - t1)[0], *sizes))
    found = [t1 / T, 1 - t1 / T] if p.s else []
    for value, lo, hi in bounded:
        if lo > -math.inf:
            found.append(value / lo - 1 if lo else value / time_scale(p))
        if hi < math.inf:
            found.append(1 - value / hi if hi else -value / time_scale(p))
    return [margin + np.zeros(np.broadcast_shapes(T.shape, t1.shape)) for margin in found]
