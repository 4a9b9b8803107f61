"""Whether a bound, an expression or a constraint is still the one that an item was built with."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression


def is_our_bound(bound: Any, ours: Any) -> bool:
    """Pyomo gives a bound as the tighter of the one that was set and the domain's."""
    tighter = isinstance(bound, MaxExpression | MinExpression)
    return bound is ours or (tighter and any(part is ours for part in bound.args))


def is_same(expression: Any, original: Any) -> bool:
    """A copy of a model keeps shared nodes shared, but makes each constant anew."""
    if expression is original:
        return True
    constants = pyo.is_constant(expression) and pyo.is_constant(original)
    return constants and pyo.value(expression) == pyo.value(original)


def in_force(constraints: list[tuple[Any, Any]]) -> bool:
    return all(
        constraint.expr is original
        and (owner := constraint.parent_block()) is not None
        and (constraint.active or not owner.active)
        for constraint, original in constraints
    )
