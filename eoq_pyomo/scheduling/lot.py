"""One lot on a Pyomo block: a cycle whose demand is the calendar's, from the time it arrives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.item.algebra import Polynomial, absent, plus, times, trim
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.demand import Demand
from eoq_pyomo.item.naming import print_by_name
from eoq_pyomo.item.parameters import Values
from eoq_pyomo.item.record import Item

TREND = ("demand_base", "demand_slope", "demand_curvature")


class Lot(Item):
    """The record of a lot's block. Its costs are amounts for the whole lot, and ``solve`` does not
    take it for an item that is ordered for ever."""

    attribute = "_eoq_lot"

    def limit_to_first_root(self, name: str, axis: str, rate: Polynomial, words: str) -> None:
        """Demand has been checked over the whole horizon, and may start at 0."""


def shared_params(model: Any, definition: Model, values: Values) -> dict[str, Any]:
    """Put the Params that all the lots use on a model."""
    holder = Lot(model, definition, {})
    model.del_component(holder.parts)
    numbers = {name: each for name, each in values.items() if not isinstance(each, str)}
    return {
        name: holder.parameter(name, numbers[name])
        for name in definition.parameters
        if name in numbers
    }


def declare_lot(
    block: Any,
    model: Model,
    values: Values,
    effects: frozenset[str],
    params: Mapping[str, Any],
    cycle_type: type[Cycle] = Cycle,
) -> tuple[Lot, Cycle]:
    """The block gets the Vars ``time`` and ``T``, whose bounds are the caller's to set."""
    lot = Lot(block, model, {name: each for name, each in values.items() if isinstance(each, str)})
    lot.effects, lot.params = effects, dict(params)
    block.time = pyo.Var()
    trend = Demand(trim([params.get(name, 0) for name in TREND]), params.get("demand_growth", 0))
    for name, coefficient in zip(TREND, trend.from_time(block.time).polynomial, strict=False):
        lot.params[name] = lot.express(name, coefficient)
    lot.variable("T", None, None)
    if "min_cycle" in params:
        lot.limit("shortest_cycle", "T", low=params["min_cycle"], term="min_cycle")
    if "max_cycle" in params:
        lot.limit("longest_cycle", "T", high=params["max_cycle"], term="max_cycle")

    cycle = cycle_type(lot)
    lot.express("spoiled", cycle.spoiled)
    amounts = lot.amounts(cycle)
    block.cost = print_by_name(pyo.Expression(list(amounts), rule=amounts))
    terms = (times(lot.sign(name), block.cost[name]) for name in amounts)
    block.net_cost = print_by_name(pyo.Expression(expr=plus(*terms)))
    return lot, cycle


class SummedCycle(Cycle):
    """A cycle that sets apart the quantities of its stock that are sums over its demand.

    A forecast's lot is the sum of its periods, so those are added up from lots of steady demand.
    """

    def _delivered_stock(self) -> Any:
        self.sums: dict[str, Any] = {}
        stock = super()._delivered_stock()
        self.demand = _SummedDemand(self, self.demand)  # type: ignore[assignment]
        return _SummedStock(self, stock)

    def summed(self, key: str, expression: Any) -> Any:
        if key not in self.sums:
            whole = 0.0 * self.T * self.T if absent(expression) else expression
            self.sums[key] = pyo.Expression(expr=whole)
            self.sums[key].construct()
        return self.sums[key]

    def weighted(self, key: str, weight: Polynomial, integral: Any) -> Any:
        """Weights may depend on the lot as a whole, as its price does, so they stay outside."""
        powers = [(k, factor) for k, factor in enumerate(weight) if not absent(factor)]
        return plus(*(x * self.summed(f"{key} {k}", integral([0] * k + [1])) for k, x in powers))

    def is_credit_end(self, time: Any) -> bool:
        return time is vars(self).get("credit_until")


class _SummedStock:
    """What is no such sum is left to the stock itself, and then depends on the demand's formula."""

    def __init__(self, cycle: SummedCycle, stock: Any) -> None:
        self._cycle, self._stock = cycle, stock
        self.peak, self.sold, self.spoiled = (
            cycle.summed(name, getattr(stock, name)) for name in ("peak", "sold", "spoiled")
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stock, name)

    def integral(self, weight: Polynomial = (1,)) -> Any:
        return self._cycle.weighted("stock", weight, self._stock.integral)

    def integral_after(self, cut: Any, fresh: Any) -> Any:
        late = self._stock.integral_after(cut, fresh)
        return self._cycle.summed("late stock", late) if self._cycle.is_credit_end(cut) else late

    def sales_before(self, cut: Any, fresh: Any, weight: Polynomial) -> Any:
        def sales(weight: Polynomial) -> Any:
            return self._stock.sales_before(cut, fresh, weight)

        summable = self._cycle.is_credit_end(cut)
        return self._cycle.weighted("early sales", weight, sales) if summable else sales(weight)


class _SummedDemand:
    def __init__(self, cycle: SummedCycle, demand: Demand) -> None:
        self._cycle, self._demand = cycle, demand

    def __getattr__(self, name: str) -> Any:
        return getattr(self._demand, name)

    def integral(self, end: Any, weight: Polynomial = (1,)) -> Any:
        if not (end is self._cycle.T or self._cycle.is_credit_end(end)):
            return self._demand.integral(end, weight)
        key = "demand" if end is self._cycle.T else "early demand"
        return self._cycle.weighted(key, weight, lambda each: self._demand.integral(end, each))
