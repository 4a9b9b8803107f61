"""A joint model as sums over its items, in arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.kinds import Features
from eoq_pyomo.checking.domains import Domains
from eoq_pyomo.joint.ordering.base_cycles import ALONE, LEAST_BILL, SHARED_ORDERS, BaseCycles

FIRST_FEATURES = ("T", "Q", "orders", "net_cost")
ORDERS, NET_COST = map(FIRST_FEATURES.index, ("orders", "net_cost"))


class Row(NamedTuple):
    """A limit as the user knows it."""

    name: str
    lb: float | None
    ub: float | None
    constraint: Any = None
    """Its Pyomo constraint, if there is a model."""
    supplier: int = ALONE
    """The supplier whose least order value it is, if it is that."""


@dataclass(frozen=True)
class Problem:
    """Minimise Σ cost·features + extra_cost·extras + offset, with low ≤ matrix·[…] ≤ high.

    Each item takes a policy in one of its cells. The extras are the variables that belong to no
    item.
    """

    names: list[str]
    """Of the items, for messages."""
    cells: Cells
    features: Features
    cost: np.ndarray
    offset: float
    rows: list[Row]
    matrix: sparse.csr_array
    low: np.ndarray
    high: np.ndarray
    base_cycles: BaseCycles | None = None
    extras: list[Any] = field(default_factory=list)
    extra_cost: np.ndarray = field(default_factory=lambda: np.zeros(0))
    extra_bounds: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    domains: Domains = field(default_factory=lambda: Domains([]))
    """Of the extras."""
    own_limits: list[tuple[int, Any]] = field(default_factory=list)
    """The constraints on one item or variable that have become its bounds, each after its item."""
    stated: Callable[[], Cells] | None = None
    """Gives the cells with their limits as stated, for a proof; None if they hold settings."""
    together: np.ndarray | None = None
    """For ``unit``, if items share decisions."""
    left_out: list[str] = field(default_factory=list)
    """What the model has that is no sum over items; with any, this is a relaxation."""

    @property
    def count(self) -> int:
        return len(self.cost)

    @cached_property
    def unit(self) -> np.ndarray:
        """A number from 0 up for each item, the same for those of one supplier."""
        if self.base_cycles is None:
            return np.arange(self.count) if self.together is None else self.together
        supplier = self.base_cycles.supplier
        return np.where(
            supplier == ALONE, len(self.base_cycles) + np.cumsum(supplier == ALONE) - 1, supplier
        )

    def factors(self, multiple: np.ndarray) -> np.ndarray:
        """What turns the compiled quantities into features, for each of some multiples."""
        factors = np.ones((len(multiple), len(self.features)))
        for name, factor in ((SHARED_ORDERS, multiple), (LEAST_BILL, multiple == 1)):
            if name in self.features:
                factors[:, self.features.index(name)] = factor
        return factors

    def levels(
        self, cells: Cells, t1: np.ndarray, wait: np.ndarray, multiple: np.ndarray
    ) -> np.ndarray:
        """The features of some policies, a row for each."""
        return cells.values(self.features, t1, wait).T * self.factors(multiple)

    def size(self, levels: np.ndarray) -> float:
        """The sum of the items' absolute parts in the objective, without shared order costs."""
        return float(np.abs(self.stakes(levels * self.unshared)).sum())

    @property
    def unshared(self) -> np.ndarray:
        """For each feature, whether it is the item's own and not its supplier's orders."""
        return np.array([name != SHARED_ORDERS for name in self.features])

    @cached_property
    def item_matrix(self) -> sparse.csr_array:
        return self.matrix[:, : self.cost.size]

    @cached_property
    def extra_matrix(self) -> sparse.csr_array:
        return self.matrix[:, self.cost.size :]

    def with_rows(self, keep: list[int]) -> Problem:
        return replace(
            self,
            rows=[self.rows[row] for row in keep],
            matrix=self.matrix[keep],
            low=self.low[keep],
            high=self.high[keep],
        )

    def without_extras(self, entries: np.ndarray, ranges: np.ndarray) -> Problem:
        """The problem with some entries of ``extra_matrix`` moved into their rows' bounds.

        Each counts at the end of its range that leaves the most room: exact for an extra that is
        fixed, and else a relaxation.
        """
        if not entries.any():
            return self
        part, count = self.extra_matrix.tocoo(), len(self.rows)
        ends = np.sort(part.data[entries, None] * ranges[part.col[entries]], axis=1)
        least, most = (np.bincount(part.row[entries], end, minlength=count) for end in ends.T)
        places = part.row[~entries], part.col[~entries]
        kept = sparse.csr_array((part.data[~entries], places), shape=part.shape)
        return replace(
            self,
            matrix=sparse.hstack([self.item_matrix, kept], format="csr"),
            low=np.where(np.isinf(self.low), self.low, self.low - most),
            high=np.where(np.isinf(self.high), self.high, self.high - least),
        )

    def rates(self, prices: np.ndarray) -> np.ndarray:
        """What each feature of each item costs, with the rows priced."""
        return self.cost + (prices[: len(self.rows)] @ self.item_matrix).reshape(self.cost.shape)

    def stakes(self, levels: np.ndarray) -> np.ndarray:
        """Each item's part in the objective, directly or through an extra."""
        return (self.rates(self.first_prices) * levels).sum(axis=-1)

    def extra_units(self, row_sizes: np.ndarray) -> np.ndarray:
        """For each extra, the least change that matters to a row of these sizes; else 1."""
        part, units = self.extra_matrix.tocoo(), np.full(len(self.extras), np.inf)
        sizes = np.where(row_sizes > 0, row_sizes, np.inf)
        np.minimum.at(units, part.col, sizes[part.row] / np.abs(part.data))
        return np.where(np.isfinite(units), units, 1.0)

    @cached_property
    def costless(self) -> np.ndarray:
        """The items that are not in the objective."""
        return np.count_nonzero(self.cost, axis=1) == 0

    @cached_property
    def first_prices(self) -> np.ndarray:
        """Prices to start from: 0, unless the objective reaches the items through an extra.

        The worst of the items' costs is such an extra. Its cost is shared out evenly over its
        rows, without which no bound is finite and no item has a best policy.
        """
        links, cost, count = self.extra_matrix, self.extra_cost, len(self.rows)
        low, high = self.extra_bounds.T
        reaches = abs(self.item_matrix) @ np.repeat(self.costless, len(self.features)) > 0
        carriers = np.isinf(np.where(cost > 0, low, high)) | (reaches @ abs(links) > 0)
        carriers &= cost != 0
        if not (count and carriers.any()):
            return np.zeros(count)
        # The unknowns are the prices' positive and negative parts, and the least of the shares.
        reduced = sparse.hstack([links.T, -links.T, np.zeros((len(cost), 1))], format="csr")
        not_below = np.isinf(high) | (carriers & (cost > 0))
        not_above = np.isinf(low) | (carriers & (cost < 0))
        weight = abs(links) @ carriers * (np.isinf(self.low) != np.isinf(self.high))
        shared, shares = np.flatnonzero(weight), sparse.diags_array(-weight)
        even = sparse.hstack([shares, shares, np.ones((count, 1))], format="csr")[shared]
        most = np.where(np.isfinite([self.high, self.low]), np.inf, 0.0).ravel()
        answer = linprog(
            np.append(np.tile(np.where(weight, weight, 1e-6), 2), -4.0 * count),
            A_ub=sparse.vstack([-reduced[not_below], reduced[not_above], even]),
            b_ub=np.concatenate([cost[not_below], -cost[not_above], np.zeros(len(shared))]),
            bounds=[
                (0, end) for end in (*most, np.abs(cost[carriers]).max() / max(len(shared), 1))
            ],
        )
        return answer.x[:count] - answer.x[count:-1] if answer.status == 0 else np.zeros(count)
