"""The fields of a joint result that has a plan, whichever route found it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.catalogue.result_table import with_extra
from eoq_pyomo.files.joint_tables import Supplier
from eoq_pyomo.joint.decomposition import BASIS
from eoq_pyomo.joint.joint_result import LIMIT_COLUMNS, SUPPLIER_COLUMNS, Fields
from eoq_pyomo.joint.problem import Problem, Row
from eoq_pyomo.joint.recovery import Plan
from eoq_pyomo.joint.request import least_order_name
from eoq_pyomo.joint.tightening import fresh_limits
from eoq_pyomo.solving.settings import Settings


def standing(
    cost: float, bound: float, size: float, basis: str, sign: int, gap: float, settings: Settings
) -> Fields:
    """The status, objective, bound and gap."""
    fields: Fields = {"objective": sign * cost, "status": "feasible"}
    if np.isfinite(bound):
        fields |= {"bound": sign * bound, "gap": (cost - bound) / size, "bound_basis": basis}
        if fields["gap"] <= gap:
            return fields | {"status": "solved"}
    cause = "The search could not close the gap"
    if settings.clock.seconds_left <= 0:
        cause = "The time limit came first"
    elif settings.clock.stalled:
        cause = "The search stalled, as neither the plan nor the bound was improving"
    return fields | {"message": f"{cause}: a better plan may exist."}


def priced_standing(
    plan: Plan, bound: float, nodes: int, sign: int, gap: float, settings: Settings
) -> Fields:
    basis = f"{BASIS}; {nodes:,} node{'s' * (nodes != 1)}"
    fields = standing(plan.cost, bound, plan.size, basis, sign, gap, settings)
    if np.isnan(plan.prices).any():
        cause = f"{settings.backend.name} did not converge, or gives no multipliers"
        note = f"{cause}, so there are no shadow prices."
        fields["message"] = f"{fields.get('message', '')} {note}".strip()
    return fields


def shadow_prices(
    problem: Problem, plan: Plan, bound_prices: np.ndarray | None, gap: float
) -> np.ndarray:
    """The plan's own prices, with its whole numbers held.

    Those can leave a limit a little unused. If that is worth less than the gap, the limit binds
    all the same, at the price that gave the bound.
    """
    prices = plan.prices.copy()
    in_lumps = plan.cells.catalogue.counted.any() or problem.base_cycles is not None
    if bound_prices is not None and (in_lumps or plan.cells.own is not None):
        uses = problem.matrix @ np.append(plan.levels, plan.extras)
        spare = np.where(bound_prices > 0, problem.high - uses, uses - problem.low)
        binds = np.abs(bound_prices) * spare <= min(max(gap, 1e-6), 1e-3) * plan.size
        binds &= spare <= 0.01 * np.abs(uses)
        prices = np.where((prices == 0) & binds, bound_prices, prices)
    for row, longest in fresh_limits(problem).items():
        # Waste grows with the square of the time gained, so its first unit is beyond price.
        if (plan.t1 >= longest * (1 - 1e-6)).any():
            prices[row] = np.inf
    return prices


def limit_table(limits: Iterable[tuple[Row, float, float]]) -> pd.DataFrame:
    """From each limit with what the plan uses of it and its shadow price."""
    rows = []
    for row, use, price in limits:
        sides = [side for side in (row.ub, row.lb) if side is not None]
        allowed = min(sides, key=lambda side: abs(side - use), default=np.inf)
        rows.append((row.name, float(allowed), float(use), float(price) + 0.0))
    return pd.DataFrame(rows, columns=LIMIT_COLUMNS)


def supplier_fields(
    suppliers: Sequence[Supplier], cycles: Sequence[float], bills: np.ndarray, limits: pd.DataFrame
) -> Fields:
    """``bills`` is each item's part in its supplier's least order. The least order values move
    from the table of ``limits`` to that of the suppliers."""
    if not suppliers or suppliers[0].name is None:
        return {"limits": limits, "base_cycle": float(cycles[0]) if suppliers else None}
    theirs = limits["limit"].isin([least_order_name(each.name) for each in suppliers])
    least = {name: (allowed, price) for name, allowed, _, price in limits[theirs].to_numpy()}
    rows = [
        (
            each.name,
            cycle,
            bills[each.members].sum(),
            *least.get(least_order_name(each.name), [np.nan] * 2),
        )
        for each, cycle in zip(suppliers, cycles, strict=True)
    ]
    return {
        "limits": limits[~theirs].reset_index(drop=True),
        "suppliers": pd.DataFrame(rows, columns=SUPPLIER_COLUMNS),
    }


def with_own_columns(
    table: pd.DataFrame, multiples: Any, remarks: Mapping[str, str], extra: pd.DataFrame
) -> pd.DataFrame:
    """A result table with its remarks, multiples (0 for none) and the user's columns."""
    if remarks:
        said = table["name"].map(remarks).fillna("")
        table["message"] = (table["message"] + " " + said).str.strip()
    if np.any(multiples):
        whole = np.round(multiples).astype(int)
        column = whole if whole.all() else np.where(whole, whole, np.nan)
        table.insert(table.columns.get_loc("message") + 1, "multiple", column)
    return with_extra(table, extra.reset_index(drop=True))


def breakdown(objective: float, parts: Mapping[str, float]) -> dict[str, float]:
    rest = objective - sum(parts.values())
    size = abs(objective) + sum(map(abs, parts.values()))
    return {**parts, "other": rest} if abs(rest) > 1e-9 * size else dict(parts)
