"""Puts a plan into the joint model, and reads the table of items from it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.kinds import regime_name
from eoq_pyomo.catalogue.result_table import Results, with_extra
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.item.policy import set_policy
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.decomposition import Case
from eoq_pyomo.joint.joint_model import record_of
from eoq_pyomo.joint.joint_result import LIMIT_COLUMNS
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.switches import with_binaries
from eoq_pyomo.solving.loading import write
from eoq_pyomo.solving.reporting import order_fields


def write_plan(model: Any, items: list[Item], case: Case, plan: Plan) -> None:
    catalogue, problem = plan.cells.catalogue, case.problem
    policies = zip(items, plan.t1.tolist(), plan.wait.tolist(), strict=True)
    for k, (item, t1, wait) in enumerate(policies):
        names = catalogue.kind_at(k).regimes[plan.cells.regime[k]]
        set_policy(item, t1 + wait, t1, [item.block.component(name) for name in names])
        for variable, _, _ in item.variables:
            write(variable, variable.value)
    variables, values = list(problem.extras), plan.extras.tolist()
    if problem.multiples is not None:
        variables += model.multiple.values()
        values = [1 / values[0], *values[1:], *plan.multiple.tolist()]
    for variable, value in (*zip(variables, values, strict=True), *with_binaries(case.setting)):
        write(variable, value)


def limit_table(priced: Iterable[tuple[Any, float]], value: Evaluator) -> pd.DataFrame:
    """What each of a loaded model's constraints allows and uses, beside its shadow price."""
    rows = []
    for constraint, price in priced:
        if constraint.parent_block() is not None:
            use = float(value(constraint.body))
            sides = [side for side in (constraint.ub, constraint.lb) if side is not None]
            allowed = min(sides, key=lambda side: abs(side - use), default=np.inf)
            rows.append((constraint.name, float(allowed), use, float(price) + 0.0))
    return pd.DataFrame(rows, columns=LIMIT_COLUMNS)


def item_table(
    model: Any,
    items: list[Item],
    catalogue: Catalogue,
    plan: Plan | None,
    status: str,
    value: Evaluator,
) -> pd.DataFrame:
    """The result table of a loaded model. A ``plan`` spares evaluating the items left as built."""
    results = Results.blank(len(items))
    if plan is not None:
        results.put_policies(plan.cells, plan.t1, plan.wait)
    for row, item in enumerate(items):
        if plan is None or not item.as_built(item.block.net_cost):
            _read_item(results, row, item, catalogue, value)
    results.words["status"][:] = status
    record = record_of(model)
    names = [
        str(item.block.index()) if item.block.parent_component().is_indexed() else item.block.name
        for item in items
    ]
    table = results.frame(names, [item.model_name for item in items], pd.DataFrame())
    if record is None:
        return table
    if record.remarks:
        table["message"] = (
            table["message"] + " " + [record.remarks.get(name, "") for name in names]
        ).str.strip()
    if record.in_step:
        multiples = {str(name): round(multiple.value) for name, multiple in model.multiple.items()}
        table.insert(table.columns.get_loc("message") + 1, "multiple", table["name"].map(multiples))
    extra = record.extra.set_axis(list(model.names)).reindex(names).reset_index(drop=True)
    return with_extra(table, extra)


def _read_item(
    results: Results, row: int, item: Item, catalogue: Catalogue, value: Evaluator
) -> None:
    block, sense = item.block, -1 if item.maximises else 1
    figures = {"T": value(block.T), "t1": value(item.t1), "Q": value(block.Q)}
    figures["objective"] = sense * value(block.net_cost)
    figures |= {name: sense * item.sign(name) * value(term) for name, term in block.cost.items()}
    called_for, results.words["message"][row] = order_fields(item, value)
    for name, figure in (figures | called_for).items():
        results.column(name)[row] = figure + 0.0
    cases = [case.local_name for case in item.cases if np.round(case.binary_indicator_var.value)]
    results.words["regime"][row] = regime_name(cases, catalogue.numbers_at(row))
    results.words["sense"][row] = "maximize" if item.maximises else "minimize"
