"""Trust-region Newton descent within cells, on all of them at once.

Every step stays in its cell and lowers the cost, so one hard cell cannot disturb another.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, ORDER, STOCK, Cells
from eoq_pyomo.arrays.kinds import Features
from eoq_pyomo.arrays.projection import project

TIE = 1e-13
_STEPS = 120
_SETTLED = 1e-8
_LAST_STEP = 1e-5


@dataclass(frozen=True)
class Goal:
    """What each cell minimises: its features, weighted by its row of ``weights``."""

    features: Features
    weights: np.ndarray

    @staticmethod
    def net_cost(cells: Cells) -> Goal:
        return Goal(("net_cost",), np.ones((len(cells), 1)))

    def __getitem__(self, index: Any) -> Goal:
        return Goal(self.features, self.weights[index])

    def value(self, cells: Cells, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        total = cells.evaluate(lambda kind: kind.total(self.features), 1, t1, wait, self.weights)[0]
        return np.where(np.isfinite(total), total, np.inf)

    def expansion(self, cells: Cells, t1: np.ndarray, wait: np.ndarray) -> np.ndarray:
        return cells.evaluate(lambda kind: kind.expansion(self.features), 6, t1, wait, self.weights)


@dataclass(frozen=True)
class Points:
    """Policies, each in the cell at position ``cell``."""

    cell: np.ndarray
    t1: np.ndarray
    wait: np.ndarray
    value: np.ndarray
    settled: np.ndarray

    def __getitem__(self, index: Any) -> Points:
        return Points(*(field[index] for field in vars(self).values()))

    def __len__(self) -> int:
        return len(self.cell)

    @staticmethod
    def joined(*parts: Points) -> Points:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Points(*map(np.concatenate, fields))

    def distinct(self) -> Points:
        """The points without those that have come to the same place in the same cell."""
        points = self[np.lexsort((self.t1, self.cell))]
        apart = np.abs(np.diff(points.t1)) + np.abs(np.diff(points.wait))
        again = (np.diff(points.cell) == 0) & (apart < 1e-6 * (points.t1 + points.wait)[1:])
        return points[np.append(True, ~again)[: len(points)]]

    def by_regime(self, cells: Cells) -> list[dict[int, float]]:
        """For each item, how far each regime's lowest point is above the item's lowest."""
        found: list[dict[int, float]] = [{} for _ in range(len(cells.catalogue))]
        best = self[np.argsort(-self.value, kind="stable")]
        for cell, value in zip(best.cell, best.value.tolist(), strict=True):
            found[cells.item[cell]][int(cells.regime[cell])] = value
        return [{k: value - min(each.values()) for k, value in each.items()} for each in found]

    def best_by(self, group: np.ndarray) -> np.ndarray:
        """The position of the lowest point of each group, in group order.

        On a shared edge the first point keeps the tie, whatever the rounding.
        """
        lowest = np.full(group.max(initial=0) + 1, np.inf)
        np.minimum.at(lowest, group, self.value)
        tied = np.flatnonzero(self.value <= (lowest + TIE * np.abs(lowest))[group])
        return tied[np.unique(group[tied], return_index=True)[1]]


def descend(cells: Cells, goal: Goal, cell: np.ndarray, t1: np.ndarray, wait: np.ndarray) -> Points:
    """The local minimum below each start."""
    cells, goal = cells[cell], goal[cell]
    t1, wait = project(cells, t1, wait)
    local = goal.expansion(cells, t1, wait)
    usable = np.isfinite(local).all(axis=0) & np.isfinite(wait)
    local[0, ~np.isfinite(local[0] + wait)] = np.inf
    settled, radius = np.zeros(len(cell), dtype=bool), np.full(len(cell), 0.5)
    rows = np.flatnonzero(usable)
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            part = cells[rows]
            scale = part.scales(t1[rows], wait[rows])
            step, gain = _step(part, t1[rows], wait[rows], local[:, rows], scale, radius[rows])
            length = np.abs(step).max(axis=0, initial=0.0)
            noise = 4e-16 * np.abs(local[0, rows])
            # A last short step still lands a policy exactly on an edge or a minimum.
            done = (length < _SETTLED) | (gain <= noise)
            # After so short a Newton step the model is exact to rounding, and needs no new look.
            last = (
                (length > 0) & (length < _LAST_STEP) & (radius[rows] > 2 * length) & ~part.shortages
            )
            ends = part.low[last, STOCK], part.high[last, STOCK]
            t1[rows[last]] = np.clip(t1[rows[last]] + (step * scale)[0, last], *ends)
            local[0, rows[last]] -= gain[last]
            move = (length > 0) & ~last
            settled[rows[~move]] = True
            rows, part, step = rows[move], part[move], (step * scale)[:, move]
            if not len(rows):
                break
            trial = project(part, t1[rows] + step[0], wait[rows] + step[1])
            there = goal[rows].expansion(part, *trial)
            drop = local[0, rows] - there[0]
            done, gain, length = done[move], gain[move], length[move]
            better = (drop >= -noise[move] * done) & np.isfinite(there.sum(axis=0) + trial[1])
            taken = rows[better]
            t1[taken], wait[taken] = trial[0][better], trial[1][better]
            local[:, taken] = there[:, better]
            grown = np.minimum(np.maximum(3 * length, radius[rows]), 8.0)
            radius[rows] = np.where(better & (drop > 0.2 * gain), grown, length / 4)
            settled[rows[done]] = True
            rows = rows[~done]
    return Points(cell, t1, wait, local[0], settled)


def _line_minimum(slope: Any, bend: Any, low: Any, high: Any) -> Any:
    """The s in [low, high] that minimises slope·s + bend·s²/2."""
    end = np.where(slope + bend * (low + high) / 2 > 0, low, high)
    return np.where(bend > 0, np.clip(-slope / bend, low, high), end)


def _step(
    cells: Cells,
    t1: np.ndarray,
    wait: np.ndarray,
    local: np.ndarray,
    scale: np.ndarray,
    radius: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The quadratic model's best scaled step within the cell, and the gain that it promises."""
    slope = local[1:3] * scale
    bend = local[3:] * np.stack([scale[0] ** 2, scale[0] * scale[1], scale[1] ** 2])
    back = np.minimum(radius, np.where(cells.shortages, 1.0, 0.8))
    low = np.maximum(np.stack([cells.low[:, STOCK] - t1, -wait]) / scale, -back)
    high = np.minimum(
        np.stack([cells.high[:, STOCK] - t1, cells.longest_wait - wait]) / scale, radius
    )
    step = np.zeros_like(scale)
    step[0] = _line_minimum(slope[0], bend[0], low[0], high[0])

    rows = np.flatnonzero(cells.shortages)
    if len(rows):
        part, level = cells[rows], t1[rows] + wait[rows]
        # The last two limits are T and, where it is limited, Q made linear; else T again.
        normals = np.zeros((4, 2, len(rows)))
        normals[0, 0] = normals[1, 1] = 1
        normals[2:] = scale[:, rows]
        room = np.stack([part.low[:, CYCLE] - level, part.high[:, CYCLE] - level])
        room = np.stack([room, room], axis=1)
        room[0, 1], room[1, 1] = -np.inf, np.inf
        sized = np.flatnonzero(part.sized)
        if len(sized):
            size, *slopes = part[sized].order_slopes(t1[rows[sized]], wait[rows[sized]])
            normals[3][:, sized] *= np.array(slopes)
            room[:, 1, sized] = np.stack([part.low[sized, ORDER], part.high[sized, ORDER]]) - size
        size = np.hypot(normals[2:, 0], normals[2:, 1])
        normals[2:] /= size[:, None]
        step[:, rows] = _plane_minimum(
            slope[:, rows],
            bend[:, rows],
            normals,
            np.minimum(np.vstack([low[:, rows], room[0] / size]), 0),
            np.maximum(np.vstack([high[:, rows], room[1] / size]), 0),
        )
    gain = -_model(slope, bend, step[0], step[1])
    return np.where(gain > 0, step, 0.0), gain


