"""Splits a Pyomo expression into a sum of terms that each concern one item."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from copy import copy
from typing import Any

import numpy as np
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_types

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.kinds import Kind
from eoq_pyomo.checking.components import check_owner, constant
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.compiling.to_casadi import Translator
from eoq_pyomo.item.record import Item

SHARED = -1
"""In place of an item's number, for a variable that belongs to none."""
RECIPROCAL = "reciprocal"

Terms = dict[tuple[int, Hashable], float]
"""Coefficients by item and feature. A shared variable's feature is its id, alone or as
(RECIPROCAL, id)."""


class NotASum(Exception):
    """The expression ties items together in some other way."""


def _number(node: Any) -> float:
    """The value of a constant. One that is undefined in a setting is left to the slower route."""
    if type(node) in native_types or not node.is_potentially_variable() or node.is_variable_type():
        return constant(node)
    if np.isnan(value := value_of(node)):
        raise NotASum
    return value


class Splitter:
    def __init__(self, items: list[Item], catalogue: Catalogue) -> None:
        self._items, self._catalogue = items, catalogue
        self._owner = {id(item.block): k for k, item in enumerate(items)}
        self.shared: dict[int, Any] = {}
        """The variables met that belong to no item, by id."""
        self.entangling: dict[int, Any] = {}
        """Those of them that were met in a term that is no sum."""
        self._constant: dict[int, bool] = {}
        self._own: dict[int, dict[Hashable, Any]] = defaultdict(dict)
        """The user's functions of each item, by shape. Their feature is their place here."""

    def split(self, expression: Any, strict: bool = True) -> tuple[float, Terms]:
        """The constant and the terms. Unless ``strict``, terms that are not linear are skipped."""
        offset, stack = 0.0, [(expression, 1.0)]
        terms: Terms = defaultdict(float)
        while stack:
            node, factor = stack.pop()
            if known := self._quantity(node):
                terms[known] += factor
            elif self._is_constant(node):
                offset += factor * _number(node)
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
            elif not strict:
                self._note_variables(node)
            else:
                key, scale = self._reciprocal(node) or (self._new_feature(node), 1.0)
                terms[key] += factor * scale
        return offset, {key: factor for key, factor in terms.items() if factor}

    def _share(self, variable: Any) -> int:
        k = self._owner.get(id(variable.parent_block()))
        if k is not None and any(variable is count for count, _ in self._items[k].counts):
            raise NotASum
        check_owner(variable, self._items[0].block)
        self.shared[id(variable)] = variable
        return id(variable)

    def _is_constant(self, node: Any) -> bool:
        if type(node) in native_types or not node.is_potentially_variable():
            return True
        if id(node) not in self._constant:
            self._constant[id(node)] = not self._quantity(node) and (
                node.fixed if node.is_variable_type() else all(map(self._is_constant, node.args))
            )
        return self._constant[id(node)]

    def _note_variables(self, node: Any) -> None:
        stack, seen = [node], set()
        while stack:
            part = stack.pop()
            if id(part) not in seen and not (self._is_constant(part) or self._quantity(part)):
                seen.add(id(part))
                if part.is_variable_type():
                    self.entangling[self._share(part)] = part
                else:
                    stack += part.args

    def _scaled(self, node: Any) -> tuple[Any, float] | None:
        """The part and the factor, if a node is a constant times a part."""
        if isinstance(node, nodes.ProductExpression):
            for factor, part in (node.args, node.args[::-1]):
                if self._is_constant(factor):
                    return part, _number(factor)
        if isinstance(node, nodes.DivisionExpression) and self._is_constant(node.args[1]):
            if not _number(node.args[1]):
                raise NotASum
            return node.args[0], 1 / _number(node.args[1])
        return None

    def _reciprocal(self, node: Any) -> tuple[tuple[int, Hashable], float] | None:
        if not (isinstance(node, nodes.DivisionExpression) and self._is_constant(node.args[0])):
            return None
        top, bottom = node.args
        known = self._quantity(bottom)
        if known and known[1] == "T":
            return (known[0], "orders"), _number(top)
        if not known and bottom.is_variable_type():
            return (SHARED, (RECIPROCAL, self._share(bottom))), _number(top)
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
        """The item and feature of a function of one item's quantities."""
        owners: set[int] = set()

        def shape(part: Any) -> Hashable:
            if known := self._quantity(part):
                owners.add(known[0])
                return known[1]
            if self._is_constant(part):
                return _number(part)
            if part.is_variable_type():
                raise NotASum
            if part.is_named_expression_type():
                return shape(part.expr)
            if part.is_expression_type(nodes.ExpressionType.RELATIONAL):
                raise NotASum
            children = tuple(map(shape, part.args))
            if len(owners) > 1:
                raise NotASum
            return (part.getname(), *children)

        key = shape(node)
        if len(owners) != 1:
            raise NotASum
        k = owners.pop()
        self._own[k].setdefault(key, node)
        return k, list(self._own[k]).index(key)

    def catalogue(self) -> Catalogue:
        """The catalogue, with a new kind for the items that have the same functions of the user's.

        Such a function may be undefined at policies that are fine for the rest of the kind.
        """
        if not self._own:
            return self._catalogue
        old, new = self._catalogue, copy(self._catalogue)
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for k, kind in enumerate(old.kind.tolist()):
            groups[kind, tuple(self._own.get(k, ()))].append(k)
        new.kind, new.column = old.kind.copy(), old.column.copy()
        new.kinds, new.members, new.numbers, new.ranges = [], [], [], []
        for index, members in enumerate(groups.values()):
            kind, columns = old.kind[members[0]], old.column[members]
            new.kind[members], new.column[members] = index, range(len(members))
            new.kinds.append(self._kind_of(members[0]))
            new.members.append(np.array(members))
            new.numbers.append(old.numbers[kind][:, columns])
            low, high = old.ranges[kind]
            new.ranges.append((low[columns], high[columns]))
        return new

    def _kind_of(self, k: int) -> Kind:
        kind = self._catalogue.kind_at(k)
        if k not in self._own:
            return kind

        def leaf(part: Any) -> Any:
            if known := self._quantity(part):
                return kind.quantities[known[1]]
            return None if part.is_expression_type() else constant(part)

        return kind.extended(dict(enumerate(map(Translator(leaf), self._own[k].values()))))
