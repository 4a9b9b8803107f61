"""The package's speed targets, each a ratio measured side by side."""

from __future__ import annotations

import pandas as pd

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.studies.speed import business, decisions, joint, proofs, schedules, tables

_SETS = {
    "tables": tables.targets,
    "joint": joint.targets,
    "business": business.targets,
    "decisions": decisions.targets,
    "schedules": schedules.targets,
    "proofs": proofs.targets,
}


def speed_targets(name: str, size: float = 1.0) -> pd.DataFrame:
    """Measure the targets of one of the sets. ``size`` scales the work down."""
    if name not in _SETS:
        allowed = " or ".join(_SETS)
        raise InputError(f"targets = {name!r}: it must be {allowed}.{did_you_mean(name, _SETS)}")
    return pd.DataFrame(_SETS[name](size))
