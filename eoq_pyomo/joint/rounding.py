"""Makes a draft meet the rows by exchanging policies, as whole numbers cannot be polished."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from eoq_pyomo.joint.master import Blend, row_sizes
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.recovery import Draft

_LATEST = 24
_MOST_ROWS = 20
_EXCHANGES = 200


def exchanged(problem: Problem, blend: Blend, draft: Draft) -> Draft | None:
    """Greedily: mend the rows at the least cost for each unit, then spend what room is left."""
    count, width = problem.cost.shape
    if not (0 < len(problem.rows) <= _MOST_ROWS and problem.multiples is None):
        return None
    choices = [*blend.choices, *blend.seen[-_LATEST:]]
    first = problem.cells[draft.cell].values(problem.features, draft.t1, draft.wait).T
    levels = np.array([first, *(choice.levels for choice in choices)])
    costs, sizes = problem.stakes(levels), row_sizes(problem, first)
    factors = (sparse.diags_array(1 / sizes) @ problem.item_matrix).toarray()
    uses = np.einsum("cif,rif->cir", levels, factors.reshape(-1, count, width))
    low, high = (
        np.array([problem.low, problem.high]) - problem.extra_matrix @ blend.extras
    ) / sizes

    def excess(total: np.ndarray) -> np.ndarray:
        return np.abs(total - total.clip(low, high)).sum(axis=-1)

    taken, items = np.zeros(count, dtype=int), np.arange(count)
    for _ in range(_EXCHANGES):
        total, dearer = uses[taken, items].sum(axis=0), costs - costs[taken, items]
        now, then = excess(total), excess(total + uses - uses[taken, items])
        if now > 0:
            merit = np.where(then < now, dearer / (now - then), np.inf)
        else:
            merit = np.where((then == 0) & (dearer < 0), dearer, np.inf)
        choice, item = np.unravel_index(
            np.nan_to_num(merit, nan=np.inf, posinf=np.inf).argmin(), merit.shape
        )
        if not np.isfinite(merit[choice, item]):
            break
        taken[item] = choice
    drafts = [draft, *map(Draft.of, choices)]
    return Draft(
        *(np.array([vars(each)[name] for each in drafts])[taken, items] for name in vars(draft))
    )
