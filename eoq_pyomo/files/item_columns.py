"""Any column of the items by its name, as groups of equal cells or as weights."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.cell_text import Unusable, as_text, texts_of
from eoq_pyomo.files.columns import NumberColumn
from eoq_pyomo.files.gathering import cells_of
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.near_names import NearNames
from eoq_pyomo.files.numerals import DecimalMark, choose, readings
from eoq_pyomo.files.units import unit_words
from eoq_pyomo.files.weight_units import measure_in, pack_in

# With more digits, two codes could be one float; with letters, "R1" would be money.
_NUMERAL = re.compile(r"[-+]?[\d.,]{1,15}%?")
_UNIT = re.compile(r"[(\[].*")


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


class Weights(NamedTuple):
    values: np.ndarray
    measure: str = ""
    """Such as "kg", if the cells or the header state one."""
    unapplied: str = ""
    """A pack or a percent sign that the header states, and the values do not allow for."""


class ItemColumn:
    def __init__(self, items: ItemTable, label: str, cells: list[Any], name: str = "") -> None:
        self._items, self.label, self.cells = items, label, cells
        self.name = name
        """The parameter that it holds, if any."""

    @cached_property
    def groups(self) -> tuple[np.ndarray, list[str]]:
        """Each item's place among the distinct texts, and those texts."""
        places: dict[str, int] = {}
        codes = [places.setdefault(text, len(places)) for text in texts_of(self.cells)]
        return np.array(codes), list(places)

    @cached_property
    def near(self) -> NearNames:
        return NearNames(self.groups[1])

    @cached_property
    def _by_value(self) -> dict[str | float, list[int]]:
        marks = self._items.mark
        shown = next(iter(marks.shown)) if len(marks.shown) == 1 else "."
        # A sheet's own numbers come as text with a point, whatever the mark of typed ones.
        numbers = {as_text(cell) for cell in self.cells if isinstance(cell, float)}
        found: dict[str | float, list[int]] = {}
        for at, text in enumerate(self.groups[1]):
            found.setdefault(folded(text), []).append(at)
            number = _number(text, "." if text in numbers else marks.given or shown)
            if not math.isnan(number):
                found.setdefault(number, []).append(at)
        return found

    def equal_to(self, text: str) -> list[int]:
        """The places, among the distinct texts, of those that are this word or number."""
        number = _number(text, self._items.mark.given or ".")
        typed = self._by_value.get(folded(text), [])
        point, comma = readings(text)
        if typed and point != comma and not math.isnan(point + comma):
            return typed
        return [*typed, *self._by_value.get(number, ())]

    def check_readable(self) -> None:
        if rows := [row for row, cell in enumerate(self.cells) if isinstance(cell, Unusable)]:
            raise self._refusal(rows, lambda row: f"{self.cells[row]!r} {self.cells[row].cause}.")

    @cached_property
    def _marks_shown(self) -> dict[str, str]:
        """The cells outside a group have a say in the decimal mark, but cannot be in doubt."""
        mark = DecimalMark(self._items.mark.given, shown=dict(self._items.mark.shown))
        NumberColumn("", self.label, mark).add([c for c in self.cells if isinstance(c, str)])
        return mark.shown

    def weights(self, inside: np.ndarray) -> Weights:
        """The figures of the items ``inside`` a group, and 0 for the rest."""
        rows, seen = np.flatnonzero(inside).tolist(), self._items.mark
        mark = DecimalMark(seen.given, seen.usual, self._marks_shown)
        column = NumberColumn("", self.label, mark)
        column.add([self.cells[row] for row in rows])
        if (settled := mark.settled()) is None:
            at, _, text = mark.doubt()
            raise mark.refusal(self._place(rows[at]), text)
        figures = column.figures(settled)
        if bad := np.flatnonzero(~np.isfinite(figures.values)).tolist():
            causes = {rows[at]: figures.faults.get(at) for at in bad}
            raise self._refusal(list(causes), lambda row: causes[row] or self._no_figure(row))
        codes: Any = [] if figures.codes is None else np.unique(figures.codes[figures.values != 0])
        stated = [figures.units[code] for code in codes]
        units = [unit._replace(percent=False) for unit in stated]
        words = {unit_words(unit) for unit in units} - {""}
        # "2" beside "$3" is surely money, but beside "500 g" it may well be in kg.
        if words and any(unit.measure or unit.periods for unit in units):
            words |= {unit_words(unit) or "none" for unit in units}
        if len(words) > 1:
            raise InputError(
                f"the items' column {self.label!r} mixes units ({listed(sorted(words))}), "
                "which are not converted."
            )
        weights = np.zeros(len(inside))
        weights[rows] = figures.values
        if self.name:
            return Weights(weights)
        measure = next((unit.measure for unit in units if unit.measure), measure_in(self.label))
        in_points = "%" in self.label and not (stated and all(unit.percent for unit in stated))
        return Weights(weights, measure, pack_in(self.label) or "%" * in_points)

    def _no_figure(self, row: int) -> str:
        if as_text(self.cells[row]):
            return "it is not finite."
        unread = self._items.faults.get(row) if self.name else None
        return unread or "it is blank; write 0 if the item does not count."

    def _place(self, row: int) -> str:
        items = self._items
        return (
            f"item {items.names[row]!r} ({items.unit} {items.places[row]}), column {self.label!r}"
        )

    def _refusal(self, rows: list[int], cause: Callable[[int], str]) -> InputError:
        others = [self._items.names[row] for row in rows[1:]]
        more = f" Also at fault: {listed(others)}." if others else ""
        return InputError(f"{self._place(rows[0])}: {cause(rows[0])}{more}")


