"""Solves a model with one item, or with none."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from eoq_pyomo.item.record import Item
from eoq_pyomo.solvers.gdpopt import Gdpopt
from eoq_pyomo.solving import reporting
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.global_solve import REACH
from eoq_pyomo.solving.loading import Rejected, confirm, trial, write_point
from eoq_pyomo.solving.proof import ModelProof
from eoq_pyomo.solving.result import USABLE, Result
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.subproblem import Candidate
from eoq_pyomo.solving.via_gdpopt import solve_with_gdpopt


def solve_single(
    model: Any, items: list[Item], settings: Settings, objective: Any = None
) -> Result:
    """The result whatever its status. A usable policy is loaded into the model."""
    search = settings.search(model, items, objective)
    if isinstance(settings.backend, Gdpopt):
        attempts, complete = [solve_with_gdpopt(search)], True
    else:
        attempts, complete = search.run(search.program.logic.combinations())
    proof = ModelProof(search, attempts) if settings.prove else None
    state, attempt, point = judge(attempts)
    fields: dict[str, Any] = {}
    if state in ("optimum", "feasible") and attempt and attempt.problem and point:
        status, message = _standing(search, attempts, complete, point)
        if proof and proof.settles(point.value):
            status, message = "solved", ""
        if status != "failed":
            try:
                with trial(model, items):
                    write_point(attempt.problem, point.x)
                    check = confirm(
                        model,
                        items,
                        None if objective is not None else search.program.sign * point.value,
                    )
            except Rejected as rejection:
                status, message = rejection.status, str(rejection)
        if status in USABLE:
            fields = reporting.policy_fields(search, attempt.problem, point.x)
            for item in items:
                figures, remarks = reporting.order_fields(item, check.value)
                fields, message = fields | figures, f"{message} {remarks}".strip()
            fields["decisions"] = reporting.decision_values(items)
            fields["bound"], said = _bound(search, attempts, point, proof)
            message = f"{message} {said}".strip()
    else:
        state = state if complete or state == "horizon" else "failed"
        status, message = reporting.explain(search, state, attempt, point)
    regimes = reporting.regime_table(search, attempts)
    fields |= settings.fields(search.program.sign)
    return Result(status=status, message=message, regimes=regimes, **fields)


def _bound(
    search: Search, attempts: list[Attempt], point: Candidate, proof: ModelProof | None
) -> tuple[float | None, str]:
    """Our own if there is one, or else a global solver's; and what to say of it."""
    bound, said = proof.outcome(point.value) if proof else (None, "")
    if bound is None and (bound := _solvers_bound(search, attempts, point)) is not None:
        said = f"The proof covers T up to {REACH} times each regime's best."
    return bound, said


def _solvers_bound(search: Search, attempts: list[Attempt], point: Candidate) -> float | None:
    """A global solver's bound, if it has one for every combination."""
    if not search.solver.backend.is_global or search.program.domains.gapped.any():
        return None
    unvisited = itertools.islice(search.program.logic.combinations(), len(attempts), None)
    bound = min(point.value, *(attempt.bound for attempt in attempts))
    return (
        search.program.sign * bound if bound > -np.inf and next(unvisited, None) is None else None
    )


def _standing(
    search: Search, attempts: list[Attempt], complete: bool, point: Candidate
) -> tuple[str, str]:
    """The status of a search whose best point is usable."""
    backend = search.solver.backend
    if not complete or (point.state != "optimum" and search.out_of_time):
        return "feasible", "The time limit came before the search was complete."
    if point.state != "optimum":
        return (
            "failed",
            f"{backend.name} did not converge: {point.message}.{reporting.kink_advice(search)}",
        )
    if isinstance(backend, Gdpopt):
        for combination in search.program.logic.combinations():
            if search.glance(combination) < point.value - 1e-7 * abs(point.value):
                better = reporting.label(search, combination)
                return "feasible", f"{backend.name} missed a better policy, in {better}."
    lost = [reporting.label(search, a.combination) for a in attempts if judge([a])[0] == "failed"]
    return "solved", f"The solver found no policy in: {'; '.join(lost)}." if lost else ""
