"""Dolan and Moré's performance profile of a benchmark, as a table and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.studies.benchmarking.instances import FORMULATIONS
from eoq_pyomo.studies.benchmarking.judging import GOOD

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEEDED = ("instance", "solver", "formulation", "method", "verdict", "time")
_NOT_RUN = ("missing", "not_applicable", "invalid")
_LINES = dict(zip(FORMULATIONS, ("-", "--", ":"), strict=True))


def performance_profile(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of instances that each entrant got right within ``ratio`` times the fastest time.

    ``runs`` is a table from ``benchmark``. The result has a column for each solver and
    formulation that ran, and is indexed by the ratios at which a share rises.
    """
    return _profile(_entered(runs))


def plot_performance_profile(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the performance profile of a table from ``benchmark``. Higher is better."""
    from matplotlib.ticker import PercentFormatter

    runs = _entered(runs)
    profile = _profile(runs)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 4.5), layout="constrained")[1]
    end = max(profile.index[-1] ** 1.08, 2.0)
    solvers, lines = list(runs["solver"].unique()), []
    for entrant in runs.drop_duplicates("entrant").itertuples():
        shares = profile[entrant.entrant].tolist()
        lines += ax.plot(
            [*profile.index, end],
            [*shares, shares[-1]],
            drawstyle="steps-post",
            color=f"C{solvers.index(entrant.solver)}",
            linestyle=_LINES.get(entrant.formulation, "-."),
            label=entrant.entrant.replace("$", r"\$"),
        )
    ax.set_xscale("log", base=2 if end < 100 else 10)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(1, end), ylim=(-0.02, 1.02), title="Performance profile")
    ax.set_xlabel("Time, as a multiple of the fastest right answer's")
    ax.set_ylabel(f"Instances answered rightly, of {runs['instance'].nunique()}")
    ax.grid(alpha=0.3)
    if lines:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def _entered(runs: Any) -> pd.DataFrame:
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


def _profile(runs: pd.DataFrame) -> pd.DataFrame:
    right = runs[runs["verdict"].isin(GOOD)]
    times = right["time"].clip(lower=1e-9)
    ratios = times / times.groupby(right["instance"]).transform("min")
    steps, count = np.unique([1.0, *ratios]), runs["instance"].nunique()
    shares = {
        entrant: np.sort(ratios[right["entrant"] == entrant]).searchsorted(steps, "right") / count
        for entrant in runs["entrant"].unique()
    }
    return pd.DataFrame(shares, index=pd.Index(steps, name="ratio"))
