"""``build_joint`` and ``solve_joint``: the items of a table, planned together."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.errors import SolveError
from eoq_pyomo.joint.joint_model import model_of
from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.joint.request import Request, read_request
from eoq_pyomo.joint.table_route import solve_request
from eoq_pyomo.options import STARTS, FileOptions, JointOptions, SolveOptions
from eoq_pyomo.runtime.clock import progress_line
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.result import USABLE
from eoq_pyomo.solving.settings import Settings, check_gap


def build_joint(
    items: Any,
    *,
    space: float | None = None,
    budget: float | None = None,
    orders: float | None = None,
    waste: float | None = None,
    shared_order_cost: float | None = None,
    common_cycle: bool = False,
    suppliers: Any = None,
    limits: Any = None,
    model: str | None = None,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    guess_columns: bool = False,
) -> pyo.ConcreteModel:
    """A ``ConcreteModel`` with a block ``item[name]`` for each row, minimising total net cost.

    Args:
        items: A DataFrame or a file, with valid rows of distinct names.
        space: Limit on Σ unit_space × peak_stock.
        budget: Limit on the bills for one order of each item.
        orders: Limit on Σ 1/T, the orders per unit time.
        waste: Limit on the units spoiled per unit time.
        shared_order_cost: Makes each T a whole multiple of a base cycle that costs this much.
        common_cycle: Makes every multiple 1.
        suppliers: A table of ``supplier`` and ``shared_order_cost``, and optionally
            ``common_cycle``, ``cycle_multiple`` and ``min_order_value``: a base cycle for each.
        limits: A table of ``name``, ``sum``, and ``at_most``, ``at_least`` or both, and optionally
            ``weight`` and ``where``. Either table may also be a sheet of the items' workbook.
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns: As in
            ``solve_table``.

    >>> import pandas as pd
    >>> import eoq_pyomo as eoq
    >>> items = pd.DataFrame({"demand_base": [1000, 4000], "order_cost": 20, "holding_cost": 4})
    >>> eoq.solve(build_joint(items, space=150)).items["Q"].round().tolist()
    [50.0, 100.0]
    """
    shared = JointOptions(
        space, budget, orders, waste, shared_order_cost, common_cycle, suppliers, limits
    )
    reading = FileOptions(
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns
    )
    return model_of(load_request(items, shared, reading))


def solve_joint(
    items: Any,
    *,
    space: float | None = None,
    budget: float | None = None,
    orders: float | None = None,
    waste: float | None = None,
    shared_order_cost: float | None = None,
    common_cycle: bool = False,
    suppliers: Any = None,
    limits: Any = None,
    model: str | None = None,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    guess_columns: bool = False,
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 1e-4,
    prove: bool = False,
) -> JointResult:
    """The result of ``solve(build_joint(...))``, far sooner, as no block is built for any item.

    Args:
        items, space, budget, orders, waste, shared_order_cost, common_cycle, suppliers, limits: As
            in ``build_joint``.
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns: As in
            ``solve_table``.
        solver, starts, seed, time_limit, gap, prove: As in ``solve``.

    >>> import pandas as pd
    >>> items = pd.DataFrame({"demand_base": [1000, 4000], "order_cost": 20, "holding_cost": 4})
    >>> solve_joint(items, space=150).items["Q"].round().tolist()
    [50.0, 100.0]

    Raises ``SolveError``, which carries the result, if there is no usable plan.
    """
    shared = JointOptions(
        space, budget, orders, waste, shared_order_cost, common_cycle, suppliers, limits
    )
    reading = FileOptions(
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns
    )
    request = load_request(items, shared, reading)
    shared = shared._replace(gap=gap, time_limit=time_limit, prove=prove)
    result = plan_request(request, SolveOptions(solver, starts, seed), shared)
    if result.status not in USABLE:
        raise SolveError(result)
    return result


def load_request(items: Any, shared: JointOptions, reading: FileOptions) -> Request:
    """``read_request``, with its remarks raised as warnings."""
    request = read_request(items, shared, reading)
    for note in request.table.notes:
        warnings.warn(note, stacklevel=3)
    return request


def plan_request(request: Request, solving: SolveOptions, shared: JointOptions) -> JointResult:
    """The result whatever its status."""
    settings = Settings.of(*solving, shared.time_limit, shared.prove)
    check_gap(shared.gap)
    with progress_line(settings.clock, 1), numerics():
        return solve_request(request, settings, shared.gap)
