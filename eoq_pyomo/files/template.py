"""A starting table for each model."""

from __future__ import annotations

from typing import Any

import pandas as pd

from eoq_pyomo.datafiles import data_path
from eoq_pyomo.files.cell_text import whole
from eoq_pyomo.files.columns import model_names
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.item.definition import DEFAULT_MODEL
from eoq_pyomo.item.parameters import glossary
from eoq_pyomo.models import MODELS, get_model

_GENERAL = {
    "demand_base": 1000,
    "deterioration_rate": 0.2,
    "order_cost": 200,
    "unit_cost": 20,
    "holding_rate": 0.12,
}


def template(model_name: str) -> pd.DataFrame:
    """One example row with a column for every parameter; a model without an example has blanks."""
    model = get_model(model_names([model_name], DEFAULT_MODEL, MODELS)[0])
    example = _GENERAL if model.name == DEFAULT_MODEL else _published(model.name)
    row = {name: whole(example.get(name, float("nan"))) for name in model.parameters}
    return pd.DataFrame([{"name": "example", "model": model.name, **row}])


def explanation(model_name: str) -> str:
    """What each column of a model's template means."""
    parameters = glossary(get_model(model_name).parameters.values())
    return f"{parameters}\n\nAny unit of time will do, if all the figures use it."


def _published(model_name: str) -> dict[str, Any]:
    examples = read_items(data_path("examples.csv"))
    for name, row in zip(examples.models, examples.checked(), strict=True):
        if name == model_name and not isinstance(row, str):
            return row[1]
    return {}
