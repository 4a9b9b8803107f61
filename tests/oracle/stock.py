"""The integrals over a cycle's stock, by float64 Gauss quadrature, for an array of t1."""

import math
from types import SimpleNamespace

import numpy as np
from numpy.polynomial import legendre


def _rule(n):
    x, w = legendre.leggauss(n)
    return (x + 1) / 2, w / 2


def _to_the_end(n):
    """The matrix that takes values at the Gauss points to integrals from each point to 1."""
    x, w = legendre.leggauss(n)
    series = (np.arange(n) + 0.5)[:, None] * legendre.legvander(x, n - 1).T * w
    return -legendre.legval(x, legendre.legint(series, lbnd=1)) / 2


X, W = _rule(24)
TO_THE_END = _to_the_end(24)
MEMORY = 40  # in units of 1/θ: what was made longer ago than this has all spoiled


def demand(p, t):
    """R(t) without its exponential factor."""
    return p.a + t * (p.b + t * p.c)


def decay(p, t):
    """The cumulative hazard."""
    if p.k == 1 and not p.onset:
        return p.theta * t
    return p.theta * np.maximum(t - p.onset, 0) ** p.k


def log1p_ratio(x):
    safe = np.where(x == 0, 1, x)
    return np.where(x == 0, 1, np.log1p(safe) / safe)


def expm1_ratio(x):
    safe = np.where(x == 0, 1, x)
    return np.where(x == 0, 1, np.expm1(safe) / safe)


def _largest(values):
    return float(np.max(np.abs(values), initial=0, where=np.isfinite(values)))


def _even_cuts(p, lo, hi):
    rate = p.theta * (p.k == 1) + p.beta + max(p.gamma, 0)
    count = min(int(rate * _largest(hi - lo) / 16) + 1, 8)
    return lo + (hi - lo)[..., None] * (np.arange(count + 1) / count)


def _cuts(p, t1):
    """Panel ends on [0, t1], along a new last axis. Some panels may be empty."""
    end = t1[..., None]
    cuts = [_even_cuts(p, 0, t1)]
    fixed = [time for time in (p.m, p.onset) if time]
    if p.theta and p.k != 1:
        # Panels shrink towards the onset, where the hazard is singular, and share it out evenly.
        shares = np.r_[8.0 ** -np.arange(1, 1 + math.ceil(10 / (1 + p.k))), 0.5]
        shares = np.r_[shares, np.array([0.25, 0.5, 0.75]) ** (1 / p.k)]
        cuts.append(p.onset + (end - p.onset) * shares)
    if p.gamma < 0:
        first = 4 / (p.beta - p.gamma)
        fixed += [first * 3**j for j in range(math.ceil(math.log(1 + _largest(t1) / first, 3)))]
    cuts.append(np.broadcast_to(fixed, (*t1.shape, len(fixed))))
    return np.sort(np.clip(np.concatenate(cuts, axis=-1), 0, end), axis=-1)


def _profile(p, cuts):
    """Points, weights and I(t) by panel, and the opening stock, if it runs out at the last cut."""
    width = np.diff(cuts)[..., None]
    t = cuts[..., :-1, None] + width * X
    exponent = decay(p, t) + p.beta * t
    need = width * demand(p, t) * np.exp(p.gamma * t + exponent)
    onwards = np.cumsum((need @ W)[..., ::-1], axis=-1)[..., ::-1]
    later = np.concatenate([onwards[..., 1:], np.zeros_like(onwards[..., :1])], axis=-1)
    level = (need @ TO_THE_END + later[..., None]) * np.exp(-exponent)
    return t, width * W, level, onwards[..., 0]


def _total(values):
    return values.sum(axis=(-2, -1))


