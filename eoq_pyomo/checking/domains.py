"""The values that a Var's domain allows: an interval, whole numbers, steps, a set, or a union."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import RangeSet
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


@dataclass(frozen=True)
class Domain:
    """A union of spans. An open end counts as closed, as it does for Pyomo's own solvers."""

    spans: tuple[Span, ...]

    @staticmethod
    def of(variable: Any) -> Domain:
        """The domain of a Var, without regard to its bounds."""
        allowed = variable.domain
        if not isinstance(allowed, GlobalSetBase):
            return Domain(tuple(_spans(variable)))
        if id(allowed) not in _STANDARD:
            _STANDARD[id(allowed)] = Domain(tuple(_spans(variable)))
        return _STANDARD[id(allowed)]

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

    def scaled(self, factor: float, low: float, high: float) -> Domain:
        """Its values within some bounds, times a factor above 0."""
        ends = [(self.above(max(x.low, low)), self.below(min(x.high, high))) for x in self.spans]
        spans = [(*pair, *span[2:]) for pair, span in zip(ends, self.spans, strict=True)]
        return Domain(tuple(Span(*np.multiply(span, factor).tolist()) for span in spans))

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

    def gap_at(self, x: float, high: float) -> tuple[float, float]:
        """The allowed values on either side of the gap next to x, for a range up to ``high``."""
        nearest = self.nearest(x)
        start, end = self.piece(nearest)
        if x < nearest or end >= high:
            return float(self.below(start - self._least_gap / 2)), float(start)
        return float(end), float(self.above(end + self._least_gap / 2))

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
        last = self.below(high)
        while start <= last and start < math.inf:
            end = self.piece(start)[1]
            if len(found) >= most or end == -math.inf or (self.is_discrete and last == math.inf):
                return None
            found.append((float(start), float(min(end, last))))
            start = self.above(end + self._least_gap / 2)
        return found

    @cached_property
    def _least_gap(self) -> float:
        ends = np.unique(self._arrays[:2])
        gaps = np.append(np.diff(ends[np.isfinite(ends)]), self._arrays[2])
        return float(gaps[gaps > 0].min(initial=1.0))


class Domains:
    """The domains of many variables. Its methods take an array with a value for each."""

    def __init__(self, domains: Sequence[Domain]) -> None:
        self._domains = domains
        self._groups: dict[Domain, list[int]] = {}
        for position, domain in enumerate(domains):
            if not domain.is_interval:
                self._groups.setdefault(domain, []).append(position)
        self.gapped = np.array([not domain.is_interval for domain in domains], dtype=bool)
        self.discrete = self.gapped & np.array([each.is_discrete for each in domains], dtype=bool)
        self.whole = np.array([domain.is_whole for domain in domains], dtype=bool)

    def __getitem__(self, position: int) -> Domain:
        return self._domains[position]

    def take(self, positions: np.ndarray) -> Domains:
        return Domains([self._domains[position] for position in positions.tolist()])

    def _each(self, method: Callable[[Domain, np.ndarray], Any], x: Any, default: Any) -> Any:
        result = np.array(default, dtype=float)
        for domain, positions in self._groups.items():
            result[..., positions] = method(domain, x[positions])
        return result

    def below(self, x: np.ndarray) -> np.ndarray:
        return self._each(lambda domain, x: domain.below(x), x, x)

    def above(self, x: np.ndarray) -> np.ndarray:
        return self._each(lambda domain, x: domain.above(x), x, x)

    def nearest(self, x: np.ndarray) -> np.ndarray:
        return self._each(lambda domain, x: domain.nearest(x), x, x)

    def piece(self, x: np.ndarray) -> np.ndarray:
        """As ``Domain.piece``; a domain without gaps gives no limit."""
        unlimited = np.repeat([[-np.inf], [np.inf]], len(x), axis=1)
        return self._each(lambda domain, x: domain.piece(x), x, unlimited)

    def distances(self, x: np.ndarray) -> np.ndarray:
        """How far each value is from an allowed one, as a share of the gap that it is in."""
        gap, miss = self.above(x) - self.below(x), np.abs(x - self.nearest(x))
        return miss / np.where(np.isfinite(gap) & (gap > 0), gap, np.maximum(np.abs(x), 1))


REALS = Domain((Span(-math.inf, math.inf, 0, 0),))
_STANDARD: dict[int, Domain] = {}


def is_exact(expression: Any) -> bool:
    """Whether an expression has only constants, and Vars that are discrete or fixed at 0 or 1."""
    stack, seen = [expression], set()
    while stack:
        node = stack.pop()
        if type(node) in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_variable_type():
            if not (Domain.of(node).is_discrete or (node.fixed and node.value in (0, 1))):
                return False
        elif node.is_potentially_variable():
            stack += node.args
    return True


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
    # Pyomo cannot list the ranges of every finite intersection, but can list its values.
    listed = allowed.isfinite() and not isinstance(allowed, RangeSet)
    for part in map(_single, allowed) if listed else allowed.ranges():
        if isinstance(part, AnyRange):
            yield Span(-math.inf, math.inf, 0, 0)
        elif isinstance(part, NumericRange):
            low, high = sorted((part.start, part.end))
            yield Span(low, high, abs(part.step), part.start if part.step else 0)
        else:
            raise InputError(f"The domain of {variable.name} holds {part}, which is no number.")


def _single(value: Any) -> Any:
    return NumericRange(value, value, 0) if isinstance(value, int | float | np.number) else value
