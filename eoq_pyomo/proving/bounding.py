"""Lower bounds on the surplus over boxes of policies: the best of several forms.

The plain enclosure suits wide boxes. The mean-value and Taylor forms close in faster on narrow
ones, and are also applied with each row priced in, for an optimum that lies on that row.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.proving.intervals import Interval, checked
from eoq_pyomo.proving.nodes import Node, Steps
from eoq_pyomo.proving.statements import Form, Statement

_SLACK = 1e-14
"""For the rounding in the few plain operations here."""
_FEW_COUNTS, _ROUGH = 3, 1e3


@dataclass
class Boxes:
    """Each array runs over the boxes last. The ranges are of t1, of w, and then of any counts."""

    cell: np.ndarray
    low: np.ndarray
    high: np.ndarray
    floor: np.ndarray
    """A bound on the cost within."""

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, index: Any) -> Boxes:
        return Boxes(*(field[..., index] for field in vars(self).values()))

    @staticmethod
    def joined(parts: list[Boxes]) -> Boxes:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Boxes(*(np.concatenate(each, axis=-1) for each in fields))


class Findings(NamedTuple):
    least: np.ndarray
    """A bound on the surplus; +∞ if the box has no policy."""
    centre: np.ndarray
    at_centre: np.ndarray
    """What the surplus there is at most."""
    allowed: np.ndarray
    """Whether the centre surely meets the rows."""
    axis: np.ndarray
    """The range to split; −1 for the widest."""

    @staticmethod
    def none(boxes: Boxes) -> Findings:
        least, at_centre = np.full((2, len(boxes)), np.inf)
        allowed = np.zeros(len(boxes), dtype=bool)
        return Findings(least, boxes.low[:2].copy(), at_centre, allowed, np.full(len(boxes), -1))


class Advice(NamedTuple):
    """By box."""

    hint: np.ndarray
    """A good centre, if it lies inside."""
    scale: np.ndarray
    """A usual length of time."""
    enough: np.ndarray
    """A bound that need not be bettered."""


class _Expansion(NamedTuple):
    """A function: its value and slopes at the core, and its slopes and bends over the box."""

    value: Interval
    tangent: list[Interval]
    slopes: list[Interval]
    bends: list[Interval]

    def plus(self, price: Interval, other: _Expansion, limit: Interval) -> _Expansion:
        with checked():
            rest = (
                [a + price * b for a, b in zip(x, y, strict=True)]
                for x, y in zip(self[1:], other[1:], strict=True)
            )
            return _Expansion(self.value + price * (other.value + -limit), *rest)


class Group:
    """Cells whose formulas are alike. The arrays run over those cells last."""

    def __init__(
        self, statement: Statement, data: np.ndarray, pattern: np.ndarray, limits: np.ndarray
    ) -> None:
        """``limits`` has the rows' lower limits, and their upper ones."""
        rows = np.isfinite(limits[:, :, 0]).any(axis=0)
        self.axes, self._data, self._limits = statement.axes, data, limits[:, rows]
        self._forms = statement.forms(pattern, rows)
        self.form = self._forms[-1]
        self._constants: dict[Node, Interval] = {}
        self._level = np.zeros(0)

    def set_level(self, level: np.ndarray) -> None:
        if not np.array_equal(level, self._level):
            self._level, self._constants = level, {}

    def _leaf(self, node: Node) -> Interval:
        if node.operation == "number":
            return Interval.of(node.detail)
        return Interval.of(
            self._data[node.detail] if node.detail < len(self._data) else self._level
        )

    def _enclose(
        self,
        steps: Steps,
        cell: np.ndarray,
        ranges: Callable[[Node], Interval],
        undefined: Any = None,
    ) -> list[Interval]:
        if new := [x for x in steps.inputs if not (x.varies or x in self._constants)]:
            self._constants |= zip(new, Steps(new, constants=True)(self._leaf), strict=True)
        return steps(lambda x: ranges(x) if x.varies else self._constants[x][cell], undefined)

    def examine(self, boxes: Boxes, advice: Advice) -> Findings:
        """It also narrows the boxes' counts."""
        empty = np.zeros(len(boxes), dtype=bool)
        for k, (_, steps) in enumerate(self.form.counts, 2):
            [argument] = self._enclose(steps, boxes.cell, self._ranges(self.form, boxes))
            np.maximum(boxes.low[k], np.floor(argument.low), out=boxes.low[k])
            np.minimum(boxes.high[k], np.floor(argument.high), out=boxes.high[k])
            empty |= boxes.low[k] > boxes.high[k]
        found, at = Findings.none(boxes), np.flatnonzero(~empty)
        found.least[at] = -np.inf
        for form in self._forms:
            if len(at):
                at = self._bound(form, boxes, at, advice, found)
        spans = (boxes.high - boxes.low)[2 : 2 + len(self.form.counts)]
        for k, span in reversed(list(enumerate(spans, 2))):
            found.axis[(span > 0) & (span < _FEW_COUNTS) & (np.abs(boxes.low[k]) < 1e15)] = k
        return found

    def _ranges(self, form: Form, boxes: Boxes) -> Callable[[Node], Interval]:
        places = {count: k for k, (count, _) in enumerate(form.counts, 2)}

        def ranges(node: Node) -> Interval:
            k = node.detail if node.operation == "axis" else places.get(node)
            return Interval.of(0, 1) if k is None else Interval.of(boxes.low[k], boxes.high[k])

        return ranges

    def _bound(
        self, form: Form, boxes: Boxes, at: np.ndarray, advice: Advice, found: Findings
    ) -> np.ndarray:
        """Improve what is found of the boxes at some places, and give those still in question."""
        part, empty = boxes[at], np.zeros(len(at), dtype=bool)
        surplus, *rows = self._enclose(form.values, part.cell, self._ranges(form, part), empty)
        counts = slice(2, 2 + len(form.counts))
        low = np.vstack([self._limits[0][:, part.cell], part.low[counts]])
        high = np.vstack(
            [self._limits[1][:, part.cell], np.nextafter(part.high[counts] + 1, np.inf)]
        )
        undecided = np.zeros(low.shape, dtype=bool)
        for k, row in enumerate(rows):
            empty |= (row.low > high[k]) | (row.high < low[k])
            undecided[k] = (row.low < low[k]) | (row.high > high[k])
        found.least[at] = np.where(empty, np.inf, np.maximum(found.least[at], surplus.low))
        going = found.least[at] < advice.enough[at]
        at, low, high, undecided = (each[..., going] for each in (at, low, high, undecided))
        if not len(at):
            return at

        part, on_a_row = boxes[at], np.asarray(undecided.any(axis=0))
        slopes = self._enclose(form.slopes, part.cell, self._ranges(form, part))
        centre = _centre(part, slopes[: self.axes], advice.hint[:, at], advice.scale[at], on_a_row)
        # Where a slope has no bound, as at the onset of spoilage, the core keeps the whole range.
        spread = np.broadcast_to(surplus.high - surplus.low, going.shape)[going]
        core = replace(part, low=part.low.copy(), high=part.high.copy())
        core.low[:2] = core.high[:2] = centre
        for k, slope in enumerate(slopes[: self.axes]):
            rough = (slope.high - slope.low) * (part.high[k] - part.low[k]) > _ROUGH * spread
            core.low[k, rough], core.high[k, rough] = part.low[k, rough], part.high[k, rough]
        own, *others = self._expansions(form, part, core, slopes)
        bound, losses = _taylor(own, part, core)
        losses = np.where(
            (core.low < core.high)[: self.axes], own.value.low - own.value.high, losses
        )
        is_clear = ~on_a_row & np.isfinite(losses).any(axis=0) & (losses.min(axis=0) < bound / 4)
        is_clear &= losses.min(axis=0) < 2 * losses.max(axis=0)
        found.axis[at] = np.where(is_clear, losses.argmin(axis=0), -1)
        found.centre[:, at], found.at_centre[at], found.allowed[at] = centre, own.value.high, True
        for k, other in enumerate(others):
            found.allowed[at] &= (other.value.low >= low[k]) & (other.value.high <= high[k])
            if undecided[k].any():
                price = _price(own, other, part)
                limit = np.where(price > 0, high[k], low[k])
                price, limit = np.where(np.isfinite(price + limit), (price, limit), 0.0)
                priced = own.plus(Interval.of(price), other, Interval.of(limit))
                bound = np.maximum(bound, _taylor(priced, part, core)[0])
        found.least[at] = np.maximum(found.least[at], bound)
        return np.asarray(at[found.least[at] < advice.enough[at]])

    def _expansions(
        self, form: Form, boxes: Boxes, core: Boxes, slopes: list[Interval]
    ) -> list[_Expansion]:
        n = self.axes
        there = self._enclose(form.at_a_point, boxes.cell, self._ranges(form, core))
        bends = self._enclose(form.bends, boxes.cell, self._ranges(form, boxes))
        parts = zip(
            _in_runs(there, n + 1), _in_runs(slopes, n), _in_runs(bends, 2 * n - 1), strict=True
        )
        return [_Expansion(first[0], first[1:], *rest) for first, *rest in parts]


