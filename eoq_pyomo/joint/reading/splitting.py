"""Splits a Pyomo expression into a sum of terms that each concern one item."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_types

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.kinds import AXES, Kind
from eoq_pyomo.checking.components import check_owner, constant
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.compiling.to_casadi import Translator
from eoq_pyomo.item.record import Item

SHARED = -1
"""In place of an item's number, for a variable that belongs to none."""
RECIPROCAL, OWN = "reciprocal", "own"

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
        self._items, self.catalogue = items, catalogue
        self._owner = {id(item.block): k for k, item in enumerate(items)}
        self.shared: dict[int, Any] = {}
        """The variables met that belong to no item, by id."""
        self._constant: dict[int, tuple[bool, Any]] = {}
        self._stand_ins: dict[int, Any] = {}
        self._own_variables: dict[int, tuple[int, Hashable]] = {}
        self._leader: dict[int, int] = {}
        """For each item that has variables, the first that has the same."""
        self._functions: dict[int, dict[Hashable, Any]] = defaultdict(dict)
        """The user's functions of each item, by shape and numbers. Their feature is their place."""
        self.own_counts = np.zeros(len(items), dtype=int)
        """How many variables of the user's each item has."""
        for item in items:
            for axis, term in item.steps.items():
                count = item.block.component("cases" if axis == "Q" else "periods")
                self.substitute(
                    count, (item.Q if axis == "Q" else item.block.T) / item.params[term]
                )

    def substitute(self, variable: Any, expression: Any) -> None:
        self._stand_ins[id(variable)] = expression

    def give(self, items: list[int], variables: list[Any]) -> None:
        """Make some variables the items' own. Their values are the first of their cells' inputs."""
        self._own_variables |= {id(each): (items[0], (OWN, j)) for j, each in enumerate(variables)}
        self.own_counts[items] = len(variables)
        self._leader |= dict.fromkeys(items, items[0])

    def axis_of(self, k: int, feature: Hashable) -> int | None:
        """The axis that an item's feature is, under any name."""
        quantities = self.catalogue.kind_at(k).quantities
        if feature == "peak_stock" and ca.is_equal(quantities[feature], quantities["Q"]):
            feature = "Q"
        return AXES.index(feature) if feature in AXES else None

    def _terms(
        self, expression: Any, one: Any = None
    ) -> Iterator[tuple[Any, float, tuple[int, Hashable] | None]]:
        """The terms of a sum, each with its factor and, if it is one, the item's quantity."""
        stack = [(expression, 1.0)]
        while stack:
            node, factor = stack.pop()
            node = self._stand_ins.get(id(node), node)
            known = self._quantity(node)
            if known or self._is_constant(node) or node.is_variable_type():
                yield node, factor, known
            elif node.is_named_expression_type():
                stack.append((node.expr, factor))
            elif isinstance(node, nodes.SumExpression):
                stack.extend((term, factor) for term in node.args)
            elif isinstance(node, nodes.NegationExpression):
                stack.append((node.args[0], -factor))
            elif isinstance(node, nodes.ProductExpression) and node.args[0] is one:
                stack.append((node.args[1], factor))
            elif linear := self._scaled(node):
                stack.append((linear[0], factor * linear[1]))
            else:
                yield node, factor, None

    def split(self, expression: Any, one: Any = None) -> tuple[float, Terms]:
        """The constant and the terms. ``one`` is a binary that is known to be 1."""
        offset, terms = 0.0, defaultdict[tuple[int, Hashable], float](float)
        for node, factor, known in self._terms(expression, one):
            if known:
                terms[known] += factor
            elif self._is_constant(node):
                offset += factor * _number(node)
            elif node.is_variable_type():
                terms[SHARED, self._share(node)] += factor
            else:
                key, scale = self._reciprocal(node) or (self._new_feature(node), 1.0)
                terms[key] += factor * scale
        return offset, {key: factor for key, factor in terms.items() if factor}

    def curved_terms(self, expression: Any) -> list[Any]:
        return [
            node
            for node, _, known in self._terms(expression)
            if not (known or self._is_constant(node) or node.is_variable_type())
        ]

    def contents(self, expression: Any) -> tuple[set[int], dict[int, Any]]:
        """The items that an expression concerns, and its other variables by id."""
        stack, seen, items, variables = [expression], set(), set(), {}
        while stack:
            part = stack.pop()
            part = self._stand_ins.get(id(part), part)
            if id(part) not in seen and not self._is_constant(part):
                seen.add(id(part))
                if known := self._quantity(part):
                    items.add(known[0])
                elif part.is_variable_type():
                    variables[self._share(part)] = part
                else:
                    stack += part.args
        return items, variables

    def _share(self, variable: Any) -> int:
        k = self._owner.get(id(variable.parent_block()))
        if k is not None and any(variable is count for count, _ in self._items[k].counts):
            raise NotASum
        if id(variable) not in self.shared:
            check_owner(variable, self._items[0].block)
        self.shared[id(variable)] = variable
        return id(variable)

    def _is_constant(self, node: Any) -> bool:
        if type(node) in native_types or not node.is_potentially_variable():
            return True
        if id(node) not in self._constant:
            constant = not self._quantity(node) and (
                node.fixed if node.is_variable_type() else all(map(self._is_constant, node.args))
            )
            # A constraint's body may be made anew on each call; kept, its id cannot be reused.
            self._constant[id(node)] = constant, node
        return self._constant[id(node)][0]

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
        if not known and bottom.is_variable_type() and id(bottom) not in self._stand_ins:
            return (SHARED, (RECIPROCAL, self._share(bottom))), _number(top)
        return None

    def _quantity(self, node: Any) -> tuple[int, Hashable] | None:
        """The item and name of a Var or Expression that its kind has compiled, and is unchanged."""
        if type(node) in native_types or not (
            node.is_variable_type() or node.is_named_expression_type()
        ):
            return None
        if own := self._own_variables.get(id(node)):
            return own
        block, component = node.parent_block(), node.parent_component()
        is_case = block is not None and component is getattr(block, "binary_indicator_var", None)
        if (k := self._owner.get(id(block.parent_block() if is_case else block))) is None:
            return None
        item = self._items[k]
        if component is item.parts:
            name = item.inner.get(node.index())
        elif item.option is not None and not node.is_variable_type():
            return None  # It is the Disjunct's binary times one of the parts.
        else:
            name = block.local_name if is_case else node.local_name
        if name not in self.catalogue.kind_at(k).quantities or not item.as_built(node):
            return None
        if is_case and item.option is not None:
            raise NotASum
        return k, name

    def _new_feature(self, node: Any) -> tuple[int, Hashable]:
        """The item and feature of a function of one item's quantities."""
        numbers: list[float] = []
        owners: set[int] = set()
        leaders: set[int] = set()

        def shape(part: Any, exponent: bool = False) -> Hashable:
            """Functions that differ only in their numbers have one shape, and are compiled once."""
            part = self._stand_ins.get(id(part), part)
            if known := self._quantity(part):
                (leaders if id(part) in self._own_variables else owners).add(known[0])
                return known[1]
            if self._is_constant(part):
                numbers.extend([] if exponent else [_number(part)])
                return _number(part) if exponent else None
            if part.is_variable_type() or part.is_expression_type(nodes.ExpressionType.RELATIONAL):
                raise NotASum
            if part.is_named_expression_type():
                return shape(part.expr)
            power = isinstance(part, nodes.PowExpression)
            children = [shape(arg, power and j == 1) for j, arg in enumerate(part.args)]
            if len(owners) > 1:
                raise NotASum
            return (part.getname(), *children)

        key = shape(node), tuple(numbers)
        k = min(owners or leaders, default=SHARED)
        if k == SHARED or len(owners) > 1 or leaders - {self._leader.get(k)}:
            raise NotASum
        self._functions[k].setdefault(key, node)
        return k, list(self._functions[k]).index(key)

    def extended(self) -> tuple[Catalogue, dict[int, list[float]]]:
        """The catalogue, with a new kind for the items that have functions of the same shapes.

        Such a function may be undefined at policies that are fine for the rest of the kind. Also
        gives the numbers in each item's functions, which follow its variables as inputs.
        """
        old, new = self.catalogue, self.catalogue.copied()
        keys: dict[int, list[Any]] = {k: list(each) for k, each in self._functions.items()}
        numbers = {k: [x for _, part in each for x in part] for k, each in keys.items()}
        if not (keys or self.own_counts.any()):
            return new, numbers
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for k, kind in enumerate(old.kind.tolist()):
            groups[kind, self.own_counts[k], tuple(shape for shape, _ in keys.get(k, ()))].append(k)
        new.kind, new.column = old.kind.copy(), old.column.copy()
        new.kinds, new.members, new.numbers, new.ranges = [], [], [], []
        for index, members in enumerate(groups.values()):
            kind, columns = old.kind[members[0]], old.column[members]
            new.kind[members], new.column[members] = index, range(len(members))
            new.kinds.append(self._kind_of(members[0], len(numbers.get(members[0], ()))))
            new.members.append(np.array(members))
            new.numbers.append(old.numbers[kind][:, columns])
            low, high = old.ranges[kind]
            new.ranges.append((low[columns], high[columns]))
        return new, numbers

    def _kind_of(self, k: int, numbers: int) -> Kind:
        kind, count = self.catalogue.kind_at(k), int(self.own_counts[k])
        if not (count or k in self._functions):
            return kind
        inputs = ca.SX.sym("own", count + numbers)
        own: dict[Hashable, Any] = {(OWN, j): inputs[j] for j in range(count)}
        quantities, places = kind.quantities | own, iter(range(count, count + numbers))
        translate = Translator(lambda _: None)

        def template(part: Any, exponent: bool = False) -> Any:
            """The part, with a new Var for each quantity and number, in the order of ``shape``."""
            part = self._stand_ins.get(id(part), part)
            known = self._quantity(part)
            if known or self._is_constant(part):
                if exponent and not known:
                    return _number(part)
                name = part.name if known else str(_number(part))
                (blank := pyo.Var(name=name)).construct()
                translate.assign(blank, quantities[known[1]] if known else inputs[next(places)])
                return blank
            if part.is_named_expression_type():
                return template(part.expr)
            power = isinstance(part, nodes.PowExpression)
            args = [template(arg, power and j == 1) for j, arg in enumerate(part.args)]
            if isinstance(part, nodes.SumExpression):
                return nodes.SumExpression(args)
            return part.create_node_with_local_data(tuple(args))

        functions = (translate(template(node)) for node in self._functions.get(k, {}).values())
        return kind.extended(own | dict(enumerate(functions)), inputs)
