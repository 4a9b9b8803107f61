"""The quick route: prices the sums that tie the items, in each setting of the user's switches."""

from __future__ import annotations

from contextlib import suppress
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


@dataclass
class Decomposition:
    """The model as one sum, or as one in each setting of its switches, with one best plan."""

    model: Any
    items: list[Item]
    catalogue: Catalogue
    settings: Settings
    gap: float
    cases: list[Case] = field(default_factory=list)
    """Those that have been read."""
    plan: Plan | None = None
    case: Case | None = None
    """The one that the plan is in."""
    bound: float = np.inf
    nodes: int = 0
    _unread: list[Setting] = field(default_factory=list)
    _floor: float = -np.inf
    """A bound for the settings that have not been read."""

    def read_first(self) -> Case:
        """Where no setting is a sum, one that leaves something out; else raises NotASum."""
        whole = None
        with suppress(NotASum):
            whole = Case.of([], read_problem(self.model, self.items, self.catalogue), self.settings)
        if whole is None or whole.problem.left_out:
            self._unread = settings_of(self.model, self.items, self.catalogue) or []
            self._floor = whole.alone.bound if whole and whole.alone else -np.inf
            with suppress(NotASum):
                if self._unread:
                    return self._read_next()
        if whole is None:
            raise NotASum
        self.cases, self._unread = [whole], []
        return whole

    def _read_next(self) -> Case:
        """The setting most like the best so far, so that a good plan comes early."""
        best = self.case.setting if self.case else self._unread[0]

        def differences(k: int) -> int:
            return sum(a[1] != b[1] for a, b in zip(self._unread[k], best, strict=True))

        setting = self._unread.pop(min(range(len(self._unread)), key=differences))
        with fixed_at(setting):
            problem = read_problem(self.model, self.items, self.catalogue, logic_is_set=True)
        case = Case.of(setting, problem, self.settings)
        if problem.left_out or case.unbounded_item() is not None:
            raise NotASum
        self.cases.append(case)
        return case

    def run(self) -> None:
        """Search the first case, then the others. Raises NotASum if one of them is none."""
        clock, case = self.settings.clock, self.cases[0]
        half = replace(clock, limit=clock.limit - clock.seconds_left / 2)
        while True:
            tree = BranchAndPrice(
                case.problem,
                self.settings,
                self.gap,
                self.plan,
                elsewhere=min(self.bound, self._floor if self._unread else np.inf),
                patience=half if len(self.items) <= _FEW_ITEMS else None,
            )
            floor = case.alone.bound if case.alone else np.inf
            if floor < tree.cutoff:
                floor = max(floor, tree.run(case.alone).bound)
            if tree.plan is not self.plan:
                self.plan, self.case = tree.plan, case
            self.bound = min(self.bound, floor, self.plan.cost if self.plan else np.inf)
            self.nodes += tree.nodes
            if not self._unread:
                return
            if tree.out_of_time:
                self.bound = min(self.bound, self._floor)
                return
            case = self._read_next()
