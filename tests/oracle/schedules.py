"""Orders over a calendar: lots priced by quadrature, and plain searches over them.

A case is the dict of `eoq.schedule`'s arguments. Costs are net: a profit is negative.
"""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from .fast import pricing, ranges
from .parameters import EDGE
from .purchasing import trucks, within
from .stock import TO_THE_END, W, X, _cuts, decay, demand
from .terms import parse_terms

CALENDAR = ("horizon", "forecast", "period", "opening_stock")


def _total(values):
    return values.sum(axis=(-2, -1))


class Calendar:
    """One case. Its opening stock lasts until `met`, costs `opening_cost` and leaves `left`."""

    def __init__(self, case):
        item = {name: value for name, value in case.items() if name not in CALENDAR}
        self.p = parse_terms({"model": "general", "demand_base": 0} | item)
        self.sense = -1 if self.p.profit else 1
        self.forecast = np.array(case["forecast"], dtype=float) if "forecast" in case else None
        self.period = case.get("period", 1)
        self.horizon = case.get("horizon") or len(self.forecast) * self.period
        self.met = self.left = self.opening_cost = 0.0
        if case.get("opening_stock"):
            self._sell_off(case["opening_stock"])

    def _rate(self, time):
        if self.forecast is None:
            return demand(self.p, time) * np.exp(self.p.gamma * time)
        index = np.minimum(time // self.period, len(self.forecast) - 1).astype(int)
        return self.forecast[index] / self.period

    def _stock(self, p, start, T, left=0.0):
        """The integrals of lots that still hold `left` at their end."""
        start, T = np.broadcast_arrays(np.asarray(start, dtype=float), np.asarray(T, dtype=float))
        cuts = _cuts(p, T)
        if self.forecast is not None:
            steps = self.period * np.arange(math.ceil(T.max() / self.period))
            more = [np.broadcast_to(steps, (*T.shape, len(steps))), (self.met - start)[..., None]]
            cuts = np.sort(np.clip(np.concatenate([cuts, *more], axis=-1), 0, T[..., None]))
        width = np.diff(cuts)[..., None]
        t = cuts[..., :-1, None] + width * X
        time = start[..., None, None] + t
        rate = self._rate(time) * (time >= self.met)
        exponent = decay(p, t) + p.beta * t
        need = width * rate * np.exp(exponent)
        kept = left * np.exp(decay(p, T) + p.beta * T)
        onwards = np.cumsum((need @ W)[..., ::-1], axis=-1)[..., ::-1] + kept[..., None]
        level = (need @ TO_THE_END + (onwards - need @ W)[..., None]) * np.exp(-exponent)
        held = width * W * level
        sales = width * W * rate + p.beta * held
        x = SimpleNamespace(t1=T, supply=onwards[..., 0], D=_total(sales))
        x.W = x.supply - x.D - left
        x.area, x.aged = _total(held), _total(held * t * t)
        x.late, x.early = _total(held * (t > p.m)), _total(sales * np.maximum(p.m - t, 0))
        return x

    def _sell_off(self, stock):
        p, end = self.p, min(self.horizon, self.p.life)

        def spare(time):
            return stock - float(self._stock(p, 0, time).supply)

        # The hair of slack finds the first moment at which none is left, even before idle periods.
        if spare(end) <= 1e-13 * stock:
            end, rest = brentq(lambda t: spare(t) - 1e-13 * stock, 0, end, xtol=1e-15), 0.0
        else:
            rest = spare(end) * math.exp(-decay(p, end) - p.beta * end)
        x = self._stock(p, 0, end, rest)
        self.left = rest if p.life > self.horizon else 0.0
        spoiled = x.W + rest - self.left
        cost = (p.h + p.h_rate * p.C) * x.area + p.alpha * x.aged
        cost += (p.C - p.v - p.v_share * p.C) * spoiled - p.profit * (p.price - p.C) * x.D
        self.opening_cost, self.met = float(cost), end
        if self.forecast is not None and abs(end / self.period - round(end / self.period)) < 1e-9:
            self.met = round(end / self.period) * self.period

    @np.errstate(all="ignore")
    def lots(self, start, T):
        """(cost, Q) of lots; the cost is infinite where the terms do not allow one."""
        p, best, T = self.p, np.inf, np.asarray(T, dtype=float)
        for payment in p.payments:
            x = self._stock(payment, start, T)
            for regime, (_, sizes) in ranges(payment).items():
                cost = pricing(payment, regime, x)(0.0)[0] * T
                best = np.where(within(x.supply, *sizes, EDGE) & (cost < best), cost, best)
        Q = x.supply
        best = best + (p.fare * trucks(p, Q, EDGE) if p.load else 0)
        allowed = within(T, p.min_cycle, min(p.max_cycle, p.life), EDGE)
        return np.where(allowed & within(Q, p.least, p.most, EDGE), best, np.inf), Q

    def objective(self, lots_cost):
        return self.sense * (lots_cost + self.opening_cost)

    # Under a trend

    def cost_at(self, times):
        """Of lots that arrive at these times."""
        return float(self.lots(times, np.diff([*times, self.horizon]))[0].sum())

    def evenly(self, count):
        return self.cost_at(np.linspace(self.met, self.horizon, count + 1)[:-1])

    def _path_through(self, grid, reach):
        first, last = np.nonzero(np.triu(np.tri(len(grid), k=reach), 1))
        costs = np.full((len(grid), len(grid)), np.inf)
        for part in np.array_split(np.arange(len(first)), len(first) // 2000 + 1):
            start, end = grid[first[part]], grid[last[part]]
            costs[first[part], last[part]] = self.lots(start, end - start)[0]
        return shortest_path(costs)

    def grid_search(self, cells=120):
        """(cost, times): the shortest path on a grid, and then on ever finer ones around it."""
        grid = np.linspace(self.met, self.horizon, cells + 1)
        cost, path = self._path_through(grid, cells)
        step = grid[1] - grid[0]
        for _ in range(14 * math.isfinite(cost)):
            near = grid[path][1:-1, None] + step * np.arange(-2, 3) / 2
            grid = np.unique([self.met, *near.ravel().clip(self.met, self.horizon), self.horizon])
            cost, path = self._path_through(grid, 9)
            step *= 0.6
        return cost, grid[path][:-1]

    # Under a forecast

    def spans(self):
        """The periods with demand left; and the cost and Q of a lot from the i-th to the j-th.

        The j-th is the first that the lot does not cover.
        """
        ends = self.period * np.arange(1, len(self.forecast) + 1)
        busy = np.flatnonzero((self.forecast > 0) & (ends > self.met * (1 + EDGE)))
        cost, Q = np.full((2, len(busy) + 1, len(busy) + 1), np.inf)
        for i, first in enumerate(busy):
            lengths = (busy[i:] + 1 - first) * self.period
            cost[i, i + 1 :], Q[i, i + 1 :] = self.lots(first * self.period, lengths)
        return busy, cost, Q

    def fixed_intervals(self, busy, cost):
        """{interval: cost} of an order every so many periods, from the first with demand."""
        found = {}
        for n in range(1, len(self.forecast) + 1):
            opens = [*np.unique((busy - busy[0]) // n, return_index=True)[1], len(busy)]
            found[n * self.period] = cost[opens[:-1], opens[1:]].sum()
        return found


def patterns(count):
    """Every way to split so many periods into lots, as (first of each, first after each)."""
    for size in range(count):
        for inner in itertools.combinations(range(1, count), size):
            yield [0, *inner], [*inner, count]


def shortest_path(costs):
    """(cost, nodes) from the first node to the last."""
    least, before = np.zeros(len(costs)), [0]
    for j in range(1, len(costs)):
        totals = least[:j] + costs[:j, j]
        least[j] = totals.min()
        before.append(int(totals.argmin()))
    path = [len(costs) - 1]
    while path[0]:
        path.insert(0, before[path[0]])
    return float(least[-1]), path
