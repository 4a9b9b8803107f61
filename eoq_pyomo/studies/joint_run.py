"""Plans a table's items together, and keeps what the screen and the report tell of it."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.joint.planning import plan_request
from eoq_pyomo.joint.request import Request
from eoq_pyomo.options import JointOptions, SolveOptions


@dataclass(frozen=True)
class JointRun:
    request: Request
    result: JointResult
    plan: pd.DataFrame
    """The result's items. Without a plan, each row has the status and the reason."""

    @property
    def side_tables(self) -> dict[str, pd.DataFrame]:
        """The result's suppliers and limits by their titles, if either was given as a table."""
        if self.result.suppliers.empty and not self.request.limits:
            return {}
        tables = {"Suppliers": self.result.suppliers, "Limits": self.result.limits}
        return {title: table for title, table in tables.items() if len(table)}


def plan_jointly(request: Request, shared: JointOptions, solving: SolveOptions) -> JointRun:
    result, table = plan_request(request, solving, shared), request.table
    plan = result.items
    if plan.empty:
        blank = Results.blank(len(table))
        blank.words["status"][:], blank.words["message"][:] = result.status, result.message
        plan = blank.frame(table.names, table.models, table.extra)
    return JointRun(request, result, plan.set_axis(table.index))
