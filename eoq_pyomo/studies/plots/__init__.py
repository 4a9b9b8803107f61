"""Plots of an item, its sensitivity and benchmarks. Each draws on ``ax`` or new axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from eoq_pyomo.studies.plots import curves, cycles
from eoq_pyomo.studies.plots.bars import draw_breakdown, tornado
from eoq_pyomo.studies.plots.maps import regime_map
from eoq_pyomo.studies.plots.profiles import performance_profile
from eoq_pyomo.studies.plots.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["breakdown", "objective", "performance_profile", "regime_map", "stock", "tornado"]


def stock(
    model: Any, *, T: float | None = None, t1: float | None = None, ax: Axes | None = None
) -> Axes:
    """Stock over one cycle of the best policy, or of the one given. A backlog lies below 0."""
    return cycles.draw_stock(Scene.of(model, T, t1), ax)


def breakdown(
    model: Any, *, T: float | None = None, t1: float | None = None, ax: Axes | None = None
) -> Axes:
    """The signed terms of the objective at the best policy, or at the one given."""
    return draw_breakdown(Scene.of(model, T, t1), ax)


def objective(
    model: Any, *, between: tuple[float, float] | None = None, ax: Axes | None = None
) -> Axes:
    """The objective against T, with the regimes shaded and the optimum marked.

    With shortages it is a contour plot over T and t1. ``between`` is the range of T; by default
    one around the optimum. Variables of your own take their best values at each point.
    """
    return curves.draw_objective(Scene.of(model, optimum_needed=False), between, ax)
