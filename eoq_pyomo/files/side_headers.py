"""The columns of the two tables beside the items: suppliers and limits."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any

from eoq_pyomo.files.buyer_words import Meaning
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.headers import Headers, key, meant
from eoq_pyomo.files.units import NO_UNIT, Unit, unit_of, words_of

OTHER_WORDS = dict.fromkeys(
    ("suppliername", "suppliercode", "supplierid", "vendor", "vendorname"), "supplier"
) | {"minimumordervalue": "min_order_value", "limitname": "name"}
"""Headers that serve when the column's own name is absent."""


class SideHeaders(Headers):
    """Lets the readers of item files find another table's header. ``words[0]`` names a row."""

    def __init__(
        self,
        table: str,
        words: tuple[str, ...],
        figures: tuple[str, ...],
        required: tuple[str, ...],
    ) -> None:
        # Nothing of the items' vocabulary is set up: every method that a layout asks is replaced.
        self.table, self.required, self.figures = table, required, figures
        self.names = (*words, *figures)
        self._fields = {key(name): name for name in self.names}
        self._spellings = self._fields | {w: n for w, n in OTHER_WORDS.items() if n in self.names}
        self.demand_is_set = True

    def reading(self, header: Any) -> tuple[str | None, Unit]:
        """The column that a header stands for, and the unit that it states."""
        if name := self._spellings.get(key(header).removesuffix("?")):
            return name, NO_UNIT
        words = words_of(as_text(header)[:100])
        for size in range(1, min(len(words), 5)):
            name, rest = self._spellings.get("".join(words[:size])), words[size:]
            if name in self.figures and (rest[0] == "(" or not unit_of(rest).unknown):
                return name, unit_of(rest)
            if name == "common_cycle" and rest[0] == "(":
                return name, NO_UNIT
        return None, NO_UNIT

    def fits(self, cells: Iterable[Any]) -> int:
        return set(self.required) <= set(map(self.field, cells))

    def field(self, header: Any) -> str | None:
        return self.reading(header)[0]

    def term(self, header: Any) -> str | None:
        return None

    def is_mapped(self, header: Any) -> bool:
        return False

    def meanings(self, header: str) -> list[Meaning]:
        return []

    def recognised(self, row: Iterable[Any]) -> set[str]:
        return {"name" if name == self.names[0] else name for name in self.named(row)}

    def holds_figures(self, header: Any) -> bool:
        return self.field(header) in self.figures

    def could_hold(self, name: str, cells: Iterable[Any]) -> bool:
        return False

    def is_mistaken(self, header: str, present: Collection[str]) -> str | None:
        absent = [spelling for spelling, name in self._fields.items() if name not in present]
        close = get_close_matches(key(header.partition("(")[0]), absent, 1, 0.8)
        return meant(header, self._fields, present) or (self._fields[close[0]] if close else None)


SUPPLIERS = SideHeaders(
    "suppliers",
    words=("supplier", "common_cycle"),
    figures=("shared_order_cost", "cycle_multiple", "min_order_value"),
    required=("supplier", "shared_order_cost"),
)
LIMITS = SideHeaders(
    "limits",
    words=("name", "sum", "weight", "where"),
    figures=("at_most", "at_least"),
    required=("name", "sum"),
)
