"""Proves the least of a weighted sum of features, for each item of a catalogue."""

from __future__ import annotations

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.kinds import Features, Kind
from eoq_pyomo.item.horizon import FOR_EVER
from eoq_pyomo.proving.search import TOLERANCE, Claim, Proof, ProofSearch
from eoq_pyomo.proving.statements import Statement
from eoq_pyomo.runtime.clock import Clock

ON_QUADRATURE = ", with Weibull spoilage as its quadrature prices it"
_STATEMENTS: WeakKeyDictionary[Kind, dict[Features, Statement]] = WeakKeyDictionary()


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


def ranges_of(cells: Cells) -> np.ndarray:
    """As a ``Claim`` has them."""
    longest = np.minimum(cells.longest_wait, cells.high[:, CYCLE])
    return np.array([[cells.low[:, STOCK], 0 * longest], [cells.high[:, STOCK], longest]])


def _claims(cells: Cells, goal: Goal) -> Iterator[tuple[Claim, np.ndarray]]:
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
        yield (
            Claim(_statement(kind, goal.features), part.item, parameters, ranges_of(part), limits),
            rows,
        )


def _statement(kind: Kind, features: Features) -> Statement:
    """Its rows are T and Q, and how far each is from a whole number of steps."""
    known = _STATEMENTS.setdefault(kind, {})
    if features not in known:
        weights, steps = ca.SX.sym("weight", len(features)), ca.SX.sym("step", 2)
        cost = sum(weights[k] * kind.quantities.get(name, 0) for k, name in enumerate(features))
        rows = [kind.quantities["T"], kind.quantities["Q"]]
        rows += [x - steps[k] * ca.floor(x / steps[k] + 0.5) for k, x in enumerate(rows)]
        axes = ca.vertsplit(kind.inputs[: 1 + kind.shortages])
        parameters = ca.vertcat(kind.inputs[2:], weights, steps)
        known[features] = Statement(axes, parameters, [cost, *rows], kind.blends)
    return known[features]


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
