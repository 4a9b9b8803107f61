"""One combination of regimes of a program: its bounds, its scales, and how a point stands in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, STOCK, Cells
from eoq_pyomo.item.horizon import Horizon, horizon
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.program import TOLERANCE, Program
from eoq_pyomo.solving.program_functions import Local


@dataclass(frozen=True)
class Candidate:
    """Where a run ended. Only the first three states meet the constraints."""

    state: Literal["optimum", "feasible", "horizon", "infeasible", "failed"]
    x: np.ndarray
    value: float = np.inf
    message: str = ""
    bound: float | None = None
    multipliers: np.ndarray | None = None
    proved: bool = False
    """Whether a global solver ran to its end."""


@dataclass(frozen=True)
class Subproblem:
    program: Program
    combination: Combination
    cells: Cells
    """Each item's cell."""
    low: np.ndarray
    high: np.ndarray

    @staticmethod
    def of(program: Program, combination: Combination, cells: Cells) -> Subproblem:
        low, high = program.column_bounds.copy()
        for k, columns in enumerate(program.policy_columns):
            low[columns[0]], high[columns[0]] = cells.low[k, STOCK], cells.high[k, STOCK]
            if len(columns) == 2:
                shortest = cells.catalogue.horizon.shortest[k]
                low[columns[1]] = 0.0
                high[columns[1]] = min(cells.longest_wait[k], cells.high[k, CYCLE])
                if high[columns[0]] == 0:
                    low[columns[1]] = shortest
        return Subproblem(program, combination, cells, low, high).within(low, high)

    @cached_property
    def setting(self) -> np.ndarray:
        return self.program.setting(self.combination)

    @cached_property
    def in_force(self) -> np.ndarray:
        return self.program.in_force(self.combination)

    @cached_property
    def free(self) -> np.ndarray:
        return self.low < self.high

    @cached_property
    def free_count(self) -> np.ndarray:
        """How many free columns each row has."""
        rows, columns = self.program.compiled.entries
        return np.bincount(rows[self.free[columns]], minlength=len(self.program.rows))

    @cached_property
    def undecided(self) -> np.ndarray:
        """The columns whose range still spans a gap in their domain."""
        return self.program.domains.piece(self.low)[1] < self.high

    @property
    def empty(self) -> bool:
        return bool((self.low > self.high).any())

    def local(self, x: np.ndarray) -> Local:
        return self.program.compiled.local(x, self.setting)

    def within(self, low: np.ndarray, high: np.ndarray) -> Subproblem:
        """The subproblem under new bounds, with linear rows on one column turned into bounds."""
        program, (rows, columns) = self.program, self.program.compiled.entries
        narrowed = self._on_domains(low, high)
        while not narrowed.empty:
            low, high, free = narrowed.low.copy(), narrowed.high.copy(), narrowed.free
            single = self.in_force & program.compiled.linear & (narrowed.free_count == 1)
            entries = np.flatnonzero(free[columns] & single[rows])
            if not len(entries):
                break
            local = self.local(np.where(free, 0.0, low))
            entries = entries[local.jacobian[entries] != 0]
            sides = np.array([program.row_low, program.row_high]) - local.rows
            least, most = np.sort(sides[:, rows[entries]] / local.jacobian[entries], axis=0)
            np.fmax.at(low, columns[entries], least)
            np.fmin.at(high, columns[entries], most)
            narrowed = self._on_domains(low, high)
            # Only a column that has become fixed can leave another row with one.
            if (narrowed.free == free).all():
                break
        return narrowed

    def _on_domains(self, low: np.ndarray, high: np.ndarray) -> Subproblem:
        low, high = self.program.domains.above(low), self.program.domains.below(high)
        touching = (low > high) & (low - high <= TOLERANCE * np.abs(high)) & np.isfinite(high)
        return replace(self, low=np.where(touching, high, low), high=high)

    def holding(self, columns: np.ndarray, x: np.ndarray) -> Subproblem:
        """The subproblem with some columns fixed at their values in a point."""
        return self.within(np.where(columns, x, self.low), np.where(columns, x, self.high))

    def policies(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each item's t1 and w, along the last axis, at a point or at each row of a matrix."""
        columns = self.program.policy_columns
        stock, last = ([each[end] for each in columns] for end in (0, -1))
        return x[..., stock], x[..., last] * self.cells.shortages

    def scales(self, x: np.ndarray) -> np.ndarray:
        """A natural size for a change in each column."""
        width = np.fmin(self.high - self.low, 1)
        scale = np.where(np.abs(x) > 1e-9 * width, np.abs(x), width)
        scale = np.where(self.program.domains.whole | (scale == 0), np.maximum(scale, 1), scale)
        sizes = self.cells.scales(*self.policies(x)).clip(1e-300)
        for k, columns in enumerate(self.program.policy_columns):
            for column, size in zip(columns, sizes, strict=False):
                scale[..., column] = size[..., k]
        return scale

    def row_sizes(self, x: np.ndarray, levels: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """How much each row moves when its columns move by their scales, or else its bound.

        A discrete column that is settled does not move, so that a big-M
        lends the row no tolerance. The arrays may have a first axis of points.
        """
        program, columns = self.program, self.program.compiled.entries[1]
        settled = (program.domains.discrete & ~self.free)[columns]
        slopes = np.where(np.isfinite(jacobian), jacobian, 0.0)
        moves = program.compiled.by_row(np.abs(slopes) * self.scales(x)[..., columns] * ~settled)
        bound = np.where(
            np.abs(levels - program.row_low) < np.abs(levels - program.row_high),
            program.row_low,
            program.row_high,
        )
        bound = np.where(np.isfinite(bound) & (np.abs(bound - levels) <= np.abs(bound)), bound, 0.0)
        size = np.maximum(moves, np.abs(bound))
        if settled.any():
            terms = program.compiled.by_row(np.abs(slopes * x[..., columns]))
            size = np.where(moves > 0, size, 1e-3 * np.maximum(size, terms))
        return np.where(size > 0, size, 1.0)

    def slack(self, x: np.ndarray, local: Local | None = None) -> np.ndarray:
        """Each row's distance inside its bounds, as a share of its size.

        It is negative for a row that is broken, and infinite for one out of force.
        """
        program, local = self.program, local or self.local(x)
        slack = np.minimum(local.rows - program.row_low, program.row_high - local.rows)
        slack = np.where(np.isnan(slack), -np.inf, slack)
        return np.where(
            self.in_force, slack / self.row_sizes(x, local.rows, local.jacobian), np.inf
        )

    def prices(self, point: Candidate) -> np.ndarray:
        """How fast the cost falls as each row's bounds rise; NaN where that is not known."""
        seen = self.free_count > self.program.compiled.linear
        converged = point.multipliers is not None and point.state == "optimum"
        known = np.where(seen, point.multipliers if converged else np.nan, np.nan)  # type: ignore[arg-type]
        return np.where(self.slack(point.x) > 1e-6, 0.0, known)

    def at_horizon(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self.items_at_horizon(x).any(axis=-1))

    def items_at_horizon(self, x: np.ndarray) -> np.ndarray:
        """An item with decisions has a horizon of its own at each of their values."""
        program, (t1, wait) = self.program, self.policies(x)
        far = np.array(self.cells.at_horizon(t1, wait))
        for k in program.decisions:
            scales = self._horizon_at(k, x)
            far[..., k] |= scales.stock_reached(t1[..., k], ())
            far[..., k] |= scales.wait_reached(wait[..., k], ())
        return far & program.chosen(self.combination)

    def _horizon_at(self, item: int, x: np.ndarray) -> Horizon:
        catalogue, decisions = self.cells.catalogue, self.program.decisions[item]
        numbers = catalogue.numbers_at(item) | decisions.numbers(self.decided(item, x))
        return horizon(numbers, catalogue.kind_at(item).weibull, catalogue.kind_at(item).model)

    def drawn_out(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """The point with a long cycle taken on to the horizon, at the same decisions.

        A solver stops on a cost that falls ever more slowly, and no grid need have seen it.
        """
        t1, wait = self.policies(x)
        ordinary = self.cells.catalogue.horizon.ordinary(t1 + wait, self.cells.item)
        for k in (k for k in self.program.decisions if not ordinary[k]):
            scales = self._horizon_at(k, x)
            ends = scales.stock, scales.wait
            for column, end in zip(self.program.policy_columns[k], ends, strict=False):
                yield np.where(np.arange(len(x)) == column, end, x).clip(self.low, self.high)

    def decided(self, item: int, x: np.ndarray) -> np.ndarray:
        """The values of an item's decisions."""
        program, columns = self.program, self.program.decision_columns[item]
        values = x[..., columns]
        for j in np.flatnonzero(columns < 0):
            values[..., j] = program.binary_levels(self.combination)[
                id(program.decisions[item].variables[j])
            ]
        return values

    def assess(self, x: np.ndarray) -> Candidate:
        """A point as it stands."""
        local = self.local(x)
        if not np.isfinite(local.objective) or (self.slack(x, local) < -TOLERANCE).any():
            return Candidate("infeasible", x)
        return Candidate("horizon" if self.at_horizon(x) else "feasible", x, local.objective)

    def off_singularities(self, x: np.ndarray) -> np.ndarray:
        """The point with the user's columns that sit on a bound a hair inside it.

        The slope of a root, for one, is infinite at 0 and finite next to it.
        """
        low, high = self.program.column_bounds
        inward = np.where(x == low, 1, np.where(x == high, -1, 0))
        return x + inward * np.maximum(np.spacing(np.abs(x)), 1e-100)

    @cached_property
    def steep_bounds(self) -> np.ndarray:
        """For each column, a bound from which the cost rises with infinite slope; else NaN.

        Such a bound is a local minimum that a solver can approach, but never converge to.
        """
        program, steep = self.program, np.full(len(self.low), np.nan)
        usual = np.ones(len(self.low))
        for k, columns in enumerate(program.policy_columns):
            usual[columns] = self.cells.near[k]
        usual = usual.clip(self.low, self.high)
        for bound, inward in ((self.high, -1), (self.low, 1)):
            held = self.free & np.isfinite(bound) & ~program.is_policy
            if held.any():
                x = np.where(held, bound, usual)
                if (singular := held & ~np.isfinite(self.local(x).gradient)).any():
                    rises = inward * self.local(self.off_singularities(x)).gradient > 0
                    steep[singular & rises] = bound[singular & rises]
        return steep
