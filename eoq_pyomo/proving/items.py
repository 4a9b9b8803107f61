"""Proves the least of a weighted sum of features, for each item of a catalogue."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.kinds import Features, Kind
from eoq_pyomo.item.horizon import FOR_EVER
from eoq_pyomo.proving.rewriting import NotCovered
from eoq_pyomo.proving.search import TOLERANCE, Claim, Proof, ProofSearch
from eoq_pyomo.proving.statements import Statement
from eoq_pyomo.runtime.clock import Clock

ON_QUADRATURE = ", with Weibull spoilage as its quadrature prices it"
ON_TRUCKS = "a constraint or a cost of your own depends on the number of trucks"
_Function = Callable[[Kind, ca.SX], ca.SX]
"""What is to be bounded, given a kind and its weighted sum of features."""
_STATEMENTS: WeakKeyDictionary[Kind, dict[tuple[Features, _Function], Statement]]
_STATEMENTS = WeakKeyDictionary()


def prove_items(
    cells: Cells,
    goal: Goal,
    best: np.ndarray,
    policy: np.ndarray,
    clock: Clock,
    tolerance: float = TOLERANCE / 2,
) -> Proof:
    """The cells are as ``stated_cells`` gives them; the rest is as for ``ProofSearch``."""
    claims, places = zip(*_claims(cells, goal), strict=True)
    proof = ProofSearch(claims, best, policy, tolerance).run(clock)
    proof.cell = np.where(proof.cell < 0, -1, np.concatenate(places)[proof.cell])
    return proof


def check_trucks(cells: Cells, goal: Goal, clock: Clock) -> None:
    """A proof takes the fewest trucks that will do, so more of them must never lower the goal."""
    catalogue = cells.catalogue
    with_trucks = np.array([kind.has_trucks for kind in catalogue.kinds])[catalogue.kind]
    if len(rows := np.flatnonzero(with_trucks[cells.item])):
        goal = Goal(goal.features, goal.weights[rows])
        claims = [claim for claim, _ in _claims(cells[rows], goal, _price_of_a_truck)]
        check_truck_prices(claims, catalogue, clock)


def check_truck_prices(claims: list[Claim], catalogue: Catalogue, clock: Clock) -> None:
    """The claims' cost is that of one more truck, which must be 0 or above at every policy."""
    usual = np.outer([1, 0], catalogue.horizon.near)
    proof = ProofSearch(claims, np.zeros(len(catalogue)), usual).run(clock)
    if (proof.bound < 0).any():
        raise NotCovered(proof.shortfall if proof.is_late else ON_TRUCKS)


def _itself(kind: Kind, cost: ca.SX) -> ca.SX:
    return cost


def _price_of_a_truck(kind: Kind, cost: ca.SX) -> ca.SX:
    # The second of a cell's loads is added to its trucks.
    spare = kind.inputs[2 + len(kind.names) + len(kind.switches) + 1]
    if ca.depends_on(price := ca.gradient(cost, spare), spare):
        raise NotCovered(ON_TRUCKS)
    return price


def ranges_of(cells: Cells) -> np.ndarray:
    """As a ``Claim`` has them."""
    longest = np.minimum(cells.longest_wait, cells.high[:, CYCLE])
    return np.array([[cells.low[:, STOCK], 0 * longest], [cells.high[:, STOCK], longest]])


def _claims(
    cells: Cells, goal: Goal, function: _Function = _itself
) -> Iterator[tuple[Claim, np.ndarray]]:
    """Each kind's, with the places of its cells."""
    catalogue = cells.catalogue
    for kind, rows in cells.by_kind():
        part = cells[rows]
        steps = np.array([catalogue.period[part.item], catalogue.case[part.item]])
        parameters = np.vstack([cells.inputs(rows), goal.weights[rows].T, steps])
        low, high = part.low[:, CYCLE:].T.copy(), part.high[:, CYCLE:].T.copy()
        # Without shortages T is t1. With them, the proof goes down to T = 0.
        low[0, ~part.shortages | (low[0] <= catalogue.horizon.shortest[part.item])] = 0.0
        high[0, ~part.shortages] = np.inf
        off_step = np.where(steps > 0, 0.0, np.inf)
        limits = np.array([[*np.where(low > 0, low, -np.inf), *-off_step], [*high, *off_step]])
        statement = _statement(kind, goal.features, function)
        yield Claim(statement, part.item, parameters, ranges_of(part), limits), rows


def _statement(kind: Kind, features: Features, function: _Function) -> Statement:
    """Its rows are T and Q, and how far each is from a whole number of steps."""
    known = _STATEMENTS.setdefault(kind, {})
    if (key := (features, function)) not in known:
        weights, steps = ca.SX.sym("weight", len(features)), ca.SX.sym("step", 2)
        cost = sum(weights[k] * kind.quantities.get(name, 0) for k, name in enumerate(features))
        rows = [kind.quantities["T"], kind.quantities["Q"]]
        rows += [x - steps[k] * ca.floor(x / steps[k] + 0.5) for k, x in enumerate(rows)]
        axes = ca.vertsplit(kind.inputs[: 1 + kind.shortages])
        parameters = ca.vertcat(kind.inputs[2:], weights, steps)
        known[key] = Statement(axes, parameters, [function(kind, cost), *rows], kind.blends)
    return known[key]


def remark(catalogue: Catalogue, item: int, answer: float, proof: Proof) -> str:
    """What a result's message says of an item's proof. The answer is a cost."""
    scales, bound = catalogue.horizon, proof.bound[item]
    if catalogue.shortages[item]:
        covered = f"t1 up to {scales.stock[item]:.3g} and shortages up to {scales.wait[item]:.3g}"
    else:
        covered = f"T from {scales.near[item] / FOR_EVER:.3g} to {scales.stock[item]:.3g}"
    covered += ON_QUADRATURE * catalogue.kind_at(item).weibull
    if proof.settles(item, answer):
        return f"Proved optimal for {covered}."
    cause = proof.shortfall
    if proof.best[item] < answer - TOLERANCE * abs(answer) / 2 and not proof.is_late:
        cause = "the solver could not confirm a policy that looks better"
    weaker = f" The weaker bound holds for {covered}." if np.isfinite(bound) else ""
    return f"The proof is not complete: {cause}.{weaker}"
