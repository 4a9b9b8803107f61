"""Prices lots for some items of one kind, in each of their options."""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import EDGE, ORDER
from eoq_pyomo.item.purchasing import at_least
from eoq_pyomo.scheduling.lot import TREND
from eoq_pyomo.scheduling.lot_kind import PEAK, lot_kind

LENGTH, SIZE = range(2)


class Orders(NamedTuple):
    """Lots, by item and time. ``sums`` are indexed by sum, lot and option."""

    item: np.ndarray
    time: np.ndarray
    lasts: np.ndarray
    sums: np.ndarray


class Lots:
    """Its methods take some items, and arrays whose first axis runs over those.

    What they give has a last axis for the options, and sums have a first one besides.
    """

    def __init__(self, catalogue: Catalogue, index: int, trend: np.ndarray) -> None:
        """``trend`` has a, b and c for the items of the catalogue's kind at that index."""
        self.catalogue, self.members = catalogue, catalogue.members[index]
        self.item_kind = kind = catalogue.kinds[index]
        self.kind, self.numbers = lot_kind(kind), catalogue.numbers[index].copy()
        self._steady = self.numbers.copy()
        for name, column in zip(TREND, trend.T, strict=True):
            if name in kind.names:
                self.numbers[kind.names.index(name)] = column
        if "demand_growth" in kind.names:
            self._steady[kind.names.index("demand_growth")] = 0.0
        self.truck = catalogue.truck[self.members]
        least, most = catalogue.ranges[index]
        self._regime_ends = most[:, :, :ORDER].min(axis=2)
        least = np.stack([least[:, :, :ORDER].max(axis=2), least[:, :, ORDER]])
        most = np.stack([self._regime_ends, most[:, :, ORDER]])
        options = [self.kind.option_of == k for k in range(self.kind.switches.shape[1])]
        self.low = np.stack([least[..., own].min(axis=2) for own in options], axis=2)
        self.high = np.stack([most[..., own].max(axis=2) for own in options], axis=2)
        """Both by LENGTH or SIZE, item and option."""

    def __len__(self) -> int:
        return len(self.members)

    def number(self, name: str) -> np.ndarray:
        names = self.item_kind.names
        return self.numbers[names.index(name)] if name in names else np.zeros(len(self))

    def eased(self, length: np.ndarray, share: np.ndarray) -> Lots:
        """A copy whose limits give way by a length and a share of the size, for each item."""
        other = copy(self)
        other.low, other.high = self.low.copy(), self.high.copy()
        other.truck = self.truck * (1 + share)
        for side, sign in ((other.low, -1), (other.high, 1)):
            side[LENGTH] += sign * length[:, None]
            side[SIZE] *= 1 + sign * share[:, None]
        return other

    def _inputs(
        self, items: np.ndarray, time: Any, length: np.ndarray, numbers: np.ndarray
    ) -> tuple[list[Any], tuple[int, ...]]:
        shape = (*np.broadcast_shapes(np.shape(time), length.shape), self.kind.switches.shape[1])
        numbers = numbers[:, items].reshape(len(numbers), len(items), *[1] * (len(shape) - 1))
        inputs = [np.asarray(time)[..., None], length[..., None], *numbers, *self.kind.switches]
        return inputs, shape

    def sums(self, items: np.ndarray, time: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Under the items' trends."""
        return self.kind.sums(*self._inputs(items, time, length, self.numbers))

    def steady_sums(self, items: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Under a demand rate of 1."""
        sums = self.kind.sums(*self._inputs(items, 0.0, length, self._steady))
        return np.where(length[..., None] > 0, sums, 0.0)

    def last_unit(self, items: np.ndarray, length: np.ndarray) -> np.ndarray:
        """What one unit that is wanted at the very end adds to the sums."""
        return self.kind.last_unit(*self._inputs(items, 0.0, length, self._steady))

    def trucks(self, items: np.ndarray, size: np.ndarray) -> np.ndarray:
        capacity = self.truck[items].reshape(-1, *[1] * (size.ndim - 1))
        return at_least(size / capacity) if self.item_kind.has_trucks else np.zeros(1)

    def _priced(
        self, function: Any, items: np.ndarray, time: Any, length: np.ndarray, sums: np.ndarray
    ) -> np.ndarray:
        inputs, shape = self._inputs(items, time, length, self.numbers)
        return np.asarray(function([*inputs, self.trucks(items, sums[PEAK]), *sums], shape))

    def costs(
        self, items: np.ndarray, time: Any, length: np.ndarray, sums: np.ndarray
    ) -> np.ndarray:
        """Whether or not the limits allow the lots."""
        costs = self._priced(self.kind.cost, items, time, length, sums)[0]
        return np.where(np.isfinite(costs), costs, np.inf)

    def within(
        self, items: np.ndarray, length: np.ndarray, sums: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether each lot is long and large enough, and whether it is short and small enough."""
        shape = 2, len(items), *[1] * (length.ndim - 1), self.low.shape[-1]
        low = self.low[:, items].reshape(shape) * (1 - EDGE)
        high = self.high[:, items].reshape(shape) * (1 + EDGE)
        length, size = length[..., None], sums[PEAK]
        enough = (length >= low[LENGTH]) & (size >= low[SIZE])
        return enough, (length <= high[LENGTH]) & (size <= high[SIZE])

    def allowed_costs(self, orders: Orders) -> np.ndarray:
        """Infinite in the options that do not allow a lot."""
        enough, not_too_much = self.within(orders.item, orders.lasts, orders.sums)
        return np.where(enough & not_too_much, self.costs(*orders), np.inf)

    def totals(self, orders: Orders) -> np.ndarray:
        """Each item's cost for its lots."""
        return np.bincount(orders.item, self.allowed_costs(orders).min(axis=1), len(self))

    def amounts(self, orders: Orders, option: np.ndarray) -> dict[str, np.ndarray]:
        """Each term of each lot, signed as net cost."""
        amounts = self._priced(self.kind.amounts, *orders)[:, np.arange(len(option)), option]
        return {
            name: sign * x for (name, sign), x in zip(self.kind.terms.items(), amounts, strict=True)
        }

    def regimes(self, orders: Orders, option: np.ndarray) -> np.ndarray:
        """Each lot's regime: the first of its option that is not too short for it."""
        fits = orders.lasts[:, None] <= self._regime_ends[orders.item] * (1 + EDGE)
        return (fits & (self.kind.option_of == option[:, None])).argmax(axis=1)
