"""The columns of a forecast, in each of its three layouts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from eoq_pyomo.files.cell_text import as_text, is_blank
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.period_labels import Numbered, readings
from eoq_pyomo.files.side_headers import SideHeaders
from eoq_pyomo.files.units import EVERY, NO_UNIT, Unit, is_figure, unit_of, words_of

_WORDS = {
    "name": "name item itemname product productname sku article itemcode itemno itemid description",
    "period": "date period day week month quarter year hour time weekstarting weekcommencing "
    "weekstart weekof startdate periodstart weekno weeknumber",
    "demand": "demand forecast forecastdemand demandforecast quantity qty units volume",
}
_FIELDS = {word: name for name, words in _WORDS.items() for word in words.split()}


class ForecastHeaders(SideHeaders):
    """Long has a row for each item and period; wide a column for each period, or for each item."""

    def __init__(self) -> None:
        super().__init__("forecast", ("name", "period"), ("demand",), required=())

    def reading(self, header: Any) -> tuple[str | None, Unit]:
        if name := _FIELDS.get(key(header)):
            return name, NO_UNIT
        words = words_of(as_text(header)[:100]) if isinstance(header, str) else []
        for at, word in enumerate(words[:2]):
            unit = unit_of([*words[:at], *words[at + 1 :]])
            bracketed = words[at + 1 : at + 2] == ["("]
            is_demand = _FIELDS.get(word) == "demand" and (not at or words[0] in EVERY)
            if is_demand and (bracketed or not unit.unknown):
                return "demand", unit
        return None, NO_UNIT

    def preference(self, header: Any) -> int:
        """Of two columns for one field, the lower is read."""
        return list(_FIELDS).index(key(header)) if key(header) in _FIELDS else len(_FIELDS)

    def periods_in(self, header: Sequence[Any]) -> list[int]:
        return [at for at, cell in enumerate(header) if any(readings(cell))]

    def holds_figures(self, header: Any) -> bool:
        return self.field(header) == "demand" or any(readings(header))

    def fits(self, cells: Iterable[Any]) -> int:
        """How surely a row is the header; 0 if it is not."""
        row = [cell for cell in cells if not is_blank(cell)]
        fields, periods = self.named(row), self.periods_in(row)
        if {"period", "demand"} <= fields:
            return 3 + ("name" in fields)
        if "name" in fields and periods:
            return 3
        read = [readings(row[at])[0] for at in periods]
        counts = [x.number for x in read if isinstance(x, Numbered)]
        in_turn = len(counts) >= len(row) - 1 and all(b == a + 1 for a, b in pairwise(counts))
        worded = [at for at in periods if not is_figure(row[at])]
        if len(worded) > 1 or (len(counts) > 2 and in_turn):
            return 2
        return int("period" in fields and len(row) > 1 and not periods)


FORECAST = ForecastHeaders()
