"""Tripathi and Tomar (2018): quadratic demand, salvage, and holding that costs more with age."""

from eoq_pyomo.item import terms
from eoq_pyomo.item.definition import register

register(
    "parabolic_holding",
    [terms.ordering, terms.spoilage, terms.salvage, terms.holding],
    effects=["demand_slope", "demand_curvature", "holding_growth"],
    required=["unit_cost"],
)
