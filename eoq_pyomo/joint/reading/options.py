"""Optional items: a choice among several becomes a choice for each, and a sum that ties them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.unbounded import idle_range
from eoq_pyomo.checking.components import owning_disjunct
from eoq_pyomo.item.record import Item


@dataclass(eq=False)
class Option:
    """Stands for a Disjunction of one Disjunct, which may also not hold."""

    disjunction: Any
    disjuncts: list[Any]
    xor = True

    @property
    def name(self) -> str:
        return str(self.disjunction.name)

    def parent_block(self) -> Any:
        return self.disjunction.parent_block()


def as_options(
    disjunction: Any, holding_items: set[int], in_use: set[int]
) -> tuple[list[Option], Any] | None:
    """If it chooses among items, each as an option, and the constraint that counts them.

    The sets have the ids of Disjuncts: with an item, and with anything else of the user's.
    """
    cases = list(disjunction.disjuncts)
    with_item = [case for case in cases if id(case) in holding_items]
    if len(with_item) < 2 or owning_disjunct(disjunction) is not None:
        return None
    if any(id(case) in in_use for case in cases if id(case) not in holding_items):
        return None
    total = sum(case.binary_indicator_var for case in cases)
    count = pyo.Constraint(
        expr=total == 1 if disjunction.xor else total >= 1, name=disjunction.name
    )
    count.construct()
    return [
        Option(disjunction, [case]) for case in with_item if not case.indicator_var.fixed
    ], count


def with_idle_cells(
    cells: Cells, items: list[Item], limits: tuple[np.ndarray, np.ndarray]
) -> tuple[Cells, np.ndarray]:
    """The cells, and one more for each optional item, to take when it is not chosen; and which."""
    optional = np.array([k for k, item in enumerate(items) if item.option is not None], dtype=int)
    low, high = limits[0][optional], limits[1][optional]
    for row, k in enumerate(optional.tolist()):
        least, most = idle_range(cells.catalogue, k)
        most = max(most, low[row, :2].max())
        low[row, :2], high[row, :2] = (
            np.maximum(low[row, :2], min(least, *high[row, :2])),
            np.minimum(high[row, :2], most),
        )
    more = replace(
        cells,
        item=np.append(cells.item, optional),
        regime=np.append(cells.regime, 0 * optional),
        low=np.vstack([cells.low, low]),
        high=np.vstack([cells.high, high]),
    )
    order = np.argsort(more.item, kind="stable")
    return more[order], order >= len(cells)
