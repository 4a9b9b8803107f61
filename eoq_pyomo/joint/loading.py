"""Puts a plan into the joint model, and reads the table of items from it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.joint.building import record_of
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.models.item import Item
from eoq_pyomo.models.policy import set_policy, widen_search_bounds
from eoq_pyomo.solving.catalogue import Catalogue
from eoq_pyomo.solving.kinds import regime_name
from eoq_pyomo.tables.results import Results, with_extra


def load_plan(model: Any, items: list[Item], problem: Problem, plan: Plan) -> str | None:
    """Load a plan, and check it against the model's shared constraints and the user's.

    If one is broken, the model gets its old values back and the constraint's name is returned.
    """
    variables = model.component_data_objects(pyo.Var, descend_into=True)
    before = [(variable, variable.value) for variable in variables]
    for item in items:
        before += [
            (c.indicator_var, c.indicator_var.value) for each in item.choices.values() for c in each
        ]
    catalogue = plan.cells.catalogue
    for k, (item, t1, wait) in enumerate(
        zip(items, plan.t1.tolist(), plan.wait.tolist(), strict=True)
    ):
        cases = catalogue.kind_at(k).regimes[plan.cells.regime[k]]
        set_policy(item, t1 + wait, t1, [item.block.component(case) for case in cases])
    variables, values = list(problem.extras), plan.extras.tolist()
    if problem.multiples is not None:
        variables += model.multiple.values()
        values = [1 / values[0], *values[1:], *plan.multiple.tolist()]
    for variable, value in zip(variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(
                round(value) if variable.is_integer() else value, skip_validation=True
            )

    own = [(constraint, 0.0) for _, constraint in problem.own_limits]
    for constraint, size in [*zip(problem.rows, plan.row_sizes, strict=True), *own]:
        level = pyo.value(constraint.body)
        low, high = (level if side is None else side for side in (constraint.lb, constraint.ub))
        if not max(low - level, level - high) <= 1e-8 * max(size, abs(level)):
            for variable, value in before:
                variable.set_value(value, skip_validation=True)
            return constraint.name
    for item in items:
        widen_search_bounds(item)
    return None


def item_table(
    model: Any, items: list[Item], catalogue: Catalogue, plan: Plan | None, status: str
) -> pd.DataFrame:
    """The result table of a loaded model. A ``plan`` spares evaluating the items left as built."""
    results = Results.blank(len(items))
    if plan is not None:
        results.put_policies(plan.cells, plan.t1, plan.wait)
    for row, item in enumerate(items):
        if plan is None or not item.as_built(item.block.net_cost):
            _read_item(results, row, item, catalogue)
    results.words["status"][:] = status
    record = record_of(model)
    names = [
        str(item.block.index()) if item.block.parent_component().is_indexed() else item.block.name
        for item in items
    ]
    table = results.frame(names, [item.model_name for item in items], pd.DataFrame())
    if record is None:
        return table
    if record.in_step:
        multiples = {str(name): round(multiple.value) for name, multiple in model.multiple.items()}
        table.insert(table.columns.get_loc("message") + 1, "multiple", table["name"].map(multiples))
    extra = record.extra.set_axis(list(model.names)).reindex(names).reset_index(drop=True)
    return with_extra(table, extra)


def _read_item(results: Results, row: int, item: Item, catalogue: Catalogue) -> None:
    block, sense = item.block, -1 if item.maximises else 1
    figures = {"T": block.T, "t1": item.t1, "Q": block.Q, "objective": sense * block.net_cost}
    figures |= {name: sense * item.sign(name) * term for name, term in block.cost.items()}
    for name, figure in figures.items():
        results.column(name)[row] = pyo.value(figure) + 0.0
    cases = [
        case.local_name
        for options in item.choices.values()
        for case in options
        if np.round(case.binary_indicator_var.value)
    ]
    results.words["regime"][row] = regime_name(cases, catalogue.numbers_at(row))
    results.words["sense"][row] = "maximize" if item.maximises else "minimize"
