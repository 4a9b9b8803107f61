"""Splits a region where its blend of policies is furthest from being a plan."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE, ORDER, STOCK
from eoq_pyomo.joint.drafts import leading, stacked
from eoq_pyomo.joint.master import Blend
from eoq_pyomo.joint.ordering.base_cycles import ALONE
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.region import Region

_WHOLE = 1e-6
_USED = 1e-9
"""A choice with less weight than this is no part of a blend."""
_TINY = 1e-300
_MANY = 4
_FAR_APART = 1.05
"""Base cycles in this ratio are split before the multiples that go with them."""
_UNLIKE = 2.0
"""An item's T is split first if it differs by this ratio, and its base cycle does too."""


def _halves(
    region: Region, name: str, index: tuple[int, ...], below: float, above: float
) -> list[Region]:
    return [region.with_(name, (*index, 1), below), region.with_(name, (*index, 0), above)]


def split_extra(problem: Problem, region: Region, blend: Blend, need: np.ndarray) -> list[Region]:
    """Split the undecided extra that most needs it, at the gap next to the blend's value."""
    undecided = np.flatnonzero(region.undecided(problem))
    if not len(undecided):
        return []
    j = int(undecided[need[undecided].argmax()])
    value = blend.extras[j].clip(*region.extras[j])
    return _halves(region, "extras", (j,), *problem.domains[j].gap_at(value, region.extras[j, 1]))


def _twins(problem: Problem, region: Region, item: int) -> np.ndarray:
    """The items that could swap policies with this one in any plan of the region, itself included.

    If one of them is to make a choice, it may as well be this one; the other branch then denies
    the choice to them all.
    """
    cells, catalogue, width = problem.cells, problem.cells.catalogue, len(problem.features)
    kind = catalogue.kind[item]
    numbers = catalogue.numbers[kind]
    alike = catalogue.members[kind][(numbers == numbers[:, [catalogue.column[item]]]).all(axis=0)]
    if len(alike) < 2:
        return np.array([item])
    columns = problem.matrix.tocsc()

    def traits(k: int) -> bytes:
        own, uses = cells.item == k, columns[:, k * width : (k + 1) * width]
        parts = [cells.regime[own], cells.low[own], cells.high[own], region.allowed[own]]
        parts += [problem.cost[k], uses.indptr, uses.indices, uses.data, region.policies[k]]
        parts += [] if cells.own is None else [cells.own[own]]
        if (bases := problem.base_cycles) is not None:
            parts += [
                region.multiples[k],
                bases.supplier[k],
                np.array(hash(bases.multiple_domains[k])),
            ]
        return b"|".join(part.tobytes() for part in parts)

    own = traits(item)
    return np.array([k for k in alike if traits(k) == own])


def _split_range(
    problem: Problem, region: Region, name: str, index: tuple[int, ...], below: float, above: float
) -> list[Region]:
    """Split a range of the item that ``index`` starts with."""
    twins = _twins(problem, region, index[0])
    return [
        region.with_(name, (*index, 1), below),
        region.with_(name, (twins, *index[1:], 0), above),
    ]


def branch(problem: Problem, region: Region, blend: Blend) -> list[Region]:
    """The parts of a region; none if the blend shows nothing to split."""
    distances = problem.domains.distances(blend.extras) * region.undecided(problem)
    if distances.max(initial=0) > _WHOLE:
        return split_extra(problem, region, blend, distances)
    torn, hump = _stakes(problem, blend)
    if torn.max() > max(hump.max(), 0):
        return _split_item(problem, region, blend, int(torn.argmax()))
    return _split_times(problem, region, blend, hump) or split_extra(
        problem, region, blend, distances
    )


def _stakes(problem: Problem, blend: Blend) -> tuple[np.ndarray, np.ndarray]:
    """For each item, how far a blend is from one policy, in terms of cost.

    First, what is at stake in its other cells and whole numbers. Then, if it has no others, how
    much dearer the mean of its policies is than their blend.
    """
    draft, share = leading(problem, blend)
    weights, levels = blend.weights, stacked(blend, "levels")
    rates, costs = problem.rates(blend.prices), problem.stakes(levels)
    priced = (weights * (levels * rates).sum(axis=2)).sum(axis=0)
    lead_cost = (share * costs).sum(axis=0) / share.sum(axis=0)
    stake = np.abs(costs - lead_cost) + 1e-6 * np.abs(lead_cost) + _TINY
    torn = ((weights - share) * (weights > _USED) * stake).sum(axis=0)
    middle = problem.levels(problem.cells[draft.cell], draft.t1, draft.wait, draft.multiple)
    settled = (np.bincount(problem.unit, torn) == 0)[problem.unit]
    return torn, np.where(settled, (middle * rates).sum(axis=1) - priced, 0.0)


