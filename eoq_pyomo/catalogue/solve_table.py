"""``solve_table``: every row of a table, each on its own."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import pandas as pd

from eoq_pyomo.catalogue.batch import solve_valid
from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.catalogue.workers.running import check_models, run_jobs, sharing
from eoq_pyomo.files.item_table import ItemTable, joined
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.models import MODELS
from eoq_pyomo.options import STARTS, FileOptions
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.solving.settings import Settings

_CHUNK = 50, 2500
_CHUNK_HERE = 10_000
"""Larger, as a kind of item is quicker by the row the more rows it has at once."""
_SOLVERS_FOUND: set[tuple[str, str]] = set()
"""The caller's name and version of each solver that this process is known to have."""


def solve_table(
    items: Any,
    *,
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
    executor: Any = None,
    prove: bool = False,
) -> pd.DataFrame:
    """Solve each row of a DataFrame or a file, and return a row for each, in the same order.

    A row that is invalid or has no optimum is marked in ``status`` and ``message``.

    Args:
        items: A DataFrame, a CSV, TSV, workbook or JSON file, or "-" for standard input.
        model: The model of the rows that name none; by default ``general``.
        defaults: Values by parameter, for where the table leaves them out.
        columns: The parameter that each of your own headers stands for.
        sheet: The sheet of a workbook.
        decimal: The file's decimal mark, "." or ",", if its figures leave that open.
        encoding: The file's encoding, such as "cp1251"; by default it is guessed.
        time_unit: "hour", "day", "week", "month" or "year": the unit of bare figures and of the
            results. By default it is the one that the demand column states, if any.
        guess_columns: Apply headers such as "MOQ" even in a table that has ``demand_base``.
        solver: One that ``eoq solvers`` lists, or a name that Pyomo's SolverFactory knows.
        starts: Starting points in each regime.
        seed: Seed of the starting points.
        workers: Processes to solve in.
        executor: A ``concurrent.futures`` executor, or a Dask client, in place of ``workers``.
        prove: Add the column ``bound``, with a figure that no policy beats.

    >>> items = pd.DataFrame({"demand_base": [1000, 4000], "order_cost": 20, "holding_cost": 4})
    >>> solve_table(items)["Q"].round().tolist()
    [100.0, 200.0]
    """
    table = load_items(
        items,
        FileOptions(model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns),
    )
    return solve_rows(table, Settings.of(solver, starts, seed, prove=prove), workers, executor)


def solve_rows(
    table: ItemTable, settings: Settings, workers: int = 1, executor: Any = None
) -> pd.DataFrame:
    _SOLVERS_FOUND.add((settings.backend.name, settings.version))
    count = len(table)
    executor, size = sharing(count, workers, executor, _CHUNK, _CHUNK_HERE)
    models = sorted(MODELS.keys() & set(table.models))
    jobs = [(table.slice(start, start + size), models, settings) for start in range(0, count, size)]
    results = Results.blank(count)
    parts = run_jobs(_solve_chunk, jobs, workers, executor)
    with closing(parts), progress_bar("Solving", count) as advance:
        for position, part in parts:
            results.put(slice(position * size, position * size + len(part)), part)
            advance(len(part))
    messages = results.words["message"]
    for row, remark in table.remarks.items():
        if results.words["status"][row] != "invalid":
            messages[row] = joined(messages[row], remark)
    return results.frame(table.names, table.models, table.extra).set_axis(table.index)


def _solve_chunk(table: ItemTable, models: list[str], settings: Settings) -> Results:
    check_models(models)
    # Another machine may lack the solver, but asking starts a process if it is a program.
    if (solver := (settings.backend.name, settings.version)) not in _SOLVERS_FOUND:
        Settings.of(settings.backend.name)
        _SOLVERS_FOUND.add(solver)
    with numerics():
        return solve_valid(*table.checked_in_bulk(), settings, table.current)
