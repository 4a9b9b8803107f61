"""The best joint plan by enumeration, from the oracle alone.

Every combination of regimes and multiples is either solved by SLSQP or ruled out by a bound. A
bound prices the limits, at any prices, on a grid of policies. It allows for what lies between grid
points: regimes are widened by a step, and twice the error of linear interpolation is taken off.
"""

import heapq
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize, nnls

from tests import oracle

CYCLES = np.geomspace(0.004, 25, 420)
MOST_MULTIPLE = 6
_STEP = 1e-6
_PENALTY = 300.0
USES = {
    "space": lambda m: m["unit_space"] * m["peak_stock"],
    "budget": lambda m: m["bill"],
    "orders": lambda m: 1 / m["T"],
    "waste": lambda m: m["waste"],
}


def figures(item, T, t1=None, regime=None):
    """The oracle's measures, with the policy and what tells items apart."""
    found = oracle.measures(item, T, t1, regime)
    known = {"name": item["name"], "unit_space": item.get("unit_space", 1.0), "regime": regime}
    return found | known | {"T": T + 0 * found["Q"], "t1": T if t1 is None else t1}


@dataclass
class Case:
    """A joint problem. The functions take `figures`."""

    items: list
    options: dict = field(default_factory=dict)
    """The arguments of `build_joint`."""
    sums: list = field(default_factory=list)
    """Further limits: one item's use, and the most that all may use."""
    rules: list = field(default_factory=list)
    """Functions of all the items' figures that must not be negative, of a size near 1."""
    cost: object = lambda m: m["net_cost"]
    regimes: dict = field(default_factory=dict)
    """By item's name, the only regimes allowed."""
    multiples: dict = field(default_factory=dict)
    bases: tuple = (CYCLES[0], CYCLES[-1])

    @property
    def limits(self):
        return [(use, self.options[n]) for n, use in USES.items() if n in self.options] + self.sums

    @property
    def shared_cost(self):
        return self.options.get("shared_order_cost", 0.0)

    @property
    def in_step(self):
        return bool(self.shared_cost or self.options.get("common_cycle"))


class Best(NamedTuple):
    cost: float
    T: np.ndarray | None = None
    multiples: tuple = ()
    solved: int = 0


def _sag(values):
    """Twice the most by which a smooth function dips below its chords, around each grid point."""
    sag = np.zeros_like(values)
    for axis in np.flatnonzero(np.array(values.shape) > 2):
        ends = [(1, 1) if each == axis else (0, 0) for each in range(values.ndim)]
        sag += np.pad(np.abs(np.diff(values, 2, axis)), ends, mode="edge") / 4
    return np.nan_to_num(sag, nan=0.0, posinf=0.0)


class _Option:
    """One regime and multiple of an item, tabulated by cycle and t1."""

    def __init__(self, case, item, regime, multiple):
        self.item, self.regime, self.multiple = item, regime, multiple
        self.short = "shortage_cost" in item
        T = multiple * CYCLES[:, None]
        t1 = np.r_[np.linspace(0, T[0, 0], 8)[:-1], T[:, 0]][None, :] if self.short else T
        m = figures(item, T, t1, regime)
        near = np.ones(m["Q"].shape, dtype=bool)
        for margin in oracle.margins(item, regime, T, t1):
            near &= maximum_filter(margin >= 0, 3)
        parts = [case.cost(m), *(use(m) for use, _ in case.limits)]
        parts = [part + np.zeros(near.shape) for part in parts]
        # No plan has room for a cost like this, and the grid is too coarse for its growth.
        near &= np.isfinite(parts).all(axis=0) & (m["net_cost"] < 1e4 * item["order_cost"])
        self.rows = np.flatnonzero(near.any(axis=1))
        self.table = np.array([(part - _sag(part))[self.rows] for part in parts])
        self.table[:, ~near[self.rows]] = 0.0
        self.table[0, ~near[self.rows]] = np.inf
        self.share = np.minimum(np.broadcast_to(t1 / T, near.shape)[self.rows], 1)

    def priced(self, prices):
        """For each cycle of the grid, a bound on the priced cost, and the t1/T that has it."""
        values = np.tensordot(np.r_[1, prices], self.table, 1)
        best = np.arange(len(values)), values.argmin(axis=1)
        least, share = np.full(len(CYCLES), np.inf), np.ones(len(CYCLES))
        least[self.rows], share[self.rows] = values[best], self.share[best]
        return least, share


def _options(case, item):
    usual = case.in_step and not case.options.get("common_cycle")
    multiples = case.multiples.get(item["name"], range(1, 1 + (MOST_MULTIPLE if usual else 1)))
    regimes = case.regimes.get(item["name"], oracle.regimes(item))
    options = [_Option(case, item, *pair) for pair in itertools.product(regimes, multiples)]
    return [option for option in options if len(option.rows)]


