"""Singh, Muduly, Mallick, Gupta and Pattanayak (2019): quadratic demand, salvage and credit."""

from typing import Any

from eoq_pyomo.item import terms
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import register


@terms.term("interest_income", "interest_earned", "credit_period", income=True)
def interest_income(cycle: Cycle) -> Any:
    """C·Ie·[∫[0,T] tR dt + max(M − T, 0)·D], as the paper counts it."""
    spare = cycle.net_credit - cycle.credit_until
    balance = cycle.demand.integral(cycle.T, [0, 1]) + spare * cycle.sold
    return cycle.unit_cost * cycle.p.interest_earned * balance


register(
    "salvage_credit",
    [
        terms.ordering,
        terms.spoilage,
        terms.salvage,
        terms.holding,
        terms.interest_paid,
        interest_income,
    ],
    effects=["demand_slope", "demand_curvature"],
    required=["unit_cost"],
)
