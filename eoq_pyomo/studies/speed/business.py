"""The speed targets of ``solve_joint``: very many items, items in cases, and many suppliers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from eoq_pyomo.catalogue.solve_table import solve_table
from eoq_pyomo.joint.planning import solve_joint
from eoq_pyomo.studies.random_catalogues import catalogue, groceries, in_cases, with_suppliers
from eoq_pyomo.studies.speed.measuring import Measurement, Target, at_least, at_most, measure

_SETS: dict[str, Callable[[int], pd.DataFrame]] = {
    "salvage_credit items": partial(catalogue, models=["salvage_credit"]),
    "groceries": lambda count: groceries(count).assign(unit_space=1.0),
    "items in cases": in_cases,
}
_SPACE, _BUDGET = 0.68, 0.72
"""The shares that the limits allow of what the items' own best orders would use. Both bind."""
_ALLOWED = 60.0


def _apart(name: str, count: int) -> Callable[[], Any]:
    items = _SETS[name](count)
    return lambda: solve_table(items)["Q"].to_numpy()


def _summary(items: pd.DataFrame, **options: Any) -> tuple[float | None, float | None, int]:
    result = solve_joint(items, **options)
    return result.objective, result.gap, sum(price > 0 for price in result.shadow_prices.values())


def _together(name: str, count: int, options: dict[str, float]) -> Callable[[], Any]:
    return partial(_summary, _SETS[name](count), **options)


def _by_supplier(count: int, suppliers: int) -> Callable[[], Any]:
    items, table = with_suppliers(catalogue(count), suppliers)
    return partial(
        _summary, items, suppliers=table, space=130.0 * count, budget=2600.0 * count, gap=1e-3
    )


def _highs(
    count: int, sizes: np.ndarray, limits: dict[str, float], seconds: float
) -> Callable[[], Any]:
    """A binary for each number of cases up to the item's own best. Pricing them is not timed."""
    items = in_cases(count)
    most = np.round(sizes / items["order_multiple"]).astype(int).to_numpy()
    item = np.repeat(np.arange(count), most)
    orders = items.drop(columns="name").iloc[item].reset_index(drop=True)
    Q = orders["order_multiple"] * (orders.groupby(item).cumcount() + 1)
    cost = solve_table(orders.assign(min_order_quantity=Q, max_order_quantity=Q))["objective"]
    uses = np.array([Q * orders["unit_space"], Q * orders["unit_cost"]])
    rows = [
        LinearConstraint(
            sparse.csr_array((np.ones(len(item)), (item, np.arange(len(item))))), 1, 1
        ),
        LinearConstraint(uses, ub=[limits["space"], limits["budget"]]),
    ]
    options = {"mip_rel_gap": 1e-4, "time_limit": seconds}
    solve = partial(
        milp, cost, integrality=1, bounds=Bounds(0, 1), constraints=rows, options=options
    )
    return lambda: solve().fun or np.inf


def _reached(work: str, run: Measurement, gap: float, binding: int) -> Iterator[Target]:
    yield at_most(work, "gap", run.answer[1], gap)
    yield at_least(work, "limits that bind", run.answer[2], binding)


def targets(size: float = 1.0, repeats: int = 1) -> Iterator[Target]:
    """``size`` scales the numbers of items, and the time that HiGHS is allowed."""
    timed = partial(measure, repeats=repeats)
    for name, full in (
        ("salvage_credit items", 100_000),
        ("groceries", 100_000),
        ("items in cases", 5000),
    ):
        count, cased = max(round(full * size), 10), name == "items in cases"
        best_of = partial(measure, repeats=3) if cased else timed
        items, apart = _SETS[name](count), best_of(_apart, name, count)
        limits = {"space": _SPACE * float(items["unit_space"] @ apart.answer)}
        limits |= {"budget": _BUDGET * float(items["unit_cost"] @ apart.answer)} if cased else {}
        gap = 1e-4 if cased else 1e-6
        run = best_of(_together, name, count, limits | {"gap": gap})
        work = f"{count:,} {name}: {run.seconds:.1f} s, apart {apart.seconds:.2f} s"
        yield from _reached(work, run, gap, len(limits))
        yield at_most(work, "times the time apart", run.seconds / apart.seconds, 10)
        yield at_most(work, "GB", run.gigabytes, 2)
        if cased:
            rival = measure(_highs, count, apart.answer, limits, max(_ALLOWED * size, 1))
            excess = run.answer[0] / rival.answer - 1
            yield at_most(
                f"HiGHS on the enumerated cases: {rival.seconds:.1f} s",
                "our excess cost (−1: it found no plan)",
                excess,
                gap,
            )

    runs = []
    for suppliers in (max(round(full * size), 2) for full in (5, 50)):
        count = suppliers * max(round(40 * size), 2)
        runs.append(timed(_by_supplier, count, suppliers))
        work = f"{count:,} items of {suppliers} suppliers: {runs[-1].seconds:.1f} s"
        yield from _reached(work, runs[-1], 1e-3, 2)
    yield at_most(work, "times the time of a tenth as many", runs[1].seconds / runs[0].seconds, 12)
