"""Says why a joint model has no plan."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.clashes import explain_empty, with_policy, with_policy_in
from eoq_pyomo.arrays.unbounded import explain_horizon
from eoq_pyomo.joint.conflicts import clashing_cycles, empty_ranges, find_conflicts
from eoq_pyomo.joint.decomposition import Case
from eoq_pyomo.joint.joint_result import Fields
from eoq_pyomo.joint.pricing import Priced, Pricing, Undecided
from eoq_pyomo.joint.problem import NET_COST, Problem
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.region import Region
from eoq_pyomo.solving.settings import Settings


def unbounded_item(case: Case) -> Fields | None:
    """Says so if some item's cost falls for ever, whatever the others do."""
    if case.alone is None or (k := case.unbounded_item()) is None:
        return None
    best = case.alone.choice
    cost = float(case.problem.stakes(best.levels)[k])
    return _at_horizon(case.problem, k, best.t1[k], best.wait[k], cost)


def plan_at_horizon(problem: Problem, plan: Plan) -> Fields | None:
    for k in np.flatnonzero(plan.cells.at_horizon(plan.t1, plan.wait)).tolist():
        return _at_horizon(problem, k, plan.t1[k], plan.wait[k], plan.levels[k, NET_COST])
    return None


def _at_horizon(problem: Problem, item: int, t1: float, wait: float, cost: float) -> Fields:
    status, reason = explain_horizon(problem.cells.catalogue, item, t1, wait, cost, False)
    return {"status": status, "message": f"{problem.names[item]}: {reason}"}


def without_plan(
    cases: list[Case], bound: float, catalogue: Catalogue, settings: Settings
) -> Fields | None:
    """Why pricing found no plan; None if the slower route may yet find one."""
    if bound == np.inf:
        return infeasible(cases, catalogue, settings)
    if bound == -np.inf and (fields := _unbounded_variables(cases[0].problem)):
        return fields
    if settings.clock.is_up():
        message = "No plan that meets the limits was found within the time limit."
        return {"status": "failed", "message": message}
    return None


def _unbounded_variables(problem: Problem) -> Fields | None:
    """Names the user's variables that have no bound on the side where the objective improves."""
    reduced = problem.extra_cost + problem.first_prices @ problem.extra_matrix
    ends = np.where(reduced > 0, *problem.extra_bounds.T)
    free = np.isinf(ends) & (np.abs(reduced) > 1e-9 * np.abs(problem.extra_cost))
    if names := ", ".join(problem.extras[j].name for j in np.flatnonzero(free)):
        message = f"No plan was found; the objective may improve without end in {names}."
        return {"status": "failed", "message": message}
    return None


def infeasible(cases: list[Case], catalogue: Catalogue, settings: Settings) -> Fields:
    if len(cases) > 1:
        names = list(dict.fromkeys(name for case in cases for name in _limits(case.problem)))
        switches = [variable.name for variable, _ in cases[0].setting]
        message = f"These limits cannot be met: {', '.join(names[:12]) or 'the bounds'}"
        return _infeasible(f"{message}; whatever the values of {', '.join(switches[:12])}.")
    problem, alone = cases[0].problem, cases[0].alone
    if empty := empty_ranges(problem):
        return _infeasible(
            f"No value of {', '.join(empty[:10])} meets its limits and the items' own."
        )
    if alone is None:
        return _without_policy(problem, catalogue)
    for supplier in _lacking(problem.with_rows([]), settings):
        return _infeasible(clashing_cycles(problem, supplier))
    if lacking := _lacking(problem, settings):
        return _short_of_least_orders(problem, lacking, alone, settings)
    return _in_conflict(problem, find_conflicts(problem, alone.choice, settings))


def _lacking(problem: Problem, settings: Settings) -> list[int]:
    """The suppliers that have no base cycle, whatever the other suppliers do."""
    if (bases := problem.base_cycles) is None:
        return []
    pricing, everyone = Pricing.of(problem, Region.whole(problem)), np.arange(problem.count)
    if len(shut_out := everyone[~with_policy_in(pricing.cells, everyone)]):
        return bases.supplier[shut_out].tolist()
    with suppress(Undecided):
        pricing.price(np.zeros(len(problem.rows)), settings, thorough=True)
    return pricing.lacking


def _short_of_least_orders(
    problem: Problem, suppliers: list[int], alone: Priced, settings: Settings
) -> Fields:
    conflicts: dict[str, float | None] = {}
    for row, limit in enumerate(problem.rows):
        if limit.supplier in suppliers:
            conflicts[limit.name] = None
            if len(conflicts) <= 3:
                conflicts |= find_conflicts(problem.with_rows([row]), alone.choice, settings)
    return _in_conflict(problem, conflicts)


def _in_conflict(problem: Problem, conflicts: dict[str, float | None]) -> Fields:
    names = list(conflicts) or _limits(problem)[:12]
    if not conflicts and problem.base_cycles is not None:
        names.append("the items' own cycle limits on one base cycle")
    message = f"These limits cannot be met: {', '.join(names)}."
    remedies = [f"{name} = {value:.6g}" for name, value in conflicts.items() if value is not None]
    if remedies:
        message += f" With the others held, {' or '.join(remedies)} would do."
    return _infeasible(message) | {"conflicts": conflicts}


def _infeasible(message: str) -> Fields:
    return {"status": "infeasible", "message": message}


def _limits(problem: Problem) -> list[str]:
    return [each.name for each in (*problem.rows, *(limit for _, limit in problem.own_limits))]


def _without_policy(problem: Problem, catalogue: Catalogue) -> Fields:
    everyone = np.arange(problem.count)
    for k in everyone[~with_policy(catalogue, everyone)][:1].tolist():
        status, reason = explain_empty(catalogue, k)
        return {"status": status, "message": f"{problem.names[k]}: {reason}"}
    lacking = everyone[~with_policy_in(problem.cells, everyone)]
    if not len(lacking):
        return {"status": "failed", "message": "An item's costs cannot be computed."}
    names = ", ".join(problem.names[item] for item in lacking[:10])
    limits = [each.name for item, each in problem.own_limits if item in lacking[:10]]
    among = f", among them {', '.join(limits)}" if limits else ""
    return _infeasible(f"No policy of {names} meets its limits{among}.")
