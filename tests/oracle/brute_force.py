"""The best point of any small problem over items: a grid of all its axes, then SLSQP."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize

from .fast import measures

POINTS = 400_000
POLISHED = 6


@dataclass
class Problem:
    """A point is a dict of arrays by axis. `priced` adds each item's measures, by its number."""

    items: list
    choices: dict = field(default_factory=dict)
    """The values of each discrete axis."""
    ranges: dict = field(default_factory=dict)
    """The two ends of each continuous axis, both above 0."""
    policies: list = field(default_factory=list)
    """For each item, a function from a point to its T and t1."""
    costs: list = field(default_factory=list)
    """Functions of a priced point, which add up to the objective."""
    margins: list = field(default_factory=list)
    """Dimensionless functions of a priced point, which must not be negative."""

    def priced(self, point):
        pairs = enumerate(zip(self.items, self.policies, strict=True))
        return point | {k: measured(item, *policy(point)) for k, (item, policy) in pairs}

    @np.errstate(all="ignore")
    def cost(self, priced, allowance=0.0):
        """Infinite where a margin is broken."""
        total = sum(cost(priced) for cost in self.costs)
        for margin in self.margins:
            total = np.where(margin(priced) >= -allowance, total, np.inf)
        return np.where(np.isnan(total), np.inf, total)


def measured(item, T, t1=None):
    return measures(item, T, t1) | {"T": T}


def brute_force(problem):
    """The cost of the best point found that meets every margin; infinite if there is none."""
    room = POINTS / np.prod([len(values) for values in problem.choices.values()])
    count = int(np.clip(room ** (1 / max(len(problem.ranges), 1)), 7, 300))
    axes = problem.choices | {
        name: np.geomspace(*ends, count) for name, ends in problem.ranges.items()
    }
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True))
    costs = np.broadcast_to(problem.cost(problem.priced(grid)), tuple(map(len, axes.values())))
    best, costs = float(costs.min()), costs.copy()
    for _ in range(POLISHED if problem.ranges else 0):
        place = np.unravel_index(costs.argmin(), costs.shape)
        if not np.isfinite(costs[place]):
            break
        start = {name: values[k] for (name, values), k in zip(axes.items(), place, strict=True)}
        best = min(best, _polished(problem, start))
        reach = [1 + count // 12 if name in problem.ranges else 0 for name in axes]
        costs[tuple(slice(max(k - r, 0), k + r + 1) for k, r in zip(place, reach, strict=True))] = (
            np.inf
        )
    return best


def _polished(problem, start):
    """The best point that SLSQP visits on the continuous axes."""
    seen = {}

    def priced(logs):
        if logs.tobytes() not in seen:
            moved = dict(zip(problem.ranges, np.exp(logs), strict=True))
            seen[logs.tobytes()] = problem.priced(start | moved)
        return seen[logs.tobytes()]

    first = np.log([start[name] for name in problem.ranges])
    size = abs(float(problem.cost(priced(first)))) or 1.0
    with np.errstate(all="ignore"):
        minimize(
            lambda logs: min(float(problem.cost(priced(logs), np.inf)) / size, 10),
            first,
            method="SLSQP",
            bounds=np.log(list(problem.ranges.values())),
            constraints=[
                {"type": "ineq", "fun": lambda logs, margin=margin: margin(priced(logs)) - 1e-9}
                for margin in problem.margins
            ],
            options={"ftol": 1e-10, "maxiter": 25},
        )
    return min(float(problem.cost(point)) for point in seen.values())
