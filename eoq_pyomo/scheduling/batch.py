"""Schedules many items, kind by kind."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.catalogue.result_table import Results, in_order
from eoq_pyomo.scheduling.forecasts import Found, follow_forecasts
from eoq_pyomo.scheduling.lot_kind import PEAK
from eoq_pyomo.scheduling.lots import Lots, Orders
from eoq_pyomo.scheduling.opening import opening_lots
from eoq_pyomo.scheduling.trends import follow_trends
from eoq_pyomo.scheduling.wanted import Wanted

ORDER_COLUMNS = ["time", "placed", "Q", "lasts", "regime"]
FIGURES = ("objective", "fixed_interval", "saving", "opening_lasts", "left_over")
_AFTER_THE_TERMS = ["trucks", "overdue"]
_TOO_LARGE = "The costs are too large to compute with. Check the units."


@dataclass
class Schedules:
    items: Results
    """Each item's status, message and sense; its ``FIGURES``; and each term over the horizon."""
    parts: list[pd.DataFrame] = field(default_factory=list)

    @property
    def orders(self) -> pd.DataFrame:
        """By ``item``, its position, and time. A lot's terms are signed, as in a result table."""
        if not self.parts:
            return pd.DataFrame(columns=["item", *ORDER_COLUMNS])
        orders = pd.concat(self.parts).sort_values("item", kind="stable", ignore_index=True)
        terms = in_order(
            orders.columns.difference(["item", *ORDER_COLUMNS, *_AFTER_THE_TERMS], sort=False)
        )
        return orders.filter(["item", *ORDER_COLUMNS, *terms, *_AFTER_THE_TERMS])

    def put(self, rows: np.ndarray, other: Schedules) -> None:
        self.items.put(rows, other.items)
        self.parts += [part.assign(item=rows[part["item"]]) for part in other.parts]


def schedule_items(wanted: Wanted) -> Schedules:
    """If something goes wrong, the batch is halved until it is one item's."""
    found, rows = Schedules(Results.blank(len(wanted))), np.arange(len(wanted))
    try:
        catalogue = Catalogue(wanted.rows)
        for index, members in enumerate(catalogue.members):
            found.put(members, _of_one_kind(catalogue, index, wanted[members]))
    except Exception as error:
        found = Schedules(Results.blank(len(wanted)))
        if len(wanted) == 1:
            found.items.mark(0, "failed", f"{type(error).__name__}: {error}")
        for half in np.array_split(rows, 2) if len(wanted) > 1 else ():
            found.put(half, schedule_items(wanted[half]))
    return found


def lots_of(catalogue: Catalogue, index: int, wanted: Wanted) -> Lots | str:
    """The lots of the items of one kind, or why they cannot be scheduled."""
    kind = catalogue.kinds[index]
    if not kind.plain:
        return f"{kind.model.name} cannot be scheduled: a term adds variables or constraints."
    lots = Lots(catalogue, index, wanted.trend)
    if wanted.forecast is not None and not lots.kind.summable:
        return (
            f"{kind.model.name} cannot take a forecast: a term uses the demand rate or the stock "
            "at one moment. Give a trend and a horizon."
        )
    return lots


