"""Adds up a constraint's discrete terms before the rest, so that a big-M cancels exactly."""

from __future__ import annotations

from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes

from eoq_pyomo.checking.domains import is_exact


def big_terms_first(body: Any, low: float, high: float) -> tuple[Any, float, float]:
    """The same constraint. In ``Q + 1e8*y <= 150 + 1e8`` as typed, Q would lose eight digits."""
    exact: list[Any] = []
    rest: list[Any] = []
    stack = [(1, body)]
    while stack:
        sign, node = stack.pop()
        if isinstance(node, nodes.SumExpression):
            stack += [(sign, term) for term in reversed(node.args)]
        elif isinstance(node, nodes.NegationExpression):
            stack.append((-sign, node.args[0]))
        else:
            (exact if is_exact(node) else rest).append(node if sign > 0 else -node)
    if not rest or all(
        type(term) in native_types or not term.is_potentially_variable() for term in exact
    ):
        return body, low, high
    bound = min(low, high, key=abs) if min(abs(low), abs(high)) < float("inf") else 0.0
    together = nodes.SumExpression([*exact, -bound])
    return nodes.SumExpression([together, *rest]), low - bound, high - bound
