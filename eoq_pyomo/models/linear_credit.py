"""Mahata: linear demand and supplier credit. Interest is counted as in ``salvage_credit``."""

from eoq_pyomo.item import terms
from eoq_pyomo.item.definition import register
from eoq_pyomo.models.salvage_credit import interest_income

register(
    "linear_credit",
    [terms.ordering, terms.spoilage, terms.holding, terms.interest_paid, interest_income],
    effects=["demand_slope"],
    required=["unit_cost"],
)
