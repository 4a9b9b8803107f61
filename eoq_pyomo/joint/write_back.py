"""Puts a plan into the joint model, and reads the result's tables from it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.kinds import regime_name
from eoq_pyomo.building import shared_costs
from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.checking.components import sense_of
from eoq_pyomo.checking.evaluator import Evaluator, value_of
from eoq_pyomo.item.policy import set_policy
from eoq_pyomo.item.populate import cycle_of
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint import plan_report
from eoq_pyomo.joint.decomposition import Case
from eoq_pyomo.joint.joint_model import record_of
from eoq_pyomo.joint.joint_result import Fields
from eoq_pyomo.joint.problem import Row
from eoq_pyomo.joint.reading.switches import with_binaries
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.solving.loading import write
from eoq_pyomo.solving.reporting import NOT_CHOSEN, decision_values, order_fields


def write_plan(items: list[Item], case: Case, plan: Plan) -> None:
    catalogue, reading = plan.cells.catalogue, case.reading
    assert reading is not None
    in_step = reading.survey.in_step
    values = [
        *zip(case.problem.extras, plan.extras.tolist(), strict=True),
        *zip(in_step.bases, plan.base_cycles.tolist(), strict=True),
        *((multiple, plan.multiple[k]) for k, (multiple, _) in in_step.multiples.items()),
        *with_binaries(case.setting),
    ]
    for k, own in reading.choices.items():
        values += zip(own.variables, plan.cells.own[k].tolist(), strict=False)  # type: ignore[index]
    for variable, value in values:
        write(variable, value)
    policies = zip(items, plan.t1.tolist(), plan.wait.tolist(), strict=True)
    for k, (item, t1, wait) in enumerate(policies):
        names = catalogue.kind_at(k).regimes[plan.cells.regime[k]] if item.is_chosen else ()
        set_policy(item, t1 + wait, t1, [item.block.component(name) for name in names])
        for variable, _, _ in item.variables if reading.survey.twins else ():
            write(variable, variable.value)
    for variable, expression in reading.followers:
        write(variable, value_of(expression))


def model_fields(
    model: Any,
    items: list[Item],
    catalogue: Catalogue,
    plan: Plan | None,
    limits: Iterable[tuple[Any, float]],
    fields: Fields,
    value: Evaluator,
) -> Fields:
    """The fields with a loaded model's tables. ``limits`` are constraints with their prices."""
    record, sign = record_of(model), sense_of(model)
    labels, suppliers = (record.labels, record.suppliers) if record else ({}, [])
    used = plan_report.limit_table(
        (Row(labels.get(each.name, each.name), each.lb, each.ub), value(each.body), price)
        for each, price in limits
        if each.parent_block() is not None
    )
    table = _item_table(items, catalogue, plan, fields["status"], value)
    parts: dict[str, float] = {"items": sign * sum(value(item.block.net_cost) for item in items)}
    cycles = [model.base_cycle[each.name].value for each in suppliers]
    multiples, bills = np.zeros((2, len(items)))
    if record:
        names = table["name"].tolist()
        if suppliers:
            multiples[:] = [model.multiple[n].value if n in model.multiple else 0 for n in names]
            costs = map(value, model.shared_order_cost.values())
            parts["shared_ordering"] = sign * float(np.divide(list(costs), cycles).sum())
        for k in np.flatnonzero(multiples == 1) if suppliers and suppliers[0].name else ():
            bills[k] = value(cycle_of(items[k]).least_bill())
        extra = record.extra.set_axis(list(model.names)).reindex(names)
        table = plan_report.with_own_columns(table, multiples, record.remarks, extra)
    parts |= {name: sign * value(cost) for name, cost in shared_costs(model).items()}
    return (
        fields
        | plan_report.supplier_fields(suppliers, cycles, bills, used)
        | {"decisions": decision_values(items)}
        | {"items": table, "breakdown": plan_report.breakdown(fields["objective"], parts)}
    )


def _item_table(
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
        if item.is_chosen and (plan is None or not item.as_built(item.block.net_cost)):
            _read_item(results, row, item, catalogue, value)
    results.words["status"][:] = status
    for row in (row for row, item in enumerate(items) if not item.is_chosen):
        results.clear(row)
        results.mark(row, "not_chosen", NOT_CHOSEN)
    names = [
        str(item.block.index()) if item.block.parent_component().is_indexed() else item.block.name
        for item in items
    ]
    if len(set(names)) < len(names):
        names = [item.block.name for item in items]
    return results.frame(names, [item.model_name for item in items], pd.DataFrame())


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
