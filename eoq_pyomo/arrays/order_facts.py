"""What given policies come to: the bill, the waste, and the limits that hold them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, ORDER, STOCK, Cells
from eoq_pyomo.arrays.kinds import Kind, regime_name

_ON = 1e-6
"""A policy within this share of a limit lies on it."""


class OrderFacts(NamedTuple):
    bill: np.ndarray
    waste: np.ndarray
    limits: list[list[str]]
    """For each policy, the parameters whose limits hold it."""


def order_facts(
    catalogue: Catalogue, items: np.ndarray, regimes: np.ndarray, t1: np.ndarray, T: np.ndarray
) -> OrderFacts:
    """For a policy of each of some items, in regimes given by name. NaN if not in the arrays."""
    count = len(items)
    facts = OrderFacts(np.full(count, np.nan), np.full(count, np.nan), [[] for _ in range(count)])
    low, high = np.zeros((count, 3)), np.full((count, 3), np.inf)
    cells = Cells(catalogue, items, np.zeros(count, dtype=int), low, high)
    for kind, rows in cells.by_kind():
        if not kind.plain:
            continue
        cells.regime[rows] = _positions(catalogue, items[rows], regimes[rows])
        rows = rows[cells.regime[rows] >= 0]
        if len(rows):
            part, stock, wait = cells[rows], t1[rows], T[rows] - t1[rows]
            facts.bill[rows], facts.waste[rows] = part.values(("bill", "waste"), stock, wait)
            for term, holds in _holding(kind, part, stock, wait).items():
                for row in rows[holds].tolist():
                    facts.limits[row].append(term)
    return facts


def _positions(catalogue: Catalogue, items: np.ndarray, names: np.ndarray) -> np.ndarray:
    """The place of each named regime among those of the items' one kind, or -1."""
    found = np.full(len(items), -1)
    untiered = np.array([name.partition("price ")[0].rstrip(", ") or "single" for name in names])
    for place, cases in enumerate(catalogue.kind_at(items[0]).regimes):
        start = regime_name([case for case in cases if not case.startswith("price_tier_")], {})
        if len(rows := np.flatnonzero((found < 0) & (untiered == start))):
            own = catalogue.regime_names(items[rows], np.full(len(rows), place))
            found[rows[own == names[rows]]] = place
    return found


def _holding(kind: Kind, cells: Cells, t1: np.ndarray, wait: np.ndarray) -> dict[str, np.ndarray]:
    """Where each term's limit is met, or bars a cheaper policy that is a case or a period away."""
    catalogue, at = cells.catalogue, (np.arange(len(cells)), cells.regime)
    numbers = catalogue.numbers_of(cells.item)
    policy, cost = _priced(cells, t1, wait)
    steps = [_step_away(kind, cells, t1, wait, policy, side) for side in (-1, 1) if kind.steps]
    terms = {"", *kind.limiting_terms}  # The limits of the regimes have no term.
    holding = {}
    for term in dict.fromkeys(kind.limiting_terms):
        low, high = (side[at] for side in kind.ranges(numbers, terms - {term}))
        holds = (((low > 0) & (policy <= low * (1 + _ON))) | (policy >= high * (1 - _ON))).any(1)
        for other, other_cost in steps:
            barred = (other < low * (1 - _ON)) | (other > high * (1 + _ON))
            barred[:, STOCK] &= not kind.shortages  # There, t1 need not move with the step.
            holds |= barred.any(axis=1) & (other_cost < cost)
        holding[term] = holds
    if "price_breaks[1,price]" in kind.names:
        start = kind.ranges(numbers, kind.limiting_terms)[0][at][:, ORDER]
        holding["price_breaks"] = (start > 0) & (policy[:, ORDER] <= start * (1 + _ON))
    if kind.has_trucks and not kind.rounds_up:
        loads = policy[:, ORDER] / catalogue.truck[cells.item]
        holding["truck_capacity"] = np.abs(loads - loads.round()) <= _ON * loads
    return holding


def _priced(cells: Cells, t1: np.ndarray, wait: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each policy's t1, T and Q, and its cost."""
    values = cells.values(("t1", "T", "Q", "net_cost"), t1, wait)
    return values[:3].T, values[3]


def _step_away(
    kind: Kind, cells: Cells, t1: np.ndarray, wait: np.ndarray, policy: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """As ``_priced``, for the policy stretched by a period or a case; NaN if nothing is left."""
    axis, steps = (
        (CYCLE, cells.catalogue.period) if "T" in kind.steps else (ORDER, cells.catalogue.case)
    )
    target = policy[:, axis] + side * steps[cells.item]
    left = target > _ON * policy[:, axis]
    target = np.where(left, target, policy[:, axis])
    stretch = target / policy[:, axis]
    for _ in range(4 if axis == ORDER else 0):
        Q, by_stock, by_wait = cells.order_slopes(stretch * t1, stretch * wait)
        stretch -= (Q - target) / (by_stock * t1 + by_wait * wait)
    other, cost = _priced(cells, stretch * t1, stretch * wait)
    return other, np.where(left, cost, np.nan)
