"""Plans a table's items together, and keeps what the screen and the report tell of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.dispatch import solve
from eoq_pyomo.errors import SolveError
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.joint.joint_model import build_joint, record_of
from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.options import JointOptions, SolveOptions


@dataclass(frozen=True)
class JointRun:
    model: Any
    result: JointResult
    plan: pd.DataFrame
    """The result's items. Without a plan, each row has the status and the reason."""
    notes: list[str]
    """The warnings that building the model gave."""


def plan_jointly(table: ItemTable, shared: JointOptions, solving: SolveOptions) -> JointRun:
    """The table's own notes are not raised as warnings again."""
    limits = shared._asdict()
    search = {name: limits.pop(name) for name in ("gap", "time_limit")}
    model = build_joint(replace(table, notes=[]), **limits)
    try:
        result = solve(model, **search, **solving._asdict())
    except SolveError as error:
        result = error.result
    record = record_of(model)
    assert isinstance(result, JointResult) and record is not None
    plan = result.items
    if plan.empty:
        blank = Results.blank(len(table))
        blank.words["status"][:], blank.words["message"][:] = result.status, result.message
        plan = blank.frame(table.names, table.models, table.extra)
    return JointRun(model, result, plan.set_axis(table.index), record.notes)