def _delivered(p, t1):
    t, weight, level, supply = _profile(p, _cuts(p, t1))
    held = weight * level
    ordered = weight * demand(p, t)
    sales = ordered * np.exp(p.gamma * t) + p.beta * held
    x = SimpleNamespace(supply=supply, peak=supply, D=_total(sales))
    # A unit sold at t takes e^Λ(t) units at time 0. Summed so, W does not cancel at small θ, and
    # no factor overflows while demand dies faster than stock spoils.
    hazard = decay(p, t)
    bought = ordered * np.exp(p.gamma * t + hazard)
    if p.beta:
        bought += p.beta * np.sign(held) * np.exp(np.log(np.abs(held)) + hazard)
    x.W = _total(-np.expm1(-hazard) * bought)
    x.area, x.aged = _total(held), _total(held * t * t)
    x.moment = _total(sales * t)
    x.early = _total(sales * np.maximum(p.m - t, 0))
    if p.model in ("linear_credit", "salvage_credit", "credit_profit"):
        # The papers' formula, which goes on smoothly to t1 < M.
        _, weight, level, _ = _profile(p, _even_cuts(p, p.M, t1))
        x.late = _total(weight * level)
    else:
        x.late = _total(held * (t > p.m))
    return x


def _built_up(p, t):
    """I(t) while production runs."""
    span = np.minimum(t, MEMORY / p.theta) if p.theta else t
    age = span[..., None] * X
    return span * (((p.P - demand(p, t[..., None] - age)) * np.exp(-p.theta * age)) @ W)


def _first_crest(p, latest):
    """Where stock first stops rising in an endless run; `latest` if it rises until then."""
    # e^{θt}·dI/dt falls just while R rises, so it changes sign at most once before R's summit.
    if p.b <= 0 and p.c <= 0:
        return latest
    lo, hi = 0.0, min(latest, -p.b / (2 * p.c)) if p.c < 0 else latest
    for _ in range(12):
        t = np.linspace(lo, hi, 33)
        falls = p.P - demand(p, t) <= p.theta * _built_up(p, t)
        if not falls[1:].any():
            return hi
        first = 1 + np.argmax(falls[1:])
        lo, hi = t[first - 1], t[first]
    return hi


def _produced(p, T, with_peak):
    # Stopping early by `rest` must forgo just the stock that an endless run would hold at T.
    surplus = _built_up(p, T) / p.P
    rest = surplus * log1p_ratio(-p.theta * surplus)
    run = T - rest
    knees = [np.minimum(run, n / p.theta) for n in (10, MEMORY)] if p.theta else []
    cuts = np.stack([np.zeros_like(run), *knees, run], axis=-1)
    width = np.diff(cuts)[..., None]
    t = cuts[..., :-1, None] + width * X
    held = width * W * _built_up(p, t)
    area, aged = _total(held), _total(held * t * t)

    left = rest[..., None] * X  # time left in the cycle
    t = T[..., None] - left
    ahead = left[..., None] * X
    held = (
        rest[..., None] * left * ((demand(p, t[..., None] + ahead) * np.exp(p.theta * ahead)) @ W)
    )
    x = SimpleNamespace(area=area + held @ W, aged=aged + (held * t * t) @ W, late=0, early=0)
    x.D = T * (demand(p, T[..., None] * X) @ W)
    x.W = p.theta * x.area
    x.supply = x.D + x.W
    if with_peak:
        crest = np.minimum(run, _first_crest(p, _largest(run)))
        x.peak = np.maximum(_built_up(p, crest), _built_up(p, run))
    return x


def integrals(p, t1, with_peak=False):
    """A namespace of arrays shaped like t1.

    `supply` is I(0), or all that is made; `D` and `W` are sold and spoiled; `area`, `aged` and
    `late` are ∫I, ∫t²I and ∫I from m on; `moment` and `early` are ∫tS and ∫(m − t)S up to m.
    """
    t1 = np.asarray(t1, dtype=float)
    x = _produced(p, t1, with_peak) if p.P else _delivered(p, t1)
    x.t1 = t1
    return x


def stock_at(p, t, t1):
    """I(t) at one time, for stock that runs out at t1."""
    t, t1 = np.asarray(t, dtype=float), np.asarray(t1, dtype=float)
    if p.P and t * p.P <= integrals(p, t1).supply:
        return _built_up(p, t)
    return _profile(p, np.maximum(_cuts(p, t1), t))[3] * np.exp(-decay(p, t) - p.beta * t)
