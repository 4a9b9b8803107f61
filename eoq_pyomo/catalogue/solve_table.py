"""``solve_table``: every row of a table, each on its own."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.grid_search import STARTS
from eoq_pyomo.catalogue.batch import solve_items
from eoq_pyomo.catalogue.result_table import Results
from eoq_pyomo.catalogue.workers.executors import as_executor
from eoq_pyomo.catalogue.workers.running import run_jobs
from eoq_pyomo.errors import InputError
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.models import MODELS
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.runtime.progress_bar import progress_bar
from eoq_pyomo.solving.settings import Settings, check_number

_CHUNK = 2500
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
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
    workers: int = 1,
    executor: Any = None,
) -> pd.DataFrame:
    """Solve each row of a DataFrame or a file, and return a row for each, in the same order.

    ``model`` and ``defaults`` fill what the table leaves out, and ``columns`` maps your headers to
    parameters. ``sheet``, ``decimal`` and ``encoding`` settle what a file leaves open. A row that
    is invalid or has no optimum is marked in ``status`` and ``message``. ``workers`` is a number
    of processes; ``executor`` is any ``concurrent.futures`` executor, or a Dask client, to use
    instead.
    """
    table = load_items(
        items,
        model=model,
        defaults=defaults,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    return solve_rows(table, solver, starts, seed, workers, executor)


def load_items(items: Any, **options: Any) -> ItemTable:
    """``read_items``, with its remarks raised as warnings."""
    table = items if isinstance(items, ItemTable) else read_items(items, **options)
    for note in table.notes:
        warnings.warn(note, stacklevel=3)
    return table


def solve_rows(
    table: ItemTable,
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
    workers: int = 1,
    executor: Any = None,
) -> pd.DataFrame:
    settings = Settings.of(solver, starts, seed)
    _SOLVERS_FOUND.add((settings.backend.name, settings.version))
    check_number("workers", workers, 1, whole=True)
    executor = None if executor is None else as_executor(executor)
    if workers > 1 and executor is not None:
        raise InputError("Give workers or an executor, not both.")
    count, shared = len(table), workers > 1 or executor is not None
    size = min(_CHUNK, max(50, math.ceil(count / (2 * max(workers, 2))))) if shared else _CHUNK
    models = sorted(MODELS.keys() & set(table.models))
    jobs = [(table.slice(start, start + size), models, settings) for start in range(0, count, size)]
    results = Results.blank(count)
    parts = run_jobs(_solve_chunk, jobs, workers, executor)
    with closing(parts), progress_bar("Solving", count) as advance:
        for position, part in parts:
            results.put(slice(position * size, position * size + len(part)), part)
            advance(len(part))
    return results.frame(table.names, table.models, table.extra).set_axis(table.index)


def _solve_chunk(table: ItemTable, models: list[str], settings: Settings) -> Results:
    for missing in sorted(set(models) - MODELS.keys()):
        raise LookupError(f"the model {missing!r} is not defined in the worker")
    # Another machine may lack the solver, but asking starts a process if it is a program.
    if (solver := (settings.backend.name, settings.version)) not in _SOLVERS_FOUND:
        Settings.of(settings.backend.name)
        _SOLVERS_FOUND.add(solver)
    results, rows, items = Results.blank(len(table)), [], []
    for row, outcome in enumerate(table.checked()):
        if isinstance(outcome, str):
            results.mark(row, "invalid", outcome)
        else:
            rows.append(row)
            items.append(outcome)
    with numerics():
        results.put(np.array(rows, dtype=int), solve_items(items, settings))
    return results
