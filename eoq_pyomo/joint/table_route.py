"""From the tables to the plan, with the same compiled expressions and no block for each item."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, ORDER
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.checking.final_check import TOLERANCE
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.joint import explaining, plan_report
from eoq_pyomo.joint.decomposition import Case
from eoq_pyomo.joint.joint_model import model_of
from eoq_pyomo.joint.joint_result import Fields, JointResult
from eoq_pyomo.joint.ordering.base_cycles import LEAST_BILL
from eoq_pyomo.joint.proof import JointProof
from eoq_pyomo.joint.reading.from_tables import problem_of, weights_of
from eoq_pyomo.joint.reading.splitting import NotASum
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.request import QUANTITIES, Request, least_order_name
from eoq_pyomo.joint.routes import LEAST_GAP, solve_items_together, with_time_limit
from eoq_pyomo.joint.unbounded_items import cap_unbounded_items
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.solving.settings import Settings


def solve_request(request: Request, settings: Settings, gap: float) -> JointResult:
    """The result whatever its status. What pricing cannot settle is built as a model after all."""
    catalogue, backend = Catalogue(request.rows), settings.backend
    plain = all(kind.plain for kind in catalogue.kinds)
    if plain and not (backend.is_global or isinstance(backend, Gdpopt)):
        with suppress(NotASum):
            if fields := _by_pricing(
                request, catalogue, with_time_limit(settings), max(gap, LEAST_GAP)
            ):
                return JointResult(**fields, **settings.fields(1))
    model = model_of(request)
    return solve_items_together(model, find_items(model), settings, gap)


def _by_pricing(
    request: Request, catalogue: Catalogue, settings: Settings, gap: float
) -> Fields | None:
    case = Case(*cap_unbounded_items(problem_of(request, catalogue), settings))
    if fields := explaining.unbounded_item(case):
        return fields
    tree = case.search(settings, gap).run(case.alone)
    proof = JointProof(case.problem, tree).run() if settings.prove and tree.plan else None
    tree = proof.tree if proof else tree
    if (plan := tree.plan) is None:
        return explaining.without_plan([case], tree.bound, catalogue, settings)
    if fields := explaining.plan_at_horizon(case.problem, plan):
        return fields

    results, table = Results.blank(len(catalogue)), request.table
    results.put_policies(plan.cells, plan.t1, plan.wait)
    uses, bills, broken = _checked(request, plan, results)
    if broken:
        message = f"The plan fails the final check, on {', '.join(broken[:5])}."
        return {"status": "failed", "message": message}
    fields = plan_report.priced_standing(plan, tree.bound, tree.nodes, 1, gap, settings)
    fields = proof.report(fields, 1) if proof else fields
    results.words["status"][:] = fields["status"]
    prices = plan_report.shadow_prices(case.problem, plan, tree.prices, gap)
    limits = plan_report.limit_table(zip(case.problem.rows, uses, prices, strict=True))
    cycles = plan.base_cycles.tolist()
    costs = [each.shared_order_cost for each in request.suppliers]
    shared = {"shared_ordering": float(np.divide(costs, cycles).sum())} if costs else {}
    remarks = {table.names[row]: remark for row, remark in table.remarks.items()}
    items = results.frame(table.names, table.models, pd.DataFrame())
    return (
        fields
        | plan_report.supplier_fields(request.suppliers, cycles, bills, limits)
        | {
            "items": plan_report.with_own_columns(items, plan.multiple, remarks, table.extra),
            "breakdown": {"items": plan.cost - sum(shared.values()), **shared},
        }
    )


def _checked(
    request: Request, plan: Plan, results: Results
) -> tuple[list[float], np.ndarray, list[str]]:
    """What a result's policies use of each row, their least bills, and what they break.

    It goes by the tables and the items' own terms, not by the problem that was made of them.
    """
    catalogue, names, cells = (
        plan.cells.catalogue,
        request.table.names,
        replace(plan.cells, loads=None),
    )
    policy = np.column_stack([results.column(axis) for axis in AXES])
    wanted = (*dict.fromkeys(QUANTITIES[each.sum] for each in request.all_limits), LEAST_BILL)
    figures = dict(zip(wanted, cells.values(wanted, plan.t1, plan.wait), strict=True))
    bills = np.where(plan.multiple == 1, figures[LEAST_BILL], 0.0)

    def outside(level: np.ndarray, low: Any, high: Any, size: Any) -> np.ndarray:
        return ~(np.abs(level - np.clip(level, low, high)) <= TOLERANCE * size)

    def off_steps(level: np.ndarray, step: np.ndarray | float) -> np.ndarray:
        whole = np.maximum(np.round(level / step), 1) * step
        return np.greater(step, 0) & outside(level, whole, whole, level)

    wrong = off_steps(policy[:, CYCLE], catalogue.period)
    wrong |= off_steps(cells.order_size(plan.t1, plan.wait), catalogue.case)
    for members, ranges in zip(catalogue.members, catalogue.ranges, strict=True):
        low, high = (side[np.arange(len(members)), cells.regime[members]] for side in ranges)
        size = policy[members][:, [CYCLE, CYCLE, ORDER]]
        wrong[members] |= outside(policy[members], low, high, size).any(axis=1)
    uses, broken = [], []
    for limit in request.all_limits:
        terms = weights_of(limit, catalogue) * figures[QUANTITIES[limit.sum]]
        uses.append(terms.sum())
        size = max(np.abs(terms).sum(), 1e-4)
        broken += [limit.name] * bool(outside(uses[-1], limit.at_least, limit.at_most, size))
    for supplier, cycle in zip(request.suppliers, plan.base_cycles, strict=True):
        members = supplier.members
        due = cycle * (1 if supplier.common_cycle else plan.multiple[members].round())
        wrong[members] |= outside(policy[members, CYCLE], due, due, due)
        wrong[members] |= off_steps(cycle, supplier.cycle_multiple)
        if supplier.min_order_value:
            uses.append(bills[members].sum())
            short = outside(uses[-1], supplier.min_order_value, np.inf, uses[-1])
            broken += [least_order_name(supplier.name)] * bool(short)
    return uses, bills, broken + [names[k] for k in np.flatnonzero(wrong)[:5]]
