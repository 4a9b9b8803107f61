"""Refuses what a model holds that the solvers would otherwise pass over."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.gdp import Disjunct, Disjunction

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.disjunctions import EVERYWHERE
from eoq_pyomo.solving.symbolic import constant

ALGEBRAIC = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
DISJUNCTIVE = (*ALGEBRAIC, pyo.LogicalConstraint, Disjunct, Disjunction)


def check_model(model: Any) -> None:
    if not isinstance(model, pyo.base.block.BlockData):
        raise InputError(
            f"Expected a Pyomo model such as eoq.build returns, but got a {type(model).__name__}."
        )
    if not model.is_constructed():
        raise InputError(f"{model.name} is not constructed. Call its create_instance first.")


def check_components(model: Any, handled: tuple[type, ...] = DISJUNCTIVE) -> None:
    for ctype in model.collect_ctypes(active=True, descend_into=EVERYWHERE):
        if issubclass(ctype, ActiveComponent) and ctype not in handled:
            for part in model.component_objects(ctype, active=True, descend_into=EVERYWHERE):
                raise InputError(
                    f"{part.name} is a {ctype.__name__}, which this solver cannot take. State it "
                    "with constraints and integer variables; for a Piecewise, pass pw_repn='CC'."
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
