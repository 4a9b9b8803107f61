"""Exponential integrals that keep their precision at and near zero, without a branch.

Each has a closed form N(x)/xᵏ that cancels for small x, and a Taylor series S(x) that fails for
large x. The weighted mean (S + xⁿ·N/xᵏ)/(1 + xⁿ), with n even and large, gives each form weight
only where it is accurate, and never divides by zero. It is good to 1e-12 relative for
−1e12 ≤ x ≤ 500, at the cost of one exponential.
"""

from __future__ import annotations

from functools import cache
from math import factorial
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.item.algebra import absent, exp, horner, plus, times


@cache
def _exponential_series(start: int, stop: int) -> tuple[float, ...]:
    return tuple(1 / factorial(n) for n in range(start, stop))


@cache
def _moment_series(power: int) -> tuple[float, ...]:
    return tuple(1 / (factorial(n) * (n + power + 1)) for n in range(17))


def _blend(series: tuple[float, ...], numerator: Any, order: int, x: Any, n: int) -> Any:
    return (horner(series, x) + x ** (n - order) * numerator) / (1 + x**n)


def phi(k: int, x: Any) -> Any:
    """φₖ(x) = (eˣ − Σ_{j<k} xʲ/j!)/xᵏ, for k ≥ 1."""
    if absent(x):
        return 1 / factorial(k)
    numerator = exp(x) - horner(_exponential_series(0, k), x)
    return _blend(_exponential_series(k, 17 + k // 3), numerator, k, x, 18)


def phis(top: int, x: Any) -> list[Any]:
    """φ₀ … φ_top, by the recurrence φₖ = 1/k! + x·φₖ₊₁, which is stable for x ≥ 0."""
    values = [phi(top, x)]
    for k in reversed(range(top)):
        values.insert(0, plus(1 / factorial(k), times(x, values[0])))
    return values


def moment(power: int, x: Any) -> Any:
    """∫[0,1] u^power·e^{xu} du."""
    if absent(x):
        return 1 / (power + 1)
    tail = exp(x) * horner(_exponential_series(0, power + 1), -x)
    numerator = (-1) ** power * factorial(power) * (tail - 1)
    return _blend(_moment_series(power), numerator, power + 1, x, 22)


def log_ratios(x: Any) -> tuple[Any, Any]:
    """log(1 + x)/x and (x − log(1 + x))/x², for x ≥ 0.

    With y = log(1 + x) they are 1/φ₁(y) and φ₂(y)/φ₁(y)², which need y to absolute precision only.
    """
    if absent(x):
        return 1, 0.5
    _, first, second = phis(2, pyo.log(1 + x))
    return 1 / first, second / first**2
