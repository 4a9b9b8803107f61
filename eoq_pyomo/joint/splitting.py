"""Splits a Pyomo expression into a sum of terms that each concern one item."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_types

from eoq_pyomo.models.item import Item
from eoq_pyomo.solving.catalogue import Catalogue
from eoq_pyomo.solving.symbolic import Translator, constant

SHARED = -1
"""In place of an item's number, for a variable that belongs to none."""
RECIPROCAL = "reciprocal"

Terms = dict[tuple[int, Hashable], float]
"""Coefficients by item and feature. A shared variable's feature is its id, alone or as
(RECIPROCAL, id)."""


class NotASum(Exception):
    """The expression ties items together in some other way."""


class Splitter:
    def __init__(self, items: list[Item], catalogue: Catalogue) -> None:
        self._items, self._catalogue = items, catalogue
        self._owner = {id(item.block): k for k, item in enumerate(items)}
        self.shared: dict[int, Any] = {}
        """The variables met that belong to no item, by id."""

    def split(self, expression: Any) -> tuple[float, Terms]:
        """The constant and the terms."""
        offset, stack = 0.0, [(expression, 1.0)]
        terms: Terms = defaultdict(float)
        while stack:
            node, factor = stack.pop()
            if known := self._quantity(node):
                terms[known] += factor
            elif self._is_constant(node):
                offset += factor * constant(node)
            elif node.is_variable_type():
                terms[SHARED, self._share(node)] += factor
            elif node.is_named_expression_type():
                stack.append((node.expr, factor))
            elif isinstance(node, nodes.SumExpression):
                stack.extend((term, factor) for term in node.args)
            elif isinstance(node, nodes.NegationExpression):
                stack.append((node.args[0], -factor))
            elif linear := self._scaled(node):
                stack.append((linear[0], factor * linear[1]))
            else:
                key, scale = self._reciprocal(node) or (self._new_feature(node), 1.0)
                terms[key] += factor * scale
        return offset, {key: factor for key, factor in terms.items() if factor}

    def _share(self, variable: Any) -> int:
        self.shared[id(variable)] = variable
        return id(variable)

    def _is_constant(self, node: Any) -> bool:
        if type(node) in native_types or not node.is_potentially_variable():
            return True
        return node.is_variable_type() and node.fixed and not self._quantity(node)

    def _scaled(self, node: Any) -> tuple[Any, float] | None:
        """The part and the factor, if a node is a constant times a part."""
        if isinstance(node, nodes.ProductExpression):
            for factor, part in (node.args, node.args[::-1]):
                if self._is_constant(factor):
                    return part, constant(factor)
        if isinstance(node, nodes.DivisionExpression) and self._is_constant(node.args[1]):
            return node.args[0], 1 / constant(node.args[1])
        return None

    def _reciprocal(self, node: Any) -> tuple[tuple[int, Hashable], float] | None:
        if not (isinstance(node, nodes.DivisionExpression) and self._is_constant(node.args[0])):
            return None
        top, bottom = node.args
        known = self._quantity(bottom)
        if known and known[1] == "T":
            return (known[0], "orders"), constant(top)
        if not known and bottom.is_variable_type():
            return (SHARED, (RECIPROCAL, self._share(bottom))), constant(top)
        return None

    def _quantity(self, node: Any) -> tuple[int, Hashable] | None:
        """The item and name of a Var or Expression that its kind has compiled, and is unchanged."""
        if type(node) in native_types or not (
            node.is_variable_type() or node.is_named_expression_type()
        ):
            return None
        block, name = node.parent_block(), node.local_name
        if block is not None and name == "binary_indicator_var":
            block, name = block.parent_block(), block.local_name
        k = self._owner.get(id(block))
        if k is None or name not in self._catalogue.kind_at(k).quantities:
            return None
        return (k, name) if self._items[k].as_built(node) else None

    def _new_feature(self, node: Any) -> tuple[int, Hashable]:
        """Compile a function of one item's quantities for its kind; its shape is its name."""
        owners: set[int] = set()

        def shape(part: Any) -> Hashable:
            if known := self._quantity(part):
                owners.add(known[0])
                return known[1]
            if self._is_constant(part):
                return constant(part)
            if part.is_variable_type():
                raise NotASum
            if part.is_named_expression_type():
                return shape(part.expr)
            children = tuple(map(shape, part.args))
            if len(owners) > 1:
                raise NotASum
            return (part.getname(), str(getattr(part, "strict", "")), *children)

        key = shape(node)
        if len(owners) != 1:
            raise NotASum
        k = owners.pop()
        quantities = self._catalogue.kind_at(k).quantities

        def leaf(part: Any) -> Any:
            if known := self._quantity(part):
                return quantities[known[1]]
            return None if part.is_expression_type() else constant(part)

        if key not in quantities:
            quantities[key] = Translator(leaf)(node)
        return k, key
