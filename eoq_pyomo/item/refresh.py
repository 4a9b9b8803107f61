"""Checks a built item's Params as they now stand, and updates what follows from them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.item.decisions import first_valid
from eoq_pyomo.item.definition import Model, known_parameters
from eoq_pyomo.item.expressions import at_their_most, is_pyomo, variables_in
from eoq_pyomo.item.parameters import PURCHASING, Values
from eoq_pyomo.item.policy import (
    set_safety_factor,
    set_search_bounds,
    set_search_bounds_over,
    widen_search_bounds,
)
from eoq_pyomo.item.populate import effects_needed
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.validation import validate

_AS_A_DECISION = (
    "The formulas would not follow. To make it a decision, build the item again and pass the Var "
    "or expression to add_item."
)


def _place(block: Any) -> str:
    return "" if block.parent_block() is None else f"{block.name}: "


def _classic(model: Model) -> set[str]:
    return model.parameters.keys() - model.purchasing


def checked_values(item: Item) -> Values:
    """The item's Params as they now stand, checked as a new build would check them.

    Those that depend on decisions have their values at some point in the decisions' range.
    """
    model, block = item.model, item.block
    again = "Build the model again with the new value."
    for name in known_parameters().keys() & vars(block).keys():
        if getattr(block, name) is item.params.get(name):
            continue
        fault = f"{_place(block)}{name} was set on a model that was built without it. {again}"
        if name in item.params and block.component(name) is not None:
            raise InputError(f"{_place(block)}{name} was replaced. {_AS_A_DECISION}", [name])
        if name in PURCHASING and name not in item.params:
            # It may well be the user's own, and a component surely is.
            if block.component(name) is None:
                warnings.warn(f"{fault} It has no effect.", stacklevel=2)
        elif name in model.parameters or block.component(name) is None:
            raise InputError(fault, [name])
    for name, value in vars(block).items():
        if type(value) in (int, float) and (hint := did_you_mean(name, _classic(model), 0.85)):
            fault = f"{name} = {value!r} was set, but is no parameter.{hint}"
            raise InputError(_place(block) + fault)
    for name, param in item.params.items():
        if name in item.movable or param.is_indexed():
            continue
        held = param.value if param.ctype is pyo.Param else param.expr
        if is_pyomo(held) and (param.ctype is pyo.Param or variables_in(held)):
            raise InputError(f"{_place(block)}{name} was set to {held}. {_AS_A_DECISION}", [name])
    share = None if item.order_cost_share is None else value_of(item.order_cost_share)
    given, decisions = item.current_values(), item.decisions()
    try:
        values = first_valid(decisions, lambda moved: validate(model, given | moved, share))[1]
    except InputError as error:
        raise InputError(f"{_place(block)}{error}", error.parameters) from None
    for effect in sorted(effects_needed(model, at_their_most(values, item.movable)) - item.effects):
        raise InputError(
            f"{_place(block)}The Params now call for {effect}, which the model lacks. {again}"
        )
    return values


def refresh(items: Sequence[Item]) -> list[Values]:
    """Check each item's Params, and bring what is worked out from them up to date."""
    checked = [checked_values(item) for item in items]
    for item, values in zip(items, checked, strict=True):
        set_safety_factor(item, values)
        # A transformation has copied the search bounds into constraints, so they must stay.
        if not item.transformed():
            scales = item.horizon(values)
            if decisions := item.decisions():
                set_search_bounds_over(item, values, decisions)
                continue
            set_search_bounds(item, values, scales)
            if 0 < (item.block.T.value or 0) and 0 <= (item.t1.value or 0) <= scales.stock:
                widen_search_bounds(item)
    return checked
