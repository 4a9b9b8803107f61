"""Says why a joint model has no plan."""

from __future__ import annotations

from typing import Any

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.clashes import explain_empty, with_policy, with_policy_in
from eoq_pyomo.arrays.unbounded import explain_horizon
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.conflicts import clashing_cycles, empty_ranges, find_conflicts
from eoq_pyomo.joint.decomposition import Case
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.solving.settings import Settings

Fields = dict[str, Any]


def unbounded_item(
    items: list[Item], catalogue: Catalogue, item: int, t1: float, wait: float, cost: float
) -> Fields:
    status, reason = explain_horizon(catalogue, item, t1, wait, cost, False)
    return {"status": status, "message": f"{items[item].block.name}: {reason}"}


def unbounded_variables(problem: Problem) -> Fields | None:
    """Names the user's variables that have no bound on the side where the objective improves."""
    reduced = problem.extra_cost + problem.first_prices @ problem.extra_matrix
    ends = np.where(reduced > 0, *problem.extra_bounds.T)
    free = np.isinf(ends) & (np.abs(reduced) > 1e-9 * np.abs(problem.extra_cost))
    if names := ", ".join(problem.extras[j].name for j in np.flatnonzero(free)):
        message = f"No plan was found; the objective may improve without end in {names}."
        return {"status": "failed", "message": message}
    return None


def infeasible(model: Any, items: list[Item], cases: list[Case], settings: Settings) -> Fields:
    if len(cases) > 1:
        names = list(dict.fromkeys(name for case in cases for name in _limits(case.problem)))
        switches = [variable.name for variable, _ in cases[0].setting]
        message = f"These limits cannot be met: {', '.join(names[:12]) or 'the bounds'}"
        return _infeasible(f"{message}; whatever the values of {', '.join(switches[:12])}.")
    problem, alone = cases[0].problem, cases[0].alone
    if alone is None:
        return _without_policy(items, problem)
    if clash := clashing_cycles(problem, [item.block.name for item in items]):
        return _infeasible(clash)
    if empty := empty_ranges(problem, model):
        return _infeasible(
            f"No value of {', '.join(empty[:10])} meets its limits and the items' own."
        )
    conflicts = find_conflicts(problem, alone.choice, settings)
    names = list(conflicts) or _limits(problem)[:12]
    if not conflicts and problem.multiples is not None:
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


def _without_policy(items: list[Item], problem: Problem) -> Fields:
    catalogue = problem.cells.catalogue
    everyone = np.arange(problem.count)
    for k in everyone[~with_policy(catalogue, everyone)][:1].tolist():
        status, reason = explain_empty(catalogue, k)
        return {"status": status, "message": f"{items[k].block.name}: {reason}"}
    lacking = everyone[~with_policy_in(problem.cells, everyone)]
    if not len(lacking):
        return {"status": "failed", "message": "An item's costs cannot be computed."}
    names = ", ".join(items[item].block.name for item in lacking[:10])
    limits = [each.name for item, each in problem.own_limits if item in lacking[:10]]
    among = f", among them {', '.join(limits)}" if limits else ""
    return _infeasible(f"No policy of {names} meets its limits{among}.")
