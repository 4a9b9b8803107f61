"""A start for a schedule model: the shortest path of so many lots, under what the user has added.

The constraints and disjunctions that concern one lot only are charged to it where it breaks them.
Constraints over several lots, and added costs, then move that path two times at a go.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyomo.core as pyo
from pyomo.gdp import Disjunction

from eoq_pyomo.building import shared_costs
from eoq_pyomo.checking.components import (
    EVERYWHERE,
    bounds_of,
    constant,
    nodes_of,
    owning_disjunct,
    sense_of,
    sole_objective,
)
from eoq_pyomo.compiling.to_casadi import Translator, column
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.scheduling.lot import Lot
from eoq_pyomo.scheduling.lot_kind import PEAK, SPOILED
from eoq_pyomo.scheduling.lots import LENGTH, SIZE, Lots, Orders

_QUANTITIES = ("time", "T", "Q", "spoiled", "net_cost")
_LEAST_CELLS, _CELLS_IN_A_LOT, _MOST_LOTS = 240, 24, 150_000
_CELLS_WITH_JUMPS, _MOST_CELLS_WITH_JUMPS = 80, 1200
"""Where prices or trucks jump, the grid must also find which lots lie on which side."""
_SWEEPS = 20


class Start(NamedTuple):
    times: np.ndarray
    chosen: list[Any]
    """The user's Disjuncts that suit those times."""


class _Rules:
    """How far each lot of a grid is from meeting a constraint on one of the model's lots."""

    def __init__(self, records: list[Lot], levels: np.ndarray) -> None:
        self._levels, self._symbols = levels, ca.SX.sym("x", len(_QUANTITIES))
        self._place = {
            id(lot.block.component(name)): (k, j)
            for k, lot in enumerate(records)
            for j, name in enumerate(_QUANTITIES)
        }

    def lots_in(self, expressions: list[Any]) -> set[int | None]:
        """The lots that they concern through those quantities; None for any other variable."""
        found: set[int | None] = set()
        for expression in expressions:
            for node in nodes_of(expression, lambda node: id(node) not in self._place):
                if id(node) in self._place:
                    found.add(self._place[id(node)][0])
                elif node.is_variable_type() and not node.fixed:
                    found.add(None)
        return found

    def lot_of(self, constraints: list[Any]) -> int | None:
        """The one lot that some constraints concern, through those quantities alone."""
        found = self.lots_in([constraint.body for constraint in constraints])
        return found.pop() if len(found) == 1 else None

    def over_all_lots(self, expressions: list[Any]) -> Callable[[list[Any]], np.ndarray]:
        """Their values, given each lot's places on the grid."""
        symbols = ca.SX.sym("x", len(self._place))

        def leaf(node: Any) -> Any:
            if id(node) in self._place:
                k, j = self._place[id(node)]
                return symbols[k * len(_QUANTITIES) + j]
            return None if node.is_expression_type() else constant(node)

        function = ArrayFunction(symbols, column(map(Translator(leaf), expressions)))
        return lambda path: function(
            [level for at in path for level in self._levels[:, at]],
            np.broadcast_shapes(*map(np.shape, path)),
        )

    def miss(self, constraints: list[Any]) -> np.ndarray:
        def leaf(node: Any) -> Any:
            if id(node) in self._place:
                return self._symbols[self._place[id(node)][1]]
            return None if node.is_expression_type() else constant(node)

        total = np.zeros(self._levels.shape[1])
        for constraint in constraints:
            function = ArrayFunction(self._symbols, Translator(leaf)(constraint.body))
            total += _outside(function(list(self._levels), total.shape)[0], *bounds_of(constraint))
        return total


def _outside(level: np.ndarray, low: Any, high: Any) -> np.ndarray:
    """As a share of the usual distance from the bounds."""
    miss = np.nan_to_num(np.abs(level - np.clip(level, low, high)), nan=np.inf)
    missed = miss[np.isfinite(miss) & (miss > 0)]
    return miss / (np.median(missed) if len(missed) else 1.0)


def _added(model: Any, records: list[Lot]) -> tuple[list[Any], list[tuple[Any, list[list[Any]]]]]:
    """The user's constraints that always hold; and their disjunctions, with each case's."""
    ours = {id(each) for lot in records for each, _ in lot.constraints}
    ours |= {id(lot.block.component("regime")) for lot in records}
    ours |= {id(model.component(name)) for name in ("arrives", "ends")}
    inside = defaultdict(list)
    for each in model.component_data_objects(pyo.Constraint, active=True, descend_into=EVERYWHERE):
        if ours.isdisjoint((id(each), id(each.parent_component()))):
            inside[id(owning_disjunct(each))].append(each)
    disjunctions = [
        (each, [inside[id(case)] for case in each.disjuncts])
        for each in model.component_data_objects(Disjunction, active=True)
        if id(each.parent_component()) not in ours
    ]
    return inside[id(None)], disjunctions


def _ties(
    model: Any, rules: _Rules, constraints: list[Any], charge: float
) -> Callable[[list[Any]], np.ndarray]:
    """What added costs, and constraints over several lots, charge a path."""
    concerned = [(each, rules.lots_in([each.body])) for each in constraints]
    ties = [each for each, found in concerned if len(found) > 1 and None not in found]
    sense, objective = sense_of(model), sole_objective(model).expr
    added = sense * objective - sum(lot.net_cost for lot in model.lot.values())
    if None in rules.lots_in([added]):
        added = sum(x for x in shared_costs(model).values() if None not in rules.lots_in([x]))
    values, scales = rules.over_all_lots([added, *(each.body for each in ties)]), {}

    def charged(path: list[Any]) -> np.ndarray:
        total, *levels = values(path)
        for k, level in enumerate(levels):
            miss = np.abs(level - np.clip(level, *bounds_of(ties[k])))
            if k not in scales and (missed := miss[np.isfinite(miss) & (miss > 0)]).size:
                scales[k] = np.median(missed)
            total = total + charge * miss / scales.get(k, 1.0)
        return np.where(np.isfinite(total), total, np.inf)

    return charged


