"""The cost terms from which models are put together. Each gives an amount for one cycle."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from eoq_pyomo.item.algebra import absent, minus, plus, times
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import Term

__all__ = [
    "buffer_holding",
    "freight",
    "holding",
    "interest_income",
    "interest_paid",
    "lost_sales",
    "ordering",
    "purchase",
    "revenue",
    "salvage",
    "shortage",
    "spoilage",
    "term",
]

_CREDIT = ("credit_period", "unit_cost")


def term(name: str, *uses: str, income: bool = False) -> Callable[[Callable[[Cycle], Any]], Term]:
    """Turn a function of the cycle into the cost term ``name``; ``uses`` are its parameters.

    The function returns the amount for one cycle; with ``income``, that is money that comes in.

    >>> term("carbon", "carbon_price")(lambda cycle: cycle.p.carbon_price * cycle.spoiled).uses
    ('carbon_price',)
    """
    return lambda per_cycle: Term(name, per_cycle, uses, income)


@term("ordering")
def ordering(cycle: Cycle) -> Any:
    """A."""
    return cycle.p.order_cost


@term("purchase", "unit_cost")
def purchase(cycle: Cycle) -> Any:
    """The bill for Q."""
    return cycle.bill


@term("spoilage", "unit_cost", "deterioration_rate")
def spoilage(cycle: Cycle) -> Any:
    """C·W, for models that do not charge the whole bill."""
    return times(cycle.lowest_cost, cycle.spoiled)


@term("salvage", "salvage_value", "salvage_fraction", "deterioration_rate", income=True)
def salvage(cycle: Cycle) -> Any:
    """v·W."""
    return times(cycle.salvage_value, cycle.spoiled)


@term("holding", "holding_cost", "holding_rate", "unit_cost")
def holding(cycle: Cycle) -> Any:
    """∫ (h + αt²)·I(t) dt."""
    return cycle.stock.integral([cycle.holding_cost, 0, cycle.p.holding_growth])


@term("shortage", "shortage_cost", "shortage_demand", "backlog_impatience")
def shortage(cycle: Cycle) -> Any:
    """s·waiting."""
    return times(cycle.p.shortage_cost, cycle.waiting)


@term("lost_sales", "lost_sale_cost", "shortage_cost", "backlog_impatience")
def lost_sales(cycle: Cycle) -> Any:
    """π·lost."""
    return times(cycle.p.lost_sale_cost, cycle.lost)


@term("revenue", "unit_price", income=True)
def revenue(cycle: Cycle) -> Any:
    """p·(D + backlog)."""
    return times(cycle.p.unit_price, plus(cycle.sold, cycle.backlog))


@term("interest_paid", "interest_charged", *_CREDIT)
def interest_paid(cycle: Cycle) -> Any:
    """C·Ic·∫[m,t1] I dt: interest on the stock that is left when credit ends."""
    rate = times(cycle.unit_cost, cycle.p.interest_charged)
    if absent(rate) or not absent(cycle.p.production_rate):
        return 0
    if absent(cycle.credit_until):
        return rate * cycle.stock.integral()
    return rate * cycle.stock.integral_after(cycle.credit_until, cycle.credit_ends_fresh)


@term("interest_income", "interest_earned", *_CREDIT, income=True)
def interest_income(cycle: Cycle) -> Any:
    """p·Ie·[∫ (m − t)·S(t) dt + m·backlog]: interest on takings until credit ends."""
    p, credit = cycle.p, cycle.net_credit
    rate = times(cycle.unit_cost if absent(p.unit_price) else p.unit_price, p.interest_earned)
    if absent(rate) or absent(cycle.credit_until):
        return 0
    takings = cycle.stock.sales_before(cycle.credit_until, cycle.credit_ends_fresh, [credit, -1])
    return rate * plus(takings, times(credit, cycle.backlog))


@term("freight", "truck_capacity", "truck_cost")
def freight(cycle: Cycle) -> Any:
    """F·⌈Q/K⌉."""
    return times(cycle.purchasing.p.truck_cost, cycle.purchasing.trucks)


@term("buffer_holding", "service_level", "demand_sd", "lead_time_sd")
def buffer_holding(cycle: Cycle) -> Any:
    """What the safety stock, and the cases left over on a calendar, cost to keep and to replace."""
    p, buffer = cycle.p, cycle.purchasing.buffer
    if absent(buffer):
        return 0
    rate = plus(cycle.holding_cost, times(cycle.unit_cost, p.interest_charged))
    kept = plus(times(rate, cycle.T), times(p.holding_growth, cycle.t1**3 / 3))
    loss = minus(cycle.unit_cost, cycle.salvage_value)
    return plus(times(buffer, kept), times(loss, cycle.buffer_spoiled))
