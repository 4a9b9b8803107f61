"""Splits a region where its blend of policies is furthest from being a plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE, ORDER, STOCK
from eoq_pyomo.joint.master import Blend
from eoq_pyomo.joint.pricing import Priced
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.recovery import Draft, leading, stacked
from eoq_pyomo.joint.region import Region

_WHOLE = 1e-6
_USED = 1e-9
"""A choice with less weight than this is no part of a blend."""
_TINY = 1e-300


def width(region: Region) -> float:
    """The ratio of the longest base cycle to the shortest."""
    return float(region.extras[0, 1] / region.extras[0, 0])


def close_in(region: Region, beat: float) -> list[Region]:
    """Split a wide range of base cycles in the middle, or nearer to the one that the items want."""
    low, high = region.extras[0]
    beat = np.clip(beat, low, high)
    cut = np.clip(np.sqrt(low * high), beat / 3, beat * 3)
    return _halves(region, "extras", (0,), cut, cut)


def _split_base_cycle(region: Region, beat: float) -> list[Region]:
    low, high = np.log(region.extras[0])
    cut = np.exp(np.clip(np.log(beat), (3 * low + high) / 4, (low + 3 * high) / 4))
    return _halves(region, "extras", (0,), cut, cut)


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
        parts += [] if region.multiples is None else [region.multiples[k]]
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


class _Stakes(NamedTuple):
    """For each item, how far a blend is from one policy, in terms of cost."""

    draft: Draft
    priced: np.ndarray
    """Its priced cost in the blend."""
    torn: np.ndarray
    """What is at stake in its other cells and multiples."""
    hump: np.ndarray
    """If it has only one: how much dearer the mean of its policies is than their blend."""


def _stakes(problem: Problem, blend: Blend) -> _Stakes:
    draft, share = leading(blend)
    weights, levels = blend.weights, stacked(blend, "levels")
    rates, costs = problem.rates(blend.prices), problem.stakes(levels)
    priced = (weights * (levels * rates).sum(axis=2)).sum(axis=0)
    lead_cost = (share * costs).sum(axis=0) / share.sum(axis=0)
    stake = np.abs(costs - lead_cost) + 1e-6 * np.abs(lead_cost) + _TINY
    torn = ((weights - share) * (weights > _USED) * stake).sum(axis=0)
    middle = problem.cells[draft.cell].values(problem.features, draft.t1, draft.wait).T
    hump = np.where(torn > 0, 0.0, (middle * rates).sum(axis=1) - priced)
    return _Stakes(draft, priced, torn, hump)


def split_large_hump(problem: Problem, region: Region, blend: Blend) -> list[Region]:
    """The parts if an item blends far-apart policies, which no range of base cycles would cure."""
    stakes = _stakes(problem, blend)
    if stakes.hump.max() > 0.01 * np.abs(stakes.priced).sum():
        return _split_times(problem, region, blend, stakes.hump)
    return []


def branch(
    problem: Problem, region: Region, blend: Blend, pinned: Priced | None, missing: float
) -> list[Region]:
    """The parts of a region; none if the blend shows nothing to split.

    ``pinned`` is the pricing at the blend's own base cycle, and ``missing`` how far the region's
    bound is from settling it.
    """
    draft, priced, torn, hump = _stakes(problem, blend)
    distances = problem.domains.distances(blend.extras) * region.undecided(problem)
    if region.multiples is not None and distances[0] > _WHOLE:
        return split_extra(problem, region, blend, np.arange(len(distances)) == 0)
    can_narrow = region.multiples is not None and width(region) > 1 + 1e-9
    if region.multiples is not None:
        # What each item loses by keeping in step with that one base cycle.
        loss = ((np.inf if pinned is None else pinned.values) - priced).clip(0)
        undecided = (torn > 0) | (draft.multiple == 0)
        if loss.sum() > max(0.25 * missing, 0.1 * torn.max(), 0.1 * hump.max()):
            worst = int(np.argmax(np.where(undecided, loss, -1)))
            if undecided[worst] and (loss[worst] >= 0.5 * loss.sum() or not can_narrow):
                return _split_item(problem, region, blend, worst, draft.cell[worst])
            if can_narrow:
                return _split_base_cycle(region, blend.extras[0])
        torn = np.where(draft.multiple == 0, np.maximum(torn, loss + _TINY), torn)

    if distances.max(initial=0) > _WHOLE:
        return split_extra(problem, region, blend, distances)
    if torn.max() > max(hump.max(), 0):
        worst = int(torn.argmax())
        return _split_item(problem, region, blend, worst, draft.cell[worst])
    if can_narrow and hump.max() < 0.25 * missing:
        return _split_base_cycle(region, blend.extras[0])
    return _split_times(problem, region, blend, hump) or split_extra(
        problem, region, blend, distances
    )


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


def _split_item(
    problem: Problem, region: Region, blend: Blend, item: int, cell: int
) -> list[Region]:
    """Split on an item's cell if the blend has several, else on its whole numbers."""
    used = blend.weights[:, item] > _USED
    if (stacked(blend, "cell")[used, item] != cell).any():
        cells = problem.cells
        same = cells.regime == cells.regime[cell]
        twins = np.isin(cells.item, _twins(problem, region, item))
        return [
            region.with_("allowed", (cells.item == item) & ~same, False),
            region.with_("allowed", twins & same, False),
        ]
    piece = stacked(blend, "piece")[used, item]
    if len(np.unique(stacked(blend, "multiple")[used, item])) == 1 and np.ptp(piece, axis=0).any():
        return _split_whole_numbers(problem, region, item, piece)
    assert region.multiples is not None
    cycles = (stacked(blend, "t1") + stacked(blend, "wait"))[used, item]
    multiples = stacked(blend, "multiple")[used, item]
    multiples = np.where(multiples > 0, multiples, cycles * blend.extras[0])
    least, most = region.multiples[item]
    cut = np.clip(np.floor((multiples.min() + multiples.max()) / 2), least, most - 1)
    return _split_range(problem, region, "multiples", (item,), cut, cut + 1)


def _split_whole_numbers(
    problem: Problem, region: Region, item: int, piece: np.ndarray
) -> list[Region]:
    """Split between the item's cases or periods, or else where it needs another truck."""
    catalogue, (steps, full) = problem.cells.catalogue, piece.T
    if steps.min() == steps.max():
        below = full.min()
        return _split_range(
            problem, region, "policies", (item, ORDER), below, below * (1 + 3 * EDGE)
        )
    axis, size = (
        (ORDER, catalogue.case[item]) if catalogue.case[item] else (CYCLE, catalogue.period[item])
    )
    cut = np.floor((steps.min() + steps.max()) / 2)
    return _split_range(problem, region, "policies", (item, axis), cut * size, (cut + 1) * size)
