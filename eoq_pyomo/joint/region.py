"""A part of a joint problem's plans, and what the rows imply for its ranges."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from eoq_pyomo.arrays.cells import EDGE
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.joint.problem import Problem

_PASSES = 3


@dataclass(frozen=True)
class Region:
    """The plans that a node of the search tree stands for. A range is a last axis (low, high)."""

    allowed: np.ndarray
    """Which of the problem's cells."""
    policies: np.ndarray
    """Each item's range of t1, of T and of Q."""
    extras: np.ndarray
    base_cycles: np.ndarray
    multiples: np.ndarray
    """Both are empty if there are no suppliers."""

    @staticmethod
    def whole(problem: Problem) -> Region:
        policies = np.tile([0.0, np.inf], (problem.count, len(AXES), 1))
        allowed = np.ones(len(problem.cells), dtype=bool)
        bases, none = problem.base_cycles, np.zeros((0, 2))
        in_step = (none, none) if bases is None else (bases.bounds, bases.multiples)
        return Region(allowed, policies, problem.extra_bounds, *in_step)

    def with_(self, name: str, index: object, value: object) -> Region:
        array = getattr(self, name).copy()
        array[index] = value
        return replace(self, **{name: array})

    def undecided(self, problem: Problem) -> np.ndarray:
        """The extras whose range still spans a gap in their domain."""
        return problem.domains.piece(self.extras[:, 0])[1] < self.extras[:, 1]


class Propagation:
    """Carries a change in one range to the others, along the rows that are linear in them.

    Such rows are ``Q == 24 * cases``, or one T for several items. Pricing alone would find out
    only slowly what they rule out.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, part, width = problem, problem.matrix.tocoo(), len(problem.features)
        axis = np.array([AXES.index(name) if name in AXES else -1 for name in problem.features])
        item, feature = np.divmod(part.col, width)
        own = part.col < problem.cost.size
        count = len(problem.rows)
        usable = np.bincount(part.row, own & (axis[feature] < 0), minlength=count) == 0
        usable &= np.bincount(part.row, own, minlength=count) <= 2
        kept = usable[part.row]
        extra = part.col - problem.cost.size + problem.count * len(AXES)
        self._row, self._factor = part.row[kept], part.data[kept]
        self._place = np.where(own, item * len(AXES) + axis[feature], extra)[kept]

    def narrowed(self, region: Region) -> Region | None:
        """The region within its domains and what the rows leave; None if that is nothing."""
        ranges = np.vstack([region.policies.reshape(-1, 2), region.extras])
        extras, domains = ranges[region.policies.size // 2 :], self._problem.domains
        for turn in range(_PASSES + 1 if len(self._row) else 1):
            if turn:
                self._tighten(ranges)
            extras[:, 0], extras[:, 1] = domains.above(extras[:, 0]), domains.below(extras[:, 1])
            low, high = ranges.T
            if not (low <= high + EDGE * np.abs(np.nan_to_num(high, neginf=0))).all():
                return None
            np.minimum(low, high, out=low)
        policies = ranges[: region.policies.size // 2].reshape(region.policies.shape)
        return replace(region, policies=policies, extras=extras)

    def _tighten(self, ranges: np.ndarray) -> None:
        problem, row, factor = self._problem, self._row, self._factor
        least, most = np.sort(factor[:, None] * ranges[self._place], axis=1).T
        low = problem.low[row] - _sum_of_others(row, most, np.inf)
        high = problem.high[row] - _sum_of_others(row, least, -np.inf)
        low, high = np.where(factor > 0, (low, high), (high, low)) / factor
        np.fmax.at(ranges[:, 0], self._place, low)
        np.fmin.at(ranges[:, 1], self._place, high)


def _sum_of_others(row: np.ndarray, terms: np.ndarray, endless: float) -> np.ndarray:
    """For each term, the sum of the rest of its row; ``endless`` if that cannot be computed."""
    infinite = np.isinf(terms)
    finite = np.where(infinite, 0.0, terms)
    total = np.bincount(row, finite)[row] - finite
    # Taking a huge term from the total leaves only its rounding.
    lost = (np.abs(finite) > 1e4 * np.abs(total)) & (np.bincount(row, finite != 0)[row] > 1)
    return np.where((np.bincount(row, infinite)[row] > infinite) | lost, endless, total)
