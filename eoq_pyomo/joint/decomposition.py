"""The quick route: prices the sums that tie the items, in each setting of the user's switches."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.ordering.base_cycles import ALONE
from eoq_pyomo.joint.pricing import Priced
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.proof import JointProof
from eoq_pyomo.joint.reading.additions import Survey
from eoq_pyomo.joint.reading.from_pyomo import Reading
from eoq_pyomo.joint.reading.own_cells import more_may_pay
from eoq_pyomo.joint.reading.splitting import NotASum
from eoq_pyomo.joint.reading.switches import Setting, fixed_at, settings_of
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.request import QUANTITIES
from eoq_pyomo.joint.unbounded_items import cap_unbounded_items, unbounded_items
from eoq_pyomo.solving.settings import Settings

_FEW_ITEMS = 50
"""Up to this many, half of the time is kept for the slower route until a plan is found."""
_FEW_WITH_CHOICES, _FEW_SETTINGS = 6, 64
"""Up to so many, variables that multiply an item's figures are quicker taken as switches."""
_FIRST_NODES = 30
"""For each setting, before all have had a turn."""
BASIS = (
    "pricing the shared constraints, with each item's best policy in each regime found by a grid "
    "search and Newton descent, which is no proof"
)


@dataclass(frozen=True)
class Case:
    """The model in one setting, with each item's best policy alone; None if one has no policy."""

    problem: Problem
    alone: Priced | None
    reading: Reading | None = None
    """None if there is no model, only tables."""
    setting: Setting = field(default_factory=list)

    def unbounded_item(self) -> int | None:
        """An item whose cost falls for ever. Raises NotASum if pricing cannot tell."""
        problem, width, bases = self.problem, len(self.problem.features), self.problem.base_cycles
        for item in unbounded_items(problem, self.alone.choice).tolist() if self.alone else ():
            part = problem.matrix[:, item * width : (item + 1) * width].tocoo()
            limited = {problem.features[column] for column in part.col}
            only_caps = (part.data > 0).all() and np.isinf(problem.low[part.row]).all()
            in_step = bases is not None and bases.supplier[item] != ALONE
            held = bases is not None and np.isfinite(bases.multiples[item, 1])
            if held or problem.left_out or not (only_caps and limited <= {*QUANTITIES.values()}):
                raise NotASum
            # A limit may charge for the item's stock, which stays bounded out to the horizon.
            spoils = problem.cells.catalogue.numbers_at(item).get("deterioration_rate")
            if in_step or not ("peak_stock" in limited or ("waste" in limited and spoils)):
                return item
        return None

    def search(self, settings: Settings, gap: float, plan: Plan | None = None) -> BranchAndPrice:
        """Its tree, not yet run."""
        clock, patience = settings.clock, None
        if self.problem.count <= _FEW_ITEMS:
            patience = replace(clock, limit=clock.limit / 2)
        return BranchAndPrice(self.problem, settings, gap, plan, patience=patience)


