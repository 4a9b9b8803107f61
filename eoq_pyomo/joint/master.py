"""Finds the next prices to try: the linear program over the policies seen so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from eoq_pyomo.joint.pricing import Choice, Priced, Region
from eoq_pyomo.joint.problem import Problem

_GROUPS = 48
_LARGEST = 1e9
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass(frozen=True)
class Blend:
    """A weighted mean of choices, which meets the rows unless ``strained``."""

    cost: float
    prices: np.ndarray
    strained: np.ndarray
    """The rows whose price is held back by the box."""
    choices: list[Choice]
    weights: np.ndarray
    """By choice and item."""
    extras: np.ndarray
    rank: np.ndarray
    """Each item's place in its group, between 0 and 1; NaN if it is alone."""


class Master:
    """Dantzig-Wolfe over groups of items, with the prices kept in a box around the best so far.

    Groups keep the program small however many items there are. An item that a short row
    concerns, or that must keep in step, has a group to itself.
    """

    def __init__(self, problem: Problem, region: Region, first: Priced, in_step: bool) -> None:
        self._problem, self._region, self._in_step = problem, region, in_step
        count, width = problem.cost.shape
        self._own = problem.matrix[:, : count * width]
        alone = np.full(count, in_step)
        for row in np.flatnonzero(np.diff(self._own.indptr) < count / 4):
            alone[self._own.indices[self._own.indptr[row] : self._own.indptr[row + 1]] // width] = (
                True
            )
        labels = np.where(alone, _GROUPS + np.arange(count), np.arange(count) * _GROUPS // count)
        _, self._group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        order = np.argsort(self._group, kind="stable")
        place = np.empty(count)
        place[order] = np.arange(count) - (np.cumsum(sizes) - sizes)[self._group[order]]
        self._rank = np.where(sizes[self._group] > 1, (place + 0.5) / sizes[self._group], np.nan)
        self._groups = len(sizes)

        levels = first.choice.levels
        costs = np.abs(problem.cost * levels).sum(axis=1)
        self.size = float(costs.sum()) or 1.0
        """The size of the total cost."""
        self._base = np.bincount(self._group, (problem.cost * levels).sum(axis=1))
        self._extras = problem.matrix[:, count * width :]
        self._low, self._high = problem.low, problem.high
        row_size = row_sizes(problem, levels)
        stake = (self._own != 0) @ np.repeat(costs, width)
        if in_step:
            beat = sparse.csr_array(
                (-np.ones(count), (np.arange(count), np.zeros(count, dtype=int))),
                shape=(count, len(problem.extras)),
            )
            self._extras = sparse.vstack([self._extras, beat])
            self._low, self._high = (
                np.append(side, np.zeros(count)) for side in (self._low, self._high)
            )
            row_size, stake = (
                np.append(row_size, np.full(count, region.extras[0, 0])),
                np.append(stake, costs),
            )
        self._row_size = row_size
        self.centre = first.prices[: len(row_size)].copy()
        natural = np.where(stake > 0, stake, self.size) / row_size
        self._box = np.where(
            self.centre != 0, 0.1 * np.abs(self.centre) + 1e-4 * natural, 0.05 * natural
        )
        self._choices: list[Choice] = []
        self._costs: list[np.ndarray] = []
        self._uses: list[sparse.csr_array] = []
        self._width = len(first.prices)
        self.add(first.choice)

    def add(self, choice: Choice) -> None:
        count, width = choice.levels.shape
        entries = np.arange(count * width), np.repeat(self._group, width)
        spread = sparse.csr_array(
            (choice.levels.ravel(), entries), shape=(count * width, self._groups)
        )
        use = self._own @ spread
        if self._in_step:
            use = sparse.vstack([use, sparse.diags_array(choice.beat)])
        self._choices.append(choice)
        self._uses.append(use)
        cost = np.bincount(self._group, (self._problem.cost * choice.levels).sum(axis=1))
        self._costs.append(cost - self._base)

    def move(self, prices: np.ndarray) -> None:
        self.centre = prices[: len(self.centre)].copy()

    def far_out(self) -> bool:
        """Whether the prices dwarf the costs, as they do when the rows cannot be met."""
        return bool(np.abs(self.centre) @ self._row_size > 30 * self.size)

    def solve(self) -> Blend | None:
        problem, rows, rounds = self._problem, len(self.centre), len(self._choices)
        unit = max(self.size, float(np.abs(self.centre) @ self._row_size)) / 100
        extra_unit = np.ones(len(problem.extras))
        if self._region.multiples is not None:
            extra_unit[0] = self._region.extras[0, 0]
        uses = sparse.hstack(
            [*self._uses, self._extras @ sparse.diags_array(extra_unit)], format="csr"
        )
        uses = sparse.diags_array(1 / self._row_size) @ uses
        uses.data = uses.data.clip(-_LARGEST, _LARGEST)
        one, columns = sparse.eye_array(rows), rounds * self._groups
        convex = sparse.csr_array(
            (np.ones(columns), (np.arange(columns) % self._groups, np.arange(columns))),
            shape=(self._groups, uses.shape[1] + 3 * rows),
        )
        # After the policies and extras: each row's level, and its excess and shortfall.
        matrix = sparse.vstack([sparse.hstack([uses, -one, -one, one]), convex])
        cost = np.concatenate(
            [
                *self._costs,
                problem.extra_cost * extra_unit,
                np.zeros(rows),
                (self.centre + self._box) * self._row_size,
                (self._box - self.centre) * self._row_size,
            ]
        )
        positive = np.array([[0.0, np.inf]])
        bounds = np.vstack(
            [
                positive.repeat(columns, axis=0),
                self._region.extras / extra_unit[:, None],
                np.column_stack([self._low, self._high]) / self._row_size[:, None],
                positive.repeat(2 * rows, axis=0),
            ]
        )
        targets = np.append(np.zeros(rows), np.ones(self._groups))
        scaled = (cost / unit).clip(-_LARGEST, _LARGEST)
        answer = linprog(scaled, A_eq=matrix, b_eq=targets, bounds=bounds, options=_TOLERANCES)
        if answer.status != 0:
            self._box *= 4
            return None

        prices = -answer.eqlin.marginals[:rows] * unit / self._row_size
        prices = prices.clip(
            np.where(np.isinf(self._low), 0, -np.inf), np.where(np.isinf(self._high), 0, np.inf)
        )
        strained = answer.x[len(cost) - 2 * rows :].reshape(2, rows).sum(axis=0) > 1e-9
        self._box[strained] *= 3
        weights = answer.x[:columns].reshape(rounds, self._groups)
        used = np.flatnonzero(weights.max(axis=1) > 1e-9)
        return Blend(
            cost=answer.fun * unit + self._base.sum() + problem.offset,
            prices=np.pad(prices, (0, self._width - rows)),
            strained=strained,
            choices=[self._choices[k] for k in used],
            weights=weights[used][:, self._group].clip(0),
            extras=answer.x[columns : uses.shape[1]] * extra_unit,
            rank=self._rank,
        )


def row_sizes(problem: Problem, levels: np.ndarray) -> np.ndarray:
    """Each row's limit, or where that is 0 the size of its terms."""
    limits = np.abs(np.nan_to_num([problem.low, problem.high], posinf=0, neginf=0)).max(axis=0)
    terms = abs(problem.matrix) @ np.append(np.abs(levels), np.zeros(len(problem.extras)))
    return np.where(limits > 0, limits, np.where(terms > 0, terms, 1.0))
