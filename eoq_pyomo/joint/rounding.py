"""Makes a draft meet the rows by exchanging policies, as whole numbers cannot be polished."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from eoq_pyomo.joint.drafts import Draft
from eoq_pyomo.joint.master import Blend, row_sizes
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.solvers.highs import quiet_milp

_LATEST = 24
_MOST_EXCHANGES = 80
_ROUNDING = np.array([[-1e-10], [1e-10]])
_SEARCH = {"node_limit": 40, "presolve": False}


def exchanged(problem: Problem, blend: Blend, draft: Draft, gap: float) -> Draft | None:
    """The best of the exchanges for policies seen so far, by a small integer program.

    It is given those that cost least at the blend's prices. A supplier's items go together.
    """
    if not problem.rows:
        return None
    choices, unit = [*blend.choices, *blend.seen[-_LATEST:]], problem.unit
    first = problem.levels(problem.cells[draft.cell], draft.t1, draft.wait, draft.multiple)
    rates, sizes = problem.rates(blend.prices), row_sizes(problem, first)
    changes = np.array([choice.levels for choice in choices]) - first
    dearer, priced, moved = (
        np.array([np.bincount(unit, row) for row in figures])
        for figures in (problem.stakes(changes), (changes * rates).sum(axis=2), changes[:, :, 0])
    )
    cycles = np.bincount(unit, first[:, 0])
    choice, owner = np.nonzero(
        (np.abs(moved) > 1e-9 * cycles) | (np.abs(dearer) > 1e-9 * problem.size(first))
    )
    traits = np.column_stack([owner, (moved / cycles)[choice, owner].round(3)])
    order = np.argsort(priced[choice, owner], kind="stable")
    order = order[np.sort(np.unique(traits[order], axis=0, return_index=True)[1])]
    # Those that the blend itself uses come first: with them the rows can be met.
    in_blend = np.zeros(priced.shape, dtype=bool)
    in_blend[: len(blend.choices), unit] = blend.weights > 1e-9
    order = order[np.argsort(~in_blend[choice, owner][order], kind="stable")]
    choice, owner = choice[order[:_MOST_EXCHANGES]], owner[order[:_MOST_EXCHANGES]]
    if not len(choice):
        return None

    exchange, item = np.nonzero(owner[:, None] == unit)
    width = first.shape[1]
    places = (item[:, None] * width + np.arange(width)).ravel(), np.repeat(exchange, width)
    moves = sparse.csc_array(
        (changes[choice[exchange], item].ravel(), places), (first.size, len(choice))
    )
    effects = (problem.item_matrix @ moves).toarray() / sizes[:, None]
    room = (
        np.array([problem.low, problem.high]) - problem.matrix @ np.append(first, blend.extras)
    ) / sizes
    scale = np.abs(effects).max(axis=1).clip(1e-9)
    cost = dearer[choice, owner]
    if not np.isfinite(cost + effects.sum(axis=0)).all():
        return None
    # A last variable, held at 1, bears the plan's whole cost, so that the gap is the plan's.
    matrices = (effects / scale[:, None], np.unique(owner)[:, None] == owner)
    uses, owned = (np.pad(each * 1.0, ((0, 0), (0, 1))) for each in matrices)
    answer = quiet_milp(
        np.append(cost, problem.size(first)) / (np.abs(cost).max() or 1.0),
        integrality=1,
        bounds=Bounds(np.append(0 * cost, 1), 1),
        constraints=[
            LinearConstraint(uses, *((room + _ROUNDING) / scale)),
            LinearConstraint(owned, ub=1),
        ],
        options=_SEARCH | {"mip_rel_gap": min(gap, 1e-3) / 3},
    )
    if answer.x is None:
        return None
    taken = answer.x[exchange] > 0.5
    source = np.zeros(problem.count, dtype=int)
    source[item[taken]] = 1 + choice[exchange[taken]]
    fields = (np.array([getattr(each, name) for each in (draft, *choices)]) for name in vars(draft))
    return Draft(*(field[source, np.arange(problem.count)] for field in fields))