def _in_runs(entries: list[Interval], size: int) -> list[list[Interval]]:
    return [entries[start : start + size] for start in range(0, len(entries), size)]


def _centre(
    boxes: Boxes, slopes: list[Interval], hint: np.ndarray, scale: np.ndarray, on_a_row: np.ndarray
) -> np.ndarray:
    """The hint; or else the point that makes the mean-value form tightest (Baumann's)."""
    low, high = boxes.low[:2], boxes.high[:2]
    centre = between(low, high, scale, 0.5)
    for k, slope in enumerate(slopes):
        falls, rises = (-slope.low).clip(0), slope.high.clip(0)
        share = np.where(falls == 0, 0.0, 1 / (1 + rises / falls))
        best = low[k] + share * (high[k] - low[k])
        centre[k] = np.where(np.isfinite(best) & ~on_a_row, best, centre[k])
    return np.asarray(np.where((low <= hint) & (hint <= high), hint, centre).clip(low, high))


def between(low: np.ndarray, high: np.ndarray, scale: np.ndarray, share: Any) -> np.ndarray:
    """Evenly spaced well below ``scale``, and geometrically above it."""
    steps = np.expm1(share * np.log1p((high - low) / (low + scale)))
    return np.asarray((low + (low + scale) * steps).clip(low, high))


