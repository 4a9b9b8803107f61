"""The names that a table may give as purchasing terms, and the models that take each."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from eoq_pyomo.item.parameters import PURCHASING, Parameter
from eoq_pyomo.models import MODELS

CURRENT = "current_order_quantity"
TERMS = PURCHASING | {
    CURRENT: Parameter(CURRENT, "", "units", "quantity that is ordered today", "positive", None)
}
"""Exports often have columns of these names that were never meant for a plan."""


def owners(name: str) -> set[str]:
    """The models that have a parameter of their own under a term's name."""
    return {
        model.name
        for model in MODELS.values()
        if name in model.parameters and name not in model.purchasing
    }


def takers(name: str) -> set[str]:
    """The models whose rows have a use for a name, in any meaning."""
    return {model.name for model in MODELS.values() if name == CURRENT or name in model.parameters}


def rows_of(models: list[str], chosen: Collection[str]) -> np.ndarray:
    return np.fromiter(map(chosen.__contains__, models), bool, len(models))
