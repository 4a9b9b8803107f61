"""``report``: solves a table of items and writes its page."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eoq_pyomo.catalogue.solve_table import solve_rows
from eoq_pyomo.errors import InputError
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.files.writing import atomic, check_output
from eoq_pyomo.joint.planning import load_request
from eoq_pyomo.joint.request import Request
from eoq_pyomo.options import STARTS, FileOptions, JointOptions, SolveOptions
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.studies.joint_run import JointRun, plan_jointly
from eoq_pyomo.studies.reporting.item_plots import ItemPlots, choose, plot_item, wanted_rows
from eoq_pyomo.studies.reporting.page import render
from eoq_pyomo.studies.wording.answer import answer_for

SUFFIXES = (".html", ".htm")
PLOTS, _TITLE = 15, "Order plan"


class Page(NamedTuple):
    path: str | os.PathLike[str]
    title: str = _TITLE
    plots: int | Iterable[str] = PLOTS


def report(
    items: Any,
    path: str | os.PathLike[str],
    *,
    plots: int | Iterable[str] = PLOTS,
    title: str = _TITLE,
    space: float | None = None,
    budget: float | None = None,
    orders: float | None = None,
    waste: float | None = None,
    shared_order_cost: float | None = None,
    common_cycle: bool = False,
    suppliers: Any = None,
    limits: Any = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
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
    workers: int = 1,
) -> pd.DataFrame:
    """Solve each row of a DataFrame or a file, write the plan as a web page, and return its table.

    Args:
        items: A DataFrame or a file.
        path: The page to write; its name ends in .html.
        plots: The names of the items that get plots, or how many of the largest do.
        title: The page's heading.
        space, budget, orders, waste, shared_order_cost, common_cycle, suppliers, limits: As in
            ``build_joint``. With any of them the items are planned together; if that fails, every
            row says why.
        gap, time_limit: As in ``solve``, for a joint plan.
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns: As in
            ``solve_table``.
        solver, starts, seed, workers: As in ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> plan = eoq.report("items.xlsx", "plan.html", plots=["milk"])  # doctest: +SKIP
    """
    check_page(path, items, suppliers, limits)
    shared = JointOptions(
        space,
        budget,
        orders,
        waste,
        shared_order_cost,
        common_cycle,
        suppliers,
        limits,
        gap,
        time_limit,
    )
    reading = FileOptions(
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns
    )
    page, solving = Page(path, str(title), plots), SolveOptions(solver, starts, seed)
    if is_joint(shared):
        return report_jointly(load_request(items, shared, reading), page, shared, solving).plan
    return report_apart(load_items(items, reading), page, solving, workers)


def is_joint(shared: JointOptions) -> bool:
    if not shared.ties_items and shared != JointOptions():
        raise InputError("A gap or a time limit is for a joint plan: give a shared limit or cycle.")
    return shared.ties_items


def report_apart(table: ItemTable, page: Page, solving: SolveOptions, workers: int) -> pd.DataFrame:
    wanted = wanted_rows(table, page.plots)
    plan = solve_rows(table, Settings.of(*solving), workers)
    _write(table, plan, None, page, wanted, solving)
    return plan


def report_jointly(
    request: Request, page: Page, shared: JointOptions, solving: SolveOptions
) -> JointRun:
    wanted = wanted_rows(request.table, page.plots)
    run = plan_jointly(request, shared, solving)
    _write(request.table, run.plan, run, page, wanted, solving)
    return run


def _write(
    table: ItemTable,
    plan: pd.DataFrame,
    run: JointRun | None,
    page: Page,
    wanted: int | list[int],
    solving: SolveOptions,
) -> None:
    answer = answer_for(table, plan, run.request.suppliers if run else ())
    rows, selection = choose(answer.rows, wanted)
    item_plots: list[ItemPlots] = []
    with progress_bar("Plotting", len(rows)) as advance:
        for row in rows:
            item_plots.append(plot_item(table, answer, row, solving, run is not None))
            advance(1)
    text = render(page.title, table, answer, run, item_plots, selection, solving.solver)
    with atomic(page.path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))


def check_page(path: str | os.PathLike[str], *sources: Any) -> None:
    """Refuse, before any work is done, a page that could not or must not be written."""
    for source in sources:
        check_output(path, source, "html")
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a report is a web page, so its name must end in .html.")
