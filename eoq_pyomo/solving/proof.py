"""Proves the answer of a model with one item, whatever costs and constraints it has been given."""

from __future__ import annotations

import itertools

import casadi as ca
import numpy as np

from eoq_pyomo.arrays.cells import STOCK
from eoq_pyomo.arrays.narrowing import stated_cells
from eoq_pyomo.item.exponentials import compiled_blends
from eoq_pyomo.proving.items import ON_TRUCKS, check_truck_prices, ranges_of, remark
from eoq_pyomo.proving.rewriting import NotCovered
from eoq_pyomo.proving.search import Claim, Proof, ProofSearch
from eoq_pyomo.proving.statements import Statement
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.loading import Rejected, confirm, trial, write_point
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.subproblem import Candidate, Subproblem

_MOST_COMBINATIONS = 4096
_REACHES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-7)
"""How far from a better policy the solver may go, in turn: it could leap out of a narrow dip."""


class ModelProof:
    """A better policy that the proof meets is polished, and joins the ``attempts``."""

    def __init__(self, search: Search, attempts: list[Attempt]) -> None:
        self._search = search
        self._proof: Proof | None = None
        try:
            self._program = _of_the_policy_alone(search.program)
            self._run(attempts)
        except NotCovered as reason:
            self._reason = str(reason)

    def settles(self, cost: float) -> bool:
        """Whether a policy of this cost is the best, even if no solver has converged there."""
        return self._proof is not None and self._proof.settles(0, cost)

    def outcome(self, cost: float) -> tuple[float | None, str]:
        """The bound on the objective, and what to say of it, beside an answer of this cost."""
        if (proof := self._proof) is None:
            return None, self._reason
        bound = self._program.sign * min(float(proof.bound[0]), cost)
        return bound if np.isfinite(bound) else None, remark(self._search.catalogue, 0, cost, proof)

    def _run(self, attempts: list[Attempt]) -> None:
        search, clock = self._search, self._search.solver.clock
        state, attempt, point = judge(attempts)
        if state == "horizon":
            raise NotCovered("there is no finite optimum")
        if clock.seconds_left <= 0:
            raise NotCovered("the time limit came first")
        best, policy = np.inf, np.array([search.catalogue.horizon.near, [0.0]])
        if state in ("optimum", "feasible") and attempt and attempt.problem and point:
            best, policy = point.value, np.array(attempt.problem.policies(point.x))
        combinations, claim = self._claim()
        _check_trucks(search, claim)
        self._proof = proof = ProofSearch([claim], np.array([best]), policy).run(clock)
        if proof.cell[0] >= 0:
            self._polish(combinations[proof.cell[0]], proof, attempts)

    def _claim(self) -> tuple[list[Combination], Claim]:
        """A cell for each combination that can hold."""
        program, catalogue = self._program, self._search.catalogue
        [item], kind, scales = program.items, catalogue.kinds[0], catalogue.horizon
        combinations = list(itertools.islice(program.logic.combinations(), _MOST_COMBINATIONS + 1))
        if len(combinations) > _MOST_COMBINATIONS:
            raise NotCovered(f"the model has over {_MOST_COMBINATIONS:,} combinations of Disjuncts")
        if program.ranged[0] and kind.plain:
            cells = stated_cells(catalogue)
            places = {kind.regimes[regime]: k for k, regime in enumerate(cells.regime)}
            place = {each: places.get(self._search.cases(0, each)) for each in combinations}
            combinations = [each for each in combinations if place[each] is not None]
            ranges = ranges_of(cells[np.array([place[each] for each in combinations], dtype=int)])
        else:
            ranges = np.zeros((2, 2, len(combinations)))
            ranges[0, STOCK] = scales.shortest * (not item.shortages)
            ranges[1] = scales.stock, scales.wait * item.shortages
        if not combinations:
            raise NotCovered("no regime can hold")

        # The counts are those that a policy calls for, so they meet their inequalities.
        needless = {id(tie) for tie in item.ties if not tie.equality}
        on_size = {id(limit.constraint) for limit in item.limits if limit.axis == "Q"}
        rows = [
            k
            for k, row in enumerate(program.rows)
            if id(row.constraint) not in needless
            and (not row.implied or id(row.constraint) in on_size)
        ]
        in_force = np.array([program.in_force(each)[rows] for each in combinations]).T
        limits = np.array(
            [
                np.where(in_force, program.row_low[rows, None], -np.inf),
                np.where(in_force, program.row_high[rows, None], np.inf),
            ]
        )
        outputs = [program.objective, *(program.bodies[k] for k in rows)]
        blends = compiled_blends(item.parts, program.translate.with_jumps)
        statement = Statement(ca.vertsplit(program.x), _parameters(program), outputs, blends)
        settings = np.array([np.append(program.setting(each), 0) for each in combinations]).T
        owners = np.zeros(len(combinations), int)
        return combinations, Claim(statement, owners, settings, ranges, limits)

    def _polish(self, combination: Combination, proof: Proof, attempts: list[Attempt]) -> None:
        search, program = self._search, self._search.program
        if (prepared := search.subproblem(combination)) is None:
            return
        problem, policy = prepared[0], proof.policy[: len(self._program.columns), 0]
        counts = [self._program.translate(each) for each in program.columns if each is not None]
        x = np.append(policy, self._program.compiled.values(counts, policy, problem.setting))
        attempt = next((each for each in attempts if each.combination == combination), None)
        if attempt is None:
            attempts.append(attempt := Attempt(combination))
        attempt.problem = attempt.problem or problem
        polished = [problem.assess(x)]
        good_enough = proof.best[0] + 1e-8 * abs(proof.best[0])
        for reach in _REACHES:
            room = reach * policy.sum() * program.is_policy
            near = problem.within(
                np.maximum(problem.low, x - room), np.minimum(problem.high, x + room)
            )
            if near.empty:
                continue
            polished.append(found := search.solver.polisher.descend(near, x))
            if found.state != "feasible" and found.value <= good_enough:
                break
        attempt.found += [each for each in polished if self._can_stand(problem, each)]

    def _can_stand(self, problem: Subproblem, found: Candidate) -> bool:
        """A policy that would be reported as failed, as on a pole, must not displace the answer."""
        program = problem.program
        if found.state not in ("optimum", "feasible"):
            return True
        if found.state == "feasible" and not (
            self.settles(found.value) or self._search.out_of_time
        ):
            return False
        try:
            with trial(program.model, program.items, keep=False):
                write_point(problem, found.x)
                confirm(program.model, program.items, program.sign * found.value)
        except Rejected:
            return False
        return True


