"""The Pyomo model of a schedule under a forecast: each lot picks the periods that it covers.

It is linear, with the exact cost of each choice worked out beforehand.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.errors import InputError
from eoq_pyomo.item.naming import print_by_name
from eoq_pyomo.scheduling.forecasts import periods_of
from eoq_pyomo.scheduling.lot_kind import PEAK, SPOILED
from eoq_pyomo.scheduling.modelling.record import Record, add_objective, new_model, prepared
from eoq_pyomo.scheduling.wanted import Wanted

_MOST_CHOICES = 40_000
"""Over all the lots. Past that, one with more than its share of the demand may cover at most
``_LONGEST`` times its share of the periods."""
_LONGEST = 3
_ABSURD = 1e6
"""A lot of this many times the whole demand would only ruin the scaling."""


def forecast_model(wanted: Wanted, orders: int) -> pyo.ConcreteModel:
    assert wanted.forecast is not None
    lots, opening = prepared(wanted)
    periods = periods_of(lots, wanted, opening.lasts)
    busy = np.flatnonzero(periods.rates[0] > 0)
    if orders > len(busy):
        raise InputError(
            f"orders = {orders} is not allowed: only {len(busy)} periods have demand to meet."
        )
    longest = max(
        _MOST_CHOICES // (orders * (len(busy) - orders + 1)), _LONGEST * -(-len(busy) // orders)
    )
    first, last = np.triu_indices(len(busy))
    rates = periods.rates[0, busy]
    demand = rates.cumsum()[last] - rates.cumsum()[first] + rates[first]
    # The best lots are short where demand is high, and small where it is low.
    offered = (last - first < longest) | (demand <= rates.sum() / orders)
    possible = last - first <= len(busy) - orders
    caveat = ""
    if (possible & ~offered).any():
        caveat = (
            f"Lots that cover over {longest} periods with demand, and more than their share of "
            "it, were left out."
        )
    first, last = first[offered], last[offered]
    choices = periods.orders(0 * first, busy[first], busy[last] - busy[first] + 1)
    costs = lots.allowed_costs(choices)
    amounts, cost = lots.amounts(choices, costs.argmin(axis=1)), costs.min(axis=1)
    usable = np.isfinite(cost) & (choices.sums[PEAK, :, 0] < _ABSURD * wanted.forecast.sum())
    figures = {"time": choices.time, "T": choices.lasts, "Q": choices.sums[PEAK, :, 0]}
    amounts = {name: x for name, x in amounts.items() if x[usable].any()}

    definition, values = wanted.rows.item(0)
    arguments = {
        "forecast": wanted.forecast[0].tolist(),
        "period": wanted.period,
        "opening_stock": float(wanted.opening_stock[0]),
    }
    values = {name: value for name, value in values.items() if name != "demand_base"}
    signs = {name: lots.kind.terms[name] for name in amounts}
    model = new_model(Record(definition.name, values, arguments, signs, caveat=caveat), orders)
    flows: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for k, lot in model.lot.items():
        # Each lot before this one, and each after it, needs a period of its own.
        after = orders - 1 - k
        own = usable & (first >= k if k else first == 0)
        own = np.flatnonzero(own & (last < len(busy) - after if after else last == len(busy) - 1))
        spans = list(zip(busy[first[own]].tolist(), busy[last[own]].tolist(), strict=True))
        lot.covers = pyo.Var(spans, within=pyo.Binary, initialize=0)
        binaries = list(lot.covers.values())
        _add_figures(
            lot,
            binaries,
            {name: x[own] for name, x in figures.items()},
            choices.sums[SPOILED, own, 0],
        )
        lot.cost = print_by_name(pyo.Expression(list(amounts)))
        for name, amount in amounts.items():
            lot.cost[name] = _weighted(lots.kind.terms[name] * amount[own], binaries)
        lot.net_cost = print_by_name(
            pyo.Expression(expr=sum(lots.kind.terms[name] * lot.cost[name] for name in amounts))
        )
        for binary, start, end in zip(
            binaries, first[own].tolist(), last[own].tolist(), strict=True
        ):
            flows[k, start].append(binary)
            flows[k + 1, end + 1].append(-binary)
        if not binaries:
            raise InputError(
                f"orders = {orders} is not allowed: no lot that the terms allow can be lot {k}."
            )
    del flows[orders, len(busy)]
    model.follows = pyo.Constraint(
        [(k, int(busy[at])) for k, at in flows],
        rule={
            (k, int(busy[at])): pyo.quicksum(terms) == int(k == 0)
            for (k, at), terms in flows.items()
        },
    )
    add_objective(model, opening, lots.item_kind.maximises)
    return model


def _weighted(weights: np.ndarray, binaries: list[Any]) -> Any:
    return pyo.quicksum(
        weight * binary for weight, binary in zip(weights.tolist(), binaries, strict=True)
    )


def _add_figures(
    lot: Any, binaries: list[Any], figures: dict[str, np.ndarray], spoiled: np.ndarray
) -> None:
    """As bounded Vars, which a user can fix, and which give a disjunction a small big-M."""
    lot.defines = pyo.Constraint(list(figures))
    for name, levels in figures.items():
        lot.add_component(name, variable := pyo.Var(bounds=(0, float(levels.max(initial=0)))))
        lot.defines[name] = variable - _weighted(levels, binaries) == 0
    lot.spoiled = print_by_name(pyo.Expression(expr=_weighted(spoiled, binaries)))
