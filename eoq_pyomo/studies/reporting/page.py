"""Fills the report's template."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.studies.joint_run import JointRun
from eoq_pyomo.studies.reporting.item_plots import ItemPlots
from eoq_pyomo.studies.wording import joint_plan
from eoq_pyomo.studies.wording.answer import Answer
from eoq_pyomo.studies.wording.figures import Units, rounded, same_decimals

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
    table: ItemTable,
    answer: Answer,
    run: JointRun | None,
    item_plots: Sequence[ItemPlots],
    selection: str,
    solver: str,
) -> str:
    plan, units, extra = answer.rows, answer.units, table.extra
    solved, profit = plan["planned"], plan["sense"] == "maximize"
    words = plan["status"].map(_STATUS)
    if run and not solved.any():  # The joint section gives the reason, once.
        plan = plan.assign(message=[table.remarks.get(row, "") for row in range(len(plan))])
    shown = _columns(plan, words, units)
    # In a row with no plan, the message takes the place of all that follows the status.
    span = len(shown) - 2
    carried = [_carried(head, cells) for head, cells in extra.items()]
    told = [column.cells for column in shown if column.head == "Supplier"]
    shown += [column for column in carried if column.cells not in told]
    plotted = {each.row for each in item_plots}
    order = sorted(range(len(plan)), key=solved.tolist().__getitem__)

    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"rounded": rounded, "money": units.money, "whole": "{:,}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        title=title,
        solver=solver,
        total=len(plan),
        planned=int(solved.sum()),
        costs=plan.loc[solved & ~profit, "objective"].tolist(),
        profits=plan.loc[solved & profit, "objective"].tolist(),
        savings=plan["saving"].dropna().tolist(),
        bills=plan["bill"].dropna().tolist(),
        wastes=plan["waste"].dropna().tolist(),
        has_levels=plan["reorder_point"].notna().any(),
        units=units,
        joint=run and _joint(run, units),
        notes=table.notes,
        unused=table.unused,
        warnings=_warnings(plan, table),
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


def _columns(plan: pd.DataFrame, statuses: pd.Series, units: Units) -> list[_Column]:
    """Our own columns, without those that no item fills."""
    profit, told = plan["sense"] == "maximize", plan[["rule", "advice", "message"]].to_numpy()
    advice = pd.Series(["\n".join(filter(None, texts)) for texts in told])
    money = f", {units.currency}" if units.currency else ""
    rate = f"{money} per {units.time}" if units.time else money
    columns = [
        _words("Item", plan["name"]),
        _words("Status", statuses),
        _words("What to do", advice.where(plan["planned"], "")),
        _words("Supplier", plan["supplier"].where(plan["planned"], "")),
        _figures("Order, units", plan["Q"]),
        _figures(f"Every, {units.time}s" if units.time else "Every", plan["T"]),
        _figures("Base cycles", plan["multiple"]),
        _figures("Reorder point", plan["reorder_point"].where(plan["top_up"].isna())),
        _figures("Top up to", plan["top_up"]),
        _figures(f"Order value{money}", plan["bill"], 2),
        _figures(f"Waste, units {units.per}" if units.time else "Waste, units", plan["waste"]),
        _figures(f"Cost{rate}", plan["objective"].mask(profit), 2),
        _figures(f"Profit{rate}", plan["objective"].where(profit), 2),
        _figures(f"Saving{rate}", plan["saving"], 2),
    ]
    if (plan["model"] != "general").any():
        columns.append(_words("Model", plan["model"]))
    return columns[:3] + [column for column in columns[3:] if any(column.cells)]


def _joint(run: JointRun, units: Units) -> dict[str, Any]:
    limits, suppliers = joint_plan.shared_limits(run, units), joint_plan.suppliers(run, units)
    used = same_decimals([limit.used for limit in limits], 2)
    smallest = same_decimals([each.smallest for each in suppliers], 2)
    minimum = same_decimals([each.minimum for each in suppliers], 2)
    return {
        "result": run.result,
        "in_step": bool(run.request.suppliers),
        "base_cycle": joint_plan.base_cycle(run.result, units),
        "breakdown": joint_plan.breakdown(run.result, units),
        "limits": list(zip(limits, used, _allowed(limits), strict=True)),
        "suppliers": list(zip(suppliers, smallest, minimum, strict=True)),
        "has_minimum": any(minimum),
        "alone": joint_plan.ordered_alone(run),
        "conflicts": joint_plan.conflicts(run, units),
    }


def _allowed(limits: Sequence[joint_plan.LimitUse]) -> list[str]:
    sides = same_decimals([side for each in limits for side in (each.at_least, each.at_most)], 2)
    cells = []
    for limit, low, high in zip(limits, sides[::2], sides[1::2], strict=True):
        if math.isinf(limit.at_least):
            cells.append(high)
        elif math.isinf(limit.at_most):
            cells.append(f"at least {low}")
        else:
            cells.append(f"exactly {low}" if low == high else f"{low} to {high}")
    return cells


def _warnings(plan: pd.DataFrame, table: ItemTable) -> dict[str, list[str]]:
    """Each warning about a row, with the names of the items that have it."""
    found: dict[str, list[str]] = {}
    for row, (name, planned, message) in enumerate(plan[["name", "planned", "message"]].to_numpy()):
        if warning := message if planned else table.remarks.get(row):
            found.setdefault(warning, []).append(name)
    return found


def _words(head: str, cells: pd.Series) -> _Column:
    return _Column(head, list(map(str, cells.tolist())), False)


def _figures(head: str, cells: pd.Series, least_decimals: int = 0) -> _Column:
    return _Column(head, same_decimals(cells.tolist(), least_decimals), True)


def _carried(head: Any, cells: pd.Series) -> _Column:
    """One of the user's own columns, as written. It sorts as numbers if that is all it holds."""
    pairs = zip(cells.tolist(), cells.isna().tolist(), strict=True)
    texts = ["" if blank else str(cell) for cell, blank in pairs]
    return _Column(str(head), texts, all(_NUMBER.fullmatch(text) for text in texts if text))
