"""The speed targets of ``solve_table`` and of the command's start."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from eoq_pyomo.catalogue.solve_table import solve_table
from eoq_pyomo.studies.random_catalogues import catalogue
from eoq_pyomo.studies.speed.baselines import scipy_loop
from eoq_pyomo.studies.speed.measuring import Target, at_least, at_most, measure


def _ours(model: str, count: int, workers: int = 1) -> Callable[[], Any]:
    items = catalogue(count, [model])
    return lambda: solve_table(items, workers=workers)["objective"]


def _scipy(model: str, count: int) -> Callable[[], Any]:
    items = catalogue(count, [model])
    return lambda: scipy_loop(items)["objective"]


def _python(*arguments: str) -> Callable[[], Any]:
    return partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)


def targets(size: float = 1.0, repeats: int = 3) -> Iterator[Target]:
    """``size`` scales the numbers of items."""
    timed = partial(measure, repeats=repeats)
    small, large = round(10_000 * size), round(100_000 * size)
    runs = {}
    for model, count in (("salvage_credit", small), ("backlog_credit", round(2_000 * size))):
        ours, theirs = runs[model] = timed(_ours, model, count), timed(_scipy, model, count)
        work = f"{count:,} {model} items: {ours.seconds:.2f} s, SciPy {theirs.seconds:.2f} s"
        yield at_least(work, "times as fast", theirs.seconds / ours.seconds, 2)
        excess = ((ours.answer - theirs.answer) / theirs.answer.abs()).max(skipna=False)
        yield at_most(work, "worst excess over SciPy's cost", excess, 1e-8)

    one, two = (timed(_ours, "salvage_credit", large, workers) for workers in (1, 2))
    work = f"{large:,} items: {one.seconds:.2f} s"
    ratio = one.seconds / runs["salvage_credit"][0].seconds
    yield at_most(work, f"times the time of {small:,}", ratio, 11)
    yield at_most(work, "GB", one.gigabytes, 1)
    work = f"{large:,} items, two workers: {two.seconds:.2f} s"
    yield at_least(work, "times as fast as one", one.seconds / two.seconds, 1.6)

    command = timed(_python, "-m", "eoq_pyomo", "--help")
    pandas = timed(_python, "-c", "import pandas")
    work = f"eoq --help: {command.seconds:.2f} s, import pandas {pandas.seconds:.2f} s"
    yield at_most(work, "times the time", command.seconds / pandas.seconds, 1)
