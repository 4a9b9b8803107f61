"""Warns of units that a sheet states where they are not applied: in a title, or a column apart."""

from __future__ import annotations

import re

from eoq_pyomo.files.cell_text import as_text, texts_of
from eoq_pyomo.files.gathering import Gathered
from eoq_pyomo.files.remarks import Remarks, column_source
from eoq_pyomo.files.units import time_unit_named, words_of

_IN_A_REMARK = re.compile(
    r"\b(?:per|in) (?P<period>(?:hour|day|week|month|year)s?)\b|\b(?:thousands|millions)\b|\bin %",
    re.IGNORECASE,
)
_OF_UNITS = {"unit", "units", "uom", "period", "per", "basis"}
_ADVICE = "is not applied. State it in the header or the cells that it is for."


def warn_of_unapplied(gathered: Gathered, time_unit: str | None, remarks: Remarks) -> None:
    for kind, (number, cells) in gathered.grid.skipped:
        found = _IN_A_REMARK.search(" ".join(map(as_text, cells)))
        if not found or kind not in ("title", "footer"):
            continue
        if not found["period"] or time_unit not in (None, time_unit_named(found["period"])):
            source = f"The {kind} in {gathered.grid.unit} {number}"
            for row in range(len(gathered.places)):
                remarks.warn(row, source, f"{found[0]!r} {_ADVICE}")
    for at in gathered.others:
        if _OF_UNITS.isdisjoint(words_of(label := gathered.label(at))):
            continue
        texts = texts_of(list(gathered.cells_at(at)))
        units = {text: time_unit_named(text) for text in set(texts) if len(text) > 1}
        for row, text in enumerate(texts):
            if units.get(text) not in (None, time_unit):
                remarks.warn(row, column_source(label), "unit", f"the unit {text!r} {_ADVICE}")
