"""Exponential integrals that keep their precision at and near zero, without a branch.

Each has a closed form N(x)/xᵏ that cancels for small x, and a Taylor series S(x) that fails for
large x. The weighted mean (S + xⁿ·N/xᵏ)/(1 + xⁿ), with n even and large, gives each form weight
only where it is accurate, and never divides by zero. It is good to 1e-12 relative for
−1e12 ≤ x ≤ 500, up to φ₆ and μ₅, at the cost of one exponential.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import factorial
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.item.algebra import absent, exp, horner, plus, times
from eoq_pyomo.item.naming import UNNAMED, Function, Namer, Parts

ACCURATE_BETWEEN = -1e12, 500.0
_HIGHEST_ORDER = 6
"""Of those that the models use, and whose accuracy is known."""


@cache
def _exponential_series(start: int, stop: int) -> tuple[float, ...]:
    return tuple(1 / factorial(n) for n in range(start, stop))


@cache
def _moment_series(power: int) -> tuple[float, ...]:
    return tuple(1 / (factorial(n) * (n + power + 1)) for n in range(17))


def _blend(series: tuple[float, ...], numerator: Any, order: int, x: Any, n: int) -> Any:
    return (horner(series, x) + x ** (n - order) * numerator) / (1 + x**n)


def phi(k: int, x: Any, name: Namer = UNNAMED) -> Any:
    """φₖ(x) = (eˣ − Σ_{j<k} xʲ/j!)/xᵏ, for k ≥ 1."""
    if absent(x):
        return 1 / factorial(k)
    numerator = exp(x) - horner(_exponential_series(0, k), x)
    value = _blend(_exponential_series(k, 17 + k // 3), numerator, k, x, 18)
    return name(f"phi_{k}", value, Function(f"φ_{k}", [x]), lengthy=True)


def phis(top: int, x: Any, name: Namer = UNNAMED) -> dict[int, Any]:
    """φ₁ … φ_top, by the recurrence φₖ = 1/k! + x·φₖ₊₁, which is stable for x ≥ 0."""
    values = {top: phi(top, x, name)}
    for k in reversed(range(1, top)):
        value = plus(1 / factorial(k), times(x, values[k + 1]))
        values[k] = name(f"phi_{k}", value, Function(f"φ_{k}", [x]))
    return values


def moment(power: int, x: Any, name: Namer = UNNAMED) -> Any:
    """μ_power(x) = ∫[0,1] u^power·e^{xu} du."""
    if absent(x):
        return 1 / (power + 1)
    tail = exp(x) * horner(_exponential_series(0, power + 1), -x)
    numerator = (-1) ** power * factorial(power) * (tail - 1)
    value = _blend(_moment_series(power), numerator, power + 1, x, 22)
    return name(f"mu_{power}", value, Function(f"μ_{power}", [x]), lengthy=True)


def log_ratios(x: Any, name: Namer = UNNAMED) -> tuple[Any, Any]:
    """log(1 + x)/x and (x − log(1 + x))/x², for x ≥ 0.

    With y = log(1 + x) they are 1/φ₁(y) and φ₂(y)/φ₁(y)², which need y to absolute precision only.
    """
    if absent(x):
        return 1, 0.5
    phi_of = phis(2, pyo.log(1 + x), name)
    return 1 / phi_of[1], phi_of[2] / phi_of[1] ** 2


def compiled_blends(parts: Parts, translate: Callable[[Any], Any]) -> list[tuple[Any, ...]]:
    """For each of an item's parts that is a φ or a μ: its value, that function, its order and x."""
    found = []
    for key in parts:
        note = parts.note(key)
        if note and note.lengthy and isinstance(note.notation, Function):
            symbol, _, order = note.notation.name.partition("_")
            if (function := {"φ": phi, "μ": moment}.get(symbol)) and int(order) <= _HIGHEST_ORDER:
                [x] = note.notation.arguments
                found.append((translate(parts[key]), function, int(order), translate(x)))
    return found
