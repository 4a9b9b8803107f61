"""``audit``: recompute the figures that a paper prints."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eoq_pyomo.datafiles import data_path
from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.files.item_table import joined
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.options import FileOptions
from eoq_pyomo.studies.auditing.claims import Claim, read_claims
from eoq_pyomo.studies.auditing.verdicts import judge

__all__ = ["audit"]


def audit(
    published: Any = None,
    *,
    paper: str | None = None,
    model: str | None = None,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    guess_columns: bool = False,
) -> pd.DataFrame:
    """Recompute each printed policy of the five papers, or of a DataFrame or file of your own.

    The ``verdict`` is ``reproduced`` (each figure within 1 in its last printed digit), ``close``
    (the objective within 0.1%), ``not reproduced``, or ``not checked`` with the reason in
    ``message``.

    Args:
        published: A DataFrame or file of items, with figures in columns such as ``printed_T``.
        paper: Keep only this paper's rows.
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns: As in
            ``solve_table``.

    >>> item = {"demand_base": 1000, "order_cost": 20, "holding_cost": 4, "printed_T": "0.100"}
    >>> audit(pd.DataFrame([item]))["verdict"].tolist()
    ['reproduced']
    """
    options = FileOptions(
        model, defaults or None, columns or None, sheet, decimal, encoding, time_unit, guess_columns
    )
    sources = [published]
    if published is None:
        if options != FileOptions():
            raise InputError("The options for reading a file need a file of your own to audit.")
        sources = sorted(data_path("published").glob("*.csv"))
    usual_mark = "." if isinstance(published, pd.DataFrame) else None
    claims: list[Claim] = []
    for source in sources:
        claims += read_claims(
            load_items(source, options, current=False, plausible=False), decimal, usual_mark
        )
    claims = claims if paper is None else _of_paper(claims, paper)
    table = judge(claims)
    table["message"] = list(map(joined, table["message"], (claim.remark for claim in claims)))
    return table


def _of_paper(claims: list[Claim], paper: str) -> list[Claim]:
    if chosen := [claim for claim in claims if key(claim.texts["paper"]) == key(paper)]:
        return chosen
    papers = list(dict.fromkeys(claim.texts["paper"] for claim in claims))
    raise InputError(
        f"There is no paper {paper!r}; the papers are {listed(papers)}."
        + did_you_mean(paper, papers)
    )
