"""Elasticities of the optimum, by differences that are checked for kinks and jumps."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.options import STARTS
from eoq_pyomo.solving.reporting import NOT_CHOSEN
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.studies.sensitivities.parametric import ParametricSolver

_FIGURES = ["T", "Q", "objective"]
_STEPS = (1e-3, 3e-5)
"""Relative steps. The second is for a parameter with a kink within reach of the first."""
_OFFSETS = (-1, -2, -3, 1, 2, 3)
_AGREE = 5e-4


def elasticities(
    model: pyo.ConcreteModel,
    parameters: Any = None,
    *,
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
) -> pd.DataFrame:
    """The percent by which the best T, Q and objective rise as a parameter grows by one percent.

    Where the optimum has a kink or a jump the figure is NaN, and ``message`` says so. Each decision
    has a column too.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        parameters: Names or mutable Params; by default all that are neither 0 nor decided.
        solver, starts, seed: As in ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> elasticities(model, "order_cost")["Q"].round(3).tolist()
    [0.5]
    """
    parametric = ParametricSolver(model, Settings.of(solver, starts, seed))
    values = {
        name: parametric.scale(name, "It has no elasticity there.")
        for name in parametric.names(parameters)
    }
    base = parametric.solve([{}]).iloc[0]
    figures = [*_FIGURES, *parametric.decisions]
    blank = np.full(len(figures), np.nan)
    rows = dict.fromkeys(values, (base["status"], blank, base["message"]))
    pending = list(values) if base["status"] == "solved" else []
    for step in _STEPS:
        if not pending:
            break
        solved = parametric.solve(
            [{name: values[name] * (1 + k * step)} for name in pending for k in _OFFSETS]
        )
        for position, name in enumerate(pending):
            near = solved.iloc[position * len(_OFFSETS) : (position + 1) * len(_OFFSETS)]
            rows[name] = _estimate(base[figures], near, step)
        pending = [name for name in pending if np.isnan(rows[name][1]).any()]
    return pd.DataFrame(
        [
            (name, values[name], status, *slopes, message)
            for name, (status, slopes, message) in rows.items()
        ],
        columns=["parameter", "value", "status", *figures, "message"],
    )


def _estimate(optimum: pd.Series, near: pd.DataFrame, step: float) -> tuple[str, np.ndarray, str]:
    """Each side gives two second-order estimates of the slope, and all of them must agree."""
    estimates, checks, unsolved = [], [], near[near["status"] != "solved"]
    figures, base = optimum.index, optimum.to_numpy(dtype=float)
    solved = (near["status"] == "solved").to_numpy().reshape(2, 3).all(axis=1)
    shares = (near[figures].to_numpy(dtype=float) - base) / np.where(base, np.abs(base), np.nan)
    for side, whole, (one, two, three) in zip(
        (-1, 1), solved, shares.reshape(2, 3, -1), strict=True
    ):
        if whole:
            estimates.append(side * (4 * one - two) / (2 * step))
            checks.append(side * (9 * one - three) / (6 * step))
    if not estimates:
        return unsolved["status"].iloc[0], np.full(len(base), np.nan), unsolved["message"].iloc[0]

    slopes = np.mean(estimates, axis=0)
    broken = np.ptp([*estimates, *checks], axis=0) > _AGREE * (1 + np.abs(slopes))
    # An optional item may be dropped within the step.
    broken |= np.isnan(slopes) & (np.abs(base) > 0)
    notes = [NOT_CHOSEN] if np.isnan(optimum["T"]) else []
    if len(estimates) == 1:
        notes.append(f"From one side only, as on the other: {unsolved['message'].iloc[0]}")
    if broken.any():
        notes.append(f"There is a kink or a jump here in {', '.join(figures[broken])}.")
    if not base.all():
        notes.append("A figure that is 0 has no elasticity.")
    return "solved", np.where(broken, np.nan, slopes.round(5) + 0.0), " ".join(notes)
