"""Makes a joint bound a proof, by proving each item's least cost at the final prices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.narrowing import settle
from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.joint_result import Fields
from eoq_pyomo.joint.ordering.base_cycles import SHARED_ORDERS
from eoq_pyomo.joint.pricing import Pricing, shared_rows
from eoq_pyomo.joint.problem import ORDERS, Problem
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.region import Region
from eoq_pyomo.proving.items import ON_QUADRATURE, check_trucks, prove_items
from eoq_pyomo.proving.rewriting import NotCovered
from eoq_pyomo.proving.search import TOLERANCE, Proof

_BASIS = (
    "a proof of each item's least cost with the shared constraints priced, by interval "
    "arithmetic, out to each item's search horizon"
)
_SEARCHES = 3
_DIP = 1e-4
"""A better policy that the proof meets gets a cell that reaches this share of its cycle."""


@dataclass
class JointProof:
    """``tree`` has a plan for the problem. ``run`` may put a better tree in its place."""

    problem: Problem
    tree: BranchAndPrice
    bound: float = -np.inf
    reason: str = ""
    """Why the bound may be weaker than that of the search."""

    def run(self) -> JointProof:
        try:
            if self.problem.stated is None:
                raise NotCovered("some items are optional, or have variables of your own")
            cells = self.problem.stated()
            for turn in range(_SEARCHES):
                proof = self._prove(cells)
                if (proof.cell < 0).all() or proof.is_late or turn == _SEARCHES - 1:
                    break
                self._search_again(cells, proof)
        except NotCovered as error:
            self.reason = error.args[0]
        return self

    def _prove(self, cells: Cells) -> Proof:
        tree, plan, settings = self.tree, self.tree.plan, self.tree.settings
        assert plan is not None
        tried = []
        for prices in (tree.prices, plan.prices):
            if prices is not None and np.isfinite(prices).all():
                prices = prices * shared_rows(self.problem)
                apart = _with_shares(self.problem, plan, prices)
                pricing = Pricing.of(apart, Region.whole(apart))
                if priced := pricing.price(prices, settings, thorough=True):
                    tried.append((pricing.rest_of_bound(prices, True, 0.0), pricing, priced))
        if not (tried := [each for each in tried if np.isfinite(each[0])]):
            raise NotCovered("no prices were found at which your own variables are bounded")
        rest, pricing, priced = max(tried, key=lambda each: each[2].bound)
        goal = Goal(self.problem.features, pricing.weights(priced.prices)[cells.item])
        check_trucks(cells, goal, settings.clock)
        policy = np.array([priced.choice.t1, priced.choice.wait])
        tolerance = float(np.clip(2e-4 * tree.gap, 2e-10, TOLERANCE / 2))
        proof = prove_items(cells, goal, priced.values, policy, settings.clock, tolerance)
        rounding = 1e-13 * (np.abs(proof.bound).sum() + abs(rest))
        self.bound = max(self.bound, float(proof.bound.sum() + rest - rounding))
        if (proof.best - proof.bound > 2 * TOLERANCE * np.abs(proof.best)).any():
            self.reason = proof.shortfall
        elif self.problem.base_cycles is not None:
            self.reason = "it spreads the shared order costs over the items, and frees their cycles"
        else:
            self.reason = "it takes one set of prices, and the search split the plans into parts"
        return proof

    def _search_again(self, stated: Cells, proof: Proof) -> None:
        """With a narrow cell around each better policy, which no grid can then miss."""
        better = np.flatnonzero(proof.cell >= 0)
        dips, (t1, wait) = stated[proof.cell[better]], proof.policy[:, better]
        for axis, level in ((STOCK, t1), (CYCLE, t1 + wait)):
            dips.low[:, axis] = np.maximum(dips.low[:, axis], level - _DIP * (t1 + wait))
            dips.high[:, axis] = np.minimum(dips.high[:, axis], level + _DIP * (t1 + wait))
        cells = self.problem.cells.with_(dips[settle(dips)])
        self.problem, tree = replace(self.problem, cells=cells), self.tree
        self.tree = BranchAndPrice(self.problem, tree.settings, tree.gap, tree.plan).run()

    def report(self, fields: Fields, sign: int) -> Fields:
        """The fields of the search, with the proved bound in place of its own."""
        plan = self.tree.plan
        if plan is None or not np.isfinite(self.bound):
            return unproved(fields, self.reason)
        bound = min(self.bound, plan.cost)
        weibull = any(kind.weibull for kind in self.problem.cells.catalogue.kinds)
        proved: Fields = {"bound": sign * bound, "gap": (plan.cost - bound) / plan.size}
        proved["bound_basis"] = _BASIS + ON_QUADRATURE * weibull
        if proved["gap"] > max(self.tree.gap, 1.01 * fields.get("gap", np.inf)):
            said = f"The search, which is no proof, reached a gap of {fields['gap']:.2g}. "
            said += f"The proved bound is weaker, as {self.reason}."
            proved["message"] = _said(fields, said)
        return fields | proved


def unproved(fields: Fields, reason: str) -> Fields:
    """The fields of a plan without its bound, unless that is a proof or has gone already."""
    is_gone = fields.get("bound", 0) is None
    if "objective" not in fields or is_gone or fields.get("bound_basis", "").startswith("a proof"):
        return fields
    message = _said(fields, str(NotCovered(reason)))
    return fields | {"bound": None, "gap": None, "bound_basis": "", "message": message}


def _said(fields: Fields, more: str) -> str:
    return f"{fields.get('message', '')} {more}".strip()


def _with_shares(problem: Problem, plan: Plan, prices: np.ndarray) -> Problem:
    """A relaxation with no base cycles, whose items pay shares of the shared order costs.

    No item is ordered more often than its least multiple allows, so any shares that add up give a
    bound; they may be negative where the multiple is fixed. These hold the items near the plan.
    """
    if (bases := problem.base_cycles) is None:
        return problem
    rates, (least, most) = problem.rates(prices), bases.multiples.T
    shared = bases.total(rates[:, problem.features.index(SHARED_ORDERS)])
    if (shared < 0).any():
        raise NotCovered("a shared order earns money")
    goal = Goal(problem.features, rates * problem.factors(np.zeros(problem.count)))
    by_stock, by_wait = goal.expansion(plan.cells, plan.t1, plan.wait)[1:3]
    wanted = np.where(plan.wait > 0, by_wait, by_stock) * (plan.t1 + plan.wait) ** 2 / least
    wanted = np.where(least == most, wanted, wanted.clip(0) * (plan.multiple == least))
    wanted = np.nan_to_num(wanted)
    items, total = bases.in_step, bases.total(wanted)
    supplier = bases.supplier[items]
    wanted = np.where(total[supplier] > 1e-6 * shared[supplier], wanted[items], 1.0)
    cost = problem.cost.copy()
    scale = shared / np.bincount(supplier, wanted)
    cost[items, ORDERS] += least[items] * wanted * scale[supplier]
    return replace(problem, cost=cost, base_cycles=None)
