"""The best plan of a business with suppliers and limits, by enumeration, from the oracle alone.

A group is a supplier's items, or one item ordered alone. Its base cycle is cut wherever a cost or
a rule jumps, into points and smooth stretches. Every combination of multiples and such pieces is
solved by SLSQP, or ruled out by pricing the limits on a grid, less twice the grid's error.
Price breaks must be all-units, and an item with shortages may have no terms that depend on Q.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog, minimize

from tests.oracle import purchasing
from tests.oracle.stock import decay, integrals
from tests.oracle.terms import parse_terms

SHORTEST, LONGEST, MOST_MULTIPLE = 0.015, 2.0, 10
LABELS = ("supplier", "zone", "kilos")
TIGHT = 1e-10
SHARES = np.linspace(0, 1, 11)


class Plan(NamedTuple):
    cost: float
    policies: dict | None = None
    """By item's name: T, t1 and the multiple."""
    solved: int = 0


def weight(limit, item):
    column, _, value = limit.get("where", "").partition("=")
    return item.get(limit.get("weight"), 1.0) * (not column or item[column] == value)


class Goods:
    """One item's figures, alone or under a base cycle."""

    def __init__(self, item, in_step):
        self.item, self.period = item, item.get("cycle_multiple")
        terms = {name: value for name, value in item.items() if name not in LABELS}
        # The oracle's formulas ask only whether there is a calendar, and a base cycle is one.
        self.p = parse_terms(terms | ({"cycle_multiple": 1.0} if in_step else {}))

    @np.errstate(all="ignore")
    def figures(self, T, share=1.0, edge=TIGHT):
        """Arrays of the cost, what limits can sum, and the `value` of the smallest real order."""
        p, t1 = self.p, T * share
        x, spare = integrals(p, t1), purchasing.buffer(p, T)
        cost, Q = purchasing.net_cost(p, [x], T - t1, edge)
        small = purchasing.real_orders(p, Q, edge)[0]
        price = np.array(p.prices)[np.searchsorted(p.starts, small * (1 + edge), "right") - 1]
        allowed = purchasing.in_time(p, T, t1, edge) & purchasing.in_size(p, Q, edge)
        if self.period or (p.case and not p.rounded):
            count = T / self.period if self.period else Q / p.case
            allowed = allowed & (np.abs(count - np.round(count)) <= edge * count)
        return {
            "allowed": allowed,
            "cost": cost,
            "space": p.space * (x.peak + spare),
            "budget": price * Q,
            "orders": 1 / T + 0 * Q,
            "waste": (x.W + spare * decay(p, t1)) / T,
            "Q": Q,
            "value": price * small,
        }

    def jumps(self):
        """The cycles at which a formula or a rule changes."""
        p = self.p
        if self.period:
            return self.period * np.arange(1, LONGEST / self.period + 1)
        top, step = float(integrals(p, LONGEST).supply), p.case or p.load
        sizes = np.r_[p.starts, p.least, p.most, np.arange(0, top, step or top)]
        sizes = sizes[(sizes > 0) & (sizes < top)]
        T = sizes / top * LONGEST
        for _ in range(12 if len(T) else 0):
            Q, beyond = integrals(p, np.array([T, T + 1e-6])).supply
            T = T - 1e-6 * (Q - sizes) / (beyond - Q)
        return np.unique(np.r_[T, p.M])


