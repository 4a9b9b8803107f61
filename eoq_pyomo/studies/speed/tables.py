"""The speed targets of ``solve_table`` and of the command's start."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from eoq_pyomo.catalogue.solve_table import solve_table
from eoq_pyomo.studies.random_catalogues import catalogue, groceries, with_purchasing_terms
from eoq_pyomo.studies.speed.baselines import scipy_loop
from eoq_pyomo.studies.speed.measuring import Target, at_least, at_most, measure


def _ours(model: str, count: int, workers: int = 1) -> Callable[[], Any]:
    items = catalogue(count, [model])
    return lambda: solve_table(items, workers=workers)["objective"]


def _of_set(name: str, count: int) -> Callable[[], Any]:
    plain = catalogue(count, ["salvage_credit"]).assign(model="general")
    millions = plain.assign(
        demand_base=1e4 * plain["demand_base"], order_cost=1e4 * plain["order_cost"]
    )
    items = {
        "plain": plain,
        "terms": with_purchasing_terms(plain),
        "millions": with_purchasing_terms(millions).assign(order_multiple=1.0),
        "groceries": groceries(count),
    }[name]
    if name == "millions":
        items[["min_order_quantity", "truck_capacity", "truck_cost"]] *= 1e4
    return lambda: solve_table(items)["objective"]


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
        yield at_least(work, "times as fast", theirs.seconds / ours.seconds, 5)
        excess = ((ours.answer - theirs.answer) / theirs.answer.abs()).max(skipna=False)
        yield at_most(work, "worst excess over SciPy's cost", excess, 1e-8)

    plain, terms, millions, mixed = (
        timed(_of_set, name, small).seconds for name in ("plain", "terms", "millions", "groceries")
    )
    work = f"{small:,} items in cases, with a minimum and trucks: {terms:.2f} s"
    yield at_most(work, f"times the {plain:.2f} s without", terms / plain, 3)
    work = f"the same in single units, ordered in millions: {millions:.2f} s"
    yield at_most(work, f"times the {plain:.2f} s without", millions / plain, 3)
    work = f"{small:,} groceries: {mixed:.2f} s"
    yield at_most(
        work, "times the time of salvage_credit", mixed / runs["salvage_credit"][0].seconds, 10
    )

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
