"""One policy's terms by nested quadrature in 50-digit arithmetic, good to about 20 digits.

The pricing is written out apart from that of `fast`, so that each checks the other.
"""

from functools import cache
from itertools import pairwise
from types import SimpleNamespace

import mpmath
import numpy as np

from .parameters import EDGE, parse

mp = mpmath.mp.clone()
mp.dps = 50
OUTER, INNER = 20, 8  # Gauss points in a panel, and between two neighbouring outer points
INCOME = {"salvage", "interest_income", "revenue"}


@cache
def _rule(n):
    """Gauss-Legendre (point, weight) pairs on [0, 1], polished by Newton's method."""
    rule = []
    for seed in np.polynomial.legendre.leggauss(n)[0]:
        x = mp.mpf(float(seed))
        for _ in range(4):
            before, value = mp.one, x
            for j in range(2, n + 1):
                before, value = value, ((2 * j - 1) * x * value - (j - 1) * before) / j
            slope = n * (x * value - before) / (x * x - 1)
            x -= value / slope
        rule.append(((x + 1) / 2, 1 / ((1 - x * x) * slope**2)))
    return rule


def _gauss(f, lo, hi, n=INNER):
    width = hi - lo
    return width * mp.fdot((w, f(lo + width * x)) for x, w in _rule(n))


def _demand(p, t):
    return p.a + t * (p.b + t * p.c)


def _decay(p, t):
    return p.theta * (t - p.onset) ** p.k if t > p.onset else mp.zero


def _points(p, lo, hi):
    """Ascending (point, weight) pairs on [lo, hi], in panels on which all is smooth and tame."""
    cuts = {lo, hi, p.m, p.onset}
    if p.theta and hi > p.onset:
        span = hi - p.onset
        if p.k != int(p.k):  # the hazard is singular at the onset
            cuts |= {p.onset + span / 3**j for j in range(1, int(40 / (1 + p.k)) + 1)}
        count = int(_decay(p, hi) * max(p.k, 1) / 8) + 1
        cuts |= {p.onset + span * (mp.mpf(j) / count) ** (1 / p.k) for j in range(1, count)}
    count = int((abs(p.gamma) + p.beta) * hi / 8) + 1
    cuts |= {hi * j / count for j in range(1, count)}
    panels = pairwise(sorted(cut for cut in cuts if lo <= cut <= hi))
    return [(a + (b - a) * x, (b - a) * w) for a, b in panels for x, w in _rule(OUTER)]


def _falling(p, lo, t1):
    """(t, weight, I(t)) on [lo, t1] for stock that runs out at t1, and I(lo)."""

    def exponent(t):
        return _decay(p, t) + p.beta * t

    def need(u):
        return _demand(p, u) * mp.exp(p.gamma * u + exponent(u))

    rows, total, right = [], mp.zero, t1
    for t, weight in [*reversed(_points(p, lo, t1)), (lo, mp.zero)]:
        # No step may straddle the onset, where the integrand has a kink.
        for left in [p.onset, t] if t < p.onset < right else [t]:
            total += _gauss(need, left, right)
            right = left
        rows.append((t, weight, total * mp.exp(-exponent(t))))
    return rows, rows[-1][2]


def _rising(p, run):
    """(t, weight, I(t)) during a production run, and the greatest I(t)."""

    def advance(start, level, t):
        gain = _gauss(lambda u: (p.P - _demand(p, u)) * mp.exp(p.theta * (u - t)), start, t)
        return level * mp.exp(p.theta * (start - t)) + gain

    def grows(t, level):
        return p.P - _demand(p, t) > p.theta * level

    rows, peak = [(mp.zero, mp.zero, mp.zero)], mp.zero
    for t, weight in [*_points(p, mp.zero, run), (run, mp.zero)]:
        start, _, before = rows[-1]
        level = advance(start, before, t)
        rows.append((t, weight, level))
        peak = max(peak, level)
        if grows(start, before) and not grows(t, level):
            lo, hi = start, t
            for _ in range(40):
                mid = (lo + hi) / 2
                lo, hi = (mid, hi) if grows(mid, advance(start, before, mid)) else (lo, mid)
            peak = max(peak, advance(start, before, lo))
    return rows, peak


def _cycle(p, T, t1):
    """The physical quantities of one cycle."""
    rows, supply = _falling(p, mp.zero, t1)
    peak = supply
    if p.P:
        # The run ends when what it has made, carried back to time 0, equals I(0) of one delivery.
        run = mp.log1p(p.theta * supply / p.P) / p.theta if p.theta else supply / p.P
        rows, peak = _rising(p, run)
        rows += _falling(p, run, t1)[0]
        supply = p.P * run
    stock = [(t, w * level) for t, w, level in rows]
    sales = [
        (t, w * (_demand(p, t) * mp.exp(p.gamma * t) + p.beta * level)) for t, w, level in rows
    ]
    x = SimpleNamespace(T=T, t1=t1, peak=peak, sales=sales)
    x.D = mp.fsum(units for _, units in sales)
    x.area = mp.fsum(held for _, held in stock)
    x.aged = mp.fsum(t * t * held for t, held in stock)
    x.late = mp.fsum(held for t, held in stock if t > p.m)
    # W = supply − D would cancel at tiny θ, so it serves as the check instead.
    if p.P:
        x.W = p.theta * x.area
    else:
        x.W = mp.fsum(mp.expm1(_decay(p, t)) * units for t, units in sales)
    assert abs(supply - x.D - x.W) <= 1e-19 * abs(supply), "the stock does not balance"

    cuts = [mp.zero]
    while p.delta and (cut := 2 * cuts[-1] + 1 / p.delta) < T - t1:
        cuts.append(cut)
    panels = list(pairwise([*cuts, T - t1]))

    def over_waits(f):
        return mp.fsum(_gauss(f, lo, hi, OUTER) for lo, hi in panels)

    x.backlog = over_waits(lambda w: p.B / (1 + p.delta * w))
    x.waiting = over_waits(lambda w: p.B * w / (1 + p.delta * w))
    x.lost = p.delta * x.waiting
    x.Q = supply + x.backlog
    return x


