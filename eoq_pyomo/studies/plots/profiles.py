"""The performance profile of a benchmark."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from eoq_pyomo.studies.benchmarking import profiles
from eoq_pyomo.studies.benchmarking.instances import FORMULATIONS

_LINES = dict(zip(FORMULATIONS, ("-", "--", ":"), strict=True))


def performance_profile(runs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the performance profile of a table from ``benchmark``. Higher is better.

    Args:
        runs: What ``eoq.benchmark`` returned.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> ax = performance_profile(eoq.benchmark("examples"))  # doctest: +SKIP
    """
    profile, runs = profiles.performance_profile(runs), profiles.entered(runs)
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
