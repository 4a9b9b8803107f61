"""Plots of items, schedules, sensitivity and benchmarks. Each draws on ``ax`` or new axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from eoq_pyomo.errors import InputError
from eoq_pyomo.scheduling.schedule_result import Schedule
from eoq_pyomo.studies.plots import curves, cycles, schedules
from eoq_pyomo.studies.plots.bars import draw_breakdown, tornado
from eoq_pyomo.studies.plots.maps import regime_map
from eoq_pyomo.studies.plots.plotted_model import PlottedModel
from eoq_pyomo.studies.plots.profiles import performance_profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pyomo.core import ConcreteModel

__all__ = [
    "breakdown",
    "objective",
    "performance_profile",
    "regime_map",
    "schedule",
    "stock",
    "tornado",
]


def stock(
    model: ConcreteModel, *, T: float | None = None, t1: float | None = None, ax: Axes | None = None
) -> Axes:
    """Stock over one cycle of the best policy, or of the one given. A backlog lies below 0.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        T, t1: A policy to show in place of the best; ``t1`` is needed with shortages.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> stock(model).get_title("left")
    'Stock: 100 units every 0.1'
    """
    return cycles.draw_stock(PlottedModel.of(model, T, t1), ax)


def breakdown(
    model: ConcreteModel, *, T: float | None = None, t1: float | None = None, ax: Axes | None = None
) -> Axes:
    """The signed terms of the objective at the best policy, or at the one given.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        T, t1: A policy to show in place of the best; ``t1`` is needed with shortages.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> breakdown(model, T=0.2).get_title("left")
    'Terms of the cost'
    """
    return draw_breakdown(PlottedModel.of(model, T, t1), ax)


def objective(
    model: ConcreteModel, *, between: tuple[float, float] | None = None, ax: Axes | None = None
) -> Axes:
    """The objective against T, with the regimes shaded and the optimum marked.

    With shortages it is a contour plot over T and t1. Decisions are held at the optimum's values;
    other variables of your own take their best values at each point.

    Args:
        model: A model of one item, such as ``eoq.build`` returns. It is not changed.
        between: The range of T; by default one around the optimum.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> objective(model).get_title("left")
    'Cost per unit time: 400, ordering every 0.1'
    """
    return curves.draw_objective(PlottedModel.of(model, optimum_needed=False), between, ax)


def schedule(plan: Schedule, *, ax: Axes | None = None) -> Axes:
    """Demand, stock and deliveries over the calendar.

    Args:
        plan: From ``eoq.schedule``, or from solving a model of ``eoq.build_schedule``.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> plan = eoq.schedule(forecast=[90, 120, 80, 70], order_cost=500, holding_cost=2)
    >>> schedule(plan).get_title("left")
    'Schedule: 2 orders'
    """
    if not isinstance(plan, Schedule) or plan._wanted is None or plan.objective is None:
        raise InputError("plots.schedule takes a solved schedule, as eoq.schedule returns.")
    return schedules.draw_schedule(plan._wanted, plan.orders, plan.opening_lasts or 0.0, ax)
