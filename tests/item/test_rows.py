"""Rows that share a check get what a check of their own would give."""

import numpy as np
import pandas as pd
import pytest

from eoq_pyomo.files.reading import read_items
from eoq_pyomo.item.parameters import PARAMETERS
from eoq_pyomo.item.populate import effects_needed

LEVELS = [np.nan, 0, -1, 0.2, 0.3, 0.5, 0.7, 1, 2, 3, np.inf]
SOUND = {"demand_base": 2, "order_cost": 1, "holding_cost": 1, "unit_cost": 0.7, "lead_time": 1}
SOUND |= {"credit_period": 0.5, "interest_charged": 0.2, "deterioration_rate": 0.3}
NUMERIC = [name for name, parameter in PARAMETERS.items() if parameter.numeric]
TOGETHER = [
    ["early_payment_period", "credit_period", "customer_credit_period", "early_payment_discount"],
    ["min_order_quantity", "max_order_quantity", "min_cycle", "max_cycle"],
    ["production_rate", "demand_base", "deterioration_shape", "salvage_value"],
    ["service_level", "demand_sd", "salvage_fraction", "deterioration_onset"],
]


@pytest.mark.parametrize("seed", range(12))
def test_in_bulk_as_one_by_one(seed):
    rng = np.random.default_rng(seed)
    varied = TOGETHER[seed] if seed < len(TOGETHER) else rng.choice(NUMERIC, 3, replace=False)
    frame = pd.DataFrame(SOUND | {name: rng.choice(LEVELS, 600) for name in varied})
    frame["model"] = rng.choice(["general", "salvage_credit"], len(frame), p=[0.8, 0.2])
    table = read_items(frame)
    # As typed, with no terms taken out.
    table.columns.update({name: frame[name].to_numpy(float) for name in varied})
    table.faults.clear()
    rows, invalid = table.checked_in_bulk()
    singly = list(table.checked())
    assert invalid == {row: each for row, each in enumerate(singly) if isinstance(each, str)}
    valid = [each for each in singly if not isinstance(each, str)]
    assert [rows.item(row) for row in range(len(rows))] == valid
    assert [effects_needed(*rows.examples[k]) for k in rows.example] == [
        effects_needed(*each) for each in valid
    ]
