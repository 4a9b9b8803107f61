"""Translates Pyomo expressions to CasADi, which gives exact sparse derivatives."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import casadi as ca
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import is_fixed, native_types

from eoq_pyomo.errors import InputError

STEP_FLOOR = 1e-130
"""Marks (x + |x|)/(2|x| + STEP_FLOOR), which is a step written in plain arithmetic."""
_TRIGONOMETRIC = [f"{a}{f}{h}" for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")]
SMOOTH = ("exp", "log", "sqrt", *_TRIGONOMETRIC)
"""The functions that have the same name in Pyomo and in CasADi, and an operation of their own."""
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(ca, name) for name in (*SMOOTH, "log10", "ceil", "floor")
} | {"abs": ca.fabs}


def _total(*terms: Any) -> Any:
    return ca.plus(*terms) if len(terms) == 2 else ca.sum1(column(terms))


def _below(left: Any, right: Any, strict: bool) -> Any:
    return ca.SX(left) < right if strict else ca.SX(left) <= right


_SUMS = (nodes.SumExpression, nodes.NPV_SumExpression)
_OPERATORS: tuple[tuple[Any, Callable[..., Any]], ...] = (
    (_SUMS, _total),
    (nodes.ProductExpression, ca.times),
    (nodes.DivisionExpression, ca.rdivide),
    (nodes.PowExpression, ca.power),
    (nodes.NegationExpression, operator.neg),
    (nodes.Expr_ifExpression, lambda test, then, other: ca.if_else(ca.SX(test), then, other)),
    (nodes.EqualityExpression, lambda left, right: ca.SX(left) == right),
    (nodes.numeric_expr.MaxExpression, lambda *args: ca.mmax(ca.vertcat(*args))),
    (nodes.numeric_expr.MinExpression, lambda *args: ca.mmin(ca.vertcat(*args))),
)
_KINKED = (nodes.AbsExpression, nodes.numeric_expr.MaxExpression, nodes.numeric_expr.MinExpression)
_BY_TYPE: dict[type, Callable[..., Any]] = {}


def _jumps(node: Any) -> bool:
    rounds = isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in ("ceil", "floor")
    return (rounds or isinstance(node, nodes.Expr_ifExpression)) and not is_fixed(node.args[0])


def _shown(node: Any) -> str:
    text = str(node)
    return text if len(text) <= 60 else f"{text[:60]}…"


def _plainly(node: Any) -> tuple[Any, Callable[[Any], Any]] | None:
    """The argument and the function, if a node is a step or a magnitude in disguise.

    As written, their derivatives are undefined at 0, where a decision may well lie.
    """
    if isinstance(node, nodes.DivisionExpression):
        top, bottom = node.args
        last = bottom.args[-1] if isinstance(bottom, _SUMS) else None
        if type(last) is float and last == STEP_FLOOR and (size := _plainly(top.args[-1])):
            return size[0], lambda x: ca.SX(x) > 0
    elif isinstance(node, nodes.UnaryFunctionExpression) and node.getname() == "sqrt":
        square = node.args[0]
        if isinstance(square, nodes.ProductExpression) and square.args[0] is square.args[1]:
            return square.args[0], ca.fabs
    return None


def _apply(node: Any, args: list[Any]) -> Any:
    if known := _BY_TYPE.get(type(node)):
        return known(*args)
    if node.is_named_expression_type():
        return args[0]
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()](args[0])
    if isinstance(node, nodes.InequalityExpression):
        return _below(args[0], args[1], node.strict)
    if isinstance(node, nodes.RangedExpression):
        return _below(args[0], args[1], node.strict[0]) * _below(args[1], args[2], node.strict[1])
    for kind, function in _OPERATORS:
        if isinstance(node, kind):
            _BY_TYPE[type(node)] = function
            return function(*args)
    raise InputError(f"The solver has no derivatives for {type(node).__name__} in: {_shown(node)}")


class Translator:
    """Translates expressions that share parts, visiting each part once.

    ``leaf`` gives the CasADi value of a Var or Param. It is also offered each named expression,
    and may return None to have that translated in full. A function that jumps as a variable moves
    is refused unless ``jumps``: a solver that follows slopes would miss what lies past the jump.
    """

    def __init__(self, leaf: Callable[[Any], Any], jumps: bool = False) -> None:
        self._leaf, self._jumps = leaf, jumps
        # Holds each node too, so that its id is not reused.
        self._done: dict[int, tuple[Any, Any]] = {}
        self.kinks: list[Any] = []
        """The ``abs``, ``max`` and ``min`` of variables that were met."""

    def assign(self, node: Any, translation: Any) -> None:
        self._done[id(node)] = (node, translation)

    def with_jumps(self, expression: Any) -> Any:
        """Translate one expression whose jumps are known, and looked after by the caller."""
        before, self._jumps = self._jumps, True
        try:
            return self(expression)
        finally:
            self._jumps = before

    def __call__(self, expression: Any) -> Any:
        if type(expression) in native_types:
            return ca.SX(float(expression))
        done, stack = self._done, [expression]
        while stack:
            node = stack[-1]
            if id(node) in done:
                stack.pop()
                continue
            if not node.is_expression_type() or node.is_named_expression_type():
                found = self._leaf(node)
                if found is not None:
                    done[id(node)] = (node, found)
                    continue
            plain = _plainly(node)
            args = plain[:1] if plain else node.args
            waiting = [a for a in args if type(a) not in native_types and id(a) not in done]
            if waiting:
                stack.extend(reversed(waiting))
                continue
            if not self._jumps and _jumps(node):
                raise InputError(
                    f"{node.getname()} of a variable jumps, and the solver would miss what lies "
                    f"past the jump. Use an integer variable or a Disjunction for: {_shown(node)}"
                )
            if any(type(a) is float and math.isnan(a) for a in args):
                raise InputError(f"nan is not allowed in an expression: {_shown(node)}")
            if isinstance(node, _KINKED) and not is_fixed(node):
                self.kinks.append(node)
            known = [float(a) if type(a) in native_types else done[id(a)][1] for a in args]
            done[id(node)] = (node, plain[1](*known) if plain else _apply(node, known))
        return ca.SX(done[id(expression)][1])


def substitute_definitions(
    translate: Translator, definitions: Iterable[Any], switch: Callable[[Any], Any]
) -> None:
    """Replace each defined Var by its value; ``switch(case)`` is 1 in that case and else 0."""
    totals: dict[int, Any] = {}
    for variable, case, expression, _ in definitions:
        part = translate(expression)
        if case is not None:
            part = totals.get(id(variable), 0) + switch(case) * part
        totals[id(variable)] = part
        translate.assign(variable, part)


def column(entries: Iterable[Any]) -> Any:
    return ca.vertcat(ca.SX(0, 1), *entries)
