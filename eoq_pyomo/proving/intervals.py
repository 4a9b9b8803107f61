"""Interval arithmetic on arrays, rounded outward.

An interval's ends are never NaN, its lower end is never +∞, and its upper end never −∞. The
operations expect NumPy to raise on overflow, underflow and invalid results, as within ``checked``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import comb, perm
from typing import Any

import numpy as np

from eoq_pyomo.item.exponentials import ACCURATE_BETWEEN, moment

checked = partial(np.errstate, all="raise", divide="ignore")

_SIDES = np.array([[-1.0], [1.0]])
_ARITHMETIC = _SIDES * 2.0**-51
_LIBRARY = _SIDES * 2.0**-48
"""NumPy's exp, log, power and the like are good to 4 units in the last place; this is 16."""
_TINY, _HUGE = np.finfo(float).tiny, np.finfo(float).max
_ALL = _SIDES * np.inf
_ALLOWED = np.array([[[-np.inf], [-_HUGE]], [[_HUGE], [np.inf]]])


class Interval:
    """``ends`` has a row of lower ends and one of upper ends, which broadcast."""

    __slots__ = ("ends", "never_negative")

    def __init__(self, ends: np.ndarray, never_negative: bool = False) -> None:
        self.ends = ends
        self.never_negative = never_negative or bool(ends[0].min(initial=0.0) >= 0)

    @staticmethod
    def of(low: Any, high: Any = None) -> Interval:
        """Exact numbers, or the ranges between them. A NaN may be anything."""
        return Interval(
            _sound(np.array([low, low if high is None else high], float).reshape(2, -1))
        )

    def __getitem__(self, index: np.ndarray) -> Interval:
        if self.ends.shape[1] == 1:
            return self
        return Interval(self.ends.take(index, axis=1), self.never_negative)

    @property
    def low(self) -> np.ndarray:
        return np.asarray(self.ends[0])

    @property
    def high(self) -> np.ndarray:
        return np.asarray(self.ends[1])

    def __neg__(self) -> Interval:
        return Interval(-self.ends[::-1])

    def __add__(self, other: Interval) -> Interval:
        plain = self.never_negative and other.never_negative
        return _rounded(np.add, (self.ends, other.ends), _ARITHMETIC, plain)

    def __mul__(self, other: Interval) -> Interval:
        plain = self.never_negative and other.never_negative
        compute = np.multiply if plain else partial(_corners, np.multiply)
        try:
            return _outward(compute(self.ends, other.ends), _ARITHMETIC, plain)
        except FloatingPointError:
            compute = partial(_corners, _product)
            return _rounded(compute, (self.ends, other.ends), _ARITHMETIC, plain)


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """An infinite end stands for finite numbers, so 0 times it is 0."""
    return np.where((left == 0) | (right == 0), 0.0, left * right)


def _corners(operation: Callable[..., Any], left: np.ndarray, right: np.ndarray) -> np.ndarray:
    alike, crossed = operation(left, right), operation(left, right[::-1])
    least, most = np.minimum(alike, crossed), np.maximum(alike, crossed)
    np.minimum(least[0], least[1], out=alike[0])
    np.maximum(most[0], most[1], out=alike[1])
    return np.asarray(alike)


def _sound(ends: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(ends), _ALL, ends).clip(*_ALLOWED)


def _outward(ends: np.ndarray, error: np.ndarray, never_negative: bool) -> Interval:
    return Interval(
        ends * (1 + error) if never_negative else ends + np.abs(ends) * error, never_negative
    )


def _rounded(
    compute: Callable[..., Any], arguments: tuple[Any, ...], error: np.ndarray, never_negative: bool
) -> Interval:
    """The quick way, unless a number has left the range of doubles."""
    try:
        return _outward(compute(*arguments), error, never_negative)
    except FloatingPointError:
        with np.errstate(all="ignore"):
            ends = _sound(compute(*arguments))
            ends = ends + (np.abs(ends) * error + _SIDES * _TINY)
        return Interval(ends.clip(0) if never_negative else ends, never_negative)


def rising(function: Callable[..., Any], x: Interval) -> Interval:
    return _rounded(function, (x.ends,), _LIBRARY, function is np.exp)


