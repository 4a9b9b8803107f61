"""Settles each item's cases, periods and trucks within its own search, for all items at once.

From each local minimum of the relaxed cost, a small branch and bound closes in on whole numbers.
It goes as far out as the relaxed cost allows, as the best may not be next to that minimum.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE, ORDER, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.narrowing import settle
from eoq_pyomo.arrays.projection import project
from eoq_pyomo.item.purchasing import FITS, at_most

_ROUNDS = 400
_NO_BETTER = 1e-12


class Stretch(NamedTuple):
    """A range of Q over which the trucks and whole cases are linear in it, as ``loads`` says."""

    low: np.ndarray
    high: np.ndarray
    loads: np.ndarray


def relaxed(cells: Cells) -> Cells:
    """The cells with trucks and whole cases counted by the unit, which no real order beats."""
    catalogue, item = cells.catalogue, cells.item
    if not catalogue.stretched[item].any():
        return cells
    loads, counts_cases = np.zeros((len(cells), 6)), catalogue.counts_cases[item]
    np.divide(1, catalogue.truck[item], out=loads[:, 2], where=catalogue.truck[item] > 0)
    np.divide(1, catalogue.mean_case[item], out=loads[:, 5], where=counts_cases)
    loads[:, 3] = ~counts_cases
    return replace(cells, loads=loads)


def allowed_minima(cells: Cells, goal: Goal, starts: int, seed: int, group: np.ndarray) -> Points:
    """As ``local_minima``, at whole numbers. ``group`` is as for ``whole_minima``."""
    return whole_minima(cells, goal, local_minima(relaxed(cells), goal, starts, seed), group)


def whole_minima(cells: Cells, goal: Goal, points: Points, group: np.ndarray) -> Points:
    """Points at whole numbers, from the minima of the relaxed cells.

    ``group`` has a number for each cell; the best point of each group is among those returned.
    """
    counted = cells.catalogue.counted[cells.item[points.cell]]
    if not counted.any():
        return points
    found, points = [points[~counted]], points[counted]
    nodes, best = relaxed(cells)[points.cell], np.full(group.max() + 1, np.inf)
    # What the cost tends to does not depend on whole numbers, unless Q has stopped growing.
    size, by_stock, by_wait = nodes.order_slopes(points.t1, points.wait)
    grows = by_stock * points.t1 + by_wait * points.wait > 1e-3 * size
    grows |= cells.catalogue.case[nodes.item] == 0
    far = points[
        nodes.at_horizon(points.t1, points.wait) & grows & (points.t1 + points.wait > nodes.near)
    ]
    found.append(replace(far, value=goal[far.cell].value(cells[far.cell], far.t1, far.wait)))

    for _ in range(_ROUNDS):
        Q, axis, count, size_of_step = _steps(nodes, points.t1, points.wait)
        whole = ~(np.abs(count - count.round()) > EDGE * count)
        value, priced = (
            points.value.copy(),
            np.flatnonzero(whole & nodes.catalogue.stretched[nodes.item]),
        )
        at = points[priced]
        value[priced] = goal[at.cell].value(cells[at.cell], at.t1, at.wait)
        found.append(replace(points, value=value)[whole & np.isfinite(value)])
        np.minimum.at(best, group[points.cell[whole]], value[whole])
        to_beat = best[group[points.cell]]
        open_ = np.isinf(to_beat) | (points.value < to_beat - _NO_BETTER * np.abs(to_beat))
        # A node of one policy has been priced exactly, and would only come back as its own child.
        open_ &= (
            ~whole | nodes.shortages | (nodes.high[:, STOCK] > nodes.low[:, STOCK] * (1 + 3 * EDGE))
        )
        if not open_.any():
            break
        between, loose = np.flatnonzero(open_ & ~whole), np.flatnonzero(open_ & whole)
        parents, nodes = _children(nodes, between, loose, Q, axis, count, size_of_step)
        holds = settle(nodes, points.t1[parents])
        nodes, points = _minimised(nodes[holds], goal, points[parents[holds]])
    else:
        found.append(replace(points, settled=np.zeros(len(points), dtype=bool)))
    points = Points.joined(*found)
    return points[np.argsort(points.cell, kind="stable")]


def _steps(cells: Cells, t1: np.ndarray, wait: np.ndarray) -> tuple[np.ndarray, ...]:
    """Q; and the axis that goes in steps, how many a policy takes, and their size, or else 0."""
    period, case = cells.catalogue.period[cells.item], cells.catalogue.case[cells.item]
    Q, step = cells.order_size(t1, wait), period + case
    count = np.divide(np.where(case > 0, Q, t1 + wait), step, out=np.zeros(len(Q)), where=step > 0)
    return Q, np.where(case > 0, ORDER, CYCLE), count, step


def _stretch(cells: Cells, Q: np.ndarray) -> Stretch:
    capacity, case = cells.catalogue.truck[cells.item], cells.catalogue.mean_case[cells.item]

    def trucks(load: np.ndarray) -> np.ndarray:
        return np.ceil(load / capacity * (1 - FITS))

    def cases_in(load: np.ndarray) -> np.ndarray:
        return at_most(load / case)

    count, none = trucks(Q), np.zeros(len(Q))
    low, high, slope, cases = (count - 1) * capacity, count * capacity, none, none
    each_case = cells.catalogue.counts_cases[cells.item]
    if (mean := case > 0).any():
        # With cases on a calendar, the mean rises from one whole order to the next, or stays flat.
        smaller = case * cases_in(Q)
        fewer, more = trucks(smaller), trucks(smaller + case)
        first, last = (
            case * (cases_in((fewer - 1) * capacity) + 1),
            case * cases_in(fewer * capacity),
        )
        cases, one_case = np.where(each_case, cases_in(Q), 0.0), (more > fewer) | each_case
        low = np.where(mean, np.where(one_case, smaller, first), low)
        high = np.where(mean, np.where(one_case, smaller + case, last), high)
        slope = np.where(mean, (more - fewer) / case, 0.0)
        count = np.where(mean, fewer - slope * smaller, count)
    trucks_paid = np.where(capacity > 0, [none, count, slope], 0.0)
    return Stretch(low, high, np.column_stack([*trucks_paid, ~each_case, cases, none]))


def _children(
    nodes: Cells,
    between: np.ndarray,
    loose: np.ndarray,
    Q: np.ndarray,
    axis: np.ndarray,
    count: np.ndarray,
    step: np.ndarray,
) -> tuple[np.ndarray, Cells]:
    """Each child's parent, and the children.

    A node ``between`` steps has one on either side. One whose trucks are ``loose`` has its stretch,
    priced exactly, and what lies on either side of that.
    """
    stretch = _stretch(nodes[loose], Q[loose])
    # A mean of trucks has no jump, so its ends stay with the stretch.
    hair = 3 * FITS * (nodes.catalogue.mean_case[nodes.item[loose]] > 0)
    # The next whole case is reached at the very end, though.
    past = hair * ~nodes.catalogue.counts_cases[nodes.item[loose]]
    parents = np.concatenate([between, between, loose, loose, loose])
    axes = np.concatenate([axis[between], axis[between], np.full(3 * len(loose), ORDER)])
    below, above = (rounded(count[between]) * step[between] for rounded in (np.floor, np.ceil))
    endless = np.full(len(between), np.inf), np.full(len(loose), np.inf)
    low = [0 * below, above, 0 * hair, stretch.high * (1 + past), stretch.low]
    high = [below, endless[0], stretch.low * (1 - hair), endless[1], stretch.high]
    children, at = nodes[parents], (np.arange(len(parents)), axes)
    children.low[at] = np.maximum(children.low[at], np.concatenate(low))
    children.high[at] = np.minimum(children.high[at], np.concatenate(high))
    if children.loads is not None and len(loose):
        children.loads[-len(loose) :] = stretch.loads
    some = children.high[at] > 0
    return parents[some], children[some]


def _minimised(nodes: Cells, goal: Goal, starts: Points) -> tuple[Cells, Points]:
    """Each node's minimum, once for each dip. The points are numbered by the original cells."""
    goal, every = goal[starts.cell], np.arange(len(nodes))
    points = descend(nodes, goal, every, starts.t1, starts.wait)
    if nodes.loads is not None:
        # Within the first truck the cost is far from the relaxed one, and may have other dips.
        first = np.flatnonzero((nodes.loads[:, 1] == 1) & (nodes.loads[:, 2] == 0))
        first = first[nodes.high[first, STOCK] > 8 * points.t1[first]]
        if len(first):
            more = local_minima(nodes[first], goal[first])
            points = Points.joined(points, replace(more, cell=first[more.cell])).distinct()
    points = points[np.isfinite(points.value)]
    return nodes[points.cell], replace(points, cell=starts.cell[points.cell])


