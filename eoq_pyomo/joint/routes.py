"""Solves a model with several items: by pricing where it is made of sums, and else as a whole."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.checking.components import check_components, sense_of
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.refresh import refresh
from eoq_pyomo.joint import explaining, plan_report
from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.decided_items import price_decisions
from eoq_pyomo.joint.decomposition import BASIS, Case, Decomposition
from eoq_pyomo.joint.joint_model import check_joint, record_of
from eoq_pyomo.joint.joint_result import Fields, JointResult
from eoq_pyomo.joint.pricing import Pricing, Undecided
from eoq_pyomo.joint.proof import unproved
from eoq_pyomo.joint.reading.from_pyomo import Reading
from eoq_pyomo.joint.reading.splitting import NotASum
from eoq_pyomo.joint.region import Region
from eoq_pyomo.joint.whole_model import RegimeEnumeration
from eoq_pyomo.joint.write_back import model_fields, write_plan
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.global_solve import REACH
from eoq_pyomo.solving.loading import Rejected, confirm, trial, write_point
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.via_gdpopt import solve_with_gdpopt

DEFAULT_SECONDS, _PATIENCE = 600.0, 20.0
_REACHES = (4, 12, 40, None)
"""How far an item's own variables are listed, in turn, as for ``Reading``."""
LEAST_GAP = 1e-9
"""The solver's own accuracy: a smaller gap could never be closed."""


def with_time_limit(settings: Settings) -> Settings:
    """The settings of a joint search, which has a limit, and stops before that if it stalls."""
    if np.isfinite(settings.clock.patience):
        return settings
    limit = settings.clock.limit if np.isfinite(settings.clock.limit) else DEFAULT_SECONDS
    clock = replace(settings.clock, limit=limit).with_patience(max(_PATIENCE, limit / 30))
    return replace(settings, clock=clock)


def solve_items_together(
    model: Any, items: list[Item], settings: Settings, gap: float
) -> JointResult:
    """The result whatever its status. A usable plan is loaded into the model."""
    with PauseGC():
        if record := record_of(model):
            check_joint(model, record)
        check_components(model)
        timed, settings = bool(np.isfinite(settings.clock.limit)), with_time_limit(settings)
        catalogue = Catalogue.of_items(items, refresh(items))
        job = Job(model, items, catalogue, settings, max(gap, LEAST_GAP), timed, sense_of(model))
        try:
            fields = _by_best_route(job)
        except Rejected as rejection:
            fields = {"status": rejection.status, "message": str(rejection)}
    if settings.prove:
        fields = unproved(fields, "the model is not one sum over the items' T and t1")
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


def _by_best_route(job: Job) -> Fields:
    if isinstance(job.settings.backend, Gdpopt):
        # GDPopt's own bound does not hold for costs that are not convex.
        search = job.settings.search(job.model, job.items)
        return _report_search(job, search, [solve_with_gdpopt(search)], False, -np.inf, 1.0, "")
    if job.settings.backend.is_global or any(item.decisions() for item in job.items):
        return _as_a_whole(job)
    try:
        return _by_pricing(job)
    except NotASum:
        return _as_a_whole(job)


def _by_pricing(job: Job, reaches: tuple[float | None, ...] = _REACHES) -> Fields:
    found = Decomposition(job.model, job.items, job.catalogue, job.settings, job.gap, reaches[0])
    first = found.read_first()
    if fields := explaining.unbounded_item(first):
        return fields
    if not (first.alone and first.problem.left_out):
        found.run()
    if found.cut_too_short:
        if job.settings.clock.is_up():
            with suppress(Rejected):
                return _report_plan(job, found)
        return _by_pricing(job, reaches[1:])
    if first.alone and first.problem.left_out:
        return _as_a_whole(job, first)
    found = found.or_by_settings()
    if found.plan:
        try:
            return _report_plan(job, found)
        except Rejected as rejection:
            if rejection.status == "infeasible" or job.settings.clock.is_up():
                raise
    elif fields := explaining.without_plan(found.cases, found.bound, job.catalogue, job.settings):
        return fields
    return _as_a_whole(job, floor=-np.inf if found.plan else found.bound)


