"""Which items should join every order, to reach a least order value at the least extra cost.

That is a knapsack problem. Many small ones are solved at once and exactly, by dynamic programming.
"""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.groups import lowest_by

_MOST_STATES = 200_000


def cover(
    owner: np.ndarray, cost: np.ndarray, value: np.ndarray, need: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each owner: a bound on the cost of meeting its need, and the cost of the best way found.

    Then the candidates that this takes. Costs and values are above 0. The two figures differ only
    if there were too many ways to keep, and are infinite where the need cannot be met.
    """
    order = np.lexsort((cost / value, owner))
    sizes = np.bincount(owner, minlength=len(need))
    starts = np.cumsum(sizes) - sizes
    cost, value = cost[order], value[order]
    rate = np.append(cost / value, np.inf)
    left = np.bincount(owner[order], value, len(need))

    best, last = np.where(need > 0, np.inf, 0.0), np.full((2, len(need)), -1)
    floor = np.full(len(need), np.inf)
    who = np.flatnonzero((need > 0) & (left >= need))
    paid, lacking, state = np.zeros(len(who)), need[who], np.zeros(len(who), dtype=int)
    history = []
    for rank in range(sizes.max(initial=0)):
        if not len(who):
            break
        at = starts[who] + rank
        left[np.unique(who)] -= value[np.unique(at)]
        took = np.repeat([False, True], len(who))
        history.append((np.tile(state, 2), took))
        who, at, state = np.tile(who, 2), np.tile(at, 2), np.arange(len(took))
        paid, lacking = np.tile(paid, 2) + took * cost[at], np.tile(lacking, 2) - took * value[at]

        met = np.flatnonzero((lacking <= 0) & (paid < best[who]))
        met = met[lowest_by(who[met], paid[met])]
        best[who[met]], last[0, who[met]], last[1, who[met]] = paid[met], rank, met
        # The candidates still to come cost at least the next one's rate.
        least = paid + lacking * rate[at + 1]
        alive = (lacking > 0) & (rank + 1 < sizes[who]) & (lacking <= left[who] * (1 + 1e-12))
        keep = np.flatnonzero(alive & (least < best[who]))
        keep = keep[_undominated(who[keep], paid[keep], lacking[keep])]
        keep, dropped = np.split(keep[np.argsort(least[keep] / best[who[keep]])], [_MOST_STATES])
        np.minimum.at(floor, who[dropped], least[dropped])
        who, paid, lacking, state = who[keep], paid[keep], lacking[keep], state[keep]

    taken = np.zeros(len(order), dtype=bool)
    for rank, (parent, took) in reversed(list(enumerate(history))):
        who = np.flatnonzero(last[0] >= rank)
        taken[order[starts[who] + rank]] = took[last[1, who]]
        last[1, who] = parent[last[1, who]]
    return np.minimum(floor, best), best, taken


def _undominated(owner: np.ndarray, paid: np.ndarray, lacking: np.ndarray) -> np.ndarray:
    """The states that lack less than all of their owner's that have paid no more."""
    order = np.lexsort((lacking, paid, owner))
    # Ranks fall from each owner to the next, so that one running minimum serves them all.
    rank = np.unique(lacking, return_inverse=True)[1][order] - owner[order] * len(owner)
    return order[np.diff(np.minimum.accumulate(rank), prepend=len(owner) + 1) < 0]
