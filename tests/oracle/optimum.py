"""The global optimum by brute force: grids that close in on every dip of every regime.

The outer search is over t1. With shortages, each t1 has an inner search over their length w, on
just the interval that the cycle limits and the price tier leave, so that edges are met exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from .fast import pricing, ranges
from .parameters import parse, time_scale
from .stock import decay, expm1_ratio, integrals

FAR = 1e18  # in time scales: stands for an endless cycle
GRID = 10 ** np.r_[np.arange(-8, -2, 0.25), np.arange(-2, 3, 0.04), np.arange(3, 18, 0.25)]
STEPS = np.linspace(0, 1, 33)
GROWTH = 150  # the search ends where the order has grown by e to this power
MARGIN = 1e-7  # by which a policy must beat the limit of ever longer cycles


class Best(NamedTuple):
    """`objective` is a profit for profit items. Unless `finite`, T is inf, and `objective` is the
    limit of long cycles or, where there is none, merely a huge figure."""

    objective: float
    T: float
    t1: float
    finite: bool


def _zoom(f, lo, hi, rounds):
    """(argument, value) of the least f in each of an array of intervals."""
    for _ in range(rounds):
        step = (hi - lo) * STEPS[1]
        points = lo[:, None] * (1 - STEPS) + hi[:, None] * STEPS
        values = f(points)
        index = np.arange(len(lo)), values.argmin(axis=1)
        best = points[index]
        lo, hi = np.maximum(best - step, lo), np.minimum(best + step, hi)
    return best, values[index]


def _crossing(f, level, grid):
    """The last point up to which f stays at or below the level; inf if it does so throughout."""
    for _ in range(11):
        above = ~(f(grid) <= level)
        if not above.any():
            return math.inf
        first = above.argmax()
        if first == 0 or grid[first] - grid[first - 1] < 1e-13 * grid[first]:
            return grid[max(first - 1, 0)]
        last, grid = grid[first - 1], np.linspace(grid[first - 1], grid[first], 33)
    return last


def _wait_for(p, backlog):
    """The length of shortage that gathers this backlog."""
    if not p.B:
        return np.where(backlog > 0, np.inf, 0.0)
    w = np.clip(backlog / p.B, 0, 1e300)
    return w * expm1_ratio(np.minimum(p.delta * w, 700))


def _best_wait(p, regime, t1, scale, rounds=8):
    """(net cost, w) of the regime's best policy for each of a vector of t1."""
    x = integrals(p, t1[:, None])
    at = pricing(p, regime, x)

    def cost(w):
        net = at(w)[0]
        return np.where(np.isnan(net), np.inf, net)

    if not p.s:
        return cost(0.0)[:, 0], np.zeros_like(t1)
    least, most = ranges(p)[regime][1]
    lo = np.maximum(p.min_cycle - t1, 0)
    hi = np.minimum(p.max_cycle - t1, FAR * scale)
    if least > 0:
        lo = np.maximum(lo, _wait_for(p, least - x.supply[:, 0]))
    if most < math.inf:
        hi = np.minimum(hi, _wait_for(p, most - x.supply[:, 0]))
    possible = lo <= hi + 1e-12 * t1
    ends = np.log1p(np.minimum(lo, hi) / scale), np.log1p(hi / scale)
    z, net = _zoom(lambda z: cost(scale * np.expm1(z)), *ends, rounds)
    return np.where(possible, net, np.inf), scale * np.expm1(z)


def _best_in_regime(p, regime, grid, scale, rough):
    """(net cost, t1, w), or None if the regime is empty. The grid spans the allowed t1."""
    (early, late), sizes = ranges(p)[regime]
    lo, hi = max(grid[0], early - p.N), min(grid[-1], late - p.N)

    def reach(size):
        return _crossing(lambda t1: integrals(p, t1).supply, size, np.r_[grid[::8], grid[-1]])

    small, large = (reach(size) if math.isfinite(size) else size for size in sizes)
    lo, hi = lo if p.s else max(lo, small), min(hi, large)
    if lo > hi:
        return None
    knots = np.array([lo, hi, small, p.min_cycle, p.m, p.onset])
    t1 = np.unique(np.r_[grid, knots, lo + (hi - lo) * STEPS[1:-1]])
    t1 = t1[(lo <= t1) & (t1 <= hi)]
    # Twins a rounding error apart would leave a dip with a bracket on one side only.
    t1 = t1[np.r_[True, np.diff(t1) > 1e-11 * t1[1:]]]
    t1[-1] = hi
    net, w = _best_wait(p, regime, t1, scale, rounds=5)
    padded = np.r_[np.inf, net, np.inf]
    dips = np.flatnonzero((net < padded[:-2]) & (net <= padded[2:]))
    if not len(dips):
        return None
    dips = dips[np.argsort(net[dips])[:3]]
    if rough:
        return net[dips[0]], t1[dips[0]], w[dips[0]]

    def profile(points):
        return _best_wait(p, regime, points.ravel(), scale)[0].reshape(points.shape)

    brackets = t1[np.maximum(dips - 1, 0)], t1[np.minimum(dips + 1, len(t1) - 1)]
    found, _ = _zoom(profile, *brackets, rounds=8)
    # Grid points come first and win ties, so that an optimum on an edge lies exactly on it.
    t1 = np.r_[t1[dips], np.clip(found, lo, hi)]
    net, w = _best_wait(p, regime, t1, scale)
    best = np.argmax(net <= net.min() + 1e-15 * abs(net.min()))
    return net[best], t1[best], w[best]


def _horizon(p, scale):
    """The latest t1 worth pricing."""
    if p.P:
        return FAR * scale
    grown = _crossing(lambda t: decay(p, t) + (p.beta + p.gamma) * t, GROWTH, scale * GRID)
    return max(min(grown, FAR * scale), p.min_cycle * (not p.s))


@np.errstate(all="ignore")
def search(item, rough=False):
    """The item's best policy. `rough` stops at the first grid, which has steps of 10%."""
    p = parse(item)
    scale = time_scale(p)
    limit = min(p.last_stock, p.max_cycle)
    last = min(limit, _horizon(p, scale))
    first = 0.0 if p.s else max(p.min_cycle, min(scale, last) * GRID[0])
    grid = scale * GRID
    grid = np.r_[first, grid[(first < grid) & (grid < last)], last]
    found = [_best_in_regime(p, regime, grid, scale, rough) for regime in ranges(p)]
    if not any(found):
        raise ValueError("the item allows no policy")
    net, t1, w = map(float, min(filter(None, found)))

    endless = []  # (net cost, t1) of the longest cycles, where nothing limits their length
    if limit == math.inf:
        endless.append((float(_net_cost(p, last, 0.0)), math.inf))
    if p.s and p.max_cycle == math.inf:
        endless.append((float(_net_cost(p, 0.0, FAR * scale)), t1))
    sign = -1 if p.profit else 1
    tail, tail_t1 = min(endless, default=(math.inf, None))
    if tail < math.inf and not net < tail - MARGIN * abs(tail):
        return Best(sign * tail, math.inf, tail_t1, False)
    T = min(max(t1 + w, p.min_cycle), p.max_cycle)
    return Best(sign * net, T, min(t1, T), True)


def _net_cost(p, t1, w):
    """The net cost of one policy, in whichever regime it lies."""
    x = integrals(p, t1)
    costs = [math.inf]
    for regime, ((early, late), (least, most)) in ranges(p).items():
        net, Q, _, _ = pricing(p, regime, x)(np.float64(w))
        if early <= t1 + p.N <= late and least <= Q <= most and not np.isnan(net):
            costs.append(net)
    return min(costs)
