"""Gives the parts of a formula names, as entries of the Expression ``per_cycle``.

A named part is printed, and written to an NL file, once. The entries are of Pyomo's own class: its
bound tightening and several of its solver interfaces do not know a subclass.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.base.expression import ExpressionData, IndexedExpression, ScalarExpression
from pyomo.core.expr.numeric_expr import NumericExpression
from pyomo.core.expr.visitor import _ToStringVisitor

from eoq_pyomo.item.algebra import absent


class Function(NamedTuple):
    """How a paper would write a part, such as φ_3(x)."""

    name: str
    arguments: Sequence[Any] = ()

    def __str__(self) -> str:
        listed = ", ".join(map(str, self.arguments))
        return f"{self.name}({listed})" if listed else self.name


class Integral(NamedTuple):
    """∫[low, high] weight(t)·integrand(t) dt, with the weight's coefficients, constant first."""

    low: Any
    high: Any
    weight: Sequence[Any]
    integrand: str = "I"

    def __str__(self) -> str:
        weight = " + ".join(
            f"({factor})*t**{power}" if power else f"({factor})"
            for power, factor in enumerate(self.weight)
            if not absent(factor)
        )
        factor = "" if weight == "(1)" else f"({weight})*"
        return f"integral of {factor}{self.integrand}(t) from {self.low} to {self.high}"


class Note(NamedTuple):
    expression: Any
    """As built; the notation says nothing of an entry that a user has changed."""
    notation: Function | Integral | None
    lengthy: bool
    """The formula is a series or a quadrature, so ``pprint`` shows the notation in its place."""
    symbol: str
    """If it has one, ``describe`` defines the part on a line of its own."""


class Parts(IndexedExpression):
    def __init__(self) -> None:
        super().__init__(pyo.Any, doc="The parts of the costs. Amounts are for one cycle.")
        self.notes: dict[str, Note] = {}

    def note(self, key: str) -> Note | None:
        note = self.notes.get(key)
        return note if note and self[key].expr is note.expression else None

    def _pprint(self) -> Any:
        def row(key: str, entry: Any) -> list[Any]:
            note = self.note(key)
            return [note.notation if note and note.lengthy else entry.expr]

        return *super()._pprint()[:-1], row


@dataclass(frozen=True)
class Namer:
    """Names parts with a prefix. Without ``parts``, it leaves them as they are."""

    parts: Parts | None = None
    prefix: str = ""

    def within(self, prefix: str) -> Namer:
        return Namer(self.parts, f"{self.prefix}{prefix}_")

    def __call__(
        self,
        name: str,
        expression: Any,
        notation: Function | Integral | None = None,
        lengthy: bool = False,
        symbol: str = "",
    ) -> Any:
        if self.parts is None or not isinstance(expression, (NumericExpression, ExpressionData)):
            return expression
        if isinstance(expression, ExpressionData) and not symbol:
            if expression.parent_component() is self.parts:
                note = self.parts.notes[expression.index()]
                self.parts.notes[expression.index()] = note._replace(
                    notation=notation or note.notation
                )
            return expression
        key, count = self.prefix + name, 1
        while key in self.parts.notes:
            key = f"{self.prefix}{name}_{chr(ord('a') + count) if count < 26 else count}"
            count += 1
        self.parts[key] = expression
        entry = self.parts[key]
        self.parts.notes[key] = Note(entry.expr, notation, lengthy, symbol)
        return entry


UNNAMED = Namer()


def print_by_name(component: Any) -> Any:
    """Make a component's ``pprint`` show each named Expression within it by name, not in full."""
    if "pprint" not in vars(component):
        component.pprint = partial(_pprint, component)
    return component


def _pprint(component: Any, *arguments: Any, **keywords: Any) -> None:
    before = _ToStringVisitor._leaf_node_types
    _ToStringVisitor._leaf_node_types = before | {ExpressionData, ScalarExpression}
    try:
        type(component).pprint(component, *arguments, **keywords)
    finally:
        _ToStringVisitor._leaf_node_types = before
