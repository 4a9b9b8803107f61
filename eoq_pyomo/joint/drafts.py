"""A draft: one policy for each item, drawn from a blend. It need not meet the rows yet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from eoq_pyomo.joint.master import Blend
from eoq_pyomo.joint.problem import Problem


@dataclass(frozen=True)
class Draft:
    """Each item's cell and multiple, with a policy to start from."""

    cell: np.ndarray
    multiple: np.ndarray
    t1: np.ndarray
    wait: np.ndarray


def stacked(blend: Blend, field: str) -> np.ndarray:
    """A field of the blend's choices, by choice and item."""
    return np.array([getattr(choice, field) for choice in blend.choices])


def leading(problem: Problem, blend: Blend) -> tuple[Draft, np.ndarray]:
    """Each item's heaviest cell and whole numbers at their mean policy; and the weights of the
    choices that have these.

    Items of one group share out its choices in proportion, which rounds far more finely.
    Those of one supplier all follow the same choice.
    """
    cell, multiple, weights = stacked(blend, "cell"), stacked(blend, "multiple"), blend.weights
    items, piece = np.arange(weights.shape[1]), stacked(blend, "piece")

    def alike(choice: np.ndarray | int, together: bool = True) -> np.ndarray:
        same = (cell == cell[choice, items]) & (multiple == multiple[choice, items])
        same &= (piece == piece[choice, items]).all(axis=2)
        if together and problem.base_cycles is not None:
            same = np.array([np.bincount(problem.unit, ~row) == 0 for row in same])[:, problem.unit]
        return weights * same

    heaviest = np.argmax([alike(k).sum(axis=0) for k in range(len(weights))], axis=0)
    in_turn = (weights.cumsum(axis=0) >= blend.rank).argmax(axis=0)
    lead = np.where(np.isnan(blend.rank), heaviest, in_turn)
    share = alike(lead)
    t1, wait = (
        (stacked(blend, name) * share).sum(axis=0) / share.sum(axis=0) for name in ("t1", "wait")
    )
    return Draft(cell[lead, items], multiple[lead, items], t1, wait), alike(lead, together=False)
