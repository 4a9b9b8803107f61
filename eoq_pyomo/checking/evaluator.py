"""The values of Pyomo expressions, with each shared node evaluated once.

``pyo.value`` walks an expression as a tree, and so pays for a shared node at each of its uses.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes

_UNDEFINED = (ArithmeticError, ValueError, TypeError)
_DEEPEST = 100
"""Levels of recursion. What lies deeper is evaluated from a stack."""
_BINARY = {
    nodes.ProductExpression: operator.mul,
    nodes.NPV_ProductExpression: operator.mul,
    nodes.MonomialTermExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.NPV_DivisionExpression: operator.truediv,
    nodes.SumExpression: operator.add,
    nodes.NPV_SumExpression: operator.add,
}
"""Most nodes are one of these with two arguments, and are spared the general way."""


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
        value = self._known.get(id(expression))
        return self._by_recursion(expression, _DEEPEST) if value is None else value

    def _by_recursion(self, node: Any, levels: int) -> Any:
        """The value of a node that is not yet known. Arguments are read from last to first."""
        known, operation = self._known, _BINARY.get(type(node))
        if not levels:
            return self._from_stack(node)
        if operation is None and not node.is_expression_type():
            value = self._leaf(node)
        elif len(args := node.args) == 2 and operation is not None:
            left, right = args
            if type(right) in native_types:
                second = right
            elif (second := known.get(id(right))) is None:
                second = self._by_recursion(right, levels - 1)
            if type(left) in native_types:
                first = left
            elif (first := known.get(id(left))) is None:
                first = self._by_recursion(left, levels - 1)
            try:
                value = operation(first, second)
            except _UNDEFINED:
                value = math.nan
            if type(value) is complex:
                value = math.nan
        else:
            values = []
            for arg in reversed(args):
                if type(arg) in native_types:
                    value = arg
                elif (value := known.get(id(arg))) is None:
                    value = self._by_recursion(arg, levels - 1)
                values.append(value)
            value = _apply(node, values[::-1])
        known[id(node)] = value
        return value

    def _from_stack(self, expression: Any) -> Any:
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
    except _UNDEFINED:
        return math.nan
    return math.nan if value is None or type(value) is complex else value


def value_of(expression: Any) -> float:
    return float(expression if type(expression) in native_types else Evaluator()(expression))
