"""Sums, products and polynomials that leave out what is known to be zero.

An effect that an item lacks is the plain number 0, so it adds no nodes to an expression.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import comb
from operator import mul
from typing import Any

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.compiling.to_casadi import STEP_FLOOR

Polynomial = Sequence[Any]
"""Coefficients, the constant first."""
_NUMBER = (int, float)


def absent(value: Any) -> bool:
    return isinstance(value, _NUMBER) and value == 0


def plus(*terms: Any) -> Any:
    total: Any = 0
    for term in terms:
        if not absent(term):
            total = term if absent(total) else total + term
    return total


def times(*factors: Any) -> Any:
    for factor in factors:
        if absent(factor):
            return 0
    return reduce(mul, factors)


def minus(left: Any, right: Any) -> Any:
    return 0 if left is right else plus(left, times(-1, right))


def exp(x: Any) -> Any:
    return np.exp(x) if isinstance(x, np.ndarray) else pyo.exp(x)


def _magnitude(x: Any) -> Any:
    return pyo.sqrt(x * x)


def step(x: Any) -> Any:
    """1 if x > 0, else 0, for an x that does not depend on the policy.

    It follows a changed Param, and is plain arithmetic: GDP transformations reject ``Expr_if``,
    and Pyomo's SCIP interface rejects ``abs`` and ``ceil`` of a Param.
    """
    return (x + _magnitude(x)) / (2 * _magnitude(x) + STEP_FLOOR)


def horner(polynomial: Polynomial, x: Any) -> Any:
    total: Any = 0
    at_zero = absent(x)
    for coefficient in reversed(polynomial):
        if at_zero or absent(total) or absent(total := total * x):
            total = 0 if absent(coefficient) else coefficient
        elif not absent(coefficient):
            total = total + coefficient
    return total


def trim(polynomial: Polynomial) -> list[Any]:
    kept = list(polynomial)
    while kept and absent(kept[-1]):
        kept.pop()
    return kept


def about(polynomial: Polynomial, origin: Any, direction: int = 1) -> list[Any]:
    """The coefficients of p(origin + direction·s) as a polynomial in s."""
    size = len(polynomial)
    return [
        horner(
            [times(direction**i * comb(n, i), polynomial[n]) for n in range(i, size)],
            origin,
        )
        for i in range(size)
    ]


def multiply(left: Polynomial, right: Polynomial) -> list[Any]:
    return [
        plus(*(times(a, right[n - i]) for i, a in enumerate(left) if 0 <= n - i < len(right)))
        for n in range(len(left) + len(right) - 1)
    ]


def reciprocal_first_root(quadratic: Polynomial) -> Any:
    """1 over the first positive root of a + bt + ct² with a > 0; 0 or less if it has none."""
    a, b, c = [*quadratic, 0, 0][:3]
    if absent(c):
        return -b / a
    discriminant = b * b - 4 * a * c
    spread = _magnitude(b) + pyo.sqrt(_magnitude(discriminant))
    # Of the two forms of the root, take the one that does not cancel.
    rising = step(b)
    root = (1 - rising) * spread / (2 * a) - rising * 2 * c / (spread + (1 - rising))
    return (1 - step(-discriminant)) * root
