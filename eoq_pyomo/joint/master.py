"""Finds the next prices to try: the linear program over the policies seen so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from eoq_pyomo.arrays.groups import ranks
from eoq_pyomo.joint.pricing import Choice, Priced
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.region import Region

_GROUPS = 48
_GROUPS_OF_A_CLASS = 8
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
    seen: list[Choice]
    """Every choice so far, the latest last."""


class Master:
    """Dantzig-Wolfe over groups of items, with the prices kept in a box around the best so far.

    Groups keep the program small however many items there are. A supplier's items stay together.
    """

    def __init__(self, problem: Problem, region: Region, first: Priced) -> None:
        self._problem, self._region = problem, region
        row, column, factor = sparse.find(problem.matrix)
        own = column < problem.cost.size
        self._extras = [row[~own], column[~own] - problem.cost.size, factor[~own]]
        row, self._feature, self._factor = row[own], column[own], factor[own]
        item = self._feature // len(problem.features)

        group, rank = _grouping(problem.unit.max() + 1, row, problem.unit[item])
        self._group, self._rank = group[problem.unit], rank[problem.unit]
        self._groups = int(self._group.max()) + 1
        # A choice has an entry for each row and group that meet.
        pairs, self._entry = np.unique(row * self._groups + self._group[item], return_inverse=True)
        self._rows, self._columns = np.divmod(pairs, self._groups)

        levels = first.choice.levels
        costs = np.abs(problem.rates(problem.first_prices) * levels).sum(axis=1)
        self.size = float(costs.sum()) or 1.0
        """The size of the total cost."""
        self._base = np.bincount(self._group, (problem.cost * levels).sum(axis=1))
        self._limits = np.column_stack([problem.low, problem.high])
        self._row_size = row_sizes(problem, levels)
        stake = np.bincount(row, costs[item], minlength=len(problem.rows))
        self.centre = first.prices.copy()
        natural = np.where(stake > 0, stake, self.size) / self._row_size
        self._box = np.where(
            self.centre != 0, 0.1 * np.abs(self.centre) + 1e-4 * natural, 0.05 * natural
        )
        self._choices: list[Choice] = []
        self._costs: list[np.ndarray] = []
        self._uses: list[np.ndarray] = []
        self.add(first.choice)

    def add(self, choice: Choice) -> None:
        use = np.bincount(self._entry, self._factor * choice.levels.ravel()[self._feature])
        cost = np.bincount(self._group, (self._problem.cost * choice.levels).sum(axis=1))
        self._choices.append(choice)
        self._uses.append(use)
        self._costs.append(cost - self._base)

    def move(self, prices: np.ndarray) -> None:
        self.centre = prices.copy()

    def far_out(self) -> bool:
        """Whether the prices dwarf the costs, as they do when the rows cannot be met."""
        return bool(np.abs(self.centre) @ self._row_size > 30 * self.size)

    def _matrix(self, extra_unit: np.ndarray) -> sparse.coo_array:
        """Its columns are the choices by group, the extras, and each row's level, excess and
        shortfall. After the rows, one for each group makes its weights add up to 1."""
        rows, rounds = np.arange(len(self.centre)), np.arange(len(self._choices))
        weights = np.arange(len(rounds) * self._groups)
        row, extra, factor = self._extras
        row = np.append(np.tile(self._rows, len(rounds)), row)
        column = np.append(self._columns + self._groups * rounds[:, None], len(weights) + extra)
        use = np.append(self._uses, factor * extra_unit[extra]) / self._row_size[row]
        slacks = len(weights) + len(extra_unit) + np.arange(3 * len(rows))
        parts = [
            (use.clip(-_LARGEST, _LARGEST), row, column),
            (np.repeat([-1.0, -1.0, 1.0], len(rows)), np.tile(rows, 3), slacks),
            (np.ones(len(weights)), len(rows) + weights % self._groups, weights),
        ]
        data, row, column = map(np.concatenate, zip(*parts, strict=True))
        shape = len(rows) + self._groups, len(weights) + len(extra_unit) + len(slacks)
        return sparse.coo_array((data, (row, column)), shape=shape)

    def solve(self) -> Blend | None:
        problem, rows, rounds = self._problem, len(self.centre), len(self._choices)
        columns = rounds * self._groups
        unit = max(self.size, float(np.abs(self.centre) @ self._row_size)) / 100
        extra_unit = problem.extra_units(self._row_size)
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
                self._limits / self._row_size[:, None],
                positive.repeat(2 * rows, axis=0),
            ]
        )
        answer = linprog(
            (cost / unit).clip(-_LARGEST, _LARGEST),
            A_eq=self._matrix(extra_unit),
            b_eq=np.append(np.zeros(rows), np.ones(self._groups)),
            bounds=bounds,
            options=_TOLERANCES,
        )
        if answer.status != 0:
            self._box *= 4
            return None

        prices = -answer.eqlin.marginals[:rows] * unit / self._row_size
        prices = prices.clip(*np.where(np.isinf(self._limits), 0, [-np.inf, np.inf]).T)
        strained = answer.x[len(cost) - 2 * rows :].reshape(2, rows).sum(axis=0) > 1e-9
        self._box[strained] *= 3
        weights = answer.x[:columns].reshape(rounds, self._groups)
        used = np.flatnonzero(weights.max(axis=1) > 1e-9)
        return Blend(
            cost=answer.fun * unit + self._base.sum() + problem.offset,
            prices=prices,
            strained=strained,
            choices=[self._choices[k] for k in used],
            weights=weights[used][:, self._group].clip(0),
            extras=answer.x[columns : columns + len(extra_unit)] * extra_unit,
            rank=self._rank,
            seen=list(self._choices),
        )


def _grouping(count: int, row: np.ndarray, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's group, and its rank there, given the rows that it is in.

    Only units that are in the same rows share a group, so that each row has some to choose from.
    """
    items, met = np.arange(count), np.unique(row * count + unit)
    marks = np.random.default_rng(0).integers(2**30, size=row.max(initial=0) + 1)
    rows_in = np.bincount(met % count, marks[met // count], count)
    _, alike, sizes = np.unique(rows_in, return_inverse=True, return_counts=True)
    parts = np.maximum(_GROUPS * sizes // count, _GROUPS_OF_A_CLASS)[alike]
    labels = alike * _GROUPS + ranks(alike, items) * parts // sizes[alike]
    _, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    place = ranks(group, items)
    return group, np.where(sizes[group] > 1, (place + 0.5) / sizes[group], np.nan)


def row_sizes(problem: Problem, levels: np.ndarray) -> np.ndarray:
    """Each row's limit, or where that is 0 the size of its terms."""
    limits = np.abs(np.nan_to_num([problem.low, problem.high], posinf=0, neginf=0)).max(axis=0)
    terms = abs(problem.item_matrix) @ np.abs(levels).ravel()
    # A row of extras alone is as large as they are in the other rows.
    terms = np.where(terms > 0, terms, abs(problem.extra_matrix) @ problem.extra_units(terms))
    return np.where(limits > 0, limits, np.where(terms > 0, terms, 1.0))