def _at_most(left, right):
    return left <= right * (1 + EDGE)


def _base(p, x, unit_cost):
    return {"ordering": p.A, "holding": (p.h + p.h_rate * unit_cost) * x.area + p.alpha * x.aged}


def _salvage(p, x, unit_cost):
    return {"salvage": (p.v + p.v_share * unit_cost) * x.W}


def _shortage(p, x):
    return {"shortage": p.s * x.waiting, "lost_sales": p.pi * x.lost}


def _interest(paid, income):
    return {"interest_paid": paid, "interest_income": income}


def _parabolic_holding(p, x):
    yield _base(p, x, p.C) | _salvage(p, x, p.C) | {"spoilage": p.C * x.W}, p.C * x.Q


def _credit(p, x):
    terms = _base(p, x, p.C) | {"spoilage": p.C * x.W}
    moment = mp.fdot(x.sales)
    if p.model == "credit_profit":
        terms["revenue"] = p.price * x.D
        within = p.price * (moment + _demand(p, x.T) * x.T * (p.M - x.T))
        beyond = p.price * _gauss(lambda t: t * _demand(p, t), mp.zero, p.M)
    else:
        within, beyond = p.C * (moment + (p.M - x.T) * x.D), p.C * moment
    if p.model == "salvage_credit":
        terms |= _salvage(p, x, p.C)
    if _at_most(x.T, p.M):
        yield terms | _interest(0, p.Ie * within), p.C * x.Q
    if _at_most(p.M, x.T):
        yield terms | _interest(p.C * p.Ic * x.late, p.Ie * beyond), p.C * x.Q


def _backlog_credit(p, x):
    terms = _base(p, x, p.C) | _shortage(p, x) | {"purchase": p.C * x.Q}
    t1, d = x.t1, _demand(p, p.tau)
    g = mp.expm1(p.theta * t1) / p.theta if p.theta else t1
    u = (1 - p.f) * p.C * g / p.price
    loan = (1 - p.f) * p.C * p.Ic * d * g * (p.N + u / 2)
    T0 = mp.inf
    if p.f < 1:
        T0 = p.price * p.m / ((1 - p.f) * p.C)
        T0 = mp.log1p(p.theta * T0) / p.theta if p.theta else T0
    rate = p.price * p.Ie * d
    if _at_most(t1 + p.N, min(p.M, T0)):
        yield terms | _interest(loan, rate * (t1 - u) * (p.m - (t1 + u) / 2)), p.C * x.Q
    if _at_most(p.M, t1 + p.N) and _at_most(t1 + p.N, T0):
        yield terms | _interest(loan, rate * (p.m - u) ** 2 / 2), p.C * x.Q
    if _at_most(T0, t1 + p.N):
        second = p.f * p.C * p.Ic * d * g * (p.N - p.M + (2 - p.f) * p.C * g / (2 * p.price))
        yield terms | _interest(loan + second, 0), p.C * x.Q


def _general(p, x):
    tiers = [tuple(map(mp.mpf, tier)) for tier in zip(p.starts, p.ends, p.prices, strict=True)]
    early = mp.fsum((p.m - t) * units for t, units in x.sales if t < p.m)
    for start, end, price in tiers:
        if not (_at_most(start, x.Q) and _at_most(x.Q, end)):
            continue
        bill = price * x.Q
        if p.incremental:
            bill = mp.fsum(cost * max(min(x.Q, hi) - lo, 0) for lo, hi, cost in tiers)
        mean = bill / x.Q if x.Q else price
        terms = _base(p, x, mean) | _salvage(p, x, mean) | _shortage(p, x)
        income = (p.price or mean) * p.Ie * (early + p.m * x.backlog)
        terms |= _interest(mean * p.Ic * x.late, income)
        if p.profit:
            terms |= {"purchase": bill, "revenue": p.price * (x.D + x.backlog)}
        else:
            terms |= {"purchase": bill - p.C * x.Q, "spoilage": p.C * x.W}
        yield terms, bill


# Each yields (terms of one cycle, bill) for every regime that the policy lies in.
MODELS = {
    "parabolic_holding": _parabolic_holding,
    "salvage_credit": _credit,
    "linear_credit": _credit,
    "credit_profit": _credit,
    "backlog_credit": _backlog_credit,
    "general": _general,
}


def _net(terms):
    return mp.fsum(-value if name in INCOME else value for name, value in terms.items())


def exact_terms(item, T, t1=None):
    """The model's terms per unit time, with `Q`, `peak_stock`, `waste`, `bill` and `objective`.

    Incomes are not negated. `general` has all the terms of its goal, 0 where an effect is off.
    Cycle limits and the sign of demand are not checked.
    """
    p = parse(item)
    vars(p).update({key: mp.mpf(value) for key, value in vars(p).items() if type(value) is float})
    p.m = p.M - p.N
    T = mp.mpf(float(T))
    x = _cycle(p, T, T if t1 is None else min(mp.mpf(max(float(t1), 0.0)), T))
    terms, bill = min(MODELS[p.model](p, x), key=lambda priced: _net(priced[0]))
    result = {name: value / T for name, value in terms.items()}
    result |= {"Q": x.Q, "peak_stock": x.peak, "waste": x.W / T, "bill": bill}
    result["objective"] = (-1 if p.profit else 1) * _net(terms) / T
    return {name: float(value) for name, value in result.items()}
