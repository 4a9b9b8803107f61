"""Items whose cost falls for ever when alone: a shared limit may still hold them back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from eoq_pyomo.arrays.cells import STOCK
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.narrowing import reconcile
from eoq_pyomo.joint.pricing import Choice, Priced, price_alone
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.tightening import longest_stock
from eoq_pyomo.solving.settings import Settings

_NEVER_NEGATIVE = ("T", "t1", "Q", "orders", "peak_stock", "bill", "waste")


def cap_unbounded_items(problem: Problem, settings: Settings) -> tuple[Problem, Priced | None]:
    """The problem with such items' t1 cut off where one alone would use up a whole row.

    Also gives each item's best policy alone, after that; None if some item has no policy.
    """
    alone = price_alone(problem, settings)[1]
    if alone is None or not len(unbounded_items(problem, alone.choice)):
        return problem, alone
    problem = capped_by_rows(problem, unbounded_items(problem, alone.choice), settings)
    return problem, price_alone(problem, settings)[1]


def capped_by_rows(problem: Problem, items: np.ndarray, settings: Settings) -> Problem:
    cells = problem.cells[np.arange(len(problem.cells))]
    count, width = problem.cost.shape
    suspects = np.flatnonzero(np.isin(cells.item, items))
    usable = np.append(
        np.tile([f in _NEVER_NEGATIVE for f in problem.features], count),
        np.zeros(len(problem.extras), dtype=bool),
    )
    for row in np.flatnonzero(np.isfinite(problem.high)):
        factors = problem.matrix[[row]].toarray()[0]
        if (factors < 0).any() or factors[~usable].any():
            continue
        part = cells[suspects]
        use = Goal(problem.features, factors[: count * width].reshape(count, width)[part.item])
        cut = longest_stock(part, use, np.full(len(part), problem.high[row]), settings.seed)
        cells.high[suspects, STOCK] = np.minimum(part.high[:, STOCK], cut)
    return replace(problem, cells=cells[reconcile(cells)])


def unbounded_items(problem: Problem, choice: Choice) -> np.ndarray:
    """The items whose stock lasts until the horizon."""
    return np.flatnonzero(problem.cells.catalogue.horizon.stock_reached(choice.t1))
