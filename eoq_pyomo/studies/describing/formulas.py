"""Writes a Pyomo expression as mathematics, with symbols for an item's components."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes

from eoq_pyomo.item.algebra import absent
from eoq_pyomo.item.naming import Function, Integral, Parts
from eoq_pyomo.studies.describing.styles import Text

_SUM, _PRODUCT, _ATOM = range(3)
_MOST_TERMS = 12
_LONGEST = 1500


class _Math(NamedTuple):
    text: str
    binding: int = _ATOM
    """How tightly it holds together; a looser part of a tighter whole gets brackets."""


class Writer:
    """``symbols`` are by the id of a component; any other goes by its name."""

    def __init__(self, style: Text, symbols: dict[int, str]) -> None:
        self.style, self._symbols = style, symbols
        self.used: dict[int, Any] = {}
        """The named Expressions that have been written as a symbol or a name."""
        self._written: dict[int, tuple[Any, _Math]] = {}

    def __call__(self, node: Any) -> str:
        return self._math(node).text

    def polynomial(self, coefficients: Any) -> _Math:
        powers = ["", "t", *(self.style.power("t", str(k)) for k in range(2, len(coefficients)))]
        terms = [
            self._times(self._math(factor), _Math(power)) if power else self._math(factor)
            for factor, power in zip(coefficients, powers, strict=False)
            if not absent(factor)
        ]
        return self._sum(terms)

    def _math(self, node: Any) -> _Math:
        if type(node) in native_types:
            return _Math(self.style.number(node), _ATOM if node >= 0 else _PRODUCT)
        if id(node) not in self._written:
            math = self._named(node) if node.is_component_type() else self._operation(node)
            self._written[id(node)] = node, math if len(math.text) < _LONGEST else _Math("…")
        return self._written[id(node)][1]

    def _named(self, node: Any) -> _Math:
        if node.is_expression_type():
            parts = node.parent_component()
            if isinstance(parts, Parts) and id(node) not in self._symbols:
                note = parts.note(node.index())
                return (
                    self._notation(note.notation)
                    if note and note.notation
                    else self._math(node.expr)
                )
            self.used[id(node)] = node
        return _Math(self.style.symbol(self._symbols.get(id(node)) or node.name))

    def _notation(self, notation: Function | Integral) -> _Math:
        style = self.style
        if isinstance(notation, Function):
            return self._call(style.symbol(notation.name), notation.arguments)
        integrand = self._times(self.polynomial(notation.weight), _Math(f"{notation.integrand}(t)"))
        return _Math(
            style.integral(self(notation.low), self(notation.high), integrand.text), _PRODUCT
        )

    def _call(self, name: str, arguments: Any) -> _Math:
        return _Math(
            name + (self.style.group(", ".join(map(self, arguments))) if arguments else "")
        )

    def _operation(self, node: Any) -> _Math:
        if not node.is_expression_type():
            return self._math(node())
        if isinstance(node, nodes.SumExpression | nodes.NPV_SumExpression):
            if node.nargs() <= _MOST_TERMS:
                return self._sum(list(map(self._math, node.args)))
            first, last = map(self._math, node.args[:2]), self._math(node.args[-1])
            return self._sum([*first, _Math("…"), last])
        parts = list(map(self._math, node.args))
        if isinstance(node, nodes.NegationExpression):
            return self._times(self._math(-1), parts[0])
        if isinstance(node, nodes.ProductExpression):
            return self._times(*parts)
        if isinstance(node, nodes.DivisionExpression):
            inline = (
                f"{self._within(parts[0], _ATOM if parts[0].text.endswith(' dt') else _PRODUCT)}/"
            )
            inline += self._within(parts[1], _ATOM)
            return _Math(self.style.fraction(parts[0].text, parts[1].text) or inline, _PRODUCT)
        if isinstance(node, nodes.PowExpression):
            return _Math(self.style.power(self._within(parts[0], _ATOM), parts[1].text))
        if node.is_expression_type(nodes.ExpressionType.RELATIONAL):
            sign = " = " if isinstance(node, nodes.EqualityExpression) else " ≤ "
            return _Math(sign.join(part.text for part in parts), _SUM)
        return self._call(self.style.words(node.getname()), node.args)

    def _within(self, part: _Math, binding: int) -> str:
        return part.text if part.binding >= binding else self.style.group(part.text)

    def _sum(self, terms: list[_Math]) -> _Math:
        text = " + ".join(term.text for term in terms).replace("+ −", "− ").replace("+ -", "- ")
        return terms[0] if len(terms) == 1 else _Math(text, _SUM)

    def _times(self, left: _Math, right: _Math) -> _Math:
        if left.text == "1":
            return right
        if right.text.startswith("1/"):
            return _Math(self._within(left, _PRODUCT) + right.text[1:], _PRODUCT)
        second = self._within(right, _ATOM if right.text[0] in "−-" else _PRODUCT)
        first = "−" if left.text in ("−1", "-1") else f"{self._within(left, _PRODUCT)}·"
        return _Math(first + second, _PRODUCT)
