"""Warns when a choice rests on a cost that leaves out what the units sold cost."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.gdp import Disjunction

from eoq_pyomo.checking.components import EVERYWHERE, nodes_of
from eoq_pyomo.item.populate import GOODS_SOLD
from eoq_pyomo.item.record import Item

_MOVE_THE_PURCHASES = (
    "unit_cost",
    "demand_base",
    "demand_slope",
    "demand_curvature",
    "demand_growth",
    "stock_sensitivity",
    "shortage_demand",
)


def purchases_warning(model: Any, items: list[Item]) -> str:
    """A sentence if the model compares items, unit costs or demands by ``net_cost`` alone."""
    suspects = [(item, choice) for item in items if (choice := _choice_in(item))]
    if any(choice == "items" for _, choice in suspects):
        ruled_out = _ruled_out(model)
        suspects = [(item, choice) for item, choice in suspects if id(item.option) not in ruled_out]
    if not suspects:
        return ""
    own = {id(each) for item in items for each, _ in item.constraints}
    closed = {id(each) for item in items for each, _ in item.expressions}
    closed |= {id(each) for item in items for each in (item.with_purchases, *item.parts.values())}
    closed |= {id(item.block.cost[name]) for item in items for name in item.costs}
    parts = model.component_data_objects(
        (pyo.Objective, pyo.Constraint), active=True, descend_into=EVERYWHERE
    )
    used = set()
    for part in (part for part in parts if id(part) not in own):
        met = set(map(id, nodes_of(part.expr, lambda node: id(node) not in closed)))
        # A limit on the bill or the order is no payment for it.
        if any(
            id(item.block.net_cost) in met or id(item.with_purchases) in met for item, _ in suspects
        ):
            used |= met
    for item, choice in suspects:
        block = item.block
        paid = [item.with_purchases, block.bill, item.params.get("unit_cost"), block.demand_base]
        # Q alone, as in a charge for space, is no rate of buying.
        paid += [block.Q] if id(block.T) in used else []
        if id(block.net_cost) in used and used.isdisjoint(map(id, paid)):
            return (
                f"The choice of {choice} rests on {block.net_cost.name}, which leaves out what the "
                f"units sold cost. Use {item.with_purchases.name} to count the purchases too."
            )
    return ""


def _ruled_out(model: Any) -> set[int]:
    """The ids of the Disjuncts that cannot hold, as another of their Disjunction is fixed."""
    found = set()
    for each in model.component_data_objects(Disjunction, active=True, descend_into=EVERYWHERE):
        free = [case for case in each.disjuncts if not case.indicator_var.fixed]
        if each.xor and any(
            x.indicator_var.fixed and x.indicator_var.value for x in each.disjuncts
        ):
            found |= set(map(id, free))
    return found


def _choice_in(item: Item) -> str:
    if (item.option is None and not item.movable) or GOODS_SOLD not in item.inner.values():
        return ""
    if item.option is not None and not item.option.indicator_var.fixed:
        return "items"
    decisions = item.decisions()
    return " and ".join(
        name for name in _MOVE_THE_PURCHASES if decisions and name in decisions.names
    )
