"""Branch and bound on many items at once: splits their policies until none can beat the best."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.groups import lowest_by, ranks
from eoq_pyomo.proving.bounding import Advice, Boxes, Findings, Group, between
from eoq_pyomo.proving.statements import Statement
from eoq_pyomo.runtime.clock import Clock

TOLERANCE = 1e-6
"""How close a bound must come to the answer, relatively, to prove it."""
MOST_BOXES = 200_000
"""For one item."""
_BLOCK, _CHEAP, _ROUND = 8192, 600, 100_000
"""Boxes: that fit the cache; that cost little more time than one; that are split in a round."""
_NARROWEST = 1e-10


class Claim(NamedTuple):
    """Some cells of one statement. Each array runs over them last."""

    statement: Statement
    item: np.ndarray
    parameters: np.ndarray
    ranges: np.ndarray
    """The least t1 and w, and the greatest."""
    limits: np.ndarray
    """The rows' lower limits, and their upper ones."""


@dataclass
class Proof:
    """By item."""

    bound: np.ndarray
    best: np.ndarray
    policy: np.ndarray
    """The t1 and the w of the best."""
    cell: np.ndarray
    """Where the search met a better policy, counted through all the claims; or −1."""
    boxes: np.ndarray
    is_late: bool = False

    def settles(self, item: int, cost: float) -> bool:
        return bool(cost - self.bound[item] <= TOLERANCE * abs(cost))

    @property
    def shortfall(self) -> str:
        """Why a bound may be weak."""
        return "the time limit came first" if self.is_late else "its intervals stay too wide"


