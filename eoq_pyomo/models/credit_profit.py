"""Tripathi, Singh and Mishra: profit under quadratic demand and credit.

As in the paper, the units sold are not charged their purchase cost.
"""

from typing import Any

from eoq_pyomo.item import terms
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import register


@terms.term("interest_income", "interest_earned", "credit_period", "unit_price", income=True)
def interest_income(cycle: Cycle) -> Any:
    """p·Ie·[∫[0,min(M,T)] tR dt + R(T)·T·max(M − T, 0)], as the paper counts it."""
    spare = cycle.net_credit - cycle.credit_until
    balance = cycle.demand.integral(cycle.credit_until, [0, 1])
    balance = balance + spare * cycle.demand.rate(cycle.T) * cycle.T
    return cycle.p.unit_price * cycle.p.interest_earned * balance


register(
    "credit_profit",
    [
        terms.ordering,
        terms.spoilage,
        terms.holding,
        terms.interest_paid,
        interest_income,
        terms.revenue,
    ],
    effects=["demand_slope", "demand_curvature"],
    required=["unit_cost", "unit_price"],
    goal="profit",
)
