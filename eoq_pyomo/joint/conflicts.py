"""Explains an infeasible joint model: which limits conflict, and what would do for each."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from eoq_pyomo.arrays.cells import CYCLE, EDGE
from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.ordering.base_cycles import ALONE
from eoq_pyomo.joint.pricing import Choice
from eoq_pyomo.joint.problem import Problem
from eoq_pyomo.joint.unbounded_items import capped_by_rows
from eoq_pyomo.solving.settings import Settings

_MOST_ROWS = 12
_SECONDS_EACH, _PATIENCE = 30.0, 3.0


def find_conflicts(problem: Problem, alone: Choice, settings: Settings) -> dict[str, float | None]:
    """The rows in conflict, each with the limit that would do with the others held, if any."""
    rows = sorted(range(len(problem.rows)), key=lambda row: problem.rows[row].supplier != ALONE)

    def search(part: Problem, gap: float) -> BranchAndPrice:
        clock = settings.clock.side_search(_SECONDS_EACH).with_patience(_PATIENCE)
        return BranchAndPrice(part, replace(settings, clock=clock), gap).run()

    found: dict[str, float | None] = {}
    for row in rows[:_MOST_ROWS]:
        others = problem.with_rows([other for other in rows if other != row])
        factors = problem.matrix[[row]].toarray()[0]
        for sign, limit in ((1, problem.high[row]), (-1, problem.low[row])):
            if np.isfinite(limit) and not settings.clock.is_up():
                if sign < 0:
                    # Using as much as can be would draw the items to the horizon.
                    others = capped_by_rows(others, np.arange(problem.count), settings)
                plan = search(_least_use(others, sign * factors, alone), 1e-5).plan
                if plan is None:
                    continue
                use = factors @ np.append(plan.levels, plan.extras)
                if sign * use > sign * limit:
                    stated = problem.rows[row].ub if sign > 0 else problem.rows[row].lb
                    found[problem.rows[row].name] = _outward(use + (stated or 0) - limit, sign)
    if found or len(rows) > _MOST_ROWS:
        return found

    def conflicting(keep: list[int]) -> bool:
        return (
            not settings.clock.is_up() and search(problem.with_rows(keep), np.inf).bound == np.inf
        )

    # No one limit is to blame. Take out sets that conflict and have no row to spare, in turn.
    while rows and conflicting(rows) and not conflicting([]):
        core = rows
        for row in rows:
            fewer = [other for other in core if other != row]
            core = fewer if conflicting(fewer) else core
        found |= {problem.rows[row].name: None for row in core}
        rows = [row for row in rows if row not in core]
    return found


def empty_ranges(problem: Problem) -> list[str]:
    """The variables, other than the items' own, whose bounds leave them no value."""
    names, ranges = [extra.name for extra in problem.extras], problem.extra_bounds
    if (bases := problem.base_cycles) is not None:
        names = [*(f"the multiple of {name}" for name in problem.names), *bases.names, *names]
        ranges = np.vstack([bases.multiples, bases.bounds, ranges])
    low, high = ranges.T
    return [names[k] for k in np.flatnonzero(low > high + EDGE * np.abs(np.nan_to_num(high)))]


def clashing_cycles(problem: Problem, supplier: int) -> str:
    """Why a supplier has no base cycle: one item may need a longer one than another allows."""
    bases, cells, names = problem.base_cycles, problem.cells, problem.names
    assert bases is not None
    cells = cells[bases.supplier[cells.item] == supplier]
    shortest, longest = np.full((2, problem.count), [[np.inf], [0.0]])
    np.minimum.at(shortest, cells.item, cells.low[:, CYCLE] / bases.multiples[cells.item, 1])
    np.maximum.at(longest, cells.item, cells.high[:, CYCLE] / bases.multiples[cells.item, 0])
    slow, quick = (
        cells.item[shortest[cells.item].argmax()],
        cells.item[longest[cells.item].argmin()],
    )
    name, least = (
        bases.names[supplier].replace("base_cycle", "base cycle"),
        bases.bounds[supplier, 0],
    )
    lead, allows = (
        f"No {name} suits all the items: ",
        f"{names[quick]} at most {longest[quick]:.6g}.",
    )
    if shortest[slow] > longest[quick] * (1 + EDGE):
        return f"{lead}{names[slow]} needs at least {shortest[slow]:.6g}, and {allows}"
    if least > longest[quick] * (1 + EDGE):
        return f"{lead}it must be at least {least:.6g}, and for {allows}"
    return f"{lead}their own calendars and limits on the cycle have none in common."


def _least_use(problem: Problem, factors: np.ndarray, alone: Choice) -> Problem:
    """The problem of using least of a row. A trace of the cost keeps unconcerned items in place."""
    own = factors[: problem.cost.size].reshape(problem.cost.shape)
    use, cost = (np.abs(weights * alone.levels).sum() for weights in (own, problem.cost))
    trace = 1e-7 * (use or 1.0) / (cost or 1.0)
    return replace(
        problem,
        cost=own + trace * problem.cost,
        extra_cost=factors[problem.cost.size :] + trace * problem.extra_cost,
        offset=0.0,
    )


def _outward(value: float, sign: int) -> float:
    """Rounded to six figures, away from the limit, so that it does do as printed."""
    if value == 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 5)
    return float(f"{sign * math.ceil(sign * value / step - 1e-4) * step:.6g}")
