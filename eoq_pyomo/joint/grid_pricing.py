"""Prices items with decisions, over a grid of those that closes in on each dip."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.descent import Goal, Points, descend
from eoq_pyomo.arrays.grid_search import local_minima
from eoq_pyomo.arrays.groups import lowest_by
from eoq_pyomo.arrays.whole_numbers import relaxed, whole_minima
from eoq_pyomo.item.decisions import lowest_around
from eoq_pyomo.joint.pricing import Choice, Priced, Pricing, apart
from eoq_pyomo.joint.reading.from_pyomo import Reading
from eoq_pyomo.joint.region import Region
from eoq_pyomo.solving.settings import Settings

_DIPS = 2
_FINEST, _ROUNDS = 2e-4, 20
"""The last step, as a share of a decision's range; and the most rounds to get there."""
_COARSENESS = 2e-3
"""How much of an item's cost the first grid may lose."""


class _Sites(NamedTuple):
    """Points of the groups' decisions, with a copy of each member at each."""

    group: np.ndarray
    points: list[np.ndarray]
    cells: Cells
    item: np.ndarray
    site: np.ndarray
    """Both by copy."""


@dataclass
class _Track:
    """A dip of one group that is being closed in on."""

    group: int
    point: np.ndarray
    step: float


@dataclass(frozen=True)
class PricedAt(Priced):
    points: dict[int, np.ndarray]
    """By group."""
    penalties: list[dict[int, float]]


