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
