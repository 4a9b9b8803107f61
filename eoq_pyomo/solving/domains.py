"""The values that a Var's domain allows: an interval, whole numbers, steps, a set, or a union."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.global_set import GlobalSetBase
from pyomo.core.base.range import AnyRange, NumericRange

from eoq_pyomo.errors import InputError

_REACH = 1e-9
"""A number this close to an allowed value, relatively, counts as that value."""


class Span(NamedTuple):
    """From ``low`` to ``high``: every number if ``step`` is 0, else those in steps of it."""

    low: float
    high: float
    step: float
    origin: float
    """One of the steps."""


@dataclass(frozen=True, eq=False)
class Domain:
    """A union of spans. An open end counts as closed, as it does for Pyomo's own solvers."""

    spans: tuple[Span, ...]

    @staticmethod
    def of(variable: Any) -> Domain:
        """The domain of a Var, without regard to its bounds."""
        allowed = variable.domain
        if not isinstance(allowed, GlobalSetBase):
            return Domain(tuple(_spans(variable)))
        if allowed.name not in _STANDARD:
            _STANDARD[allowed.name] = Domain(tuple(_spans(variable)))
        return _STANDARD[allowed.name]

    @cached_property
    def _arrays(self) -> np.ndarray:
        return np.array(self.spans, dtype=float).reshape(-1, 4).T

    @cached_property
    def is_interval(self) -> bool:
        """Whether it has no gaps, and so needs no branching."""
        return len(self.spans) == 1 and not self.spans[0].step

    @cached_property
    def is_whole(self) -> bool:
        """Whether it is a run of consecutive whole numbers."""
        return len(self.spans) == 1 and self.spans[0].step == 1 and self.spans[0].origin % 1 == 0

    @cached_property
    def is_discrete(self) -> bool:
        """Whether it is made of single values only."""
        return all(span.step or span.low == span.high for span in self.spans)

    def below(self, x: Any) -> Any:
        """The greatest allowed value up to a number, or to each of an array; −∞ if none."""
        return _greatest_up_to(x, *self._arrays)

    def above(self, x: Any) -> Any:
        """The least allowed value from a number up, or from each of an array; ∞ if none."""
        low, high, step, origin = self._arrays
        return 0.0 - _greatest_up_to(np.negative(x), -high, -low, step, -origin)

    def nearest(self, x: Any) -> Any:
        below, above = self.below(x), self.above(x)
        return np.where(x - below <= above - x, below, above)[()]

    def next_below(self, x: Any) -> Any:
        """The greatest allowed value past the gap under the piece that holds x."""
        return self.below(self.piece(x)[0] - self._least_gap / 2)

    def next_above(self, x: Any) -> Any:
        """The least allowed value past the gap over the piece that holds x."""
        return self.above(self.piece(x)[1] + self._least_gap / 2)

    def piece(self, x: Any) -> tuple[Any, Any]:
        """The ends of the stretch without gaps that holds an allowed value."""
        low = high = x
        for span in () if self.is_discrete else self.spans:
            inside = (not span.step) & (span.low <= x) & (x <= span.high)
            low, high = np.where(inside, span.low, low)[()], np.where(inside, span.high, high)[()]
        return low, high

    def pieces(self, low: float, high: float, most: float) -> list[tuple[float, float]] | None:
        """The stretches without gaps within some bounds, in order; None if over ``most``."""
        found: list[tuple[float, float]] = []
        start = self.above(low)
        while start <= self.below(high) and start < math.inf:
            end = self.piece(start)[1]
            if len(found) >= most or end == -math.inf:
                return None
            found.append((float(start), float(min(end, max(high, start)))))
            start = self.next_above(start)
        return found

    @cached_property
    def _least_gap(self) -> float:
        ends = np.unique(self._arrays[:2])
        gaps = np.append(np.diff(ends[np.isfinite(ends)]), self._arrays[2])
        return float(gaps[gaps > 0].min(initial=1.0))


WHOLE_NUMBERS = Domain((Span(-math.inf, math.inf, 1, 0),))
_STANDARD: dict[str, Domain] = {}


def _greatest_up_to(x: Any, low: Any, high: Any, step: Any, origin: Any) -> Any:
    capped = np.minimum(np.asarray(x, dtype=float)[..., None], high)
    with np.errstate(all="ignore"):
        count = (capped - origin) / step
        count = np.floor(count + np.minimum(_REACH * np.maximum(np.abs(count), 1), 1e-3))
        near_start = np.abs(capped - low) < _REACH * np.abs(low)
        value = np.where(step > 0, origin + count * step, np.where(near_start, low, capped))
    return np.where(value >= low, value, -np.inf).max(axis=-1, initial=-np.inf)[()]


def _spans(variable: Any) -> Iterable[Span]:
    allowed = variable.domain
    low, high, step = allowed.get_interval() if isinstance(allowed, GlobalSetBase) else [None] * 3
    if step is not None:
        origin = next((end for end in (low, high) if end is not None), 0)
        yield Span(
            -math.inf if low is None else low, math.inf if high is None else high, step, origin
        )
        return
    parts = map(_single, allowed) if allowed.isfinite() and len(allowed) < 100 else allowed.ranges()
    for part in parts:
        if isinstance(part, AnyRange):
            yield Span(-math.inf, math.inf, 0, 0)
        elif isinstance(part, NumericRange):
            low, high = sorted((part.start, part.end))
            yield Span(low, high, abs(part.step), part.start if part.step else 0)
        else:
            raise InputError(f"The domain of {variable.name} holds {part}, which is no number.")


def _single(value: Any) -> Any:
    return NumericRange(value, value, 0) if isinstance(value, int | float | np.number) else value
