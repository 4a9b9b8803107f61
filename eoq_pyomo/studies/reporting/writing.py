"""``report``: solves a table of items and writes its page."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from eoq_pyomo.arrays.grid_search import STARTS
from eoq_pyomo.catalogue.solve_table import load_items, solve_rows
from eoq_pyomo.errors import InputError
from eoq_pyomo.files.writing import atomic, check_output
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.studies.reporting.page import render
from eoq_pyomo.studies.reporting.portraits import Portrait, choose, portray, wanted_rows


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
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
    workers: int = 1,
) -> pd.DataFrame:
    """Solve each row of a DataFrame or a file, write the plan as a web page, and return its table.

    ``plots`` names the items that get plots, or says how many do, of those with the largest cost
    or profit. The other arguments are those of ``solve_table``.
    """
    check_page(path, items)
    table = load_items(
        items,
        model=model,
        defaults=defaults,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    wanted = wanted_rows(table.names, plots)
    plan = solve_rows(table, solver, starts, seed, workers)
    rows, selection = choose(plan, wanted)
    portraits: list[Portrait] = []
    with progress_bar("Plotting", len(rows)) as advance:
        for row in rows:
            portraits.append(portray(table, plan, row, starts, seed))
            advance(1)
    page = render(str(title), plan, table.extra, portraits, selection, solver)
    with atomic(path) as temporary:
        temporary.write_bytes(page.encode(errors="replace"))
    return plan


def check_page(path: str | os.PathLike[str], source: Any) -> None:
    """Refuse, before any work is done, a page that could not or must not be written."""
    check_output(path, source, "html")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page, so its name must end in .html.")
