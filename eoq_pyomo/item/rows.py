"""Checked items in bulk: rows that the rules cannot tell apart share one check."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.item.definition import MODELS, Model
from eoq_pyomo.item.parameters import Values
from eoq_pyomo.item.validation import COMPARED, THRESHOLDS

Checked = tuple[Model, Values]


@dataclass(frozen=True)
class Rows:
    """Row i is like ``examples[example[i]]``, but for the numbers that ``columns`` has."""

    examples: Sequence[Checked]
    example: np.ndarray
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)

    @staticmethod
    def of(items: Sequence[Checked] | Rows) -> Rows:
        return items if isinstance(items, Rows) else Rows(items, np.arange(len(items)))

    def __len__(self) -> int:
        return len(self.example)

    def __getitem__(self, index: np.ndarray | slice) -> Rows:
        columns = {name: column[index] for name, column in self.columns.items()}
        return replace(self, example=self.example[index], columns=columns)

    def item(self, row: int) -> Checked:
        model, values = self.examples[self.example[row]]
        own = {name: float(self.columns[name][row]) for name in values.keys() & self.columns.keys()}
        return model, values | own


def alike(models: Sequence[str], columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each row, the first that is sure to pass or fail ``validate`` with it, with its effects.

    The rules ask only which side of a threshold a value is on, and of another value.
    """
    codes, names = pd.factorize(np.array(models, dtype=object))
    # A model's own check, or a price list, can hinge on anything.
    apart = np.array([name in MODELS and MODELS[name].check is not None for name in names])[codes]
    if "salvage_value" in columns and "price_breaks" in columns:
        apart |= (columns["salvage_value"] > 0) & pd.notna(columns["price_breaks"])
    traits = [codes, np.where(apart, np.arange(len(codes)), -1)]
    for name, column in columns.items():
        if column.dtype == object:
            traits.append(_words(column))
        else:
            sides = sum(np.sign(column - edge) for edge in THRESHOLDS.get(name, (0,)))
            traits.append(np.where(np.isinf(column), 2 * np.pi, sides))
    traits += [np.sign(columns[a] - columns[b]) for a, b in COMPARED if {a, b} <= columns.keys()]
    group = np.zeros(len(codes), dtype=np.int64)
    for trait in traits:
        levels, distinct = pd.factorize(trait, use_na_sentinel=False)
        if len(distinct) > 1:
            group = pd.factorize(group * len(distinct) + levels)[0]
    return np.unique(group, return_index=True)[1][group]


def _words(column: np.ndarray) -> np.ndarray:
    """Anything but text, such as a list of price breaks, counts as unlike all else."""
    cells: list[Any] = [c if c is None or type(c) is str else k for k, c in enumerate(column)]
    return pd.factorize(np.array(cells, dtype=object))[0]