def _price(own: _Expansion, row: _Expansion, boxes: Boxes) -> np.ndarray:
    """The price on a row that makes the sum flattest across the box. Any would give a bound."""
    widths = boxes.high - boxes.low
    first, second = (
        np.array([x.low * widths[k] for k, x in enumerate(each.tangent)]) for each in (own, row)
    )
    return np.asarray(-(first * second).sum(axis=0) / (second * second).sum(axis=0))


def _taylor(function: _Expansion, boxes: Boxes, core: Boxes) -> tuple[np.ndarray, np.ndarray]:
    """A bound, and what it loses along each axis, on the way from the core along t1, then w."""
    below = (core.low - boxes.low)[:2] * (1 + _SLACK)
    above = (boxes.high - core.high)[:2] * (1 + _SLACK)

    def loss(k: int, tangent: Interval) -> np.ndarray:
        slope, bend = function.slopes[k], function.bends[2 * k].low
        up = np.maximum(_dip(slope.low, 0.0, above[k]), _dip(tangent.low, bend, above[k]))
        down = np.maximum(_dip(-slope.high, 0.0, below[k]), _dip(-tangent.high, bend, below[k]))
        return np.asarray(np.minimum(up, down))

    losses = np.array([loss(k, tangent) for k, tangent in enumerate(function.tangent)])
    total = losses[0]
    if len(losses) == 2:
        with checked():
            moved = function.tangent[1] + function.bends[1] * Interval.of(-below[0], above[0])
        total = total + (second := loss(1, moved))
        # What the first move does to the second slope is the fault of both axes.
        losses += np.nan_to_num(second - losses[1], nan=0.0, neginf=-np.inf)
    return function.value.low + total * (1 + _SLACK), losses


def _dip(slope: np.ndarray, bend: Any, reach: np.ndarray) -> np.ndarray:
    """At most the least of slope·d + bend·d²/2, for d from 0 to ``reach``."""
    d = np.where(bend > 0, (-slope / bend).clip(0, reach), reach)
    linear, square = slope * d, bend * d * d / 2
    least = linear + square - _SLACK * (np.abs(linear) + np.abs(square))
    return np.where(d == 0, 0.0, np.where(np.isnan(least), -np.inf, np.minimum(least, 0.0)))