class Group:
    """A row is a cell of base cycles, with a multiple for each item, that may be allowed."""

    def __init__(self, items, supplier, sides, most):
        self.goods, self.sides = [Goods(item, bool(supplier)) for item in items], sides
        self.shared = supplier.get("shared_order_cost", 0.0)
        self.least = supplier.get("min_order_value", 0.0)
        multiples = np.arange(1, 1 + (most if supplier and not supplier["common_cycle"] else 1))
        jumps = [goods.jumps() for goods in self.goods]
        self.ends = _cells(np.concatenate(jumps)[:, None] / multiples, supplier)
        bases = np.c_[self.ends, self.ends.mean(axis=1)]
        T = multiples[:, None, None] * bases
        self.tables, allowed, values = zip(*(self._table(g, T) for g in self.goods), strict=True)
        picks = np.array(list(itertools.product(multiples - 1, repeat=len(items)))).T
        fits = np.all([each[pick] for each, pick in zip(allowed, picks, strict=True)], axis=0)
        value = sum((k == 0)[:, None] * each[0] for each, k in zip(values, picks, strict=True))
        rows, self.cell = np.nonzero(fits & (value >= self.least * (1 - TIGHT)))
        self.picks = picks[:, rows]
        middle = T[self.picks, self.cell, 2]
        self.pieces = np.array(
            [
                sum(np.searchsorted(each, cycle * (1 + e)) for e in (-TIGHT, TIGHT))
                for each, cycle in zip(jumps, middle, strict=True)
            ]
        )

    def parts(self, goods, T, share):
        """The cost and the use of each side of a limit, along a new last axis; the figures."""
        m = goods.figures(T, share)
        uses = [sign * weight(limit, goods.item) * m[limit["sum"]] for limit, sign, _ in self.sides]
        return np.stack([m["cost"], *uses], axis=-1), m

    def _table(self, goods, T):
        """Lower bounds of the parts by multiple, cell, end and share; what is allowed; values."""
        shares = SHARES if goods.p.s else np.ones(1)
        near = T[..., 2] <= LONGEST
        # The quadrature is several times faster on arrays that fit the cache.
        batches = np.array_split(T[near][..., None], 1 + near.sum() * len(shares) // 100)
        parts, ms = zip(*(self.parts(goods, each, shares) for each in batches), strict=True)
        parts = np.concatenate(parts)
        m = {name: np.concatenate([each[name] for each in ms]) for name in ("allowed", "value")}
        if goods is self.goods[0]:
            parts[..., 0] += self.shared / T[0, np.nonzero(near)[1]][..., None]
        sag = np.abs(parts[:, :1] + parts[:, 1:2] - 2 * parts[:, 2:])
        if goods.p.s:
            bend = np.abs(np.diff(parts[:, :2], 2, axis=2)) / 4
            sag = sag + np.pad(bend, [(0, 0), (0, 0), (1, 1), (0, 0)], mode="edge")
        table = np.zeros((*near.shape, 2, *parts.shape[2:]))
        allowed, value = near.copy(), np.zeros(near.shape)
        table[near], allowed[near] = parts[:, :2] - sag, m["allowed"][:, 2, -1]
        value[near] = m["value"].max(axis=(1, 2))
        return table, allowed, value

    def priced(self, prices, rows=slice(None)):
        """A bound on the priced cost of each row."""
        least = [(table @ np.r_[1, prices]).min(axis=-1) for table in self.tables]
        ends = sum(a[k, self.cell[rows]] for a, k in zip(least, self.picks[:, rows], strict=True))
        return np.minimum(ends[:, 0], ends[:, 1])

    def cheapest(self, prices):
        """The parts of the row whose priced cost is least."""
        row, prices = self.priced(prices).argmin(), np.r_[1, prices]
        own = [t[k, self.cell[row]] for t, k in zip(self.tables, self.picks[:, row], strict=True)]
        ends = sum(each[[0, 1], (each @ prices).argmin(axis=1)] for each in own)
        return ends[(ends @ prices).argmin()]

    def options(self, rows, prices):
        """These rows by smooth piece: its multiples and range, and its bound at all the prices."""
        keys = np.r_[self.picks[:, rows], self.pieces[:, rows]].T
        keys, which = np.unique(keys, axis=0, return_inverse=True)
        lo, hi = self.ends[self.cell[rows]].T
        if (self.ends[:, 0] == self.ends[:, 1]).all():  # a calendar: each row is a piece
            keys, which = self.picks[:, rows].T, np.arange(len(rows))
        values = np.c_[lo, -hi, np.array([self.priced(each, rows) for each in prices]).T]
        least = np.full((len(keys), values.shape[1]), np.inf)
        np.minimum.at(least, which.ravel(), values)
        multiples = keys[:, : len(self.goods)] + 1
        return list(zip(multiples, least[:, 0], -least[:, 1], strict=True)), least[:, 2:]


def _cells(jumps, supplier):
    """The two ends of each cell: every point of interest, and what lies strictly between."""
    if step := supplier.get("cycle_multiple"):
        return step * np.arange(1, LONGEST / step)[:, None] * np.ones(2)
    cuts = np.unique(np.r_[np.geomspace(SHORTEST, LONGEST, 100), jumps.ravel()])
    cuts = cuts[(cuts >= SHORTEST) & (cuts <= LONGEST) & (np.diff(cuts, prepend=0) > 1e-12 * cuts)]
    between = np.c_[cuts[:-1] * (1 + 3 * TIGHT), cuts[1:] * (1 - 3 * TIGHT)]
    return np.r_[np.c_[cuts, cuts], between[between[:, 0] < between[:, 1]]]


def _prices(groups, room):
    """Prices that make the bound high, by cutting planes. Any others would be as safe."""
    prices, cuts, count = np.zeros(len(room)), [], len(groups)
    for _ in range(40 if len(room) else 0):
        parts = np.array([group.cheapest(prices) for group in groups])
        cuts.append(np.c_[parts, np.eye(count)])
        rows = np.vstack(cuts)
        signs = np.r_[-np.ones(len(room)), np.ones(count)]
        bounds = [(0, 1e8)] * len(room) + [(None, None)] * count
        found = linprog(
            np.r_[room, -np.ones(count)], rows[:, 1:] * signs, rows[:, 0], bounds=bounds
        )
        if -found.fun - (parts.sum(axis=0) @ np.r_[1, prices] - prices @ room) < 0.01:
            break
        prices = found.x[: len(room)]
    return prices


def _solve(groups, chosen, room):
    """The best plan in one smooth piece of each group."""
    short = [goods for group in groups for goods in group.goods if goods.p.s]
    lo, hi = np.array([option[1:] for option in chosen] + [(0.0, 1.0)] * len(short)).T
    free, memory = np.flatnonzero(hi > lo * (1 + 10 * TIGHT)), {}

    def at(x):
        """The cost and the margins, their slopes, and the plan."""
        if x.tobytes() not in memory:
            steps = 1e-6 * np.c_[np.zeros(len(x)), np.eye(len(x)), -np.eye(len(x))]
            points = np.repeat(lo[:, None], steps.shape[1], axis=1)
            points[free] = (x[:, None] + steps).clip(lo[free, None], hi[free, None])
            shares = dict(zip(short, points[len(groups) :], strict=True))
            total, margins, policies = 0.0, [], {}
            for group, (multiples, _, _), base in zip(groups, chosen, points, strict=False):
                value = 0 * base
                for goods, k in zip(group.goods, multiples, strict=True):
                    share = shares.get(goods, np.ones(1))
                    parts, m = group.parts(goods, k * base, share)
                    total, value = total + parts.T, value + (k == 1) * m["value"]
                    policies[goods.item["name"]] = k * base[0], k * base[0] * share[0], int(k)
                total[0] += group.shared / base
                margins += [value / group.least - 1] if group.least else []
            rows = np.vstack([total[0], room[:, None] - total[1:], *margins, np.ones_like(base)])
            ahead, behind = slice(1, len(x) + 1), slice(len(x) + 1, None)
            spans = np.diag(points[free, ahead] - points[free, behind])
            slopes = (rows[:, ahead] - rows[:, behind]) / spans
            memory[x.tobytes()] = rows[:, 0], slopes, Plan(rows[0, 0], policies)
        return memory[x.tobytes()]

    start = (lo + hi)[free] / 2
    size = abs(at(start)[0][0])
    if len(free):
        margins = {"fun": lambda x: at(x)[0][1:] + TIGHT / 2, "jac": lambda x: at(x)[1][1:]}
        minimize(
            lambda x: (at(x)[0][0] / size, at(x)[1][0] / size),
            start,
            jac=True,
            method="SLSQP",
            bounds=np.c_[lo, hi][free],
            constraints={"type": "ineq"} | margins,
            options={"ftol": 1e-12, "maxiter": 60},
        )
    plans = [plan for rows, _, plan in memory.values() if rows[1:].min() >= -10 * TIGHT]
    return min(plans, key=lambda plan: plan.cost, default=Plan(np.inf))


def _combinations(tables, charges):
    """Every choice of a row from each table with its bound, the lowest bound first."""
    rest = [sum(t.min(axis=0) for t in tables[k + 1 :]) for k in range(len(tables))]
    queue = [(-np.inf, (), -charges)]
    while queue:
        bound, picks, total = heapq.heappop(queue)
        yield bound, picks
        if len(picks) < len(tables):
            totals = total + tables[len(picks)]
            for k, floor in enumerate((totals + rest[len(picks)]).max(axis=1)):
                heapq.heappush(queue, (floor, (*picks, k), totals[k]))


def enumerate_plans(items, suppliers, limits, most=MOST_MULTIPLE):
    """The best plan for three lists of rows; its cost is infinite if there is none."""
    signs = {"at_most": 1, "at_least": -1}
    sides = [(row, s / row[key], s) for row in limits for key, s in signs.items() if key in row]
    room, listed = np.array([float(s) for _, _, s in sides]), {s["supplier"]: s for s in suppliers}
    members = [([i for i in items if i.get("supplier") == n], s) for n, s in listed.items()]
    members += [([item], {}) for item in items if item.get("supplier") not in listed]
    groups = [Group(*each, sides, most) for each in members]
    if not all(len(group.cell) for group in groups):
        return Plan(np.inf)
    price = _prices(groups, room)
    priced = [group.priced(price) for group in groups]
    floor = sum(each.min() for each in priced) - price @ room
    dearest = 2 * sum(np.abs(group.priced(0 * price)).max() for group in groups)
    ladders = [np.maximum(each, 100) * np.array([0, 0.4, 0.8, 1, 1.25, 2.5, 1e4]) for each in price]
    prices = np.array([price, *itertools.product(*ladders)])
    best, solved, reach = Plan(np.inf), 0, 2e-3 * abs(floor)
    # No plan that costs less than floor + reach has a row further than reach from its group's best.
    while floor < dearest:
        kept = [np.flatnonzero(each <= each.min() + reach) for each in priced]
        options = [group.options(rows, prices) for group, rows in zip(groups, kept, strict=True)]
        for bound, picks in _combinations([table for _, table in options], prices @ room):
            if bound >= min(best.cost, floor + reach):
                break
            if len(picks) == len(groups):
                chosen = [each[k] for (each, _), k in zip(options, picks, strict=True)]
                best = min(best, _solve(groups, chosen, room), key=lambda plan: plan.cost)
                solved += 1
        if min(best.cost, dearest) <= floor + reach:
            break
        reach = min(3 * reach, 1.001 * (best.cost - floor))
    return best._replace(solved=solved)
