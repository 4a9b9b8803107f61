"""Random items with purchasing terms, sized against the order that is best without them."""

import math

from .fast import measures
from .optimum import search
from .parameters import parse
from .purchasing_optimum import best_policy
from .sampling import PAPER_MODELS, random_general_item, random_paper_item
from .stock import decay
from .terms import rescale_terms


def _spread(rng, lo, hi):
    return math.exp(rng.uniform(math.log(lo), math.log(hi)))


def _limits(rng, p, T, Q):
    terms = {}
    if rng.random() < 0.3:
        terms["min_order_quantity"] = Q * _spread(rng, 0.3, 3)
    if rng.random() < 0.25:
        least = terms.get("min_order_quantity", 0)
        terms["max_order_quantity"] = max(Q * _spread(rng, 0.3, 3), least * _spread(rng, 1.02, 2))
    if rng.random() < 0.5:
        size = _spread(rng, 1e-6, 0.02) if rng.random() < 0.2 else _spread(rng, 0.04, 2.5)
        terms["order_multiple"] = Q * size
    refused = "order_multiple" in terms and (p.P or p.model != "general")
    if rng.random() < 0.4 and not refused:
        size = _spread(rng, 1e-3, 0.04) if rng.random() < 0.15 else _spread(rng, 0.04, 1.8)
        terms["cycle_multiple"] = T * size
    if rng.random() < 0.3:
        terms["shelf_life"] = T * _spread(rng, 0.4, 4)
    if rng.random() < 0.55:
        terms["lead_time"] = 0.0 if rng.random() < 0.08 else T * _spread(rng, 0.05, 4)
    return terms


def _costs(rng, p, T, Q, has_lead_time):
    terms = {}
    if not p.P and rng.random() < 0.5:
        share = _spread(rng, 0.08, 3)
        terms["truck_capacity"] = Q * share
        terms["truck_cost"] = p.A * min(share, 1) * _spread(rng, 0.05, 5)
    if p.m > 0 and rng.random() < 0.6:
        terms["early_payment_discount"] = min(p.Ic * p.m * _spread(rng, 0.1, 3), 0.08)
        terms["early_payment_period"] = p.N + p.m * max(rng.uniform(-0.2, 0.9), 0)
    if has_lead_time and not p.s and rng.random() < 0.7:
        terms["service_level"] = 1 - _spread(rng, 0.001, 0.5)
        sources = rng.integers(1, 4)
        if sources & 1:
            terms["demand_sd"] = p.a * math.sqrt(T) * _spread(rng, 0.02, 0.4)
        if sources & 2:
            terms["lead_time_sd"] = T * _spread(rng, 0.01, 0.3)
    return terms


def random_mix(rng):
    """(item, its best policy or None), from a numpy Generator. Any optimum is finite."""
    while True:
        if rng.random() < 0.2:
            item = random_paper_item(rng, PAPER_MODELS[rng.integers(len(PAPER_MODELS))])
        else:
            item = random_general_item(rng)
        plain, p = search(item, rough=True), parse(item)
        if not plain.finite:
            continue
        T, Q = plain.T, float(measures(item, plain.T, plain.t1)["Q"])
        terms = _limits(rng, p, T, Q)
        if p.model == "general":
            terms |= _costs(rng, p, T, Q, "lead_time" in terms)
        if not terms:
            continue
        best = best_policy(item | terms)
        if best is None and rng.random() < 0.6:
            continue  # clashes come easily, and a few are enough
        if best and (best.T > 30 * T or decay(p, best.t1) + (p.beta + abs(p.gamma)) * best.t1 > 25):
            continue
        if rng.random() < 0.15:
            item = rescale_terms(
                item | terms, (12, 52, 365)[rng.integers(3)], _spread(rng, 0.01, 100)
            )
            return item, best_policy(item)
        return item | terms, best
