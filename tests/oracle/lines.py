"""The best policy on each of many lines, along which either T or Q is fixed and t1 varies."""

import math

import numpy as np

from .fast import _shortage, ranges
from .optimum import GRID, _horizon, _wait_for
from .parameters import time_scale
from .purchasing import buffer, in_size, in_time, net_cost, stock_integrals
from .stock import integrals

TIGHT = 1e-11  # well inside the slack that a reported policy has, so that the search gains none
LOADS = 100
CROSSINGS = 100
POLISHED = 40


def root(f, lo, hi):
    """Where f changes sign in each of an array of brackets: halving, then false position."""
    f_lo, f_hi = f(lo), f(hi)
    for step in range(12):
        share = 0.5 if step < 7 else np.clip(np.nan_to_num(f_lo / (f_lo - f_hi)), 0, 1)
        x = lo + share * (hi - lo)
        value = f(x)
        left = np.sign(value) == np.sign(f_lo)
        lo, f_lo = np.where(left, x, lo), np.where(left, value, f_lo)
        hi, f_hi = np.where(left, hi, x), np.where(left, f_hi, value)
    return x


def size_edges(p):
    """The quantities at which the cost jumps or bends, or a limit begins."""
    edges = np.r_[p.least, p.most, p.case, p.starts, p.load * np.arange(1, LOADS + 1)]
    if p.case:
        edges = p.case * np.r_[np.floor(edges / p.case), np.ceil(edges / p.case)]
    return np.unique(edges[(edges > 0) & np.isfinite(edges)])


def time_edges(p):
    """The same for t1."""
    edges = [end - p.N for times, _ in ranges(p).values() for end in times]
    edges = np.r_[edges, p.min_cycle, p.max_cycle, p.last_stock, p.life - buffer(p, 0) / p.a]
    return np.unique(edges[(edges > 0) & np.isfinite(edges)])


class Lines:
    """`fixed` is "T" or "Q". `timely` and `sized` say which limits are kept."""

    def __init__(self, p, fixed, timely=True, sized=True):
        self.p, self.fixed, self.timely, self.sized = p, fixed, timely, sized
        scale = time_scale(p)
        self.last = min(p.last_stock, _horizon(p, scale))
        grid = np.unique(np.r_[0, scale * GRID, time_edges(p), self.last])
        self.grid = grid[grid <= self.last]
        self.stocks = stock_integrals(p, self.grid)
        self.supplies = np.fmax.accumulate(np.r_[0, self.stocks[0].supply[1:]])

    def lasts(self, Q):
        """How long each Q lasts; inf if demand ends first."""
        after = np.clip(np.searchsorted(self.supplies, Q), 1, len(self.grid) - 1)
        t1 = root(lambda t: integrals(self.p, t).supply - Q, *self.grid[[after - 1, after]])
        return np.where(Q <= self.supplies[-1] * (1 + TIGHT), t1, np.inf)

    def best(self, levels):
        """Arrays of net cost, T and t1 by line. Only the cheapest lines are polished."""
        ends = levels if self.fixed == "T" else self.lasts(levels)
        if not self.p.s:
            t1 = np.minimum(ends, self.last)
            cost = self._priced(levels, stock_integrals(self.p, t1))[0]
            return np.where(ends <= self.last * (1 + TIGHT), cost, np.inf), t1, t1
        ends = np.minimum(ends, self.last)
        line, t1 = self._seeds(levels, ends)
        cost, T, *_ = self._priced(levels[line], stock_integrals(self.p, t1))
        top = np.argsort(cost)[:POLISHED]
        cost[top], T[top], t1[top] = self._polished(levels[line[top]], t1[top], ends[line[top]])
        order = np.lexsort((cost, line))
        first = order[np.unique(line[order], return_index=True)[1]]
        return cost[first], T[first], t1[first]

    def meetings(self, Q, cycles):
        """Arrays of net cost, T and t1 of the policies that order Q and have one of the cycles."""
        grid = np.linspace(0, min(self.lasts(np.array([Q]))[0], self.last), 500)
        longer = self._free(Q, integrals(self.p, grid))[:, None] > cycles
        step, cycle = np.nonzero(np.diff(longer, axis=0))
        T = cycles[cycle]
        t1 = root(lambda t: self._free(Q, integrals(self.p, t)) - T, grid[step], grid[step + 1])
        return self._priced(Q, stock_integrals(self.p, t1))[0], T, t1

    def _wait(self, level, x):
        if not self.p.s:
            return 0.0
        if self.fixed == "T":
            return np.maximum(level - x.t1, 0)
        return _wait_for(self.p, level - x.supply)

    def _free(self, level, x):
        """Whichever of T and Q is not fixed."""
        w = self._wait(level, x)
        return x.supply + _shortage(self.p, w)[0] if self.fixed == "T" else x.t1 + w

    def _priced(self, level, stocks):
        """(net cost, T, net cost without the limits)."""
        t1, w = stocks[0].t1, self._wait(level, stocks[0])
        cost, Q = net_cost(self.p, stocks, w, TIGHT)
        T = t1 + w
        on_line = np.abs((T if self.fixed == "T" else Q) / level - 1) <= TIGHT
        kept = on_line & np.isfinite(cost)
        if self.timely:
            kept &= in_time(self.p, T, t1, TIGHT)
        if self.sized:
            kept &= in_size(self.p, Q, TIGHT)
        return np.where(kept, cost, np.inf), T, cost

    def _seeds(self, levels, ends):
        """(line, t1) of each line's end, its dips on the grid, and where it meets an edge."""
        p, grid = self.p, self.grid
        cost, _, unlimited = self._priced(levels[:, None], self.stocks)
        padded = np.pad(cost, [(0, 0), (1, 1)], constant_values=np.inf)
        dipping, dip = np.nonzero((cost < padded[:, :-2]) & (cost <= padded[:, 2:]))
        deepest = np.argsort(cost[dipping, dip])[: 2 * len(levels) + POLISHED]
        lines, times = [np.arange(len(levels)), dipping[deepest]], [ends, grid[dip[deepest]]]

        if self.fixed == "T":
            edges = size_edges(p)
            edges = edges[in_size(p, edges, TIGHT)]
        else:
            edges = np.array([end for end in (p.min_cycle, p.max_cycle) if 0 < end < math.inf])
        # Past its end a line stands still, so the last step on the grid reaches the end.
        at_end = self._free(levels, integrals(p, ends))[:, None]
        free = np.where(grid < ends[:, None], self._free(levels[:, None], self.stocks[0]), at_end)
        line, step, edge = np.nonzero(np.diff(free[..., None] > edges, axis=1))
        stale = self.timely & (grid[step] + buffer(p, 0) / p.a > p.life)
        cheapest = np.argsort(np.where(stale, np.inf, unlimited[line, step]))[:CROSSINGS]
        line, step, edge = line[cheapest], step[cheapest], edge[cheapest]
        if len(line):
            bracket = grid[step], np.minimum(grid[step + 1], ends[line])
            lines.append(line)
            times.append(
                root(lambda t: self._free(levels[line], integrals(p, t)) - edges[edge], *bracket)
            )
        return np.concatenate(lines), np.concatenate(times)

    def _polished(self, levels, t1, ends):
        step, rows = 0.2 * t1, np.arange(len(t1))
        for _ in range(8):
            points = t1[:, None] + step[:, None] * np.linspace(-1, 1, 9)
            points = np.minimum(points, ends[:, None])
            cost, T, _ = self._priced(levels[:, None], stock_integrals(self.p, points))
            best = rows, cost.argmin(axis=1)
            t1, step = points[best], step / 4
        return cost[best], T[best], t1
