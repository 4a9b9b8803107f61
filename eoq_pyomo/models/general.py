"""Every effect, each switched on by its parameter, with interest counted as it accrues."""

from typing import Any

from eoq_pyomo.item import terms
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import register

# The cost goal leaves out what the units sold cost at the lowest price. What remains of the bill
# is the spoiled units and any premium over that price; written so, nothing cancels.


@terms.term("purchase", "unit_cost", "price_breaks", "discount")
def purchase(cycle: Cycle) -> Any:
    return terms.purchase.per_cycle(cycle) if cycle.maximises else cycle.premium


@terms.term("spoilage", *terms.spoilage.uses)
def spoilage(cycle: Cycle) -> Any:
    return 0 if cycle.maximises else terms.spoilage.per_cycle(cycle)


@terms.term("revenue", *terms.revenue.uses, income=True)
def revenue(cycle: Cycle) -> Any:
    return terms.revenue.per_cycle(cycle) if cycle.maximises else 0


register(
    "general",
    [
        terms.ordering,
        purchase,
        spoilage,
        terms.salvage,
        terms.holding,
        terms.shortage,
        terms.lost_sales,
        terms.interest_paid,
        terms.interest_income,
        revenue,
        terms.freight,
        terms.buffer_holding,
    ],
    effects=[
        "goal",
        "demand_slope",
        "demand_curvature",
        "demand_growth",
        "stock_sensitivity",
        "deterioration_onset",
        "deterioration_shape",
        "holding_growth",
        "customer_credit_period",
        "production_rate",
        "early_payment_discount",
        "early_payment_period",
    ],
    sparse=True,
)
