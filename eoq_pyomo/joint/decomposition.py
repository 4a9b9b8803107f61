"""The quick route: prices the sums that tie the items, in each setting of the user's switches."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.from_pyomo import read_problem
from eoq_pyomo.joint.joint_model import USES
from eoq_pyomo.joint.pricing import Priced
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.splitting import NotASum
from eoq_pyomo.joint.switches import Setting, fixed_at, settings_of
from eoq_pyomo.joint.unbounded_items import cap_unbounded_items, unbounded_items
from eoq_pyomo.solving.settings import Settings

_FEW_ITEMS = 50
"""Up to this many, half of the time is kept for the slower route until a plan is found."""
BASIS = (
    "pricing the shared constraints, with each item's best policy in each regime found by a grid "
    "search and Newton descent, which is no proof"
)


@dataclass(frozen=True)
class Case:
    """The model in one setting, with each item's best policy alone; None if one has no policy."""

    setting: Setting
    problem: Problem
    alone: Priced | None

    @staticmethod
    def of(setting: Setting, problem: Problem, settings: Settings) -> Case:
        return Case(setting, *cap_unbounded_items(problem, settings))

    def unbounded_item(self) -> int | None:
        """An item whose cost falls for ever. Raises NotASum if pricing cannot tell."""
        problem, width = self.problem, len(self.problem.features)
        for item in unbounded_items(problem, self.alone.choice).tolist() if self.alone else ():
            part = problem.matrix[:, item * width : (item + 1) * width]
            rows = {problem.rows[row].name for row in np.flatnonzero(np.diff(part.indptr))}
            in_step = problem.multiples is not None and np.isfinite(problem.multiples[item, 1])
            if in_step or problem.left_out or rows - set(USES):
                raise NotASum
            # A limit may charge for the item's stock, which stays bounded out to the horizon.
            spoils = problem.cells.catalogue.numbers_at(item).get("deterioration_rate")
            if problem.multiples is not None or not (
                "space" in rows or ("waste" in rows and spoils)
            ):
                return item
        return None


def read_cases(
    model: Any, items: list[Item], catalogue: Catalogue, settings: Settings
) -> list[Case]:
    """The model as one sum, or as one in each setting; else as one that leaves something out.

    Raises NotASum if not even that can be had.
    """
    try:
        whole = read_problem(model, items, catalogue)
    except NotASum:
        whole = None
    if whole is None or whole.left_out:
        cases: list[Case] = []
        for setting in settings_of(model, items, catalogue) or ():
            try:
                with fixed_at(setting):
                    problem = read_problem(model, items, catalogue, logic_is_set=True)
            except NotASum:
                break
            if problem.left_out or (cases and settings.clock.is_up()):
                break
            cases.append(Case.of(setting, problem, settings))
        else:
            if cases:
                return cases
    if whole is None:
        raise NotASum
    return [Case.of([], whole, settings)]


@dataclass
class Decomposition:
    """Searches the cases in turn, the most promising first, with one best plan for all."""

    settings: Settings
    gap: float
    plan: Plan | None = None
    case: Case | None = None
    """The one that the plan is in."""
    bounds: list[float] = field(default_factory=list)
    nodes: int = 0

    @property
    def bound(self) -> float:
        return min([self.plan.cost if self.plan else np.inf, *self.bounds])

    def run(self, cases: list[Case]) -> Decomposition:
        possible = [(case.alone.bound, case) for case in cases if case.alone]
        possible.sort(key=lambda pair: pair[0])
        clock, small = self.settings.clock, cases[0].problem.count <= _FEW_ITEMS
        patience = replace(clock, limit=clock.limit - clock.seconds_left / 2) if small else None
        for position, (floor, case) in enumerate(possible):
            ahead = min(
                [*self.bounds, *(bound for bound, _ in possible[position + 1 :][:1])] or [np.inf]
            )
            tree = BranchAndPrice(
                case.problem, self.settings, self.gap, self.plan, elsewhere=ahead, patience=patience
            )
            if floor < tree.cutoff and not (self.nodes and tree.out_of_time):
                floor = max(floor, tree.run(case.alone).bound)
            if tree.plan is not self.plan:
                self.plan, self.case = tree.plan, case
            self.bounds.append(floor)
            self.nodes += tree.nodes
        return self