@dataclass
class Decomposition:
    """The model as one sum, or as one in each setting of its switches, with one best plan."""

    model: Any
    items: list[Item]
    catalogue: Catalogue
    settings: Settings
    gap: float
    reach: float | None = None
    within_items: bool = True
    """Both as for ``Reading``."""
    cases: list[Case] = field(default_factory=list)
    """Those that have been read."""
    plan: Plan | None = None
    case: Case | None = None
    """The one that the plan is in."""
    bound: float = np.inf
    nodes: int = 0
    prices: np.ndarray | None = None
    """Those that gave the plan's case its bound."""
    proof: JointProof | None = None
    _unread: list[Setting] = field(default_factory=list)
    _floor: float = -np.inf
    """A bound for the settings that have not been read."""

    def _read(self, setting: Setting | None = None) -> Case:
        read = partial(
            Reading,
            self.model,
            self.items,
            self.catalogue,
            setting is not None,
            within_items=self.within_items,
        )
        with fixed_at(setting or []):
            reading = read(self.reach)
            if more_may_pay(reading.problem, reading.choices):
                reading = read(None)
        return Case(*cap_unbounded_items(reading.problem, self.settings), reading, setting or [])

    @property
    def cut_too_short(self) -> bool:
        """Whether the plan takes a value that stands for those that were not listed."""
        if not (self.plan and self.case and self.case.reading):
            return False
        return any(
            self.plan.cells.own[k, position] >= top  # type: ignore[index]
            for k, own in self.case.reading.choices.items()
            for position, top in own.cut_off.items()
        )

    @property
    def leaves_a_gap(self) -> bool:
        return self.bound < (self.plan.cost - self.gap * self.plan.size if self.plan else np.inf)

    def or_by_settings(self) -> Decomposition:
        """The better of this search and one that takes the items' own variables as switches.

        One that switches an item's cost off leaves it flat, and prices have little hold on that.
        """
        own = any(case.reading and case.reading.choices for case in self.cases)
        if not (own and self.leaves_a_gap) or self.settings.clock.is_up(self.plan is not None):
            return self
        other = Decomposition(
            self.model, self.items, self.catalogue, self.settings, self.gap, within_items=False
        )
        try:
            first = other.read_first()
            if first.problem.left_out or first.unbounded_item() is not None:
                return self
            other.run()
        except NotASum:
            return self
        if other.plan and not other.leaves_a_gap:
            return other
        best = min(other, self, key=lambda each: each.plan.cost if each.plan else np.inf)
        best.bound = min(max(self.bound, other.bound), best.plan.cost if best.plan else np.inf)
        return best

    def read_first(self) -> Case:
        """Where no setting is a sum, one that leaves something out; else raises NotASum."""
        whole = None
        with suppress(NotASum):
            whole = self._read()
        if whole and whole.reading and self._suits_switches(whole.reading):
            self.within_items = False
            with suppress(NotASum):
                if not (first := self.read_first()).problem.left_out:
                    return first
            self.within_items = True
        if whole is None or whole.problem.left_out:
            reading = whole.reading if whole else None
            settled = (reading or Survey(self.model, self.items, logic_is_set=False)).settled
            self._unread = settings_of(self.model, self.items, self.catalogue, settled) or []
            self._floor = whole.alone.bound if whole and whole.alone else -np.inf
            with suppress(NotASum):
                if self._unread:
                    return self._read_next()
        if whole is None:
            raise NotASum
        self.cases, self._unread = [whole], []
        return whole

    def _suits_switches(self, reading: Reading) -> bool:
        if not 0 < len(reading.choices) <= _FEW_WITH_CHOICES:
            return False
        found = settings_of(self.model, self.items, self.catalogue, reading.survey.settled)
        if not found or len(found) > _FEW_SETTINGS:
            return False
        own = {id(each) for choices in reading.choices.values() for each in choices.variables}
        return any(id(variable) in own for variable, _ in found[0])

    def _read_next(self) -> Case:
        """The setting most like the best so far, so that a good plan comes early."""
        best = self.case.setting if self.case else self._unread[0]

        def differences(k: int) -> int:
            return sum(a[1] != b[1] for a, b in zip(self._unread[k], best, strict=True))

        setting = self._unread.pop(min(range(len(self._unread)), key=differences))
        case = self._read(setting)
        if case.problem.left_out or case.unbounded_item() is not None:
            raise NotASum
        self.cases.append(case)
        return case

    def run(self) -> None:
        """Search the first case, then the others. Raises NotASum if one of them is none.

        A case that is slow to settle is put off, as a plan from another may rule it out.
        """
        case, put_off = self.cases[0], list[tuple[float, Case]]()
        while True:
            elsewhere = [floor for floor, _ in put_off] + [self._floor] * bool(self._unread)
            floor, tree = self._search(case, elsewhere, _FIRST_NODES if elsewhere else np.inf)
            if tree.out_of_nodes:
                put_off.append((floor, case))
            else:
                self.bound = min(self.bound, floor)
            if not self._unread:
                break
            if tree.out_of_time:
                self.bound = min(self.bound, self._floor)
                break
            case = self._read_next()
        put_off.sort(key=lambda each: each[0], reverse=True)
        while put_off:
            floor, case = put_off.pop()
            if not self.settings.clock.is_up(self.plan is not None):
                floor = max(floor, self._search(case, [floor for floor, _ in put_off])[0])
            self.bound = min(self.bound, floor)

    def _search(
        self, case: Case, elsewhere: list[float], most_nodes: float = np.inf
    ) -> tuple[float, BranchAndPrice]:
        """A case's bound and tree; a better plan is kept. ``elsewhere`` bounds the open cases."""
        tree = case.search(self.settings, self.gap, self.plan)
        tree.elsewhere, tree.most_nodes = min([self.bound, *elsewhere]), most_nodes
        floor = case.alone.bound if case.alone else np.inf
        if floor < tree.cutoff:
            floor = max(floor, tree.run(case.alone).bound)
        if self.settings.prove and tree.plan and not case.setting:
            self.proof = JointProof(case.problem, tree).run()
            if self.proof.tree is not tree:
                tree, floor = self.proof.tree, self.proof.tree.bound
        if tree.plan is not self.plan:
            self.plan, self.case, self.prices = tree.plan, case, tree.prices
        self.bound = min(self.bound, self.plan.cost if self.plan else np.inf)
        self.nodes += tree.nodes
        return floor, tree
