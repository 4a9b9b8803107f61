"""Solves a model with several items: by pricing where it is made of sums, and else as a whole."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.checking.components import check_components, sense_of
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.refresh import refresh
from eoq_pyomo.joint import explaining
from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.decomposition import BASIS, Case, Decomposition
from eoq_pyomo.joint.explaining import Fields
from eoq_pyomo.joint.joint_model import check_joint, record_of
from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.joint.pricing import Options
from eoq_pyomo.joint.problem import NET_COST
from eoq_pyomo.joint.region import Region
from eoq_pyomo.joint.splitting import NotASum
from eoq_pyomo.joint.tightening import fresh_limits
from eoq_pyomo.joint.whole_model import RegimeEnumeration
from eoq_pyomo.joint.write_back import item_table, limit_table, write_plan
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.global_solve import REACH
from eoq_pyomo.solving.loading import Rejected, confirm, trial, write_point
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.via_gdpopt import solve_with_gdpopt

DEFAULT_SECONDS = 600.0
LEAST_GAP = 1e-9
"""The solver's own accuracy: a smaller gap could never be closed."""


def solve_joint(model: Any, items: list[Item], settings: Settings, gap: float) -> JointResult:
    """The result whatever its status. A usable plan is loaded into the model."""
    with PauseGC():
        if record_of(model):
            check_joint(model)
        check_components(model)
        timed = bool(np.isfinite(settings.clock.limit))
        if not timed:
            settings = replace(settings, clock=replace(settings.clock, limit=DEFAULT_SECONDS))
        catalogue = Catalogue.of_items(items, refresh(items))
        job = Job(model, items, catalogue, settings, max(gap, LEAST_GAP), timed, sense_of(model))
        try:
            fields = _by_best_route(job)
        except Rejected as rejection:
            fields = {"status": rejection.status, "message": str(rejection)}
    return JointResult(**fields, **settings.fields(job.sign))


@dataclass(frozen=True)
class Job:
    model: Any
    items: list[Item]
    catalogue: Catalogue
    settings: Settings
    gap: float
    timed: bool
    """Whether the user has set a time limit."""
    sign: int

    def standing(self, cost: float, bound: float, size: float, basis: str) -> Fields:
        """The status, objective, bound and gap of a plan that has been loaded."""
        fields: Fields = {"objective": self.sign * cost, "status": "feasible"}
        record = record_of(self.model)
        if record and record.in_step:
            fields["base_cycle"] = float(self.model.base_cycle.value)
        if np.isfinite(bound):
            gap = (cost - bound) / size
            fields |= {"bound": self.sign * bound, "gap": gap, "bound_basis": basis}
            if gap <= self.gap:
                return fields | {"status": "solved"}
        late = self.settings.clock.is_up()
        cause = "The time limit came first" if late else "The search could not close the gap"
        return fields | {"message": f"{cause}: a better plan may exist."}


def _by_best_route(job: Job) -> Fields:
    if isinstance(job.settings.backend, Gdpopt):
        # GDPopt's own bound does not hold for costs that are not convex.
        search = job.settings.search(job.model, job.items)
        return _report_search(job, search, [solve_with_gdpopt(search)], False, -np.inf, 1.0, "")
    if job.settings.backend.is_global:
        return _as_a_whole(job)
    try:
        return _by_pricing(job)
    except NotASum:
        return _as_a_whole(job)


def _by_pricing(job: Job) -> Fields:
    found = Decomposition(job.model, job.items, job.catalogue, job.settings, job.gap)
    first = found.read_first()
    if first.alone and (k := first.unbounded_item()) is not None:
        best = first.alone.choice
        cost = float(first.problem.stakes(best.levels)[k])
        return explaining.unbounded_item(
            job.items, job.catalogue, k, best.t1[k], best.wait[k], cost
        )
    if first.alone and first.problem.left_out:
        return _as_a_whole(job, first)
    found.run()
    if found.plan:
        try:
            return _report_plan(job, found)
        except Rejected as rejection:
            if rejection.status == "infeasible" or job.settings.clock.is_up():
                raise
    elif found.bound == np.inf:
        return explaining.infeasible(job.model, job.items, found.cases, job.settings)
    elif found.bound == -np.inf and (fields := explaining.unbounded_variables(first.problem)):
        return fields
    elif job.settings.clock.is_up():
        message = "No plan that meets the limits was found within the time limit."
        return {"status": "failed", "message": message}
    return _as_a_whole(job, floor=-np.inf if found.plan else found.bound)


