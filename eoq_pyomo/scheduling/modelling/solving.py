"""Solves a model from ``build_schedule``."""

from __future__ import annotations

from typing import Any

from eoq_pyomo.scheduling.modelling.forecast_solving import solve_forecast_model
from eoq_pyomo.scheduling.modelling.record import Record
from eoq_pyomo.scheduling.modelling.trend_solving import solve_trend_model
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.solving.settings import Settings


def solve_schedule(model: Any, record: Record, settings: Settings) -> Schedule:
    """The result whatever its status. A usable schedule is loaded into the model."""
    return (solve_trend_model if record.lots else solve_forecast_model)(model, record, settings)
