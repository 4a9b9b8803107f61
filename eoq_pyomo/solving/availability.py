"""Finds out which solvers work here, by solving a small problem with each."""

from __future__ import annotations

import math

import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.building import build
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.solvers import BACKENDS
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.single import solve_single


def probe_solvers() -> pd.DataFrame:
    """Each solver's name, whether it works, its version, and what to do if it does not."""
    return pd.DataFrame(map(_probe, BACKENDS), columns=["solver", "status", "version", "advice"])


def _probe(name: str) -> tuple[str, str, str, str]:
    try:
        settings = Settings.of(name, starts=2, time_limit=20)
    except InputError as error:
        return name, "missing", "", str(error)
    demand, order, holding, size = 1300, 8, 0.225, 200
    model = build(demand_base=demand, order_cost=order, holding_cost=holding)
    # One limit that binds and one that a route is given as idle, as users' models have both.
    model.shelf = pyo.Constraint(expr=model.Q**2 <= size**2)
    model.idle = pyo.Constraint(expr=model.T <= 5)
    try:
        result = solve_single(model, find_items(model), settings)
    except Exception as error:  # a solver's own code can fail in any way
        return name, "broken", settings.version, f"{type(error).__name__}: {error}"
    expected = demand * order / size + holding * size / 2
    if result.status == "solved" and math.isclose(result.objective or 0, expected, rel_tol=1e-6):
        return name, "works", settings.version, ""
    return name, "broken", settings.version, result.message or "It gave a wrong answer."
