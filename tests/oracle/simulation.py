"""Many shops that follow the buyer's rule under random demand, and sell the oldest stock first."""

from types import SimpleNamespace

import numpy as np

from .stock import decay
from .terms import parse_terms

STEP = 0.02  # short enough that stock falls little below the reorder point before it is seen
SLOTS = 5  # orders on the way or in stock at once
WARM_UP = 3


def _order_sizes(p, plan, position, step):
    if not p.period:
        return np.where(position <= plan.reorder_point, plan.Q, 0)
    if step % round(plan.T / STEP):
        return np.zeros_like(position)
    wanted = np.maximum(plan.reorder_point + plan.Q - position, 0)
    return p.case * np.ceil(wanted / p.case) if p.case else wanted


def simulate(item, plan, rng, shops=400, cycles=10):
    """The share of cycles with no stock-out, and the cost of ordering, holding and spoilage.

    `plan` has `T`, `Q` and `reorder_point`. Demand is a gamma process, which never runs
    backwards, and what cannot be met waits. Stock ages from its arrival.
    """
    p = parse_terms(item)
    # A row for each order, the oldest first.
    units, arrival = np.zeros((SLOTS, shops)), np.full((SLOTS, shops), -1)
    units[-1], backlog = plan.reorder_point + plan.Q, np.zeros(shops)
    start, end = (round(count * plan.T / STEP) for count in (WARM_UP, WARM_UP + cycles))
    surviving = np.exp(-np.diff(decay(p, STEP * np.arange(end + 2))))
    deliveries = late = cost = 0
    for step in range(end):
        sizes = _order_sizes(p, plan, units.sum(axis=0) - backlog, step)
        ordering = np.flatnonzero(sizes)
        if len(ordering):
            assert not units[0, ordering].any(), "too few slots"
            lead = np.maximum(rng.normal(p.L, p.lead_sd, len(ordering)), 0)
            units[:, ordering] = np.vstack([units[1:, ordering], sizes[ordering]])
            arrival[:, ordering] = np.vstack([arrival[1:, ordering], step + np.round(lead / STEP)])
        delivered = (arrival == step).any(axis=0)
        short = delivered & (backlog > 0)

        on_hand = units * (arrival <= step)
        opening = np.maximum(on_hand.sum(axis=0) - backlog, 0).sum()
        wanted = backlog + rng.gamma(STEP * (p.a / p.sd) ** 2, p.sd**2 / p.a, shops)
        reached = on_hand.cumsum(axis=0)
        left = np.clip(reached - wanted, 0, on_hand)
        backlog = np.maximum(wanted - reached[-1], 0)
        kept = left * surviving[np.maximum(step - arrival, 0)] if p.theta else left
        units = np.where(arrival <= step, kept, units)

        if step >= start:
            deliveries, late = deliveries + delivered.sum(), late + short.sum()
            held = STEP * (opening + kept.sum()) / 2
            cost += p.A * len(ordering) + (p.h + p.h_rate * p.C) * held + p.C * (left - kept).sum()
    return SimpleNamespace(
        service=1 - late / deliveries, cost=cost / shops / (STEP * (end - start))
    )
