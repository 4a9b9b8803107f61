"""A result table with what its rows come to, in figures and in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.order_facts import order_facts
from eoq_pyomo.files.item_table import ItemTable, joined
from eoq_pyomo.files.ties import Supplier
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.result import USABLE
from eoq_pyomo.studies.wording.figures import Units
from eoq_pyomo.studies.wording.item_plan import ItemPlan

_CALLED_FOR = ["reorder_point", "safety_stock", "trucks"]
_KEPT = ["name", "model", "status", "regime", "sense", "message"]
_FIGURES = ["multiple", "T", "t1", "Q", "objective", "bound", "saving", *_CALLED_FOR]


@dataclass(frozen=True)
class Answer:
    rows: pd.DataFrame
    """By position: the results, with planned, bill, waste, top_up, supplier, rule and advice."""
    units: Units


def answer_for(table: ItemTable, plan: pd.DataFrame, suppliers: Sequence[Supplier] = ()) -> Answer:
    """``plan`` is the table's result, and ``suppliers`` those of a joint plan."""
    units = Units(table.time_unit, table.currency)
    ours = plan.iloc[:, : plan.shape[1] - table.extra.shape[1]].reset_index(drop=True)
    rows = ours.reindex(columns=_KEPT + _FIGURES)
    rows["planned"] = rows["status"].isin(USABLE) & rows["Q"].notna()
    rows["saving"] = rows["saving"].mask(rows["saving"].abs() < 1e-9 * rows["objective"].abs(), 0)
    messages = rows["message"].tolist()
    for row, remark in table.remarks.items():
        if remark not in messages[row]:
            messages[row] = joined(messages[row], remark)

    bought_from = np.full(len(rows), "", dtype=object)
    for supplier in suppliers:
        bought_from[supplier.members] = supplier.name or ""
    alone = (bought_from == "") & any(bought_from)

    bill, waste, top_up = np.full((3, len(rows)), np.nan)
    rules, advice = [""] * len(rows), [""] * len(rows)
    if len(planned := np.flatnonzero(rows["planned"])):
        T, t1, Q, regimes = (rows[name].to_numpy()[planned] for name in ("T", "t1", "Q", "regime"))
        with numerics():
            catalogue, items = _catalogue(table, planned), np.arange(len(planned))
            facts = order_facts(catalogue, items, regimes, t1, T)
        bill[planned] = np.where(facts.bill > 0, facts.bill, np.nan)
        waste[planned] = np.where(facts.waste > 1e-12 * Q / T, facts.waste, np.nan)
        figures = rows[_CALLED_FOR].to_numpy().tolist()
        policies = zip(T.tolist(), t1.tolist(), Q.tolist(), regimes, strict=True)
        each = zip(planned.tolist(), items.tolist(), policies, facts.limits, strict=True)
        for row, item, policy, limits in each:
            numbers = catalogue.numbers_at(item)
            own = zip(_CALLED_FOR, figures[row], strict=True)
            numbers |= {name: figure for name, figure in own if not math.isnan(figure)}
            on_calendar = table.share(row) is not None or bool(catalogue.period[item])
            worded = ItemPlan(*policy, numbers, limits, on_calendar, units)
            top_up[row] = worded.top_up_level
            said = ["Ordered alone."] * bool(alone[row]) + worded.advice()
            rules[row], advice[row] = worded.rule(), " ".join(said)
    rows = rows.assign(bill=bill, waste=waste, top_up=top_up, supplier=bought_from)
    rows = rows.assign(message=messages, rule=rules, advice=advice)
    return Answer(rows, units)


def _catalogue(table: ItemTable, rows: np.ndarray) -> Catalogue:
    """Of some valid rows."""
    valid, invalid = table.checked_in_bulk()
    return Catalogue(valid[rows - np.searchsorted(sorted(invalid), rows)])
