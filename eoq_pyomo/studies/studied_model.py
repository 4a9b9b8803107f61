"""What a study of one item needs to know about the model that it is given."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.gdp import Disjunction

from eoq_pyomo.checking.components import EVERYWHERE, sole_objective
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.refresh import checked_values
from eoq_pyomo.joint.joint_model import record_of


def studied_item(model: Any) -> Item:
    """The item of a whole, untransformed model whose Params are valid."""
    items = find_items(model)
    if model.parent_block() is not None:
        raise InputError(f"{model.name!r} is part of a larger model. Pass the whole model.")
    if len(items) != 1 or record_of(model):
        raise InputError(
            "This needs a model of one item, such as eoq.build returns, and not a joint plan; "
            f"{model.name!r} holds {len(items)}."
        )
    disjunctions = model.component_data_objects(Disjunction, descend_into=EVERYWHERE)
    if items[0].transformed() or any(d.algebraic_constraint is not None for d in disjunctions):
        raise InputError(
            "A GDP transformation has frozen this model's Params and regimes. "
            "Pass the model as it was before the transformation."
        )
    sole_objective(model)
    checked_values(items[0])
    return items[0]


def unchanged(model: Any, item: Item) -> bool:
    """Whether the model is just what ``eoq.build`` would make of its present Params."""
    block = item.block
    if block is not model or item.has_additions() or not item.intact():
        return False
    if any(param.ctype is not pyo.Param for param in item.params.values()):
        return False
    cases = item.cases
    disjunctions = list(block.regime.values()) if item.choices else []
    return (
        item.is_own(sole_objective(model))
        and item.counts_as_built()
        and all(
            variable.domain is pyo.Reals and item.user_bounds(variable) == (None, None)
            for variable, _, _ in item.variables
        )
        and all(
            case.active
            and not case.indicator_var.fixed
            and not case.binary_indicator_var.fixed
            and case.binary_indicator_var.bounds == (0, 1)
            for case in cases
        )
        and all(each.active and each.xor for each in disjunctions)
        and [id(case) for each in disjunctions for case in each.disjuncts] == list(map(id, cases))
    )
