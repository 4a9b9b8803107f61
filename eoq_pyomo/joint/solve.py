"""Solves a model with several items, by pricing where it is made of sums."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.joint.building import USES, check_joint, record_of
from eoq_pyomo.joint.conflicts import clashing_cycles, empty_ranges, find_conflicts
from eoq_pyomo.joint.endless import rein_in, runaways
from eoq_pyomo.joint.entangled import Entangled
from eoq_pyomo.joint.loading import item_table, load_plan
from eoq_pyomo.joint.pricing import Choice, Options, Region
from eoq_pyomo.joint.problem import Problem, read_problem
from eoq_pyomo.joint.result import LIMIT_COLUMNS, JointResult
from eoq_pyomo.joint.splitting import NotASum
from eoq_pyomo.joint.tightening import fresh_limits
from eoq_pyomo.joint.tree import Tree
from eoq_pyomo.models.building import refresh
from eoq_pyomo.models.item import Item
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.admission import check_components
from eoq_pyomo.solving.backends.gdpopt import Gdpopt
from eoq_pyomo.solving.catalogue import Catalogue
from eoq_pyomo.solving.cells import Cells
from eoq_pyomo.solving.delegation import delegate
from eoq_pyomo.solving.loading import load
from eoq_pyomo.solving.program import sole_objective
from eoq_pyomo.solving.proving import REACH
from eoq_pyomo.solving.search import Attempt, Search, judge
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.verdict import explain_empty, explain_horizon

DEFAULT_SECONDS = 600.0
LEAST_GAP = 1e-9
"""The solver's own accuracy: a smaller gap could never be closed."""
_PRICED = (
    "pricing the shared constraints, with each item's best policy in each regime found by a grid "
    "search and Newton descent, which is no proof"
)
Fields = dict[str, Any]


def solve_joint(model: Any, items: list[Item], settings: Settings, gap: float) -> JointResult:
    """The result whatever its status. A usable plan is loaded into the model."""
    with PauseGC():
        job = _Job(model, items, settings, gap)
        fields = job.run()
    return JointResult(**fields, **settings.fields(job.sign))