def _number(text: str, mark: str) -> float:
    return choose(readings(text), mark) if _NUMERAL.fullmatch(text) else math.nan


class ItemColumns:
    """``used`` gathers the carried columns that were asked for."""

    def __init__(self, items: ItemTable) -> None:
        self._items = items
        self.used: set[Any] = set()
        self._found: dict[str, ItemColumn] = {}

    def named(self, text: str) -> ItemColumn:
        if column := self.find(text):
            return column
        items = self._items
        names = list(dict.fromkeys(["name", "model", *map(str, items.extra), *items.columns]))
        raise InputError(
            f"the items have no column {text!r}; they have {listed(names)}.{nearest(text, names)}"
        )

    def find(self, text: str) -> ItemColumn | None:
        if text not in self._found and (column := self._find(text)):
            self._found[text] = column
        return self._found.get(text)

    def _find(self, text: str) -> ItemColumn | None:
        items, wanted = self._items, key(text)
        own = ["name", "model", *items.columns]
        # A carried "Model" or "Discount" is the user's own, but a term is read from its column.
        carried = [label for label in items.extra.columns if label not in items.applied]
        if labels := [c for c in carried if as_text(c) == text] or [
            c for c in carried if key(c) == wanted
        ]:
            return self._carried(text, labels)
        for name in own:
            if wanted == key(name):
                return self._own(name)
        if labels := [label for label in items.extra.columns if key(label) == wanted]:
            return self._carried(text, labels)
        for name in own:
            if name in items.labels and wanted == key(items.labels[name]):
                return self._own(name)
        labels = [label for label in carried if key(_UNIT.sub("", as_text(label))) == wanted]
        return self._carried(text, labels) if labels else None

    def _own(self, name: str) -> ItemColumn:
        items = self._items
        words = {"name": items.names, "model": items.models}
        cells = words.get(name) or cells_of(pd.Series(items.columns[name]))
        return ItemColumn(items, items.labels.get(name, name), cells, name)

    def _carried(self, text: str, labels: list[Any]) -> ItemColumn:
        if len(labels) > 1:
            names = listed(list(map(str, labels)))
            raise InputError(f"the items have several columns for {text!r}: {names}.")
        self.used.add(labels[0])
        return ItemColumn(self._items, str(labels[0]), cells_of(self._items.extra[labels[0]]))


def nearest(text: str, choices: list[str]) -> str:
    """``did_you_mean``, whatever the case of the choices."""
    spellings = {choice.lower(): choice for choice in choices[:5000]}
    sentence = did_you_mean(text, spellings)
    found = (right for lower, right in spellings.items() if sentence.endswith(f" {lower!r}?"))
    return f" Did you mean {next(found)!r}?" if sentence else ""