class GridPricing(Pricing):
    """A choice's ``cell`` is the regime here."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._groups = reading, reading.groups
        together = np.empty(reading.problem.count, dtype=int)
        for g, group in enumerate(self._groups):
            together[list(group.members)] = g
        problem = replace(apart(reading.problem), together=together)
        super().__init__(problem, Region.whole(problem), problem.cells, np.zeros(0))
        grids = [
            each.decisions.allowed_grid() if each.decisions else np.zeros((1, 0))
            for each in self._groups
        ]
        self._coarse = self._sites(list(enumerate(grids)))

    def _sites(self, asked: list[tuple[int, np.ndarray]]) -> _Sites:
        variants, site, owner = [], [], []
        points: list[np.ndarray] = []
        for g, grid in asked:
            grid = grid[self._groups[g].allows(grid)] if grid.size else grid
            for k, decisions in self._groups[g].members.items():
                variants.append((k, decisions, grid))
                site.append(len(points) + np.arange(len(grid)))
            points += list(grid)
            owner += [g] * len(grid)
        return _Sites(
            np.array(owner), points, *self._reading.cells_at(variants), np.concatenate(site)
        )

    def _best(self, sites: _Sites, goal: Goal, minima: Points) -> tuple[Points, np.ndarray]:
        """Each copy's best policy, and each site's total."""
        points = whole_minima(
            sites.cells, goal, minima[np.isfinite(minima.value)], sites.cells.item
        )
        points = points[lowest_by(sites.cells.item[points.cell], points.value)]
        values = np.full(len(sites.item), np.inf)
        values[sites.cells.item[points.cell]] = points.value
        return points, np.bincount(sites.site, values)

    def price(
        self, prices: np.ndarray, settings: Settings, thorough: bool, with_cost: bool = True
    ) -> PricedAt | None:
        problem, sites, weights = self.problem, self._coarse, self.weights(prices, with_cost)
        cells, goal = sites.cells, Goal(problem.features, weights[sites.item[sites.cells.item]])
        if thorough or self.minima is None:
            minima = local_minima(relaxed(cells), goal, settings.starts, settings.seed)
        else:
            minima = descend(
                relaxed(cells), goal, self.minima.cell, self.minima.t1, self.minima.wait
            )
        self.minima = minima = minima[np.isfinite(minima.value)].distinct()
        best, totals = self._best(sites, goal, minima)
        tracks = self._dips(totals)
        if len({track.group for track in tracks}) < len(self._groups):
            return None

        # Each item's best policy in each regime, at whichever point, is where its copies start.
        regimes = max(len(kind.regimes) for kind in cells.catalogue.kinds)
        key = sites.item[cells.item[minima.cell]] * regimes + cells.regime[minima.cell]
        lowest, starts = lowest_by(key, minima.value), np.full((3, problem.count * regimes), np.nan)
        starts[:, key[lowest]] = minima.t1[lowest], minima.wait[lowest], minima.value[lowest]
        found = _Found(problem.count, len(self._groups), len(problem.features))
        found.keep(self, sites, best, totals)
        self._close_in(tracks, weights, starts[:2].reshape(2, problem.count, -1), found)

        bound = found.totals.sum() + self.rest_of_bound(prices, with_cost)
        none = np.zeros(problem.count)
        choice = Choice(found.regime, none, found.t1, found.wait, found.levels, none[:, None])
        penalties = self._penalties(starts[2].reshape(problem.count, -1), found.regime)
        return PricedAt(prices, float(bound), choice, found.totals, minima, found.points, penalties)

    def _close_in(
        self, tracks: list[_Track], weights: np.ndarray, starts: np.ndarray, found: _Found
    ) -> None:
        """``starts`` has t1 and the wait, each by item and regime."""
        for _ in range(_ROUNDS):
            if not (tracks := [track for track in tracks if track.step > _FINEST]):
                break
            around = [self._around(track) for track in tracks]
            sites = self._sites(
                [(track.group, grid) for track, grid in zip(tracks, around, strict=True)]
            )
            cells, item = sites.cells, sites.item[sites.cells.item]
            t1, wait = starts[:, item, cells.regime]
            goal, known = Goal(self.problem.features, weights[item]), np.isfinite(t1)
            moved = descend(
                relaxed(cells),
                goal,
                np.arange(len(cells)),
                np.where(known, t1, cells.near),
                np.nan_to_num(wait),
            )
            best, totals = self._best(sites, goal, moved)
            found.keep(self, sites, best, totals)
            self._move(tracks, around, totals)

    def _dips(self, totals: np.ndarray) -> list[_Track]:
        sites, tracks = self._coarse, []
        for g, group in enumerate(self._groups):
            own = np.flatnonzero((sites.group == g) & np.isfinite(totals))
            own, step = own[np.argsort(totals[own], kind="stable")], 0.0
            if len(own) and group.decisions:
                shares = group.decisions.to_shares(np.array([sites.points[j] for j in own]))
                own = own[lowest_around(shares / (step := group.decisions.spacing))]
            tracks += [_Track(g, sites.points[j], step) for j in own[:_DIPS]]
        return tracks

    def _around(self, track: _Track) -> np.ndarray:
        group = self._groups[track.group]
        assert group.decisions is not None
        count = len(group.variables)
        steps = np.array(
            list(itertools.product(np.linspace(-1, 1, _points_along(count)), repeat=count))
        )
        shares = group.decisions.to_shares(track.point) + track.step * steps
        points = np.unique(group.decisions.on_domains(group.decisions.from_shares(shares)), axis=0)
        return np.vstack([track.point, points[group.allows(points)]])

    def _move(self, tracks: list[_Track], around: list[np.ndarray], totals: np.ndarray) -> None:
        """To the best of its points. Unless that is at their edge, the next step is shorter."""
        ends = np.cumsum(list(map(len, around)))
        for track, points, values in zip(tracks, around, np.split(totals, ends[:-1]), strict=True):
            decisions, best = self._groups[track.group].decisions, points[values.argmin()]
            assert decisions is not None
            way = np.abs(decisions.to_shares(best) - decisions.to_shares(track.point)).max()
            track.point = best
            track.step *= 1 if way > 0.99 * track.step else 2 / (_points_along(len(best)) - 1)

    def _penalties(self, lowest: np.ndarray, chosen: np.ndarray) -> list[dict[int, float]]:
        """What a regime is sure to add to the bound, with a trace that puts the likeliest first."""
        found: list[dict[int, float]] = [{} for _ in lowest]
        for group in self._groups:
            for k in group.members:
                least, size = np.nanmin(lowest[k]), abs(np.nanmin(lowest[k]))
                for regime in range(len(self.problem.cells.catalogue.kind_at(k).regimes)):
                    if not (np.isfinite(lowest[k, regime]) or group.variables):
                        continue
                    rise = np.nan_to_num(lowest[k, regime] - least, nan=size)
                    sure = max(rise - _COARSENESS * size, 0.0) if len(group.members) == 1 else 0.0
                    found[k][regime] = 0.0 if regime == chosen[k] else sure + 1e-12 * (size + rise)
        return found


def _points_along(variables: int) -> int:
    return 9 if variables == 1 else 5


class _Found:
    """Each group's best site so far, with its members' policies there."""

    def __init__(self, items: int, groups: int, features: int) -> None:
        self.totals, self.points = np.full(groups, np.inf), dict[int, np.ndarray]()
        self.t1, self.wait = np.zeros((2, items))
        self.regime, self.levels = np.zeros(items, dtype=int), np.zeros((items, features))

    def keep(self, pricing: Pricing, sites: _Sites, best: Points, totals: np.ndarray) -> None:
        won = lowest_by(sites.group, totals)
        won = won[totals[won] < self.totals[sites.group[won]]]
        self.totals[sites.group[won]] = totals[won]
        self.points |= {int(sites.group[j]): sites.points[j] for j in won}
        best = best[np.isin(sites.site[sites.cells.item[best.cell]], won)]
        cells = sites.cells[best.cell]
        k = sites.item[cells.item]
        self.t1[k], self.wait[k], self.regime[k] = best.t1, best.wait, cells.regime
        self.levels[k] = pricing.problem.levels(cells, best.t1, best.wait, np.zeros(len(k)))
