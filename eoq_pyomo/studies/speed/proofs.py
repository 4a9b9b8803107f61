"""The speed targets of ``prove=True``: against no proof, and against SCIP."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from eoq_pyomo.building import build
from eoq_pyomo.catalogue.solve_table import solve_table
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.dispatch import solve
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.proving.search import TOLERANCE
from eoq_pyomo.studies.random_catalogues import catalogue
from eoq_pyomo.studies.speed.measuring import Target, at_least, at_most, measure


def _table(model: str, count: int, prove: bool) -> Callable[[], Any]:
    items = catalogue(count, [model])
    return lambda: solve_table(items, prove=prove).filter(["objective", "bound"])


def _examples(most: int, options: dict[str, Any]) -> Callable[[], Any]:
    """Those without shortages, each as a model of its own, after a solve that loads the solver."""
    table = read_items(data_path("examples.csv"))
    rows = [row for row, model in enumerate(table.models) if model != "backlog_credit"][:most]
    solve(build(demand_base=1, order_cost=1, holding_cost=1), **options)
    models = [build(**table.arguments(row)) for row in rows]
    return lambda: [solve(model, **options).objective for model in models]


def targets(size: float = 1.0, repeats: int = 3) -> Iterator[Target]:
    """``size`` scales the numbers of items."""
    timed = partial(measure, repeats=repeats)
    for model, count, most in (("salvage_credit", 10_000, 10), ("backlog_credit", 2_000, 20)):
        count = math.ceil(count * size)
        plain, proved = (timed(_table, model, count, prove) for prove in (False, True))
        work = f"{count:,} {model} items: {proved.seconds:.2f} s, unproved {plain.seconds:.2f} s"
        yield at_most(work, "times the unproved time", proved.seconds / plain.seconds, most)
        gaps = (proved.answer["bound"] / proved.answer["objective"] - 1).abs()
        yield at_most(work, "gap at worst", gaps.max(skipna=False), TOLERANCE)

    ours = timed(_examples, math.ceil(10 * size), {"prove": True})
    work = f"{len(ours.answer)} examples: {ours.seconds:.2f} s"
    if importlib.util.find_spec("pyscipopt"):
        theirs = timed(_examples, len(ours.answer), {"solver": "scip"}).seconds
        yield at_least(f"{work}, SCIP {theirs:.2f} s", "times as fast", theirs / ours.seconds, 1)
    else:
        yield at_least(f"{work}; pip install pyscipopt", "times as fast", math.nan, 1)
