"""Chitra and Sandhya: partial backlogging, and credit on part of the bill and to customers."""

from typing import Any

from eoq_pyomo.item import terms
from eoq_pyomo.item.algebra import horner, step
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import register
from eoq_pyomo.item.exponentials import log_ratios, phi
from eoq_pyomo.item.naming import Function
from eoq_pyomo.item.parameters import Values
from eoq_pyomo.item.validation import refuse

_USES = (
    "credit_period",
    "customer_credit_period",
    "deferred_fraction",
    "interest_demand_time",
    "interest_charged",
    "interest_earned",
)


def _interest(cycle: Cycle) -> tuple[Any, Any]:
    """Interest charged and earned, priced as in the paper at the one demand rate R(τ)."""
    p, item, t1, credit = cycle.p, cycle.item, cycle.t1, cycle.net_credit
    cost, price, delay = p.unit_cost, p.unit_price, p.customer_credit_period
    share = p.deferred_fraction
    down_payment = (1 - share) * cost

    # T₀ − N, beyond which takings do not repay the first loan in time. With no down payment
    # there is no such loan, and the limits read 0·t1 ≤ 1 and 0·t1 ≥ 1.
    name = item.name.within("loan")
    borrows = name("needed", step(down_payment), Function("positive", [down_payment]), lengthy=True)
    cover = price * credit / (down_payment + (1 - borrows))
    latest = cover * log_ratios(p.deterioration_rate * cover, name)[0] - delay
    edge = name("edge", borrows * latest + (1 - borrows), symbol="t_L")

    sold, repaid, second = item.choose(
        "credit", "sold_within_credit", "loan_repaid_within_credit", "second_loan"
    )
    item.limit("range", "t1", high=credit, case=sold)
    item.limit("range", "t1", low=credit, case=repaid)
    item.limit("loan_range", "t1", high=edge, gain=borrows, case=sold)
    item.limit("loan_range", "t1", high=edge, gain=borrows, case=repaid)
    item.limit("loan_range", "t1", low=edge, gain=borrows, case=second)
    until = item.define("credit_until", credit, {sold: t1, repaid: credit, second: credit})
    late = item.define("takes_second_loan", 1, {sold: 0, repaid: 0, second: 1})

    rate = cycle.demand.rate(p.interest_demand_time)
    if item.movable & {"interest_demand_time", "demand_base", "demand_slope", "demand_curvature"}:
        item.require({"demand at interest_demand_time": rate >= 0})
    stock_time = name("cover", t1 * phi(1, p.deterioration_rate * t1, name), symbol="g")
    repaid_at = name("repaid_at", down_payment * stock_time / price, symbol="u")
    first_loan = (1 - share) * (delay + repaid_at / 2)
    second_loan = share * ((2 - share) * cost * stock_time / (2 * price) - credit)
    charged = cost * p.interest_charged * rate * stock_time * (first_loan + late * second_loan)
    balance = (1 - late) * (until - repaid_at) * (credit - (until + repaid_at) / 2)
    return charged, price * p.interest_earned * rate * balance


@terms.term("interest_paid", *_USES)
def interest_paid(cycle: Cycle) -> Any:
    return cycle.once(_interest)[0]


@terms.term("interest_income", *_USES, income=True)
def interest_income(cycle: Cycle) -> Any:
    return cycle.once(_interest)[1]


def _check(values: Values) -> None:
    names = ("demand_base", "demand_slope", "demand_curvature")
    rate = horner([values.get(name, 0) for name in names], values.get("interest_demand_time", 0))
    if rate <= 0:
        reason = f"the demand rate at that time is {rate:g}, and must be above 0"
        refuse(values, ("interest_demand_time", *names[1:]), reason)


register(
    "backlog_credit",
    [
        terms.ordering,
        terms.purchase,
        terms.holding,
        terms.shortage,
        terms.lost_sales,
        interest_paid,
        interest_income,
    ],
    effects=["demand_slope", "demand_curvature", "deterioration_rate"],
    required=["unit_cost", "unit_price", "shortage_cost"],
    check=_check,
)