def _report_plan(job: Job, found: Decomposition) -> Fields:
    model, items, plan, case = job.model, job.items, found.plan, found.case
    assert plan is not None and case is not None
    if fields := explaining.plan_at_horizon(case.problem, plan):
        return fields
    with trial(model, items):
        write_plan(items, case, plan)
        check = confirm(model, items, job.sign * plan.cost)
    fields = plan_report.priced_standing(
        plan, found.bound, found.nodes, job.sign, job.gap, job.settings
    )
    fields = found.proof.report(fields, job.sign) if found.proof else fields
    prices = plan_report.shadow_prices(case.problem, plan, found.prices, job.gap)
    limits = zip((row.constraint for row in case.problem.rows), prices, strict=True)
    return model_fields(model, items, job.catalogue, plan, limits, fields, check.value)


def _as_a_whole(job: Job, relaxation: Case | None = None, floor: float = -np.inf) -> Fields:
    """The slower route. ``floor`` is a bound that pricing has already given."""
    # Its bound moves only as whole combinations are ruled out, so it is given longer.
    pricing_settings = replace(job.settings, clock=job.settings.clock.side_search(np.inf))
    settings = replace(
        job.settings, clock=job.settings.clock.with_patience(4 * job.settings.clock.patience)
    )
    job, search = replace(job, settings=settings), settings.search(job.model, job.items)
    priced, penalties, start = -np.inf, search.regime_costs(), None
    if search.program.decisions and not settings.backend.is_global:
        with suppress(NotASum):
            reading = Reading(job.model, job.items, job.catalogue)
            if found := price_decisions(reading, search.program, pricing_settings, job.gap):
                priced, penalties, start = found
    if relaxation is not None:
        tree = BranchAndPrice(relaxation.problem, pricing_settings, job.gap)
        pricing, prices = Pricing.of(tree.problem, Region.whole(tree.problem)), None
        with suppress(Undecided):
            relaxed = tree.relax(pricing, tree.problem.first_prices)
            if relaxed.priced is None:
                return explaining.infeasible([relaxation], job.catalogue, settings)
            prices, floor = relaxed.priced.prices, max(floor, relaxed.bound)
        if prices is not None:
            priced, penalties = pricing.penalties(prices, settings)
    if not all(penalties):
        status, message = reporting.explain(search, "infeasible", None, None)
        return {"status": status, "message": message}
    route = RegimeEnumeration(search, penalties, priced, job.gap, job.timed, start).run()
    basis = "multistart on the whole model in each combination of regimes, which is no proof"
    bound = min(route.bound, route.unsettled)
    left_out = f", leaving out {', '.join(relaxation.problem.left_out[:5])}" if relaxation else ""
    if settings.backend.is_global and not search.program.domains.gapped.any():
        basis = f"a proof in each combination of regimes, for T up to {REACH} times its best"
        bound = min([bound, *(attempt.bound for attempt in route.attempts)])
    elif floor > bound:
        bound, basis = floor, BASIS + left_out
    elif start is not None and bound == priced:
        basis = BASIS.replace("grid search", "grid search, over its decisions too,")
    elif (relaxation is not None or start is not None) and np.isfinite(bound):
        basis += f"; for the combinations not solved, {BASIS}{left_out}"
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
    fields = plan_report.standing(
        point.value, min(bound, point.value), size, basis, job.sign, job.gap, job.settings
    )
    ours = {id(each) for item in items for each, _ in item.constraints}
    inner = set(map(id, record.inner if (record := record_of(model)) else ()))
    rows = zip(
        search.program.rows, attempt.problem.in_force, attempt.problem.prices(point), strict=True
    )
    limits = [
        (row.constraint, price)
        for row, on, price in rows
        if on and row.constraint is not None and id(row.constraint) not in ours
        if id(row.constraint.parent_component()) not in inner
        if "_pyomo_gdp" not in row.constraint.name
    ]
    return model_fields(model, items, job.catalogue, None, limits, fields, check.value)