class _Job:
    def __init__(self, model: Any, items: list[Item], settings: Settings, gap: float) -> None:
        self.model, self.items, self.gap = model, items, max(gap, LEAST_GAP)
        self.timed = bool(np.isfinite(settings.deadline))
        deadline = settings.deadline if self.timed else settings.started + DEFAULT_SECONDS
        self.settings = replace(settings, deadline=deadline)
        if record_of(model):
            check_joint(model)
        check_components(model)
        self.sign = 1 if sole_objective(model).sense == pyo.minimize else -1
        self.catalogue = Catalogue.of_items(items, refresh(items))

    def run(self) -> Fields:
        if isinstance(self.settings.backend, Gdpopt):
            return self._delegated()
        if self.settings.backend.is_global:
            return self._entangled(None, None)
        try:
            problem = read_problem(self.model, self.items, self.catalogue)
        except NotASum:
            return self._entangled(None, None)
        problem, alone = rein_in(problem, self.settings)
        if alone is None:
            return self._without_policy(problem)
        for item in runaways(problem, alone):
            if self._may_be_held(problem, item):
                return self._entangled(None, None)
            cost = float(problem.cost[item] @ alone.levels[item])
            if problem.multiples is not None or not self._priced(problem, item):
                return self._endless(item, alone.t1[item], alone.wait[item], cost)
        if problem.left_out:
            return self._entangled(problem, alone)
        return self._decomposed(problem, alone)

    def _rows_with(self, problem: Problem, item: int) -> list[str]:
        width = len(problem.features)
        part = problem.matrix[:, item * width : (item + 1) * width]
        return [problem.rows[row].name for row in np.flatnonzero(np.diff(part.indptr))]

    def _may_be_held(self, problem: Problem, item: int) -> bool:
        """Whether something that pricing cannot weigh against an endless gain may bound an item."""
        in_step = problem.multiples is not None and np.isfinite(problem.multiples[item, 1])
        return bool(in_step or problem.left_out or set(self._rows_with(problem, item)) - set(USES))

    def _priced(self, problem: Problem, item: int) -> bool:
        """Whether a limit charges for an item's stock, which stays bounded out to the horizon."""
        rows = self._rows_with(problem, item)
        spoils = bool(self.catalogue.numbers_at(item).get("deterioration_rate"))
        return "space" in rows or ("waste" in rows and spoils)

    def _endless(self, item: int, t1: float, wait: float, cost: float) -> Fields:
        status, reason = explain_horizon(self.catalogue, item, t1, wait, cost, False)
        return {"status": status, "message": f"{self.items[item].block.name}: {reason}"}

    def _without_policy(self, problem: Problem) -> Fields:
        lacking = np.setdiff1d(np.arange(problem.count), problem.cells.item)
        if not len(lacking):
            return {"status": "failed", "message": "An item's costs cannot be computed."}
        names = ", ".join(self.items[item].block.name for item in lacking[:10])
        if lacking[0] not in Cells.of(self.catalogue).item:
            status, reason = explain_empty(self.catalogue, lacking[0])
            return {"status": status, "message": f"{self.items[lacking[0]].block.name}: {reason}"}
        limits = [each.name for item, each in problem.own_limits if item in lacking[:10]]
        among = f", among them {', '.join(limits)}" if limits else ""
        return {"status": "infeasible", "message": f"No policy of {names} meets its limits{among}."}

    def _decomposed(self, problem: Problem, alone: Choice) -> Fields:
        tree = Tree(problem, self.settings, self.gap).run()
        plan = tree.plan
        if plan is None:
            if tree.bound == np.inf:
                return self._infeasible(problem, alone)
            if tree.bound == -np.inf and (names := _unbounded(problem)):
                message = f"No plan was found; the objective may improve without end in {names}."
                return {"status": "failed", "message": message}
            cause = "could be recovered" if tree.finished else "was found within the time limit"
            return {"status": "failed", "message": f"No plan that meets the limits {cause}."}
        for item in np.flatnonzero(plan.cells.at_horizon(plan.t1, plan.wait)).tolist():
            policy = plan.t1[[item]], plan.wait[[item]]
            cost = plan.cells[[item]].values(("net_cost",), *policy)[0, 0]
            return self._endless(item, plan.t1[item], plan.wait[item], cost)
        if broken := load_plan(self.model, self.items, problem, plan):
            return {"status": "failed", "message": f"The solver's answer breaks {broken}."}
        prices = plan.prices[: len(problem.rows)].copy()
        for row, longest in fresh_limits(problem).items():
            # Waste grows with the square of the time gained, so its first unit is beyond price.
            if (plan.t1 >= longest * (1 - 1e-6)).any():
                prices[row] = np.inf
        rows = [
            _limit(row, use + _offset(row, low, high), price)
            for row, use, low, high, price in zip(
                problem.rows, plan.uses, problem.low, problem.high, prices, strict=True
            )
        ]
        basis = f"{_PRICED}; {tree.nodes:,} node{'s' * (tree.nodes != 1)}"
        fields = self._standing(plan.cost, tree.bound, plan.size, basis, tree.finished)
        if np.isnan(plan.prices).any():
            note = f"{self.settings.backend.name} did not converge, so there are no shadow prices."
            fields["message"] = f"{fields.get('message', '')} {note}".strip()
        table = item_table(self.model, self.items, self.catalogue, plan, fields["status"])
        return fields | {"limits": pd.DataFrame(rows, columns=LIMIT_COLUMNS), "items": table}

    def _standing(
        self, cost: float, bound: float, size: float, basis: str, in_time: bool
    ) -> Fields:
        """The status, objective, bound and gap of a plan that has been loaded."""
        fields: Fields = {"objective": self.sign * cost, "status": "feasible"}
        record = record_of(self.model)
        if record and record.in_step:
            fields["base_cycle"] = self.model.base_cycle.value
        if np.isfinite(bound):
            gap = (cost - bound) / size
            fields |= {"bound": self.sign * bound, "gap": gap, "bound_basis": basis}
            if gap <= self.gap:
                return fields | {"status": "solved"}
        cause = "The search could not close the gap" if in_time else "The time limit came first"
        return fields | {"message": f"{cause}: a better plan may exist."}

    def _infeasible(self, problem: Problem, alone: Choice) -> Fields:
        if clash := clashing_cycles(problem, [item.block.name for item in self.items]):
            return {"status": "infeasible", "message": clash}
        if empty := empty_ranges(problem, self.model):
            message = f"No value of {', '.join(empty[:10])} meets its limits and the items' own."
            return {"status": "infeasible", "message": message}
        conflicts = find_conflicts(problem, alone, self.settings)
        suspects = [*problem.rows, *(constraint for _, constraint in problem.own_limits)]
        names = list(conflicts) or [constraint.name for constraint in suspects[:12]]
        if not conflicts and problem.multiples is not None:
            names.append("the items' own cycle limits on one base cycle")
        message = f"These limits cannot be met: {', '.join(names)}."
        remedies = [
            f"{name} = {value:.6g}" for name, value in conflicts.items() if value is not None
        ]
        if remedies:
            message += f" With the others held, {' or '.join(remedies)} would do."
        return {"status": "infeasible", "message": message, "conflicts": conflicts}

    def _entangled(self, relaxation: Problem | None, alone: Choice | None) -> Fields:
        search = self.settings.search(self.model, self.items)
        floor, penalties = -np.inf, search.regime_costs()
        if relaxation is not None and alone is not None:
            tree = Tree(relaxation, self.settings, self.gap)
            options = Options.of(tree.problem, Region.whole(tree.problem))
            relaxed = tree.relax(options, tree.free_prices())
            if relaxed.priced is None:
                return self._infeasible(relaxation, alone)
            floor, penalties = options.penalties(relaxed.priced.prices, self.settings)
        if not all(penalties):
            status, message = reporting.explain(search, "infeasible", None, None)
            return {"status": status, "message": message}
        route = Entangled(search, penalties, floor, self.gap, self.timed).run()
        basis = "multistart on the whole model in each combination of regimes, which is no proof"
        bound = min(route.bound, route.unsettled)
        if self.settings.backend.is_global and not search.program.integer.any():
            basis = f"a proof in each combination of regimes, for T up to {REACH} times its best"
            bound = min([bound, *(attempt.bound for attempt in route.attempts)])
        elif relaxation is not None and np.isfinite(bound):
            left_out = ", ".join(relaxation.left_out[:5])
            basis += f"; for the combinations not solved, {_PRICED}, leaving out {left_out}"
        fields = self._searched(search, route.attempts, route.complete, bound, route.size, basis)
        if fields["status"] == "feasible" and route.unsettled == bound:
            fields["message"] += f" {self.settings.backend.name} did not converge in some regimes."
        return fields

    def _delegated(self) -> Fields:
        """GDPopt's plan. Its own bound does not hold for costs that are not convex."""
        search = self.settings.search(self.model, self.items)
        return self._searched(search, [delegate(search)], False, -np.inf, 1.0, "")

    def _searched(
        self,
        search: Search,
        attempts: list[Attempt],
        complete: bool,
        bound: float,
        size: float,
        basis: str,
    ) -> Fields:
        """Load the best of some attempts on the whole model, and describe it."""
        state, attempt, point = judge(attempts)
        if not (state in ("optimum", "feasible") and attempt and attempt.problem and point):
            state = state if complete or state == "horizon" else "failed"
            status, message = reporting.explain(search, state, attempt, point)
            return {"status": status, "message": message}
        if fault := load(attempt.problem, point):
            return {"status": "failed", "message": fault}
        in_time = search.engine.seconds_left > 0
        fields = self._standing(point.value, min(bound, point.value), size, basis, in_time)
        ours = {each.name for item in self.items for each, _ in item.constraints}
        rows = [
            _limit(row.constraint, pyo.value(row.source), price)
            for row, on, price in zip(
                search.program.rows,
                attempt.problem.in_force,
                attempt.problem.prices(point),
                strict=True,
            )
            if on and row.constraint is not None and row.constraint.name not in ours
            if row.constraint.parent_component() is not self.model.component("in_step")
            if "_pyomo_gdp" not in row.constraint.name
        ]
        table = item_table(self.model, self.items, self.catalogue, None, fields["status"])
        return fields | {"limits": pd.DataFrame(rows, columns=LIMIT_COLUMNS), "items": table}


def _unbounded(problem: Problem) -> str:
    """The user's variables that have no bound on the side where the objective improves."""
    ends = np.where(problem.extra_cost > 0, *problem.extra_bounds.T)
    free = np.flatnonzero(np.isinf(ends) & (problem.extra_cost != 0))
    return ", ".join(problem.extras[j].name for j in free)


def _offset(constraint: Any, low: float, high: float) -> float:
    """The constant in a constraint's body, from its row's bounds."""
    if np.isfinite(high):
        return constraint.ub - high
    return constraint.lb - low if np.isfinite(low) else 0.0


def _limit(constraint: Any, use: float, price: float) -> tuple[str, float, float, float]:
    sides = [side for side in (constraint.ub, constraint.lb) if side is not None]
    allowed = min(sides, key=lambda side: abs(side - use), default=np.inf)
    return constraint.name, float(allowed), float(use), float(price) + 0.0