def _model(slope: np.ndarray, bend: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return slope[0] * x + slope[1] * y + (bend[0] * x * x + bend[2] * y * y) / 2 + bend[1] * x * y


def _plane_minimum(
    slope: np.ndarray, bend: np.ndarray, normals: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The least of a quadratic over low ≤ normals·step ≤ high: inside, or on one of the sides."""
    determinant = bend[0] * bend[2] - bend[1] ** 2
    step = np.stack(
        [bend[1] * slope[1] - bend[2] * slope[0], bend[1] * slope[0] - bend[0] * slope[1]]
    )
    step /= determinant
    level = (normals * step).sum(axis=1)
    inside = (bend[0] > 0) & (determinant > 0) & ((low <= level) & (level <= high)).all(axis=0)
    rows = np.flatnonzero(~inside)
    if not len(rows):
        return step
    slope, bend, normals, low, high = (a[..., rows] for a in (slope, bend, normals, low, high))

    # Side s is the line foot[s] + t·along[s]; every other pair of limits bounds its t.
    sides = np.concatenate([normals, normals])
    x, y = np.concatenate([low, high]) * sides[:, 0], np.concatenate([low, high]) * sides[:, 1]
    dx, dy = -sides[:, 1], sides[:, 0]
    offset = normals[:, None, 0] * x + normals[:, None, 1] * y
    rate = normals[:, None, 0] * dx + normals[:, None, 1] * dy
    parallel = np.abs(rate) < 1e-13
    first, second = (low[:, None] - offset) / rate, (high[:, None] - offset) / rate
    start = np.where(parallel, -np.inf, np.minimum(first, second)).max(axis=0)
    end = np.where(parallel, np.inf, np.maximum(first, second)).min(axis=0)
    outside = parallel & ((offset < low[:, None] - 1e-13) | (offset > high[:, None] + 1e-13))
    along_x, along_y = bend[0] * dx + bend[1] * dy, bend[1] * dx + bend[2] * dy
    tilt = slope[0] * dx + slope[1] * dy + along_x * x + along_y * y
    t = _line_minimum(tilt, along_x * dx + along_y * dy, start, end)
    x, y = x + t * dx, y + t * dy
    value = _model(slope, bend, x, y)
    value[~(start <= end + 1e-13) | outside.any(axis=0) | np.isnan(value)] = np.inf
    best = value.argmin(axis=0), np.arange(len(rows))
    step[:, rows] = np.where(np.isfinite(value[best]), np.stack([x[best], y[best]]), 0.0)
    return step