def _moved_in_pairs(
    path: list[Any], own: list[np.ndarray], ties: Callable[[list[Any]], np.ndarray], longest: int
) -> list[Any]:
    """Put two neighbouring times at their best places, for as long as that helps.

    ``own`` has what each lot is charged by itself, at each place: by its end and then its length.
    """
    count, edges = len(path), [0, *(at // longest + 1 for at in path)]
    for _ in range(_SWEEPS):
        before = list(edges)
        for k in range(max(count - 2, min(count - 1, 1))):
            free = min(2, count - 1)
            low, high = edges[k], edges[k + free + 1]
            inner = np.indices((high - low,) * free).reshape(free, -1) + low
            lengths = np.diff(inner, axis=0, prepend=low, append=high)
            inner = inner[:, ((lengths > 0) & (lengths <= longest)).all(axis=0)]
            tried = [*edges[: k + 1], *inner, *edges[k + free + 1 :]]
            places = [(end - 1) * longest + end - start - 1 for start, end in pairwise(tried)]
            totals = ties(places) + sum(own[j][places[j]] for j in range(k, k + free + 1))
            if np.isfinite(totals).any():
                edges[k + 1 : k + free + 1] = inner[:, totals.argmin()].tolist()
        if edges == before:
            break
    return [(end - 1) * longest + end - start - 1 for start, end in pairwise(edges)]


def start_on_grid(model: Any, records: list[Lot], lots: Lots, start: float, end: float) -> Start:
    count = len(records)
    cells = max(_LEAST_CELLS, _CELLS_IN_A_LOT * count)
    if lots.item_kind.has_trucks or lots.low[SIZE].any():
        cells = max(cells, min(_CELLS_WITH_JUMPS * count, _MOST_CELLS_WITH_JUMPS))
    cells = count * -(-cells // count)
    longest = min(cells, max(_MOST_LOTS // cells, 4 * cells // count))
    grid = np.linspace(start, end, cells + 1)
    last, length = np.indices((cells, longest)).reshape(2, -1) + 1
    first, items = (last - length).clip(0), np.zeros(len(last), dtype=int)
    time, lasts = grid[first], grid[last] - grid[first]
    orders = Orders(items, time, lasts, lots.sums(items, time, lasts))

    costs = uncharged = lots.costs(*orders)
    even = (length == cells // count) & (last >= length)
    # A limit is charged for and not enforced, as no lot on a grid need meet it exactly.
    charge = 1e4 * count * (np.median(np.abs(costs[even])) + lots.number("order_cost")[0])
    for axis, level in ((LENGTH, lasts[:, None]), (SIZE, orders.sums[PEAK])):
        miss = np.abs(level - level.clip(lots.low[axis, 0], lots.high[axis, 0]))
        costs = costs + charge * np.nan_to_num(miss / level, nan=np.inf)
    cost = np.where(last >= length, costs.min(axis=1), np.inf)
    net_cost = uncharged[np.arange(len(costs)), costs.argmin(axis=1)]
    levels = np.array([time, lasts, *orders.sums[[PEAK, SPOILED], :, 0], net_cost])

    rules, misses = _Rules(records, levels), defaultdict[int, Any](float)
    constraints, disjunctions = _added(model, records)
    for constraint in constraints:
        if (k := rules.lot_of([constraint])) is not None:
            misses[k] += rules.miss([constraint])
    cases = []
    for disjunction, parts in disjunctions:
        if (k := rules.lot_of([each for part in parts for each in part])) is not None:
            barred = [
                x.indicator_var.fixed and not x.indicator_var.value for x in disjunction.disjuncts
            ]
            each = np.array(
                [
                    rules.miss(part) + (np.inf if no else 0)
                    for part, no in zip(parts, barred, strict=True)
                ]
            )
            misses[k] += each.min(axis=0)
            cases.append((k, disjunction, each.argmin(axis=0).astype(np.int8)))

    least, choices = np.append(0.0, np.full(cells, np.inf)), []
    own = []
    for k, lot in enumerate(records):
        for variable, level in ((lot.block.time, time), (lot.block.T, lasts)):
            low, high = (variable.value,) * 2 if variable.fixed else bounds_of(variable)
            misses[k] += _outside(level, low, high)
        own.append(cost + charge * misses.pop(k))
        totals = (least[first] + own[k]).reshape(cells, longest)
        choices.append(totals.argmin(axis=1) + longest * np.arange(cells))
        least = np.append(np.inf, totals.min(axis=1))
    if not np.isfinite(least[-1]):
        return Start(np.linspace(start, end, count + 1), [])
    path = [choices[-1][-1]]
    for choice in choices[-2::-1]:
        path.insert(0, choice[first[path[0]] - 1])
    path = _moved_in_pairs(path, own, _ties(model, rules, constraints, charge), longest)
    chosen = [disjunction.disjuncts[best[path[k]]] for k, disjunction, best in cases]
    return Start(np.append(time[path], end), chosen)
