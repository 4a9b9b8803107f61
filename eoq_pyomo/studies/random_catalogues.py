"""Seeded, made-up catalogues of any size, for benchmarks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.datafiles import data_path

MIXED = (
    "parabolic_holding",
    "linear_credit",
    "salvage_credit",
    "credit_profit",
    "backlog_credit",
    "general",
)
_GENERAL = {
    "model": "general",
    "demand_base": 1200,
    "order_cost": 180,
    "holding_rate": 0.2,
    "deterioration_rate": 0.6,
    "deterioration_onset": 0.1,
    "credit_period": 0.15,
    "interest_charged": 0.15,
    "interest_earned": 0.1,
    "unit_price": 28,
    "price_breaks": "0:15|250:14.8|600:14.6",
    "discount": "all_units",
}


def binding_limits(count: int) -> dict[str, Any]:
    """Two shared limits that both bind on a mixed catalogue of some size."""
    return {"space": 170.0 * count, "budget": 3350.0 * count}


def with_purchasing_terms(items: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Cases, a least order and trucks, each of a size that matters to orders of a few hundred."""
    rng, count = np.random.default_rng(seed), len(items)
    return items.assign(
        order_multiple=rng.choice([6.0, 12.0, 24.0, 48.0], count),
        min_order_quantity=rng.uniform(50, 350, count).round(),
        truck_capacity=rng.uniform(100, 700, count).round(),
        truck_cost=rng.uniform(20, 120, count),
    )


def in_cases(count: int, seed: int = 0) -> pd.DataFrame:
    """``general`` items whose orders are a few cases to a few dozen."""
    rng = np.random.default_rng(seed + 1)
    return catalogue(count, ["salvage_credit"], seed).assign(
        model="general",
        order_multiple=rng.choice([6.0, 12.0, 24.0, 48.0], count),
        unit_space=rng.lognormal(0, 0.7, count),
    )


def with_suppliers(
    items: pd.DataFrame, count: int, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The items, dealt out at random to some suppliers and ordered at unlike rates; and those."""
    rng, names = np.random.default_rng(seed), [f"supplier_{k}" for k in range(count)]
    items = items.assign(
        supplier=rng.permutation(np.resize(names, len(items))),
        order_cost=items["order_cost"] * np.exp(rng.uniform(-2, 1, len(items))),
    )
    return items, pd.DataFrame(
        {"supplier": names, "shared_order_cost": rng.uniform(200, 800, count)}
    )


def groceries(count: int, seed: int = 0) -> pd.DataFrame:
    """The rows of the shipped grocery catalogue in turn, their demand and order cost moved."""
    rows = pd.read_csv(data_path("grocery.csv")).drop(columns=["name", "note"])
    items = rows.iloc[np.arange(count) % len(rows)].reset_index(drop=True)
    moved = ["demand_base", "order_cost"]
    items[moved] = items[moved] * np.random.default_rng(seed).uniform(0.7, 1.3, (count, 2))
    return items


def catalogue(count: int, models: Sequence[str] = MIXED, seed: int = 0) -> pd.DataFrame:
    """The models in turn: an example of each, with every number moved by up to 30%."""
    examples = pd.read_csv(data_path("examples.csv")).drop_duplicates("model").drop(columns="name")
    examples = pd.concat([examples, pd.DataFrame([_GENERAL])]).set_index("model")
    items = examples.loc[[models[k % len(models)] for k in range(count)]].reset_index()
    items = items.dropna(axis=1, how="all").assign(unit_space=1.0)
    numbers = items.select_dtypes("number").columns
    factors = np.random.default_rng(seed).uniform(0.7, 1.3, (count, len(numbers)))
    items[numbers] = items[numbers] * factors
    items.insert(0, "name", [f"item_{k}" for k in range(count)])
    return items
