"""What a person sees of a plan or of a study."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from eoq_pyomo.cli.columns import Column, figures, fitted, paragraphs, significant, words
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.studies.joint_run import JointRun
from eoq_pyomo.studies.wording import joint_plan
from eoq_pyomo.studies.wording.answer import Answer, answer_for
from eoq_pyomo.studies.wording.figures import Units, counted, same_decimals

_GOALS = {"minimize": "cost", "maximize": "profit"}
_MANY_ITEMS = 100


def plan_screen(answer: Answer) -> str:
    """A row of figures for each item, with its plan in words beneath."""
    rows, units = answer.rows, answer.units
    goals = rows["sense"].map(_GOALS).where(rows["planned"], "")
    columns = [words(name, rows[name].tolist()) for name in ("name", "status")]
    columns += [words("supplier", rows["supplier"].tolist())] if any(rows["supplier"]) else []
    columns += [_numbers(rows, "multiple")] if rows["multiple"].notna().any() else []
    columns += [_numbers(rows, name) for name in ("T", "Q", "objective")]
    columns += [_numbers(rows, "bound")] if rows["bound"].notna().any() else []
    goal = " or ".join(sorted(set(goals) - {""}))
    if " or " in goal:
        columns.append(words("goal", goals.replace("cost", "").tolist()))
        goal = "cost, or where marked the profit,"
    legend = [f"T is the time between orders{f', in {units.time}s' if units.time else ''}"]
    legend += ["Q the units in one", f"objective the {goal} {units.per}"]
    if any(rows["supplier"]):
        legend.append("multiple the supplier's base cycles from one order to the next")
    for head, name, decimals, meaning in (
        ("value", "bill", 2, "the bill for one order"),
        ("waste", "waste", 0, f"the units that spoil {units.per}"),
        ("saving", "saving", 2, f"the gain {units.per} against today's order"),
    ):
        if rows[name].notna().any():
            cells = same_decimals(rows[name].tolist(), decimals)
            columns.append(figures(head, [cell.replace(",", "") for cell in cells]))
            legend.append(f"{head} {meaning}")
    beneath = rows[["rule", "advice", "message"]].to_numpy().tolist()
    leaving = ["bound", "waste", "multiple", "value", "saving", "goal"]
    if any(rows["supplier"]):
        leaving = ["waste", "value", "goal", "supplier", "multiple"]
    movable = dict.fromkeys(leaving, "below")
    text = fitted(columns, beneath, movable, long_first=True)
    if not goal:
        return text
    notes = "; ".join(legend) + "."
    notes += f" Money is in {units.currency}." if units.currency else ""
    if rows["reorder_point"].notna().any():
        notes += " Stock levels count what is on hand and on order, less any backlog."
    return f"{text}\n{paragraphs(notes, hang='')}"


def joint_screen(run: JointRun) -> str:
    """What the items share, and their plans."""
    answer = answer_for(run.request.table, run.plan, run.request.suppliers)
    result, units = run.result, answer.units
    said = [joint_plan.base_cycle(result, units)]
    said += [
        f"The limit on {limit.name} {limit.verdict}."
        for limit in joint_plan.shared_limits(run, units)
    ]
    shared = [
        paragraphs(replace(result, suppliers=result.suppliers.head(0)).heading()),
        paragraphs("\n".join(filter(None, said))),
        _suppliers(run, units),
    ]
    items = plan_screen(answer)
    # Above a long table, the summary would scroll out of sight.
    parts = [items, *shared] if len(run.plan) > _MANY_ITEMS else [*shared, items]
    return "\n".join(filter(None, parts))


def _suppliers(run: JointRun, units: Units) -> str:
    if not (suppliers := joint_plan.suppliers(run, units)):
        return ""
    columns = [
        words("supplier", [each.name for each in suppliers]),
        figures("items", [str(each.items) for each in suppliers]),
        words("base cycle", [each.every for each in suppliers]),
    ]
    for head, values in (
        ("smallest order", [each.smallest for each in suppliers]),
        ("minimum", [each.minimum for each in suppliers]),
    ):
        if any(cells := same_decimals(values, 2)):
            columns.append(figures(head, [cell.replace(",", "") for cell in cells]))
    beneath = [[f"The minimum {each.verdict}."] if each.verdict else [] for each in suppliers]
    table = fitted(columns, beneath, {}, long_first=True)
    return table + paragraphs(joint_plan.ordered_alone(run))


def schedule_screen(rows: pd.DataFrame, table: ItemTable) -> str:
    """Each item's totals in words, and its orders beneath."""
    units, parts = Units(table.time_unit, table.currency), []
    starts = np.flatnonzero(rows["order"].fillna(1) == 1)
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        first, orders = rows.iloc[start], rows.iloc[start:end].dropna(subset="order")
        said = paragraphs(
            f"{first['name']}: {_totals(first, len(orders), units)} {first['message']}".strip()
        )
        parts.append(said + (_orders(orders) if len(orders) else ""))
    if rows["order"].notna().any():
        times = f" Times are in {units.time}s." if units.time else ""
        parts.append(paragraphs(f"Q is the units in an order.{times}", hang=""))
    return "\n".join(parts)


