"""Fills the report's template."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from eoq_pyomo.studies.reporting.item_plots import ItemPlots

_PAGE = 50
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_MOST_PROBLEMS = 20
_STATUS = {
    "solved": "planned",
    "feasible": "unfinished",
    "invalid": "bad data",
    "infeasible": "limits conflict",
    "no_finite_optimum": "no best cycle",
    "failed": "solver failed",
}


class _Column(NamedTuple):
    head: str
    cells: list[str]
    numeric: bool


def render(
    title: str,
    plan: pd.DataFrame,
    extra: pd.DataFrame,
    item_plots: Sequence[ItemPlots],
    selection: str,
    solver: str,
) -> str:
    plan = plan.reset_index(drop=True)
    solved = plan["status"] == "solved"
    profit = plan["sense"] == "maximize"
    words = plan["status"].map(_STATUS)
    regimes = plan["regime"].replace("single", "").str.replace("_", " ")
    ours = plan.iloc[:, : plan.shape[1] - extra.shape[1]]
    asked = ours.reindex(columns=["reorder_point", "safety_stock", "trucks", "saving"])
    columns = {
        "Item": plan["name"],
        "Status": words,
        "Order, units": plan["Q"],
        "Every": plan["T"],
        "Out of stock for": (plan["T"] - plan["t1"]).where(plan["t1"] < plan["T"] * (1 - 1e-9)),
        "Reorder point": asked["reorder_point"],
        "Safety stock": asked["safety_stock"],
        "Trucks": asked["trucks"],
        "Cost": plan["objective"].mask(profit),
        "Profit": plan["objective"].where(profit),
        "Saving": asked["saving"],
        "Situation": (regimes + " " + plan["message"]).str.strip().where(solved, ""),
        "Model": plan["model"],
    }
    if (plan["model"] == "general").all():
        del columns["Model"]
    shown = [_column(head, cells) for head, cells in columns.items()]
    shown = shown[:3] + [column for column in shown[3:] if any(column.cells)]
    # In a row with no plan, the message takes the place of all that follows the status.
    span = len(shown) - 2
    shown += [_carried(head, cells) for head, cells in extra.items()]
    plotted = {each.row for each in item_plots}
    order = sorted(range(len(plan)), key=solved.tolist().__getitem__)

    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figure, "whole": "{:,}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        title=title,
        solver=solver,
        total=len(plan),
        planned=int(solved.sum()),
        costs=plan.loc[solved & ~profit, "objective"].tolist(),
        profits=plan.loc[solved & profit, "objective"].tolist(),
        savings=asked["saving"].dropna().tolist(),
        orders=float((1 / plan.loc[solved, "T"]).sum()),
        models=set(plan.loc[solved, "model"]),
        kinds=words[~solved].value_counts().to_dict(),
        problems=plan.assign(status=words)[~solved].head(_MOST_PROBLEMS).to_dict("records"),
        heads=[column.head for column in shown],
        table={
            "page": _PAGE,
            "numeric": [column.numeric for column in shown],
            "rows": [[column.cells[row] for column in shown] for row in order],
            "messages": plan.loc[~solved, "message"].tolist(),
            "span": span,
            "plots": {k: row for k, row in enumerate(order) if row in plotted},
        },
        item_plots=[(each, plan.iloc[each.row].to_dict()) for each in item_plots],
        selection=selection,
    )


def figure(number: float) -> str:
    """A number to five digits, or to the unit if it has more."""
    if not math.isfinite(number):
        return ""
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e15 else f"{number:,.5g}"


def _column(head: str, cells: pd.Series) -> _Column:
    numeric = cells.dtype.kind == "f"
    return _Column(head, list(map(figure if numeric else str, cells.tolist())), numeric)


def _carried(head: Any, cells: pd.Series) -> _Column:
    """One of the user's own columns, as written. It sorts as numbers if that is all it holds."""
    pairs = zip(cells.tolist(), cells.isna().tolist(), strict=True)
    texts = ["" if blank else str(cell) for cell, blank in pairs]
    return _Column(str(head), texts, all(_NUMBER.fullmatch(text) for text in texts if text))
