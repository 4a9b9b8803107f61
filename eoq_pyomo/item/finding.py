"""Finds the items on a Pyomo model."""

from __future__ import annotations

from typing import Any

from pyomo.gdp import Disjunct

from eoq_pyomo.checking.components import EVERYWHERE, check_model
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.record import Item


def item_on(block: Any) -> Item | None:
    return getattr(block, Item.attribute, None)


def find_items(model: Any, *, even_if_deactivated: bool = False) -> list[Item]:
    """The items on a model, its active blocks, and its Disjuncts that have not been transformed."""
    check_model(model)
    found: list[Item] = []
    stack = [model] if model.active or even_if_deactivated else []
    while stack:
        block = stack.pop()
        found += filter(None, [item := item_on(block)])
        ours = set(map(id, item.cases)) if item else set()
        inside = [
            part
            for component in block.component_map(EVERYWHERE).values()
            if id(component) not in ours
            for part in component.values()
        ]
        # A Disjunct that the user has ruled out takes its blocks with it, but its item is reported.
        stack += [
            part
            for part in reversed(inside)
            if part.active
            or not block.active
            or (part.ctype is Disjunct and part.transformation_block is None)
        ]
    return found


def only_item(model: Any) -> Item:
    """The item of a model that has just one."""
    items = find_items(model)
    if len(items) != 1:
        raise InputError(
            f"{model.name!r} holds {len(items)} items, and this needs exactly one. "
            "Pass a model from eoq.build, or the block of one item."
        )
    return items[0]