def pieces(cells: Cells, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
    """Two numbers for each policy, which are the same for policies with the same whole numbers."""
    found = np.zeros((len(cells), 2))
    if len(rows := np.flatnonzero(cells.catalogue.counted[cells.item])):
        Q, _, count, _ = _steps(cells[rows], t1[rows], wait[rows])
        found[rows] = np.nan_to_num(np.column_stack([count.round(), _stretch(cells[rows], Q).high]))
    return found


def held_whole(
    cells: Cells, t1: np.ndarray, wait: np.ndarray
) -> tuple[Cells, np.ndarray, np.ndarray]:
    """The cells narrowed to the policies' whole numbers, so that costs are smooth; the policies."""
    if not len(rows := np.flatnonzero(cells.catalogue.counted[cells.item])):
        return cells, t1, wait
    cells, t1, wait = relaxed(cells[np.arange(len(cells))]), t1.copy(), wait.copy()
    part = cells[rows]
    Q, axis, count, step = _steps(part, t1[rows], wait[rows])
    if part.loads is not None:
        hauled = np.flatnonzero(part.catalogue.stretched[part.item])
        stretch = _stretch(part[hauled], Q[hauled])
        part.loads[hauled] = stretch.loads
        # Where whole cases fix Q, or a calendar does, a second limit would only repeat that.
        loose = (step == 0) | (part.shortages & (axis == CYCLE))
        ends = np.where(loose[hauled], (stretch.low, stretch.high), np.array([[0], [np.inf]]))
        part.low[hauled, ORDER] = np.maximum(part.low[hauled, ORDER], ends[0])
        part.high[hauled, ORDER] = np.minimum(part.high[hauled, ORDER], ends[1])
    at = np.flatnonzero(step > 0), axis[step > 0]
    part.low[at] = part.high[at] = (count.round() * step)[step > 0]
    settle(part, t1[rows])
    t1[rows], wait[rows] = project(part, t1[rows], wait[rows])
    cells.low[rows], cells.high[rows] = part.low, part.high
    if cells.loads is not None:
        cells.loads[rows] = part.loads
    return cells, t1, wait
