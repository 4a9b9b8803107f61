"""Finds a model's components, and refuses those that the solvers would pass over."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.base.component import ActiveComponent
from pyomo.gdp import Disjunct, Disjunction

from eoq_pyomo.errors import InputError

EVERYWHERE = (pyo.Block, Disjunct)
ALGEBRAIC = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
DISJUNCTIVE = (*ALGEBRAIC, pyo.LogicalConstraint, Disjunct, Disjunction)


def members(component: Any) -> list[Any]:
    """As ``component.values()``, which is slow for the many components that have no index."""
    if component.is_indexed() or not len(component):
        return list(component.values())
    return [component]


def owning_disjunct(component: Any) -> Any:
    """The innermost Disjunct that holds a component, or None."""
    block = component.parent_block()
    while block is not None and block.ctype is not Disjunct:
        block = block.parent_block()
    return block


def nodes_of(expression: Any, opens: Callable[[Any], bool] = lambda _: True) -> Iterator[Any]:
    """Each node of an expression once, without what lies within those that it does not open."""
    stack, seen = [expression], set()
    while stack:
        node = stack.pop()
        if type(node) not in native_types and id(node) not in seen:
            seen.add(id(node))
            yield node
            stack += node.args if node.is_expression_type() and opens(node) else ()


def sole_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise InputError(
            f"The model needs exactly one active Objective, but has {names}. "
            "Deactivate the others, or add one such as Objective(expr=block.net_cost)."
        )
    return objectives[0]


def sense_of(model: Any) -> int:
    """1 if the model minimises, and −1 if it maximises."""
    return 1 if sole_objective(model).sense == pyo.minimize else -1


def constant(node: Any) -> float:
    """The value of a Param or a fixed Var."""
    number = None
    try:
        number = node if type(node) in native_types else node()
        if not math.isnan(number):
            return float(number)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{node} = {number!r} is not allowed: it must be a number.")


def check_model(model: Any) -> None:
    if not isinstance(model, pyo.base.block.BlockData):
        raise InputError(
            f"Expected a Pyomo model such as eoq.build returns, but got a {type(model).__name__}."
        )
    if not model.is_constructed():
        raise InputError(f"{model.name} is not constructed. Call its create_instance first.")


def check_components(model: Any, handled: tuple[type, ...] = DISJUNCTIVE) -> None:
    # Pyomo lists all types far sooner than it lists the active ones.
    for ctype in model.collect_ctypes(descend_into=EVERYWHERE):
        if issubclass(ctype, ActiveComponent) and ctype not in handled:
            for part in model.component_data_objects(ctype, active=True, descend_into=EVERYWHERE):
                raise InputError(
                    f"{part.parent_component().name} is a {ctype.__name__}, which this solver "
                    "cannot take. State it with constraints and integer variables; for a "
                    "Piecewise, pass pw_repn='CC'."
                )


def check_owner(variable: Any, model: Any) -> None:
    if variable.model() is not model.model():
        raise InputError(
            f"The model uses {variable.name} of another model, or a variable that is on none. "
            "If you built the model again, make its constraints again too."
        )


def bounds_of(part: Any) -> tuple[float, float]:
    """A constraint's or a Var's bounds as numbers, infinite where there are none."""
    low, high = part.lower, part.upper
    return (
        -float("inf") if low is None else constant(low),
        float("inf") if high is None else constant(high),
    )
