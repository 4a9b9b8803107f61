"""``report``: solves a table of items and writes its page."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from eoq_pyomo.catalogue.solve_table import solve_rows
from eoq_pyomo.errors import InputError
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.files.writing import atomic, check_output
from eoq_pyomo.options import STARTS, FileOptions, SolveOptions
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.studies.reporting.item_plots import ItemPlots, choose, plot_item, wanted_rows
from eoq_pyomo.studies.reporting.page import render


def report(
    items: Any,
    path: str | os.PathLike[str],
    *,
    plots: int | Iterable[str] = 15,
    title: str = "Order plan",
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
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns: As in
            ``solve_table``.
        solver, starts, seed, workers: As in ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> plan = eoq.report("items.xlsx", "plan.html", plots=["milk"])  # doctest: +SKIP
    """
    check_page(path, items)
    table = load_items(
        items,
        FileOptions(model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns),
    )
    wanted = wanted_rows(table, plots)
    options = SolveOptions(solver, starts, seed)
    plan = solve_rows(table, Settings.of(*options), workers)
    rows, selection = choose(plan, wanted)
    item_plots: list[ItemPlots] = []
    with progress_bar("Plotting", len(rows)) as advance:
        for row in rows:
            item_plots.append(plot_item(table, plan, row, options))
            advance(1)
    page = render(str(title), plan, table.extra, item_plots, selection, solver)
    with atomic(path) as temporary:
        temporary.write_bytes(page.encode(errors="replace"))
    return plan


def check_page(path: str | os.PathLike[str], source: Any) -> None:
    """Refuse, before any work is done, a page that could not or must not be written."""
    check_output(path, source, "html")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page, so its name must end in .html.")