def _of_one_kind(catalogue: Catalogue, index: int, wanted: Wanted) -> Schedules:
    results, sense = Results.blank(len(wanted)), -1 if catalogue.kinds[index].maximises else 1
    results.words["sense"][:] = "minimize" if sense > 0 else "maximize"
    if isinstance(lots := lots_of(catalogue, index, wanted), str):
        results.words["status"][:], results.words["message"][:] = "invalid", lots
        return Schedules(results)
    opening = opening_lots(wanted)
    if wanted.forecast is None:
        found = follow_trends(lots, opening.lasts, wanted.horizon)
    else:
        found = follow_forecasts(lots, wanted, opening.lasts)

    orders, totals = order_table(lots, found.orders), lots.totals(found.orders)
    for name in dict.fromkeys([*lots.kind.terms, *opening.amounts]):
        own: Any = 0.0
        if name in lots.kind.terms:
            own = np.bincount(found.orders.item, orders[name], len(lots))
        results.column(name)[:] = own + sense * opening.amounts.get(name, 0.0)
    results.column("objective")[:] = sense * (totals + sum(opening.amounts.values()))
    compared = np.isfinite(found.interval_cost) & np.isin(np.arange(len(lots)), found.orders.item)
    results.column("fixed_interval")[compared] = found.interval[compared]
    saving = found.interval_cost - totals
    saving = np.where(saving > 1e-11 * np.abs(totals), saving, 0.0)
    results.column("saving")[compared] = saving[compared]
    stocked = wanted.opening_stock > 0
    if stocked.any():
        results.column("opening_lasts")[stocked] = opening.lasts[stocked]
        results.column("left_over")[stocked] = opening.left_over[stocked]
    _judge(results, lots, wanted, found, orders)
    return Schedules(results, [orders])


def order_table(lots: Lots, orders: Orders) -> pd.DataFrame:
    kind, option = lots.item_kind, lots.allowed_costs(orders).argmin(axis=1)
    sense = -1 if kind.maximises else 1
    size, regime = orders.sums[PEAK, :, 0], lots.regimes(orders, option)
    has_lead_time = "lead_time" in kind.model.purchasing and "lead_time" in kind.names
    placed = orders.time - has_lead_time * lots.number("lead_time")[orders.item]
    members = lots.members[orders.item]
    names: Any = lots.catalogue.regime_names(members, regime) if len(regime) else []
    table = {
        "item": orders.item,
        "time": orders.time,
        "placed": placed,
        "Q": size,
        "lasts": orders.lasts,
        "regime": names,
    }
    table |= {name: sense * amount + 0.0 for name, amount in lots.amounts(orders, option).items()}
    if kind.has_trucks:
        table["trucks"] = lots.trucks(orders.item, size)
    if has_lead_time:
        table["overdue"] = placed < -1e-12 * orders.time
    return pd.DataFrame(table)


def overdue_remark(count: int) -> str:
    orders = "The first order" if count == 1 else f"The first {count} orders"
    return f"{orders} would have to be placed before time 0."


def _judge(
    results: Results, lots: Lots, wanted: Wanted, found: Found, orders: pd.DataFrame
) -> None:
    results.words["status"][:] = "solved"
    for k in np.flatnonzero(~found.converged).tolist():
        results.mark(k, "feasible", "The solver did not converge: better times may exist.")
    if "overdue" in orders:
        for k, count in orders["item"][orders["overdue"]].value_counts().items():
            results.remark(k, overdue_remark(count))
    for k in np.flatnonzero(results.figures.get("left_over", np.zeros(0)) > 0).tolist():
        results.remark(
            k, f"{results.figures['left_over'][k]:.6g} units of the opening stock are left."
        )
    for k in np.flatnonzero(~np.isfinite(results.column("objective"))).tolist():
        results.clear(k)
        results.mark(k, "failed", _TOO_LARGE)
    for k in np.flatnonzero(np.isfinite(found.stuck_at)).tolist():
        results.clear(k)
        results.mark(k, *_why_not(lots, wanted, k, found.stuck_at[k]))


def _why_not(lots: Lots, wanted: Wanted, k: int, time: float) -> tuple[str, str]:
    levels = {name: lots.number(name)[k] for name in lots.item_kind.limiting_terms}
    terms = " and ".join(f"{name} = {x:g}" for name, x in levels.items() if 0 < x < np.inf)
    if not terms:
        return "failed", _TOO_LARGE
    if wanted.forecast is None and not lots.low[:, k].min(axis=1).any():
        return "failed", f"Too many orders would be needed within {terms}. Check the units."
    place = f"from time {time:.6g} to {wanted.horizon[k]:g}"
    if wanted.forecast is not None:
        period = round(time / wanted.period)
        place = f"from {wanted.labels[period] if wanted.labels else f'period {period + 1}'} on"
    return "infeasible", f"No orders meet the demand {place} within {terms}."