def _of_the_policy_alone(program: Program) -> Program:
    """The program with t1 and w as its only columns."""
    if len(program.items) != 1 or program.items[0].option is not None:
        raise NotCovered("the model has no item that is surely ordered")
    [item] = program.items
    if item.transformed():
        raise NotCovered("the model has been transformed")
    if not item.counts_as_built():
        raise NotCovered("the item's whole numbers have been fixed or bounded")
    others = np.flatnonzero(~program.is_policy & ~program.count_columns)[:5]
    if names := ", ".join(program.columns[j].name for j in others):
        named = names.replace("ScalarVar", "the domain of T or t1")
        raise NotCovered(f"the model has decisions besides T and t1: {named}")
    if not item.counts:
        return program
    if not item.intact():
        raise NotCovered("the item has cases or trucks, and its own formulas have been changed")
    return Program(program.model, program.items, program.goal, counts_follow=True)


def _check_trucks(search: Search, claim: Claim) -> None:
    """The proof takes the fewest trucks that will do, so more of them must never help."""
    program = search.program
    [item] = program.items
    counts = [count for count, _ in item.counts if "truck" in count.local_name]
    if not counts:
        return
    trucks, ours = ca.vertcat(*map(program.translate, counts)), set(map(id, item.ties))
    in_rows = any(
        id(row.constraint) not in ours and ca.depends_on(program.bodies[k], trucks)
        for k, row in enumerate(program.rows)
    )
    whole = ca.vertcat(*(program.translate(count) for count, _ in item.counts))
    prices = ca.gradient(program.objective, trucks)
    if in_rows or ca.depends_on(prices, whole):
        raise NotCovered(ON_TRUCKS)
    axes = [program.x[j] for j in np.flatnonzero(program.is_policy).tolist()]
    claims = [
        claim._replace(
            statement=Statement(axes, _parameters(program), [price], []),
            limits=claim.limits[:, :0],
        )
        for price in ca.vertsplit(prices)
    ]
    check_truck_prices(claims, search.catalogue, search.solver.clock)


def _parameters(program: Program) -> ca.SX:
    """With a spare one, as an item with no regimes would have none."""
    return ca.vertcat(program.switches, ca.SX.sym("spare"))