def _totals(first: pd.Series, count: int, units: Units) -> str:
    if pd.isna(first["objective"]):
        return f"{first['status']}."
    total = f"{_GOALS[first['sense']]} {units.money(first['objective'])}"
    said = f"{counted(str(count), 'order')}, {total}"
    if pd.notna(interval := first.get("fixed_interval")):
        matters = first["saving"] > 1e-7 * abs(first["objective"])
        gain = f"{units.money(first['saving'])} better than" if matters else "the same as"
        said += f", {gain} ordering {units.every(interval)}"
    return f"{said}."


def _orders(orders: pd.DataFrame) -> str:
    def when(head: str, time: str, date: str) -> Column:
        if date in orders:
            return words(head, orders[date].astype(str).tolist())
        return figures(head, same_decimals(orders[time].tolist()))

    columns = [figures("order", orders["order"].astype(str).tolist())]
    columns += [when("placed", "placed", "placed_date")] * bool(
        (orders["placed"] < orders["time"]).any()
    )
    if "period" in orders:
        columns.append(figures("period", orders["period"].astype(str).tolist()))
    columns += [when("arrives", "time", "date"), figures("Q", same_decimals(orders["Q"].tolist()))]
    columns.append(figures("lasts", same_decimals(orders["lasts"].tolist())))
    if "trucks" in orders and orders["trucks"].notna().any():
        columns.append(_numbers(orders, "trucks"))
    if not orders["regime"].isin(["single", ""]).all():
        columns.append(words("regime", orders["regime"].tolist()))
    return fitted(columns, [[]] * len(orders), {"regime": "below"})


def study_screen(found: pd.DataFrame) -> str:
    """A study's table, without the columns that say nothing."""
    columns = []
    for name in map(str, found.columns.drop("message")):
        cells = found[name]
        if name == "t1" and cells.equals(found["T"]):
            continue
        if name == "regime" and cells.dropna().isin(["single", ""]).all():
            continue
        if name.endswith("_percent"):
            moves = ["" if pd.isna(move) else f"{round(move, 2) + 0.0:.2f}" for move in cells]
            columns.append(figures(name.replace("_percent", "%"), moves))
        elif cells.dtype.kind in "fi":
            columns.append(_numbers(found, name, 6))
        else:
            columns.append(words(name, cells.fillna("").tolist()))
    movable = dict.fromkeys(("regime", "name", "before", "after", "parameter"), "above")
    movable |= dict.fromkeys(("t1", "T%", "Q%", "objective%", "percent"), "below")
    return fitted(columns, found[["message"]].fillna("").to_numpy().tolist(), movable)


def _numbers(rows: pd.DataFrame, name: str, digits: int = 7) -> Column:
    return figures(name, [significant(number, digits) for number in rows[name].tolist()])