def _solve(case, chosen, prices):
    """One combination by SLSQP: the plan, if it meets the limits, and their prices."""
    count, allowed = len(chosen), np.array([limit for _, limit in case.limits])
    units = np.where(allowed, np.abs(allowed), 1.0)
    least, shares = map(np.array, zip(*(option.priced(prices) for option in chosen), strict=True))
    places = least.argmin(axis=1)
    if case.in_step:
        places[:] = (least.sum(axis=0) + case.shared_cost / CYCLES).argmin()
    cycles, elastic = 1 if case.in_step else count, len(allowed) + len(case.rules)
    short = [k for k, option in enumerate(chosen) if option.short]
    free = cycles + len(short)

    def evaluate(x):
        """The cycles, the costs, the room left in the limits and the margins; x has columns."""
        T = np.exp(x[:cycles]) * np.array([option.multiple for option in chosen])[:, None]
        t1 = T.copy()
        t1[short] *= x[cycles:free]
        policies = list(zip(chosen, T, t1, strict=True))
        ms = [figures(o.item, a, b, o.regime) for o, a, b in policies]
        costs = [*map(case.cost, ms), case.shared_cost / np.exp(x[0])]
        room = [
            (limit - sum(map(use, ms))) / unit
            for (use, limit), unit in zip(case.limits, units, strict=True)
        ]
        room += [rule(ms) for rule in case.rules]
        margins = [each for o, a, b in policies for each in oracle.margins(o.item, o.regime, a, b)]
        rows = [row + np.zeros(x.shape[1]) for row in (*room, *margins, 1.0)]
        return T, np.array(costs), np.array(rows)

    start = np.r_[np.log(CYCLES[places[:cycles]]), shares[short, places[short]].clip(1e-3, 1)]
    size = np.abs(evaluate(start[:, None])[1]).sum()
    memory = {}

    def local(x):
        """Values and slopes of the cost and the rows. A limit may be broken, at a high price."""
        if x.tobytes() not in memory:
            steps = _STEP * np.c_[np.zeros(free), np.eye(free), -np.eye(free)]
            points = x[:free, None] + steps
            points[cycles:] = points[cycles:].clip(0)
            _, costs, rows = evaluate(points)
            values = np.vstack([costs.sum(axis=0) / size, rows])
            spans = np.diag(points[:, 1 : free + 1] - points[:, free + 1 :])
            slopes = (values[:, 1 : free + 1] - values[:, free + 1 :]) / spans
            give = np.vstack([np.ones(elastic), np.eye(len(rows), elastic) / _PENALTY])
            memory[x.tobytes()] = values[:, 0] + give @ x[free:], np.hstack([slopes, give])
        return memory[x.tobytes()]

    bounds = [np.log(case.bases)] * cycles + [(0, 1)] * len(short) + [(0, None)] * elastic
    found = minimize(
        lambda x: (local(x)[0][0], local(x)[1][0]),
        np.r_[start, np.zeros(elastic)],
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints={
            "type": "ineq",
            "fun": lambda x: local(x)[0][1:],
            "jac": lambda x: local(x)[1][1:],
        },
        options={"ftol": 1e-12, "maxiter": 100},
    )
    T, costs, rows = evaluate(found.x[:free, None])
    cost = costs.sum() if rows.min() >= -1e-9 else np.inf
    values, slopes = map(np.nan_to_num, local(found.x))
    normals = np.vstack([slopes[1:], np.eye(len(found.x))[free:]])
    binding = np.r_[values[1:], _PENALTY * found.x[free:]] < 1e-6
    prices = nnls(normals.T * binding, slopes[0])[0][: len(allowed)] * size / units
    return Best(cost, T[:, 0], tuple(option.multiple for option in chosen)), prices


@np.errstate(all="ignore")
def enumerate_plans(case):
    """The best plan; its cost is infinite if there is none."""
    options = [_options(case, item) for item in case.items]
    allowed = np.array([limit for _, limit in case.limits])
    prices, constants, tables = [], [], [[] for _ in options]

    def add(price):
        prices.append(price)
        shared = case.shared_cost / CYCLES
        constants.append(shared - _sag(shared) - price @ allowed)
        for table, each in zip(tables, options, strict=True):
            least = np.array([option.priced(price)[0] for option in each])
            table.append(least if case.in_step else least.min(axis=1, keepdims=True))

    def bounds(picks):
        """At each set of prices, a bound on the combinations that start with these options."""
        total = np.array(constants)
        for table, pick in itertools.zip_longest(map(np.array, tables), picks):
            total = total + (table.min(axis=1) if pick is None else table[:, pick])
        return total.min(axis=1)

    if not all(options):
        return Best(np.inf)
    add(np.zeros(len(allowed)))
    best, queue, solved = Best(np.inf), [(-np.inf, ())], 0
    while queue and queue[0][0] < best.cost:
        floor, picks = heapq.heappop(queue)
        now = bounds(picks)
        if now.max() > floor:
            heapq.heappush(queue, (now.max(), picks))
        elif len(picks) < len(options):
            for pick in range(len(options[len(picks)])):
                heapq.heappush(queue, (floor, (*picks, pick)))
        else:
            chosen = [each[pick] for each, pick in zip(options, picks, strict=True)]
            # The second start, at the combination's own prices, may lie in another dip.
            first, price = _solve(case, chosen, prices[now.argmax()])
            second = _solve(case, chosen, price)[0] if price.any() else first
            best, solved = min(best, first, second, key=lambda plan: plan.cost), solved + 1
            if price.any() and len(prices) < 40:
                add(price)
    return best._replace(solved=solved)
