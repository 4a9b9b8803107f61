"""Joint problems, and checks of a result against the oracle."""

import itertools

import numpy as np
import pandas as pd
import pytest

import eoq_pyomo as eoq
from tests import items, oracle
from tests.joint.enumeration import MOST_MULTIPLE, USES, Case, enumerate_plans, figures

SECONDS = 60
_IN_UNITS = (
    *("demand_base", "demand_slope", "demand_curvature", "shortage_demand", "production_rate"),
)
_PER_UNIT = (
    *("unit_cost", "unit_price", "holding_cost", "holding_growth", "salvage_value"),
    *("shortage_cost", "lost_sale_cost"),
)
_LIMITS = [each for size in (1, 2, 3, 4) for each in itertools.combinations(USES, size)]


def plain(order_costs, demands, holding_costs):
    """Items of the classical model, named a, b, c..."""
    columns = np.broadcast_arrays(np.atleast_1d(order_costs), demands, holding_costs)
    return [
        {"name": chr(97 + k) if k < 26 else f"item_{k}", "model": "general", "unit_cost": 1.0}
        | {"order_cost": float(A), "demand_base": float(a), "holding_cost": float(h)}
        for k, (A, a, h) in enumerate(zip(*columns, strict=True))
    ]


TEXTBOOK = plain([10, 5, 15], [2, 4, 4], [0.3, 0.1, 0.2])
SILVER = plain([1.87, 5.27, 7.94, 8.19, 8.87], [1736, 656, 558, 170, 142], 0.2)
SILVER_PYKE_PETERSON = plain(15, [86000, 12500, 1400, 3000], 0.24)

_STOCKED = {"model": "general", "unit_cost": 10.0, "holding_cost": 2.0, "deterioration_rate": 0.3}
SHOP = [
    _STOCKED
    | {"name": "milk", "model": "salvage_credit", "demand_base": 1000.0, "order_cost": 200.0}
    | {"credit_period": 0.2, "interest_charged": 0.15, "interest_earned": 0.1},
    _STOCKED | {"name": "cream", "demand_base": 600.0, "order_cost": 300.0, "shortage_cost": 9.0},
    {"name": "rice", "model": "general", "demand_base": 800.0, "order_cost": 150.0}
    | {"holding_rate": 0.3, "price_breaks": "0:8|300:7.9|600:7.75", "discount": "all_units"},
]
"""Credit, shortages and price breaks. Alone, they order about 280, 320 and 600 units."""


def build(rows, **options):
    return eoq.build_joint(pd.DataFrame(rows), **options)


def outcome(model, **options):
    return items.outcome(model, **{"time_limit": SECONDS} | options)


def in_packs(item, size):
    """The same item, counted in packs of this size."""
    scaled = item | {name: item[name] / size for name in _IN_UNITS if name in item}
    scaled |= {name: item[name] * size for name in _PER_UNIT if name in item}
    if "price_breaks" in item:
        tiers = (map(float, tier.split(":")) for tier in item["price_breaks"].split("|"))
        scaled["price_breaks"] = "|".join(f"{q / size!r}:{p * size!r}" for q, p in tiers)
    return scaled


def random_item(rng, name):
    """An item with its best T and t1, in units that make it comparable with others."""
    while True:
        if rng.random() < 0.5:
            item = oracle.random_general_item(rng)
        else:
            item = oracle.random_paper_item(rng, str(rng.choice(oracle.PAPER_MODELS)))
        best = oracle.search(item, rough=True)
        if best.finite and best.t1 > 0.05 * best.T:
            break
    cycle = float(np.exp(rng.uniform(np.log(0.15), np.log(0.7))))
    money = rng.uniform(300, 1500) * cycle / item["order_cost"]
    item = oracle.rescale(item, time=cycle / best.T, money=money)
    item = in_packs(item, item["demand_base"] / float(rng.uniform(300, 1500)))
    return item | {"name": name, "unit_space": rng.uniform(0.3, 3)}, cycle, best.t1 / best.T


def random_case(seed):
    """Limits are what some plan uses that lies well away from the items' own best policies."""
    rng = np.random.default_rng(seed)
    names, common, shared = _LIMITS[seed % len(_LIMITS)], seed % 4 == 3, seed % 4 == 1
    options = {"common_cycle": True} if common else {}
    if shared or seed % 8 == 3:
        options["shared_order_cost"] = rng.uniform(30, 400)
    low, high = (1.2, 1.8) if names == ("orders",) else (0.45, 1.0 + 0.2 * ("orders" in names))
    while True:
        drawn = [random_item(rng, f"item_{k}") for k in range(2 + seed // 2 % 5)]
        rows, cycles, shares = zip(*drawn, strict=True)
        for _ in range(20):
            T = cycles * rng.uniform(low, high, len(rows))
            if common:
                T[:] = rng.choice(T)
            elif shared:
                T = T.min() * np.minimum(np.round(T / T.min()), MOST_MULTIPLE)
            ms = [figures(*each) for each in zip(rows, T, T * shares, strict=True)]
            limits = {name: 1.001 * float(sum(map(USES[name], ms))) for name in names}
            if np.isfinite([m["net_cost"] for m in ms]).all():
                return Case(list(rows), options | limits)


def assert_sound(result, case, offset=0.0):
    """The plan is allowed, and costs what it says. Gives the size that gaps are measured by."""
    table = result.items
    assert table["name"].tolist() == [item["name"] for item in case.items]
    ms = [figures(*each) for each in zip(case.items, table["T"], table["t1"], strict=True)]
    costs = np.array([case.cost(m) for m in ms])
    size, signs = np.abs(costs).sum(), np.where(table["sense"] == "maximize", -1, 1)
    assert np.isfinite(size)
    assert (signs * table["objective"]).tolist() == pytest.approx(costs, rel=1e-8, abs=1e-9 * size)
    assert table["Q"].tolist() == pytest.approx([float(m["Q"]) for m in ms], rel=1e-8)
    for use, limit in case.limits:
        assert sum(map(use, ms)) <= limit + 1e-8 * abs(limit)
    for rule in case.rules:
        assert rule(ms) >= -1e-8
    if case.in_step:
        cycles = table["multiple"] * result.base_cycle
        assert table["T"].tolist() == pytest.approx(cycles.tolist(), rel=1e-8)
        offset += case.shared_cost / result.base_cycle
    assert result.objective == pytest.approx(costs.sum() + offset, abs=1e-8 * size)
    return size


def assert_best(result, case, gap=1e-4):
    """The plan is sound and within the gap of the enumeration's, which the bound does not pass."""
    assert result.status == "solved", result.message
    size, best = assert_sound(result, case), enumerate_plans(case)
    assert -1e-7 <= (result.objective - best.cost) / size <= gap
    assert result.bound <= best.cost + 1e-8 * size
    assert result.gap == pytest.approx((result.objective - result.bound) / size, abs=1e-9)
    assert 0 <= result.gap <= gap
