"""One parameter at a time, as in the papers' tables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.errors import InputError
from eoq_pyomo.options import STARTS
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.studies.sensitivities.parametric import ParametricSolver, finite_numbers

_PERCENT = (-20, -10, 0, 10, 20)


def sensitivity(
    model: pyo.ConcreteModel,
    parameters: Any = None,
    *,
    values: Iterable[float] | None = None,
    percent: Iterable[float] | None = None,
    solver: str = "ipopt",
    starts: int = STARTS,
    seed: int = 0,
) -> pd.DataFrame:
    """The best policy as each parameter in turn takes ``values``, or moves by ``percent``.

    ``T_percent``, ``Q_percent`` and ``objective_percent`` compare a row with the optimum of the
    model as it stands. A row that is invalid or has no optimum says so in ``status``.
    Each decision takes its best value in every row, and has two such columns of its own.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        parameters: Names or mutable Params; by default all that are neither 0 nor decided.
        values: The values that each parameter takes, in place of ``percent``.
        percent: The moves from the present value; by default 0, ±10 and ±20.
        solver, starts, seed: As in ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> sensitivity(model, "order_cost", values=[5, 80])["Q"].round().tolist()
    [50.0, 200.0]
    """
    parametric = ParametricSolver(model, Settings.of(solver, starts, seed))
    if values is not None and percent is not None:
        raise InputError("Give values or percent, not both.")
    if values is not None and parameters is None:
        raise InputError("Name the parameter that is to take these values.")
    names = parametric.names(parameters)
    if values is None:
        moves = finite_numbers("percent", _PERCENT if percent is None else percent)
        rows = [
            (name, parametric.scale(name, "Give values instead.") * (1 + move / 100), move)
            for name in names
            for move in moves
        ]
    else:
        levels = finite_numbers("values", values)
        rows = [
            (name, level, 100 * (level / (parametric.value(name) or math.nan) - 1))
            for name in names
            for level in levels
        ]

    solved = parametric.solve([{name: value} for name, value, _ in rows] + [{}])
    base, solved = solved.iloc[-1], solved.iloc[:-1]
    table = pd.DataFrame(rows, columns=["parameter", "value", "percent"])
    table = table.join(solved.drop(columns="message"))
    for figure in ("T", "Q", "objective", *parametric.decisions):
        size = abs(base[figure]) or math.nan
        table[f"{figure}_percent"] = 100 * (solved[figure] - base[figure]) / size
    return table.assign(message=solved["message"])