def _split_times(problem: Problem, region: Region, blend: Blend, hump: np.ndarray) -> list[Region]:
    """Split the t1 or T of the item with the highest hump, or failing that the widest spread."""
    t1 = stacked(blend, "t1")
    times, used = np.stack([t1, t1 + stacked(blend, "wait")]), blend.weights > _USED
    least, most = np.where(used, times, np.inf).min(axis=1), np.where(used, times, 0).max(axis=1)
    spread = (most - least) / most[CYCLE]
    worst = int(hump.argmax() if hump.max() > 0 else spread.max(axis=0).argmax())
    axis = (STOCK, CYCLE)[spread[:, worst].argmax()]
    if spread[axis, worst] < 1e-7:
        return []
    low, high = least[axis, worst], most[axis, worst]
    cut = np.sqrt(max(low, 1e-4 * high) * high)
    return _split_range(problem, region, "policies", (worst, axis), cut, cut)


def _split_item(problem: Problem, region: Region, blend: Blend, item: int) -> list[Region]:
    """Split on an item's base cycle, multiple, cell or whole numbers, as the blend has several."""
    used = blend.weights[:, item] > _USED
    cell, multiple, piece, t1, wait = (
        stacked(blend, name)[used, item] for name in ("cell", "multiple", "piece", "t1", "wait")
    )
    bases = problem.base_cycles
    if bases is not None and (supplier := bases.supplier[item]) != ALONE:
        cycles, (least, most) = (t1 + wait) / multiple, np.sort(t1 + wait)[[0, -1]]
        all_differ = np.ptp(multiple) and min(most / least, cycles.max() / cycles.min()) > _UNLIKE
        if all_differ or (multiple.max() > _MANY and most > least * (1 + 1e-4)):
            # Many base cycles and multiples give much the same T, which is what the rows see.
            cut = np.sqrt(least * most)
            return _split_range(problem, region, "policies", (item, CYCLE), cut, cut)
        if np.ptp(piece[:, 2]) or cycles.max() > _FAR_APART * cycles.min():
            cut, domain = np.sqrt(cycles.min() * cycles.max()), bases.domains[supplier]
            ends = domain.gap_at(cut, cycles.max()) if np.ptp(piece[:, 2]) else (cut, cut)
            return _halves(region, "base_cycles", (supplier,), *ends)
    if np.ptp(multiple):
        cut = (multiple.min() + multiple.max()) // 2
        return _split_range(problem, region, "multiples", (item,), cut, cut + 1)
    if np.ptp(cell):
        cells = problem.cells
        place = np.arange(len(cells)) - np.searchsorted(cells.item, cells.item)
        early = place <= place[(cell.min() + cell.max()) // 2]
        twins = np.isin(cells.item, _twins(problem, region, item))
        return [
            region.with_("allowed", (cells.item == item) & ~early, False),
            region.with_("allowed", twins & early, False),
        ]
    return _split_whole_numbers(problem, region, item, piece[:, :2])


def _split_whole_numbers(
    problem: Problem, region: Region, item: int, piece: np.ndarray
) -> list[Region]:
    """Split between the item's cases or periods, or else where it needs another truck."""
    catalogue, (steps, full) = problem.cells.catalogue, piece.T
    if steps.min() == steps.max():
        below = full.min()
        ends = (1 - 3 * EDGE, 1) if catalogue.counts_cases[item] else (1, 1 + 3 * EDGE)
        return _split_range(problem, region, "policies", (item, ORDER), *below * np.array(ends))
    axis, size = (
        (ORDER, catalogue.case[item]) if catalogue.case[item] else (CYCLE, catalogue.period[item])
    )
    cut = np.floor((steps.min() + steps.max()) / 2)
    return _split_range(problem, region, "policies", (item, axis), cut * size, (cut + 1) * size)
