"""Many items' numbers in arrays, grouped by kind."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from eoq_pyomo.arrays.kinds import Kind, kind_of, regime_name
from eoq_pyomo.item.horizon import Horizon, horizon
from eoq_pyomo.item.parameters import Values, flatten
from eoq_pyomo.item.populate import effects_needed
from eoq_pyomo.item.production import crest_time
from eoq_pyomo.item.purchasing import safety_factor
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.rows import Checked, Rows

_Groups = dict[Kind, list[tuple[np.ndarray, dict[str, np.ndarray]]]]
"""For each kind, some of its items with their numbers by name."""


class Catalogue:
    """Checked items, numbered in the order given.

    Item i has the kind ``kinds[kind[i]]`` and the numbers ``numbers[kind[i]][:, column[i]]``.
    ``effects`` gives each item's structure where it is not the least that its values need.
    """

    def __init__(
        self,
        items: Sequence[Checked] | Rows,
        effects: Sequence[frozenset[str]] | None = None,
    ) -> None:
        self._fill(self._group(Rows.of(items), effects), len(items))

    def _fill(self, groups: _Groups, count: int) -> None:
        self.kinds = list(groups)
        self.kind, self.column = np.empty(count, dtype=int), np.empty(count, dtype=int)
        self.shortages = np.empty(count, dtype=bool)
        self.horizon = Horizon(*np.empty((len(Horizon._fields), count)))
        self.period, self.case, self.truck, self.mean_case = np.zeros((4, count))
        """Each item's step in T and in Q, a truck's load, and the size of cases on a calendar."""
        self.counts_cases = np.zeros(count, dtype=bool)
        """Where the whole cases within a mean order matter, as they do to a least order value."""
        self.members: list[np.ndarray] = []
        self.numbers: list[np.ndarray] = []
        self.ranges: list[tuple[np.ndarray, np.ndarray]] = []
        for index, (kind, parts) in enumerate(groups.items()):
            members = np.concatenate([rows for rows, _ in parts])
            named = {
                name: np.concatenate([columns[name] for _, columns in parts])
                for name in parts[0][1]
            }
            scales = horizon(named, kind.weibull, kind.model)
            for target, scale in zip(self.horizon, scales, strict=True):
                target[members] = scale
            if "safety_factor" in kind.names:
                named["safety_factor"] = safety_factor(named)
            self.period[members] = named.get(kind.steps.get("T", ""), 0.0)
            self.case[members] = named.get(kind.steps.get("Q", ""), 0.0)
            self.truck[members] = named["truck_capacity"] if kind.has_trucks else 0.0
            self.mean_case[members] = named["order_multiple"] if kind.rounds_up else 0.0
            numbers = np.array([named.get(name, scales.stock) for name in kind.names])
            if kind.plain:
                low, high = kind.ranges(numbers)
            else:
                low, high = np.zeros((2, len(members), 0, 3))
            if kind.plain and "crest_time" in kind.names:
                latest = np.minimum(high[:, 0, :2].min(axis=1), scales.stock)
                numbers[kind.names.index("crest_time")] = crest_time(named, latest)
            self.kind[members], self.column[members] = index, np.arange(len(members))
            self.shortages[members] = kind.shortages
            self.members.append(members)
            self.numbers.append(numbers)
            self.ranges.append((low, high))

    @staticmethod
    def of_items(items: Sequence[Item], values: Sequence[Values]) -> Catalogue:
        """The catalogue of items on Pyomo blocks, with the structure that they were built with."""
        pairs = [(item.model, own) for item, own in zip(items, values, strict=True)]
        return Catalogue(pairs, [item.effects for item in items])

    @staticmethod
    def _group(items: Rows, effects: Sequence[frozenset[str]] | None) -> _Groups:
        alike: dict[Hashable, tuple[list[int], list[Any], frozenset[str]]] = {}
        for row in np.unique(items.example).tolist():
            model, values = items.examples[row]
            flat = flatten(values)
            structure = effects[row] if effects else effects_needed(model, values)
            key = (model, tuple(flat), values.get("goal"), values.get("discount"), structure)
            examples, numbers, _ = alike.get(key) or alike.setdefault(key, ([], [], structure))
            examples.append(row)
            numbers.append(tuple(flat.values()))
        groups: _Groups = {}
        for examples, numbers, structure in alike.values():
            model, values = items.examples[examples[0]]
            kind, filled = kind_of(model, values, structure)
            rows = np.flatnonzero(np.isin(items.example, examples))
            table = np.array(numbers)[np.searchsorted(examples, items.example[rows])]
            columns = {
                name: items.columns[name][rows] if name in items.columns else column
                for name, column in zip(flatten(values), table.T, strict=True)
            }
            columns |= {name: np.full(len(rows), number) for name, number in filled.items()}
            groups.setdefault(kind, []).append((rows, columns))
        return groups

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def counted(self) -> np.ndarray:
        """Which items have whole numbers to settle."""
        return (self.period + self.case > 0) | self.stretched

    @property
    def stretched(self) -> np.ndarray:
        """Which items have figures that jump or bend as Q passes a whole truck or case."""
        return (self.truck > 0) | self.counts_cases

    def count_cases(self, items: np.ndarray) -> None:
        self.counts_cases[items] = self.mean_case[items] > 0

    def varied(self, items: np.ndarray, numbers: Mapping[str, np.ndarray]) -> Catalogue:
        """A catalogue of copies of some items, with other numbers where those are not NaN."""
        groups: _Groups = {}
        for index in np.unique(self.kind[items]):
            rows, kind = np.flatnonzero(self.kind[items] == index), self.kinds[index]
            named = dict(zip(kind.names, self.numbers_of(items[rows]), strict=True))
            for name in named.keys() & numbers.keys():
                named[name] = np.where(
                    np.isnan(numbers[name][rows]), named[name], numbers[name][rows]
                )
            groups.setdefault(kind, []).append((rows, named))
        other = copy(self)
        other._fill(groups, len(items))
        return other

    def copied(self) -> Catalogue:
        """A copy whose steps may be changed."""
        other = copy(self)
        other.period, other.case = self.period.copy(), self.case.copy()
        other.counts_cases = self.counts_cases.copy()
        return other

    def number(self, name: str) -> np.ndarray:
        """One parameter of every item; 0 where an item lacks it."""
        found = np.zeros(len(self))
        for kind, members, numbers in zip(self.kinds, self.members, self.numbers, strict=True):
            if name in kind.names:
                found[members] = numbers[kind.names.index(name)]
        return found

    def without(self, terms: Collection[str]) -> Catalogue:
        """A copy in which the limits that some parameters set do not hold."""
        freer = copy(self)
        freer.ranges = [
            kind.ranges(numbers, terms) if kind.plain else ranges
            for kind, numbers, ranges in zip(self.kinds, self.numbers, self.ranges, strict=True)
        ]
        freer.period = self.period * ("cycle_multiple" not in terms)
        freer.case = self.case * ("order_multiple" not in terms)
        return freer

    def kind_at(self, item: int) -> Kind:
        return self.kinds[self.kind[item]]

    def numbers_of(self, items: np.ndarray) -> np.ndarray:
        """The numbers of some items of one kind, with a column for each."""
        return self.numbers[self.kind[items[0]]][:, self.column[items]]

    def numbers_at(self, item: int) -> dict[str, float]:
        numbers = self.numbers[self.kind[item]][:, self.column[item]]
        return dict(zip(self.kind_at(item).names, numbers.tolist(), strict=True))

    def regime_names(self, items: np.ndarray, regimes: np.ndarray) -> np.ndarray:
        """The names of the regimes of some items of one kind."""
        kind = self.kind_at(items[0])
        if "price_breaks[1,price]" not in kind.names:
            return np.array([regime_name(each, {}) for each in kind.regimes], dtype=object)[regimes]
        pairs = zip(items, regimes, strict=True)
        names = [regime_name(kind.regimes[regime], self.numbers_at(item)) for item, regime in pairs]
        return np.array(names, dtype=object)
