"""Puts an item on a block when some of its parameters are Pyomo expressions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.decisions import Decisions, first_valid
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.expressions import at_their_most, variables_in, within_ends
from eoq_pyomo.item.finding import item_on
from eoq_pyomo.item.policy import set_search_bounds_over
from eoq_pyomo.item.populate import declare, effects_needed, in_full, set_start
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.validation import validate


def populate_with_expressions(
    block: Any, model: Model, given: Mapping[str, Any], expressions: Mapping[str, Any]
) -> Item:
    """As ``populate``, from unchecked parameters of which some are Pyomo expressions.

    A variable without a value is given one in the middle of its range.
    """
    for name, expression in expressions.items():
        for variable in variables_in(expression, fixed_too=True):
            _check_variable(name, variable, block)
    decisions = Decisions(expressions, _own_ranges(model, expressions))
    fixed = {
        name: value_of(each) for name, each in expressions.items() if name not in decisions.names
    }
    point, values = first_valid(
        decisions, lambda moved: validate(model, {**given, **fixed, **moved})
    )
    values = in_full(model, values)
    expressions = {name: each for name, each in expressions.items() if name in values}
    effects = effects_needed(model, at_their_most(values, expressions))
    # The margin that keeps a parameter off 0 must not cut off values that it can take.
    levels = decisions.numbers(decisions.grid()) if decisions else {}
    sizes = {
        name: min(values[name], 1e3 * float(each.min()))
        for name, each in levels.items()
        if name in values and each.min() > 0
    }
    with decisions.restored():
        decisions.load(point)
        item = declare(block, model, values | sizes, effects, expressions)
        set_start(item, values)
    decisions.load(np.where(np.isnan(decisions.loaded), point, decisions.loaded))
    if moving := item.decisions():
        set_search_bounds_over(item, values, moving)
    return item


def _check_variable(name: str, variable: Any, block: Any) -> None:
    owner = item_on(variable.parent_block())
    if owner and any(variable is own[0] for own in (*owner.variables, *owner.counts)):
        raise InputError(
            f"{name} cannot depend on {variable.name}, which is part of an item's policy. "
            "Give it a bounded Var of its own, and tie the two by a constraint.",
            [name],
        )
    if variable.model() is not block.model():
        raise InputError(
            f"{name} depends on {variable.name}, which is part of another model. "
            "Call add_item on a block of the model that has the Var.",
            [name],
        )


def _own_ranges(model: Model, expressions: Mapping[str, Any]) -> list[Any]:
    """Constraints, on no model, that show where to look for values that are allowed."""
    moving = {n: x for n, x in expressions.items() if n in model.parameters and variables_in(x)}
    relations = within_ends(model, moving, dict.fromkeys(moving, 0.0))
    constraints = [pyo.Constraint(expr=relation) for _, relation in relations]
    for constraint in constraints:
        constraint.construct()
    return constraints
