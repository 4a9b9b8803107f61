"""Many items as one sparse problem for IPOPT, made from their kinds' compiled functions.

Nothing is compiled for the stack itself, so its cost grows in step with the number of items.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from eoq_pyomo.arrays.cells import CYCLE, ORDER, STOCK, Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.kinds import Features, Kind
from eoq_pyomo.arrays.projection import project
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.solvers.base import Backend, Instance, Nlp

# Approximate minimum degree with dense-row detection, for rows that span all items.
_SPARSE = {"mumps_pivot_order": 6}
_NEAR_THE_OPTIMUM = {"tol": 1e-9, "constr_viol_tol": 1e-10, "mu_init": 1e-5, "max_iter": 80}
_AT_THE_OPTIMUM = {
    "tol": 1e-8,
    "mu_init": 1e-10,
    "bound_push": 1e-10,
    "slack_bound_push": 1e-10,
    "bound_mult_init_method": "mu-based",
    "max_iter": 50,
}


@dataclass(frozen=True)
class Links:
    """Rows that tie the items together: low ≤ matrix·[features of each cell, extras] ≤ high.

    The extras are further variables that enter the rows and the cost linearly.
    """

    matrix: sparse.csr_array
    low: np.ndarray
    high: np.ndarray
    extras: np.ndarray
    """For each extra: its start, least and greatest value, its cost, and a natural size."""
    sizing: Goal
    """What the cells are worth, which sets the scale where they cost nothing directly."""


class Polished(NamedTuple):
    converged: bool
    t1: np.ndarray
    wait: np.ndarray
    extras: np.ndarray
    prices: np.ndarray
    """How fast the cost falls as each link's bounds rise."""


def polish(
    backend: Backend,
    cells: Cells,
    goal: Goal,
    t1: np.ndarray,
    wait: np.ndarray,
    links: Links | None = None,
    seconds: float = np.inf,
) -> Polished:
    """Minimise the sum of the cells' goals from a start near the optimum, one policy a cell."""
    count, two = len(cells), np.flatnonzero(cells.shortages)
    scale = cells.scales(t1, wait)
    local = (goal if links is None else links.sizing).expansion(cells, t1, wait)
    moves = np.vstack([local[1:3] * scale, local[[3, 5]] * scale**2, 1e-6 * local[:1]])
    size = np.abs(moves).max(axis=0).clip(1e-300)
    # Items that nothing ties together are each scaled by their own size. Tied items share one,
    # small enough that the solver's tolerance still means something to the cheaper ones.
    size = size if links is None else np.full(count, max(size.min(), 1e-3 * size.mean()))
    extras = np.zeros((0, 5)) if links is None else links.extras
    features, cost, matrix, row_low, row_high = _rows(cells, goal, links)
    cost = np.append(cost / size[:, None], extras[:, 3] / size[0])

    units = np.concatenate([scale[0], scale[1, two], extras[:, 4]])
    start = np.concatenate([t1, wait[two], extras[:, 0]]) / units
    low = np.concatenate([cells.low[:, STOCK], np.zeros(len(two)), extras[:, 1]]) / units
    high = np.concatenate([cells.high[:, STOCK], cells.longest_wait[two], extras[:, 2]]) / units
    # From the solver's variables to [t1 and w of each cell, extras].
    places = np.concatenate([2 * np.arange(count), 2 * two + 1, 2 * count + np.arange(len(extras))])
    spread = sparse.csc_array(
        (units, (places, np.arange(len(units)))), shape=(2 * count + len(extras), len(units))
    )
    levels = np.append(cells.values(features, t1, wait).T, extras[:, 4])
    row_size = abs(matrix) @ np.abs(levels)
    for bound in (row_low, row_high):
        row_size = np.maximum(row_size, np.where(np.isinf(bound), 0.0, np.abs(bound)))
    # A long row is scaled to its mean term, so that its slopes are of the size of the cost's.
    row_size = np.where(row_size > 0, row_size, 1.0) / np.diff(matrix.indptr).clip(1)
    matrix = sparse.diags_array(1 / row_size) @ matrix

    options = _SPARSE | (_AT_THE_OPTIMUM if links is None else _NEAR_THE_OPTIMUM)
    run = backend.prepare(_nlp(cells, features, cost, matrix, spread, options))
    outcome = run(
        Instance(start, np.zeros(0), low, high, row_low / row_size, row_high / row_size, seconds)
    )
    x = spread @ outcome.x
    linked = 0 if links is None else len(links.low)
    prices = np.full(linked, np.nan)
    if outcome.multipliers is not None:
        prices = (outcome.multipliers * size[0] / row_size)[:linked]
    t1, wait = project(cells, x[0 : 2 * count : 2], x[1 : 2 * count : 2])
    return Polished(outcome.termination == "converged", t1, wait, x[2 * count :], prices)


