"""The values of Pyomo expressions, with each shared node evaluated once.

``pyo.value`` walks an expression as a tree, and so pays for a shared node at each of its uses.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pyomo.common.numeric_types import native_types


class Evaluator:
    """Evaluates at the Vars' present values; make a new one when they change.

    ``given`` has values to use instead, by the id of a Var. What has no value, or is undefined,
    comes out as NaN.
    """

    def __init__(self, given: Mapping[int, Any] | None = None) -> None:
        self._known: dict[int, Any] = dict(given or {})
        self._asked: list[Any] = []
        self.variables: list[Any] = []
        """The Vars that have been read."""

    def __call__(self, expression: Any) -> Any:
        if type(expression) in native_types:
            return expression
        # Nodes are known by their ids, which must not be given to others meanwhile.
        self._asked.append(expression)
        known, stack = self._known, [expression]
        while stack:
            node = stack[-1]
            if id(node) in known:
                stack.pop()
            elif not node.is_expression_type():
                known[id(stack.pop())] = self._leaf(node)
            else:
                depth, values = len(stack), []
                for arg in node.args:
                    if type(arg) in native_types:
                        values.append(arg)
                    elif (value := known.get(id(arg))) is not None:
                        values.append(value)
                    else:
                        stack.append(arg)
                if len(stack) == depth:
                    known[id(stack.pop())] = _apply(node, values)
        return known[id(expression)]

    def _leaf(self, node: Any) -> Any:
        if node.is_variable_type():
            self.variables.append(node)
        value = node(exception=False)
        return math.nan if value is None else value


def _apply(node: Any, values: list[Any]) -> Any:
    try:
        value = node._apply_operation(values)
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
    return math.nan if value is None or type(value) is complex else value


def value_of(expression: Any) -> float:
    return float(Evaluator()(expression))