class ProofSearch:
    def __init__(
        self,
        claims: Sequence[Claim],
        best: np.ndarray,
        policy: np.ndarray,
        tolerance: float = TOLERANCE / 2,
    ) -> None:
        """``best`` is each item's least cost so far, at ``policy``; or ∞, with a usual policy."""
        count, self._tolerance = len(best), tolerance
        self._proof = Proof(
            np.full(count, np.inf),
            best.copy(),
            policy.copy(),
            np.full(count, -1),
            np.zeros(count, int),
        )
        self._scale = policy.sum(axis=0) / 2
        self._item = np.concatenate([claim.item for claim in claims])
        self._groups = list(_grouped(claims))
        self._group, self._place = np.zeros((2, len(self._item)), dtype=int)
        for k, (_, cells) in enumerate(self._groups):
            self._group[cells], self._place[cells] = k, np.arange(len(cells))
        low, high = np.concatenate([claim.ranges for claim in claims], axis=2)
        free = np.full(
            (max(len(group.form.counts) for group, _ in self._groups), len(self._item)), np.inf
        )
        cells = np.arange(len(self._item))
        self._boxes = Boxes(
            cells, np.vstack([low, -free]), np.vstack([high, free]), np.full(len(cells), -np.inf)
        )

    @property
    def _level(self) -> np.ndarray:
        best = self._proof.best
        return np.where(np.isfinite(best), best - self._tolerance * np.abs(best), np.inf)

    def run(self, clock: Clock) -> Proof:
        proof, boxes = self._proof, self._boxes
        with np.errstate(all="ignore"):
            hint = proof.policy[:, self._item].clip(boxes.low[:2], boxes.high[:2])
            boxes, axis = self._examined(boxes, hint, clock)
            while len(boxes):
                item = self._item[boxes.cell]
                proof.is_late = clock.seconds_left <= 0
                ended = (proof.boxes[item] > MOST_BOXES) | proof.is_late
                ended |= self._is_narrowest(boxes, axis)
                np.minimum.at(proof.bound, item[ended], boxes.floor[ended])
                going = ~ended & (boxes.floor < self._level[item]) & ~np.isneginf(proof.bound[item])
                boxes, axis, item = boxes[going], axis[going], item[going]
                if not len(boxes):
                    break
                now = self._turns(boxes) < np.clip(_ROUND // len(np.unique(item)), 16, _CHEAP)
                parts = self._split(boxes[now], axis[now])
                hint = proof.policy[:, self._item[parts.cell]]
                parts, their_axis = self._examined(parts, hint, clock)
                boxes, axis = Boxes.joined([boxes[~now], parts]), np.append(axis[~now], their_axis)
            proof.bound = np.minimum(proof.bound, self._level)
        return proof

    def _turns(self, boxes: Boxes) -> np.ndarray:
        """The lowest come first, and of those the narrowest, so as to meet a better policy soon."""
        item, lowest = self._item[boxes.cell], np.full(len(self._scale), np.inf)
        np.minimum.at(lowest, item, boxes.floor)
        is_lowest = boxes.floor <= (lowest + self._tolerance / 2 * np.abs(lowest))[item]
        width = (boxes.high - boxes.low)[:2].sum(axis=0)
        return ranks(item, np.where(is_lowest, -1 / width, ranks(item, boxes.floor)))

    def _examined(self, boxes: Boxes, hint: np.ndarray, clock: Clock) -> tuple[Boxes, np.ndarray]:
        """Those that may yet hold a better policy, and the range to split in each."""
        item, levels = self._item[boxes.cell], self._level
        used = np.where(np.isfinite(levels), levels, 0.0)
        enough, axis = np.where(np.isfinite(levels), 0.0, np.inf)[item], np.full(len(boxes), -1)
        self._proof.boxes += np.bincount(item, minlength=len(levels))
        for k in np.unique(self._group[boxes.cell]).tolist():
            (group, cells), members = self._groups[k], np.flatnonzero(self._group[boxes.cell] == k)
            group.set_level(used[self._item[cells]])
            size = int(np.clip(_BLOCK * 400 // (len(group.form.values) + 1), 1024, _BLOCK))
            for at in np.array_split(members, -(-len(members) // size)):
                if clock.seconds_left <= 0:
                    break
                part = boxes[at]
                part.cell = self._place[part.cell]
                found = group.examine(part, Advice(hint[:, at], self._scale[item[at]], enough[at]))
                boxes.low[:, at], boxes.high[:, at], axis[at] = part.low, part.high, found.axis
                boxes.floor[at] = np.maximum(part.floor, _cost(used[item[at]], found.least, part))
                self._note_better(boxes[at], found, used[item[at]])
        going = boxes.floor < self._level[item]
        return boxes[going], axis[going]

    def _note_better(self, boxes: Boxes, found: Findings, level: np.ndarray) -> None:
        """No centre need lie on an equation, but that of the narrowest box is near enough."""
        proof, item = self._proof, self._item[boxes.cell]
        cost = level + found.at_centre / found.centre.sum(axis=0)
        near = self._is_narrowest(boxes, found.axis) & np.isfinite(found.least)
        better = np.flatnonzero(
            (found.allowed | near) & np.isfinite(cost) & (cost < self._level[item])
        )
        better = better[lowest_by(item[better], cost[better])]
        proof.best[item[better]], proof.cell[item[better]] = cost[better], boxes.cell[better]
        proof.policy[:, item[better]] = found.centre[:, better]

    def _is_narrowest(self, boxes: Boxes, axis: np.ndarray) -> np.ndarray:
        widths, cycle = (boxes.high - boxes.low)[:2], boxes.high[:2].sum(axis=0)
        cycle = np.maximum(cycle, self._scale[self._item[boxes.cell]] * _NARROWEST)
        return np.asarray((widths.max(axis=0) <= _NARROWEST * cycle) & (axis < 2))

    def _split(self, boxes: Boxes, axis: np.ndarray) -> Boxes:
        every, scale = np.arange(len(boxes)), self._scale[self._item[boxes.cell]]
        widths = np.log1p((boxes.high - boxes.low)[:2] / (boxes.low[:2] + scale))
        is_thin = (axis < 2) & (widths[axis.clip(0, 1), every] < 1e-3 * widths.max(axis=0))
        axis = np.where((axis < 0) | is_thin, widths.argmax(axis=0), axis)
        low, high = boxes.low[axis, every], boxes.high[axis, every]
        count = int(np.clip(_CHEAP // len(boxes), 3, 24))
        steps = np.arange(count + 1)[:, None]
        cuts = np.maximum.accumulate(between(low, high, scale, steps / count))
        cuts[0], cuts[-1] = low, high
        starts = np.where(axis < 2, cuts[:-1], low + steps[:-1])
        ends = np.where(axis < 2, cuts[1:], starts)
        kept = np.flatnonzero(starts <= high)
        parts, place = boxes[kept % len(boxes)], (axis[kept % len(boxes)], np.arange(len(kept)))
        parts.low[place], parts.high[place] = starts.ravel()[kept], ends.ravel()[kept]
        return parts


def _cost(level: np.ndarray, surplus: np.ndarray, boxes: Boxes) -> np.ndarray:
    """A bound on the cost, from one on the surplus over a level."""
    cycle = np.where(surplus < 0, boxes.low[:2].sum(axis=0), boxes.high[:2].sum(axis=0))
    excess = np.nan_to_num(surplus / cycle, nan=0.0, posinf=np.inf, neginf=-np.inf)
    cost = np.nextafter(level + excess * (1 - np.sign(excess) * 1e-15), -np.inf)
    return np.where(
        np.isposinf(surplus), np.inf, np.where(surplus >= 0, np.maximum(cost, level), cost)
    )


def _grouped(claims: Sequence[Claim]) -> Iterator[tuple[Group, np.ndarray]]:
    """The cells with the same rows and the same data at 0 and 1, such as those of one regime."""
    first = 0
    for claim in claims:
        data = claim.statement.data(claim.parameters)
        pattern = np.where(data == 0, 0, 2).astype(np.int8)
        # A 1 among figures that are not all 0 or 1 is chance, and would only split the group.
        pattern[(data == 1) & ((data == 0) | (data == 1)).all(axis=1)[:, None]] = 1
        traits = np.vstack(
            [pattern, np.isfinite(claim.limits).any(axis=0), np.zeros(len(claim.item), np.int8)]
        )
        keys = np.ascontiguousarray(traits.T, np.int8).view(f"V{len(traits)}").ravel()
        _, leaders, group = np.unique(keys, return_index=True, return_inverse=True)
        for k, leader in enumerate(leaders):
            cells = np.flatnonzero(group == k)
            limits = claim.limits[:, :, cells]
            yield Group(claim.statement, data[:, cells], pattern[:, leader], limits), first + cells
        first += len(claim.item)
