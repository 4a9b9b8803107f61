"""Words for the names of parameters, cost terms, regimes and statuses."""

from __future__ import annotations

import re

_WORDS = {
    "demand_base": "demand",
    "demand_slope": "trend of demand",
    "demand_curvature": "curvature of demand",
    "demand_growth": "growth of demand",
    "demand_sd": "spread of demand",
    "stock_sensitivity": "sales drawn by stock",
    "deterioration_rate": "spoilage rate",
    "deterioration_onset": "fresh period",
    "deterioration_shape": "speed-up of spoilage",
    "order_cost": "cost of an order",
    "unit_cost": "purchase price",
    "unit_price": "selling price",
    "unit_space": "space for a unit",
    "price_breaks": "price list",
    "holding_growth": "growth of holding cost",
    "salvage_fraction": "share salvaged",
    "deferred_fraction": "share of the bill deferred",
    "credit_period": "supplier's credit period",
    "customer_credit_period": "customers' credit period",
    "interest_charged": "interest rate paid",
    "interest_earned": "interest rate earned",
    "backlog_impatience": "customers' impatience",
    "shortage_demand": "demand while out of stock",
    "lost_sale_cost": "cost of a lost sale",
    "min_cycle": "shortest cycle",
    "max_cycle": "longest cycle",
    "min_order_quantity": "minimum order",
    "max_order_quantity": "maximum order",
    "order_multiple": "case size",
    "cycle_multiple": "time between order days",
    "lead_time_sd": "spread of lead time",
    "early_payment_discount": "discount for paying early",
    "early_payment_period": "time to pay early",
    "buffer_holding": "holding safety stock",
    "within_credit": "sold within credit",
    "beyond_credit": "stock outlasts credit",
    "within_fresh_period": "sold while fresh",
    "beyond_fresh_period": "stock outlasts fresh period",
    "pay_net": "pay at the full term",
    "single": "one regime throughout",
}
_BREAK = re.compile(r"price_breaks\[(\d+),(price|quantity)\]")
_TIER = re.compile(r"price_tier_(\d+)")
_NAME = re.compile(r"[^\W\d]\w*(?=$|\[)")


def in_words(name: object) -> str:
    """One of our names in words. A user's own loses only its underscores."""
    text = str(name)
    if entry := _BREAK.fullmatch(text):
        return f"{'price' if entry[2] == 'price' else 'start'} of tier {int(entry[1]) + 1}"
    if tier := _TIER.fullmatch(text):
        return f"price tier {int(tier[1]) + 1}"
    if text in _WORDS:
        return _WORDS[text]
    if own := _NAME.match(text):
        return (own[0].replace("_", " ").strip() or own[0]) + text[own.end() :]
    return text


def regime_in_words(regime: str) -> str:
    return ", ".join(map(in_words, regime.split(", ")))
