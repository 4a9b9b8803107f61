"""Refuses an objective that is a copy of an item's costs with something in place of a Param."""

from __future__ import annotations

from typing import Any

from pyomo.core.expr.numeric_expr import DivisionExpression

from eoq_pyomo.checking.components import nodes_of
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.finding import item_on
from eoq_pyomo.item.record import Item


def check_not_swapped(objective: Any, items: list[Item]) -> None:
    """Q and the breakdown would still follow the Param.

    A copy shares the unchanged nodes of our formulas, which a formula of the user's own does not.
    """
    for item in items:
        _check_parts(item)
    outer = list(nodes_of(objective.expr, _is_not_ours))
    reached, divisions = set(map(id, outer)), dict[int, set[int]]()
    for node in outer:
        if isinstance(node, DivisionExpression):
            divisions.setdefault(id(node.arg(1)), set()).add(id(node))
    suspects = [x for x in items if id(x.block.T) in divisions and not _has_costs(x, reached)]
    if not suspects:
        return
    everything = _ids_in([objective.expr])
    for item in suspects:
        ours = {id(node): node for cost in item.costs.values() for node in nodes_of(cost)}
        shared = any(_is_inner(ours[key], item) for key in ours.keys() & reached)
        gone = ours.keys() - everything
        lacking = [name for name, param in item.params.items() if id(param) in gone]
        if shared and lacking and divisions[id(item.block.T)] - ours.keys():
            raise _swapped(item, lacking)


def _check_parts(item: Item) -> None:
    """``replace_expressions`` changes in place the named parts that it is told to keep."""
    parts = item.parts
    edited = [key for key in parts.notes if not parts.note(key)]
    own = {id(entry[0]) for entry in (*item.variables, *item.counts)}
    nodes = (node for key in edited for node in nodes_of(parts[key]))
    # A part may be rewritten, so long as no variable of the user's takes a Param's place.
    if all(id(node) in own for node in nodes if node.is_variable_type()):
        return
    gone = _ids_in([parts.notes[key].expression for key in edited]) - _ids_in([item.block.net_cost])
    if lacking := [name for name, param in item.params.items() if id(param) in gone]:
        raise _swapped(item, lacking)


def _ids_in(expressions: list[Any]) -> set[int]:
    return {id(node) for each in expressions for node in nodes_of(each)}


def _swapped(item: Item, lacking: list[str]) -> InputError:
    return InputError(
        f"The objective has the costs of {item.block.name} without its {lacking[0]}, which Q and "
        "the breakdown would not follow. To make that a decision, build the item again and pass "
        "the Var or expression to add_item.",
        lacking,
    )


def _is_inner(node: Any, item: Item) -> bool:
    """Whether a node of an item's formulas is one that users have no name for."""
    if node.is_named_expression_type():
        return node.parent_component() is item.parts
    return bool(node.is_expression_type())


def _is_not_ours(node: Any) -> bool:
    item = item_on(node.parent_block()) if node.is_named_expression_type() else None
    return not (item and (node.parent_component() is item.parts or item.as_built(node)))


def _has_costs(item: Item, reached: set[int]) -> bool:
    """Whether the item's costs, as built, are among some nodes."""
    block = item.block
    if id(block.net_cost) in reached and item.as_built(block.net_cost):
        return True
    costs = [block.cost[name] for name in item.costs]
    return all(id(cost) in reached and item.as_built(cost) for cost in costs)
