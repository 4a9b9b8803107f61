"""Solves a model with one item, or with none."""

from __future__ import annotations

from typing import Any

from eoq_pyomo.models.item import Item
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.result import Result
from eoq_pyomo.solving.search import Attempt, Search, judge
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.subproblem import Candidate


def solve_single(model: Any, items: list[Item], settings: Settings, load: bool = True) -> Result:
    """The result whatever its status. A usable policy is loaded into the model if ``load``."""
    search = settings.search(model, items)
    attempts, complete = search.run(search.program.logic.combinations())
    state, attempt, point = judge(attempts)
    fields: dict[str, Any] = {}
    if state in ("optimum", "feasible") and attempt and attempt.problem and point:
        status, message = _standing(search, attempts, complete, point)
        broken = status != "failed" and load and reporting.load(attempt.problem, point)
        if broken:
            status, message = "failed", f"The solver's answer breaks {broken}."
        if status != "failed":
            fields = reporting.policy_fields(search, attempt.problem, point.x)
            bounds = [each.bound for each in attempts]
            if settings.backend.is_global and complete and None not in bounds:
                fields["bound"] = search.program.sign * min(point.value, *bounds)  # type: ignore[type-var]
    else:
        state = state if complete or state == "horizon" else "failed"
        status, message = reporting.explain(search, state, attempt, point)
    regimes = reporting.regime_table(search, attempts)
    fields |= settings.fields(search.program.sign)
    return Result(status=status, message=message, regimes=regimes, **fields)


def _standing(
    search: Search, attempts: list[Attempt], complete: bool, point: Candidate
) -> tuple[str, str]:
    """The status of a search whose best point is usable."""
    if not complete or (point.state != "optimum" and search.engine.seconds_left <= 0):
        return "feasible", "The time limit came before the search was complete."
    if point.state != "optimum":
        return "failed", f"{search.engine.backend.name} did not converge: {point.message}."
    lost = [reporting.label(search, a.combination) for a in attempts if judge([a])[0] == "failed"]
    return "solved", f"The solver found no policy in: {'; '.join(lost)}." if lost else ""