def _rows(
    cells: Cells, goal: Goal, links: Links | None
) -> tuple[Features, np.ndarray, sparse.csr_array, np.ndarray, np.ndarray]:
    """The features needed, their costs, and the links followed by the cells' limits on T and Q.

    With links, the goal's features must include T and Q.
    """
    low, high, two = cells.low, cells.high, cells.shortages
    shortest = np.maximum(low[:, STOCK], cells.catalogue.horizon.shortest[cells.item])
    timed = two & ((low[:, CYCLE] > shortest) | np.isfinite(high[:, CYCLE]))
    limited = [("T", CYCLE, np.flatnonzero(timed)), ("Q", ORDER, np.flatnonzero(cells.sized))]
    limited = [entry for entry in limited if len(entry[2])]
    features = (*goal.features, *(name for name, _, _ in limited if name not in goal.features))
    cost = np.pad(goal.weights, ((0, 0), (0, len(features) - len(goal.features))))
    width = cost.size + (0 if links is None else len(links.extras))
    parts = [(sparse.csr_array((0, width)), np.zeros(0), np.zeros(0))]
    if links is not None:
        parts.append((links.matrix, links.low, links.high))
    for name, axis, rows in limited:
        entries = (np.arange(len(rows)), rows * len(features) + features.index(name))
        matrix = sparse.csr_array((np.ones(len(rows)), entries), shape=(len(rows), width))
        parts.append(
            (matrix, np.where(low[rows, axis] > 0, low[rows, axis], -np.inf), high[rows, axis])
        )
    matrices, lows, highs = zip(*parts, strict=True)
    return (
        features,
        cost,
        sparse.vstack(matrices, format="csr"),
        np.concatenate(lows),
        np.concatenate(highs),
    )


def _constant(matrix: Any) -> Any:
    matrix = sparse.csc_array(matrix)
    matrix.sum_duplicates()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.DM(pattern, matrix.data.tolist()) if matrix.nnz else ca.DM(*matrix.shape)


def _dense(matrix: np.ndarray) -> Any:
    """As a node of CasADi's graph, made once: it converts a list faster than an array."""
    return ca.MX(ca.reshape(ca.DM(matrix.ravel("F").tolist()), *matrix.shape))


def _nlp(
    cells: Cells,
    features: Features,
    cost: np.ndarray,
    matrix: Any,
    spread: Any,
    options: dict[str, Any],
) -> Nlp:
    count, width, extras = len(cells), len(features), spread.shape[0] - 2 * len(cells)
    z, nothing = ca.MX.sym("z", spread.shape[1]), ca.MX.sym("p", 0)
    factor, multipliers = ca.MX.sym("factor"), ca.MX.sym("multipliers", matrix.shape[0])
    spread, matrix, cost = ca.MX(_constant(spread)), ca.MX(_constant(matrix)), _dense(cost[:, None])
    x = ca.densify(ca.mtimes(spread, z))
    policies = ca.reshape(x[: 2 * count], 2, count)
    groups = [(kind, rows.tolist(), _dense(cells.inputs(rows))) for kind, rows in cells.by_kind()]
    back = np.argsort(np.concatenate([rows for _, rows, _ in groups])).tolist()

    def each(pick: Callable[[Kind], ArrayFunction], weights: Any = None) -> Any:
        """A function of each cell's kind, a column for each cell."""
        results = []
        for kind, rows, data in groups:
            inputs = [policies[:, rows], data, *([] if weights is None else [weights[:, rows]])]
            results.append(pick(kind).function.map(len(rows))(ca.vertcat(*inputs)))
        return ca.horzcat(*results)[:, back]

    def blocks(entries: Any, height: int, corner: Any) -> Any:
        pattern = ca.kron(ca.Sparsity.diag(count), ca.Sparsity.dense(height, 2))
        return ca.diagcat(ca.MX(pattern, ca.vec(entries)), corner)

    def levels(values: Any) -> Any:
        return ca.vertcat(ca.vec(values), x[2 * count :, 0])

    values = levels(each(lambda kind: kind.values(features)))
    first = each(lambda kind: kind.slopes(features))
    slopes = ca.mtimes(blocks(first[width:, :], width, ca.DM.eye(extras)), spread)
    again = levels(first[:width, :])
    weights = (factor * cost + ca.mtimes(matrix.T, multipliers))[: count * width]
    second = each(lambda kind: kind.expansion(features), ca.reshape(weights, width, count))
    bends = blocks(second[[3, 4, 4, 5], :], 2, ca.DM(extras, extras))
    hessian = ca.triu(ca.mtimes([spread.T, bends, spread]))
    gradient = ca.densify(ca.mtimes(cost.T, slopes)).T
    inputs = [z, nothing]
    derivatives = {
        "grad_f": ca.Function("grad_f", inputs, [ca.dot(cost, again), gradient]),
        "jac_g": ca.Function(
            "jac_g", inputs, [ca.densify(ca.mtimes(matrix, again)), ca.mtimes(matrix, slopes)]
        ),
        "hess_lag": ca.Function("hess_lag", [*inputs, factor, multipliers], [hessian]),
    }
    rows = ca.densify(ca.mtimes(matrix, values))
    return Nlp(z, nothing, ca.dot(cost, values), rows, derivatives, options)
