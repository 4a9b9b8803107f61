"""Which regime wins: over a grid of two parameters, and the values of one at which it changes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.errors import InputError
from eoq_pyomo.options import STARTS
from eoq_pyomo.solving.settings import Settings, check_number
from eoq_pyomo.studies.sensitivities.parametric import ParametricSolver, finite_numbers

Point = dict[str, Any]
"""A value of the parameter, with what was found there."""

_GRID = np.linspace(0.5, 1.5, 15)
_PRECISION = 1e-7
_BLUR = 1e-5
"""Where the optimum crosses an edge smoothly, the two regimes tie to rounding this close to it."""
_MOST_CHANGES = 200
_SIDES = ("before", "after")


def regime_map(
    model: pyo.ConcreteModel,
    x: Any,
    y: Any,
    *,
    x_values: Iterable[float] | None = None,
    y_values: Iterable[float] | None = None,
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
) -> pd.DataFrame:
    """The best regime and policy for each pair of values of the parameters ``x`` and ``y``.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        x, y: The two parameters, as names or mutable Params. They are the first two columns.
        x_values, y_values: Their values; by default 15, from 0.5 to 1.5 times the present one.
        solver, starts, seed: As in ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> item = {"demand_base": 1000, "order_cost": 20, "holding_cost": 4, "unit_cost": 10}
    >>> model = eoq.build(**item, credit_period=0.2, interest_charged=0.1)
    >>> table = regime_map(model, "order_cost", "credit_period", x_values=[20, 200], y_values=[0.2])
    >>> table["regime"].tolist()
    ['within_credit', 'beyond_credit']
    """
    parametric = ParametricSolver(model, Settings.of(solver, starts, seed))
    names = parametric.name(x), parametric.name(y)
    if names[0] == names[1]:
        raise InputError(f"A map needs two different parameters, but both are {names[0]}.")

    def levels(name: str, argument: str, given: Any) -> list[float]:
        if given is None:
            return sorted(_GRID * parametric.scale(name, "Give its values."))
        return finite_numbers(argument, given)

    pairs = list(
        product(levels(names[0], "x_values", x_values), levels(names[1], "y_values", y_values))
    )
    solved = parametric.solve([dict(zip(names, pair, strict=True)) for pair in pairs], by_tier=True)
    labels = [f"{name}_input" if name in solved else name for name in names]
    return pd.DataFrame(pairs, columns=labels).join(solved)


def regime_changes(
    model: pyo.ConcreteModel,
    parameter: Any,
    *,
    between: tuple[float, float] | None = None,
    steps: int = 50,
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
) -> pd.DataFrame:
    """A row for each value of a parameter at which the best regime changes, in rising order.

    The range is scanned and each change is then narrowed down, so a regime that comes and goes
    again within one step can be missed. Where there is no optimum, the status stands for it.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        parameter: A name or a mutable Param.
        between: The range to search; by default a tenth of the present value to ten times.
        steps: The number of steps in which the range is scanned.
        solver, starts, seed: As in ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> item = {"demand_base": 1000, "order_cost": 20, "holding_cost": 4, "unit_cost": 10}
    >>> model = eoq.build(**item, credit_period=0.2, interest_charged=0.1)
    >>> regime_changes(model, "order_cost")["value"].round().tolist()
    [80.0]
    """
    parametric = ParametricSolver(model, Settings.of(solver, starts, seed))
    name = parametric.name(parameter)
    check_number("steps", steps, 1, whole=True)
    if between is None:
        value = parametric.scale(name, "Give the range to search between.")
        between = min(value / 10, value * 10), max(value / 10, value * 10)
    ends = finite_numbers("between", between)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"between = {between!r} is not allowed: it must be (low, high).")
    low, high = ends

    def visit(values: Iterable[float]) -> list[Point]:
        levels = list(values)
        solved = parametric.solve([{name: level} for level in levels], by_tier=True)
        state = solved["regime"].where(solved["status"] == "solved", solved["status"])
        return solved.assign(value=levels, state=state).to_dict("records")

    spaced: Any = np.geomspace if low * high > 0 else np.linspace
    points = scan = visit(spaced(low, high, steps + 1))
    floor = 0.0 if low * high > 0 else (high - low) * 1e-3
    while True:
        edges = [(a, b) for a, b in pairwise(points) if a["state"] != b["state"]]
        if len(edges) > _MOST_CHANGES:
            raise InputError(
                f"The best regime changes more than {_MOST_CHANGES} times with {name}, or two "
                "regimes tie. Search a narrower range."
            )
        wide = [
            (a["value"], b["value"])
            for a, b in edges
            if b["value"] - a["value"] > _PRECISION * max(abs(a["value"]), floor)
        ]
        if not wide:
            break
        # A batch costs little more than one solve, so it cuts each interval into many parts.
        cuts = [np.linspace(*pair, 17 if parametric.batched else 3)[1:-1] for pair in wide]
        points = sorted(points + visit(np.concatenate(cuts)), key=lambda point: point["value"])

    figures = ["T", "Q", "objective", *parametric.decisions]
    rows = [
        _row(name, _roundest(a["value"], b["value"]), a, b, figures)
        for a, b in _merged(edges, floor)
    ]
    if not rows and scan[0]["status"] != "solved":
        rows = [_row(name, math.nan, scan[0], scan[-1], figures)]
    sides = [f"{figure}_{side}" for figure in figures for side in _SIDES]
    return pd.DataFrame(rows, columns=["parameter", "value", "status", *_SIDES, *sides, "message"])


def _merged(edges: list[tuple[Point, Point]], floor: float) -> list[tuple[Point, Point]]:
    """The changes, with those that all but coincide taken as one."""
    merged: list[tuple[Point, Point]] = []
    for a, b in edges:
        if merged and a["value"] - merged[-1][1]["value"] <= _BLUR * max(abs(a["value"]), floor):
            a = merged.pop()[0]
        merged.append((a, b))
    return [(a, b) for a, b in merged if a["state"] != b["state"]]


def _roundest(low: float, high: float) -> float:
    """The number in an interval that has the fewest digits."""
    middle = (low + high) / 2
    rounded = [0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 18))]
    return next(number for number in rounded if low <= number <= high)


def _row(name: str, value: float, before: Point, after: Point, shown: list[str]) -> list[Any]:
    worse = after if before["status"] == "solved" else before
    figures = [side[figure] for figure in shown for side in (before, after)]
    states = before["state"], after["state"]
    return [name, value, worse["status"], *states, *figures, worse["message"]]