def magnitude(x: Interval) -> Interval:
    if x.never_negative:
        return x
    return Interval(np.array([np.maximum(x.low, -x.high).clip(0), np.maximum(-x.low, x.high)]))


def sign(x: Interval) -> Interval:
    """The slopes of |x|."""
    return Interval(np.where([x.low > 0, x.high >= 0], 1.0, -1.0))


def spike(x: Interval) -> Interval:
    """The curvature of |x|."""
    return Interval(np.where((x.low <= 0) & (x.high >= 0), _ALL, 0.0))


def whole_power(x: Interval, exponent: int) -> Interval:
    if exponent < 0:
        return _reciprocal(whole_power(x, -exponent))
    if exponent == 1:
        return x
    x = x if exponent % 2 else magnitude(x)
    return _rounded(lambda ends: ends**exponent, (x.ends,), _LIBRARY, x.never_negative)


def _reciprocal(x: Interval) -> Interval:
    def compute(ends: np.ndarray) -> np.ndarray:
        if x.never_negative:
            return np.asarray(1 / np.abs(ends[::-1]))
        return np.where((ends[0] > 0) | (ends[1] < 0), 1 / ends[::-1], _ALL)

    return _rounded(compute, (x.ends,), _ARITHMETIC, False)


def power(x: Interval, exponent: Interval) -> Interval:
    """Where x is not below 0."""
    return _rounded(
        partial(_corners, np.power), (np.abs(x.ends.clip(0)), exponent.ends), _LIBRARY, False
    )


def log(x: Interval) -> Interval:
    """Where x is above 0."""
    return _rounded(np.log, (x.ends.clip(0),), _LIBRARY, False)


def wave(function: Callable[..., Any], x: Interval) -> Interval:
    """sin or cos, whose slope is at most 1."""
    with np.errstate(all="ignore"):
        middle = x.low / 2 + x.high / 2
        reach = np.maximum(x.high - middle, middle - x.low) * (1 + 1e-14) + 1e-14
        return Interval(_sound(function(middle) + _SIDES * reach).clip(-1, 1))


def anything_where(unknown: np.ndarray, x: Interval) -> Interval:
    return Interval(np.where(unknown, _ALL, x.ends)) if unknown.any() else x


def _blend_error(order: int) -> np.ndarray:
    """Ten times the greatest relative error of φ at an order, and of μ at the one below."""
    return np.asarray(_SIDES * 10.0 ** (max(order, 7) - 18))


def blend(function: Callable[..., Any], order: int, x: Interval) -> Interval:
    """φ or μ, which rise with x from 0, so that their range comes from the two ends."""
    least, most = ACCURATE_BETWEEN
    with np.errstate(all="ignore"):
        points = x.ends.clip(least, most)
        ends = function(order, points) * (1 + _blend_error(order + (function is moment)))
        if x.low.min() < -10:
            # What is left of the series there would swamp a μ above μ₅.
            ends = (ends + _SIDES * (points < -10) * 1e-12 / (1 + points**6)).clip(0)
    return Interval(np.where([x.low < least, x.high > most], [[0.0], [np.inf]], ends), True)


def phi_slope(order: int, *phis: Interval) -> Interval:
    """The nth derivative of φₖ, from φₖ … φₖ₊ₙ. It rises too, so each end needs only that end."""
    n = len(phis) - 1
    with np.errstate(all="ignore"):
        terms = np.array(
            [(-1) ** j * comb(n, j) * perm(order + j - 1, j) * x.ends for j, x in enumerate(phis)]
        )
        ends = terms.sum(axis=0) + 3 * _blend_error(order + n) * np.abs(terms).sum(axis=0)
    return Interval(_sound(ends).clip(0), True)


def weighted_sum(weights: np.ndarray, *terms: Interval) -> Interval:
    """For the long sums of a quadrature. ``weights`` are exact."""
    ends = np.array(np.broadcast_arrays(*(term.ends for term in terms)))
    ends[weights < 0] = ends[weights < 0, ::-1]
    with np.errstate(all="ignore"):
        products = weights[:, None, None] * ends
        error = len(weights) * (_ARITHMETIC * np.abs(products).sum(axis=0) + _SIDES * _TINY)
        return Interval(_sound(products.sum(axis=0) + error))
