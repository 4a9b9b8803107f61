"""Counts the verdicts of an audit."""

from __future__ import annotations

from itertools import groupby

import pandas as pd

from eoq_pyomo.studies.auditing.verdicts import VERDICTS


def count_verdicts(audit: pd.DataFrame) -> pd.DataFrame:
    """Counts by paper, source and claim, with the greatest loss.

    A run of sources of one sort, such as tables, that make the same claims is counted together.
    """
    stationary = audit["claim"] == "stationary"
    audit = audit.assign(claim=audit["claim"].mask(stationary, "stationary, " + audit["case"]))
    sources = (part for _, part in audit.groupby(["paper", "source"], sort=False))
    rows = []
    for (paper, *_), run in groupby(sources, _sort):
        together = pd.concat(run)
        first, last = together["source"].iloc[[0, -1]]
        for claim, part in together.groupby("claim", sort=False):
            row = {"paper": paper, "source": first if first == last else f"{first} to {last}"}
            row |= {"claim": claim, "policies": len(part)}
            row |= {verdict: int((part["verdict"] == verdict).sum()) for verdict in VERDICTS}
            rows.append(row | {"worst_loss_percent": part["loss_percent"].max()})
    return pd.DataFrame(rows)


def _sort(source: pd.DataFrame) -> tuple[str, str, set[str]]:
    return source["paper"].iloc[0], source["source"].iloc[0].split()[0], set(source["claim"])