def _report_plan(job: Job, found: Decomposition) -> Fields:
    model, items, plan, case = job.model, job.items, found.plan, found.case
    assert plan is not None and case is not None
    for k in np.flatnonzero(plan.cells.at_horizon(plan.t1, plan.wait)).tolist():
        cost = plan.levels[k, NET_COST]
        return explaining.unbounded_item(items, job.catalogue, k, plan.t1[k], plan.wait[k], cost)
    with trial(model, items):
        write_plan(model, items, case, plan)
        check = confirm(model, items, job.sign * plan.cost)
    prices = plan.prices[: len(case.problem.rows)].copy()
    for row, longest in fresh_limits(case.problem).items():
        # Waste grows with the square of the time gained, so its first unit is beyond price.
        if (plan.t1 >= longest * (1 - 1e-6)).any():
            prices[row] = np.inf
    basis = f"{BASIS}; {found.nodes:,} node{'s' * (found.nodes != 1)}"
    fields = job.standing(plan.cost, found.bound, plan.size, basis)
    if np.isnan(plan.prices).any():
        cause = f"{job.settings.backend.name} did not converge, or gives no multipliers"
        note = f"{cause}, so there are no shadow prices."
        fields["message"] = f"{fields.get('message', '')} {note}".strip()
    return fields | {
        "limits": limit_table(zip(case.problem.rows, prices, strict=True), check.value),
        "items": item_table(model, items, job.catalogue, plan, fields["status"], check.value),
    }


def _as_a_whole(job: Job, relaxation: Case | None = None, floor: float = -np.inf) -> Fields:
    """The slower route. ``floor`` is a bound that pricing has already given."""
    settings = job.settings
    search = settings.search(job.model, job.items)
    priced, penalties = -np.inf, search.regime_costs()
    if relaxation is not None:
        tree = BranchAndPrice(relaxation.problem, settings, job.gap)
        options = Options.of(tree.problem, Region.whole(tree.problem))
        relaxed = tree.relax(options, tree.first_prices())
        if relaxed.priced is None:
            return explaining.infeasible(job.model, job.items, [relaxation], settings)
        priced, penalties = options.penalties(relaxed.priced.prices, settings)
    if not all(penalties):
        status, message = reporting.explain(search, "infeasible", None, None)
        return {"status": status, "message": message}
    route = RegimeEnumeration(search, penalties, priced, job.gap, job.timed).run()
    basis = "multistart on the whole model in each combination of regimes, which is no proof"
    bound = min(route.bound, route.unsettled)
    if settings.backend.is_global and not search.program.domains.gapped.any():
        basis = f"a proof in each combination of regimes, for T up to {REACH} times its best"
        bound = min([bound, *(attempt.bound for attempt in route.attempts)])
    elif floor > bound:
        bound, basis = floor, BASIS
    elif relaxation is not None and np.isfinite(bound):
        left_out = ", ".join(relaxation.problem.left_out[:5])
        basis += f"; for the combinations not solved, {BASIS}, leaving out {left_out}"
    fields = _report_search(job, search, route.attempts, route.complete, bound, route.size, basis)
    if fields["status"] == "feasible" and route.unsettled == bound and not search.out_of_time:
        fields["message"] += f" {settings.backend.name} did not converge in some regimes."
    return fields


def _report_search(
    job: Job,
    search: Search,
    attempts: list[Attempt],
    complete: bool,
    bound: float,
    size: float,
    basis: str,
) -> Fields:
    """Load the best of some attempts on the whole model, and describe it."""
    model, items = job.model, job.items
    state, attempt, point = judge(attempts)
    if not (state in ("optimum", "feasible") and attempt and attempt.problem and point):
        state = state if complete or state == "horizon" else "failed"
        status, message = reporting.explain(search, state, attempt, point)
        return {"status": status, "message": message}
    with trial(model, items):
        write_point(attempt.problem, point.x)
        check = confirm(model, items, job.sign * point.value)
    fields = job.standing(point.value, min(bound, point.value), size, basis)
    ours = {id(each) for item in items for each, _ in item.constraints}
    rows = zip(
        search.program.rows, attempt.problem.in_force, attempt.problem.prices(point), strict=True
    )
    limits = [
        (row.constraint, price)
        for row, on, price in rows
        if on and row.constraint is not None and id(row.constraint) not in ours
        if row.constraint.parent_component() is not model.component("in_step")
        if "_pyomo_gdp" not in row.constraint.name
    ]
    return fields | {
        "limits": limit_table(limits, check.value),
        "items": item_table(model, items, job.catalogue, None, fields["status"], check.value),
    }
