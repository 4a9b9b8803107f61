"""What a person sees of a plan or of a study."""

from __future__ import annotations

import pandas as pd

from eoq_pyomo.cli.columns import Column, figures, fitted, paragraphs, significant, words
from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.studies.wording import joint_plan
from eoq_pyomo.studies.wording.answer import Answer
from eoq_pyomo.studies.wording.figures import Units, same_decimals

_GOALS = {"minimize": "cost", "maximize": "profit"}


def plan_screen(answer: Answer) -> str:
    """A row of figures for each item, with its plan in words beneath."""
    rows, units = answer.rows, answer.units
    goals = rows["sense"].map(_GOALS).where(rows["planned"], "")
    columns = [words(name, rows[name].tolist()) for name in ("name", "status")]
    columns += [_numbers(rows, "multiple")] if rows["multiple"].notna().any() else []
    columns += [_numbers(rows, name) for name in ("T", "Q", "objective")]
    goal = " or ".join(sorted(set(goals) - {""}))
    if " or " in goal:
        columns.append(words("goal", goals.replace("cost", "").tolist()))
        goal = "cost, or where marked the profit,"
    legend = [f"T is the time between orders{f', in {units.time}s' if units.time else ''}"]
    legend += ["Q the units in one", f"objective the {goal} {units.per}"]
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
    movable = dict.fromkeys(("waste", "multiple", "value", "saving", "goal"), "below")
    text = fitted(columns, beneath, movable, long_first=True)
    if not goal:
        return text
    notes = "; ".join(legend) + "."
    notes += f" Money is in {units.currency}." if units.currency else ""
    if rows["reorder_point"].notna().any():
        notes += " Stock levels count what is on hand and on order, less any backlog."
    return f"{text}\n{paragraphs(notes, hang='')}"


def joint_heading(result: JointResult, units: Units) -> str:
    lines = [result.heading()]
    if result.objective is not None:
        limits = joint_plan.shared_limits(result, units)
        said = [joint_plan.base_cycle(result, units)]
        said += [f"The limit on {limit.name} {limit.verdict}." for limit in limits]
        lines += ["", *filter(None, said)] if any(said) else []
    return paragraphs("\n".join(lines))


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
