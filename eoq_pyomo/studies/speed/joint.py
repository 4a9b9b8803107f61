"""The speed targets of joint planning, and the race against big-M in SCIP and Bonmin."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.dispatch import solve
from eoq_pyomo.errors import InputError
from eoq_pyomo.joint.planning import build_joint
from eoq_pyomo.solvers import get_backend
from eoq_pyomo.solvers.direct import solve_directly
from eoq_pyomo.studies.random_catalogues import binding_limits, catalogue
from eoq_pyomo.studies.speed.measuring import Target, at_least, at_most, measure

_ALLOWED = 60.0


def _build_and_solve(count: int, options: dict[str, Any], gap: float) -> Callable[[], Any]:
    items = catalogue(count)
    return lambda: solve(build_joint(items, **options), gap=gap)


def _limited(count: int) -> Any:
    return build_joint(catalogue(count), **binding_limits(count))


def _ours(count: int) -> Callable[[], Any]:
    model = _limited(count)
    return lambda: solve(model)


def _rival(count: int, solver: str, seconds: float) -> Callable[[], Any]:
    model = _limited(count)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)

    def work() -> float:
        found = solve_directly(model, solver, seconds).loaded
        meets = found and all(row.slack() >= -1e-6 * row.ub for row in (model.space, model.budget))
        return value_of(model.objective.expr) if meets else np.inf

    return work


def targets(size: float = 1.0, repeats: int = 1) -> Iterator[Target]:
    """``size`` scales the numbers of items, and the time that the rivals are allowed."""
    counts, runs = [round(1_000 * size), round(10_000 * size)], []
    for count in counts:
        run = measure(_build_and_solve, count, binding_limits(count), 1e-4, repeats=repeats)
        runs.append(run)
        work = f"{count:,} mixed items, built and solved: {run.seconds:.1f} s"
        yield at_most(work, "gap", run.answer.gap, 1e-4)
        binding = sum(price > 0 for price in run.answer.shadow_prices.values())
        yield at_least(work, "limits that bind", binding, 2)
    yield at_most(work, f"times the time of {counts[0]:,}", runs[1].seconds / runs[0].seconds, 12)
    yield at_most(work, "GB", runs[1].gigabytes, 2)

    count = max(round(200 * size), 2)
    run = measure(_build_and_solve, count, {"shared_order_cost": 500.0}, 1e-3, repeats=repeats)
    yield at_most(
        f"joint replenishment of {count} items: {run.seconds:.1f} s", "gap", run.answer.gap, 1e-3
    )
    for count in sorted({max(round(n * size), 5) for n in (5, 20, 100)}):
        yield from _race(count, _ALLOWED * size, repeats)


def _race(count: int, allowed: float, repeats: int) -> Iterator[Target]:
    ours = measure(_ours, count, repeats=repeats)
    size = ours.answer.items["objective"].abs().sum()
    for solver in ("scip", "bonmin"):
        try:
            get_backend(solver).version()
        except InputError as error:
            yield Target(f"{count} items against {solver}", str(error), np.nan, "", False)
            continue
        rival = measure(_rival, count, solver, allowed)
        work = f"{count} items: {ours.seconds:.2f} s, {solver} {rival.seconds:.2f} s"
        excess = (ours.answer.objective - rival.answer) / size
        yield at_most(work, "our excess cost (−inf: it found no plan)", excess, 1e-4)
        if count >= 20:
            yield at_most(
                work, "share of its time", ours.seconds / min(rival.seconds, allowed), 0.1
            )
