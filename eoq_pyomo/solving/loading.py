"""Puts a point into the Pyomo model, and checks it there without the compiled copy."""

from __future__ import annotations

import pyomo.core as pyo

from eoq_pyomo.models.item import Item
from eoq_pyomo.models.policy import widen_search_bounds
from eoq_pyomo.solving.subproblem import Candidate, Subproblem


def load(problem: Subproblem, point: Candidate) -> str | None:
    """Load a point that meets every constraint in force.

    If it does not, the model gets its old values back and the reason is returned.
    """
    program = problem.program
    own = [k for k, variable in enumerate(program.columns) if variable is not None]
    variables = [*program.dependents, *(program.columns[k] for k in own)]
    dependents = list(map(program.translate, program.dependents))
    values = [*program.values(dependents, point.x, problem.setting), *point.x[own].tolist()]
    before = [(each, each.value) for each in (*variables, *program.logic.switches)]
    for variable, value in zip(variables, values, strict=True):
        if not variable.fixed:
            whole = variable.is_integer()
            variable.set_value(round(value) if whole else value, skip_validation=True)
    program.logic.load(problem.combination)

    frozen = (_frozen(item) for item in program.items if item.transformed())
    if fault := _broken_row(problem, point) or next(filter(None, frozen), None):
        for variable, value in before:
            variable.set_value(value, skip_validation=True)
        return fault
    for item in program.items:
        widen_search_bounds(item)
    return None


def _broken_row(problem: Subproblem, point: Candidate) -> str | None:
    program = problem.program
    sizes = program.row_sizes(program.local(point.x, problem.setting), problem.scales(point.x))
    for row, size, in_force in zip(program.rows, sizes, problem.in_force, strict=True):
        if (
            in_force
            and not row.low - 1e-8 * size <= pyo.value(row.source) <= row.high + 1e-8 * size
        ):
            return f"The solver's answer breaks {row.name}."
    return None


def _frozen(item: Item) -> str | None:
    """Why a transformed item's answer is unsound: its search bounds and Params were copied in."""
    block = item.block
    if not block.search_min.value * 1.0005 < block.T.value < block.search_max.value / 1.0005:
        return (
            f"{block.T.name} ran into a search bound, which the transformation has made a limit. "
            "Solve the untransformed model, which widens the bounds, and transform it again."
        )
    for variable, case, expression, _ in item.definitions:
        if case is not None and round(case.binary_indicator_var.value or 0):
            size = abs(variable.ub) + block.T.value
            if abs(variable.value - pyo.value(expression)) > 1e-6 * size:
                return "A Param has changed since the model was transformed. Transform it again."
    return None
