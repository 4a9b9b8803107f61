"""Dolan and Moré's performance profile of a benchmark."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.studies.benchmarking.judging import GOOD

_NEEDED = ("instance", "solver", "formulation", "method", "verdict", "time")
_NOT_RUN = ("missing", "not_applicable", "invalid")


def performance_profile(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of instances that each entrant got right within ``ratio`` times the fastest time.

    It has a column for each solver and formulation that ran, and a row for each ratio at which a
    share rises.

    Args:
        runs: What ``benchmark`` returned.

    >>> import eoq_pyomo as eoq
    >>> profile = performance_profile(eoq.benchmark("examples"))  # doctest: +SKIP
    """
    runs = entered(runs)
    right = runs[runs["verdict"].isin(GOOD)]
    times = right["time"].clip(lower=1e-9)
    ratios = times / times.groupby(right["instance"]).transform("min")
    steps, count = np.unique([1.0, *ratios]), runs["instance"].nunique()
    shares = {
        entrant: np.sort(ratios[right["entrant"] == entrant]).searchsorted(steps, "right") / count
        for entrant in runs["entrant"].unique()
    }
    return pd.DataFrame(shares, index=pd.Index(steps, name="ratio"))


def entered(runs: Any) -> pd.DataFrame:
    """The runs that took place, each with its entrant's label."""
    if not isinstance(runs, pd.DataFrame) or not set(_NEEDED) <= set(runs.columns):
        raise InputError(f"A profile needs a table from benchmark, with {', '.join(_NEEDED)}.")
    if runs.duplicated(["instance", "solver", "formulation"]).any():
        raise InputError("The table has a run twice. Give each instance a name of its own.")
    runs = runs[~runs["verdict"].isin(_NOT_RUN)].reset_index(drop=True)
    labels = runs["solver"] + ", " + runs["formulation"]
    # On a joint model the credit for the search is not the solver's, so the label must say so.
    priced = labels.isin(labels[runs["method"] == "pricing"])
    return runs.assign(entrant=labels.where(~priced, labels + " (eoq's pricing)"))
