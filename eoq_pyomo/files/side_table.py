"""The cells of the suppliers or the limits, as words and figures, and what is wrong in them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import Unusable, as_text
from eoq_pyomo.files.columns import Figures, NumberColumn
from eoq_pyomo.files.conversion import same_currency
from eoq_pyomo.files.dimensions import factor, misfit
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.header_report import refusal
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.side_headers import OTHER_WORDS, SideHeaders
from eoq_pyomo.files.units import NO_UNIT, PLAIN_UNITS, TIME_UNITS, Unit, is_figure
from eoq_pyomo.files.weight_units import is_physical
from eoq_pyomo.item.parameters import Parameter

_MOST_MESSAGES = 30
_SCALES = ("dozen", "hundred", "thousand")


class SideTable:
    """``rows`` are those under all of a table's headers. ``check`` raises their ``problems``."""

    def __init__(
        self, grids: Iterable[Grid], headers: SideHeaders, items: ItemTable, decimal: str | None
    ) -> None:
        self.headers, self.items = headers, items
        self.rows: list[SideRow] = []
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.source = ""
        for grid in grids:
            self.source = grid.source
            self._add(grid, DecimalMark(decimal, grid.usual_mark))

    def check(self) -> None:
        if self.problems:
            more = len(self.problems) - _MOST_MESSAGES
            shown = str(refusal(self.source, self.problems)).split("\n- ")[: _MOST_MESSAGES + 1]
            raise InputError("\n- ".join(shown + [f"and {more:,} more."] * (more > 0)))

    def all_notes(self) -> list[str]:
        more = len(self.warnings) - _MOST_MESSAGES
        rest = [f"there are {more:,} more such warnings."] * (more > 0)
        notes = [*self.notes, *self.warnings[:_MOST_MESSAGES], *rest]
        return [f"{self.source}: {note}" for note in notes]

    def _add(self, grid: Grid, mark: DecimalMark) -> None:
        rows = list(grid.rows)
        positions = self._positions(grid)
        figures = {name: at for name, at in positions.items() if name in self.headers.figures}
        # A name such as "Notes" or "Cold room:" makes a row look like a footer.
        for kind, (number, cells) in list(grid.skipped):
            cells_now = [*cells, *[""] * len(grid.header)][: len(grid.header)]
            if kind in ("heading", "footer") and any(
                is_figure(cells_now[at]) for at in figures.values()
            ):
                grid.skipped.remove((kind, (number, cells)))
                rows = sorted([*rows, (number, cells_now)], key=lambda row: row[0])
        self.problems += [f"{grid.unit} {at}: {fault}" for at, fault in grid.faults.items()]
        rows = [row for row in rows if row[0] not in grid.faults]
        labels = {name: as_text(grid.header[at]) for name, at in positions.items()}
        if ignored := [
            as_text(label) or f"column {at + 1}"
            for at, label in enumerate(grid.header)
            if at not in positions.values() and any(as_text(cells[at]) for _, cells in rows)
        ]:
            self.notes.append(f"these columns are not used: {listed(ignored)}.")
        self.notes += grid.notes(f"a {self.headers.table.removesuffix('s')}")
        columns = {name: NumberColumn(name, labels[name], mark) for name in figures}
        for name, column in columns.items():
            column.add([cells[figures[name]] for _, cells in rows])
        if (settled := mark.settled()) is None:
            row, label, text = mark.doubt()
            place = f"{grid.unit} {rows[row][0]}, column {label!r}"
            self.problems.append(str(mark.refusal(place, text)))
        read = {name: column.figures(settled or ".") for name, column in columns.items()}
        for name, each in read.items():
            each.stated = self._unit(grid, figures[name])
        for row, (number, cells) in enumerate(rows):
            named = {name: cells[at] for name, at in positions.items()}
            self.rows.append(SideRow(self, f"{grid.unit} {number}", labels, named, read, row))

    def _unit(self, grid: Grid, at: int) -> Unit:
        own, beside = self.headers.reading(grid.header[at])[1], grid.units.get(at, NO_UNIT)
        if own.periods and beside.periods and own.periods != beside.periods:
            self.problems.append(
                f"{grid.header[at]!r} and the row next to it differ in their unit of time."
            )
        return own.within(beside)

    def _positions(self, grid: Grid) -> dict[str, int]:
        headers, texts = self.headers, list(map(as_text, grid.header))
        own = headers.named(text for text in texts if key(text) not in OTHER_WORDS)
        kept = ["" if OTHER_WORDS.get(key(text)) in own else text for text in texts]
        positions, problems = headers.assign(kept)
        others = [text for text in kept if text and not headers.field(text)]
        slips = {text: name for text in others if (name := headers.is_mistaken(text, positions))}
        problems += [
            f"the header {text!r} is no column of the {headers.table}. Did you mean {name!r}?"
            for text, name in slips.items()
        ]
        problems += [
            f"there is no column {name!r}; the headers are {listed(texts) or 'missing'}."
            for name in headers.required
            if name not in (*positions, *slips.values())
        ]
        if problems:
            raise refusal(grid.header_place, problems)
        return positions


class SideRow:
    """One supplier or limit. A column that the table lacks is blank."""

    def __init__(
        self,
        table: SideTable,
        place: str,
        labels: dict[str, str],
        cells: dict[str, Any],
        figures: dict[str, Figures],
        row: int,
    ) -> None:
        self._table, self.place, self._labels = table, place, labels
        self._cells, self._figures, self._row = cells, figures, row
        self.faulty: set[str] = set()

    def refuse(self, name: str, cause: str) -> None:
        """Only a cell's first problem is kept, as the others follow from it."""
        if name not in self.faulty:
            self.faulty.add(name)
            self._table.problems.append(self._about(name, cause))

    def warn(self, name: str, cause: str) -> None:
        self._table.warnings.append(self._about(name, cause))

    def _about(self, name: str, cause: str) -> str:
        return f"{self.place}, column {self._labels.get(name, name)!r}: {cause}"

    def text(self, name: str) -> str:
        cell = self._cells.get(name)
        if isinstance(cell, Unusable):
            self.refuse(name, f"{cell[:60]!r} {cell.cause}.")
            return ""
        return as_text(cell)

    def unit(self, name: str) -> Unit:
        figures = self._figures[name]
        own = NO_UNIT if figures.codes is None else figures.units[figures.codes[self._row]]
        return own.within(figures.stated)

    def number(self, name: str, dimension: str, measure: str = "") -> float:
        """In the items' unit of time; NaN if it is blank or refused.

        ``measure`` is that of the weights which the figure limits, if they state one.
        """
        if name not in self._figures:
            return math.nan
        figures, items = self._figures[name], self._table.items
        value, unit = float(figures.values[self._row]), self.unit(name)
        parameter, text = Parameter(name, "", dimension, ""), repr(as_text(self._cells[name])[:60])
        if self._row in figures.faults:
            self.refuse(name, figures.faults[self._row])
        elif math.isnan(value) or value == 0:
            return value
        elif math.isinf(value):
            self.refuse(name, f"{text} is not finite.")
        elif unit.percent or unit.measure in _SCALES:
            counted = "percent" if unit.percent else f"{unit.measure}s"
            self.refuse(name, f"{text} is in {counted}; give the amount itself.")
        elif cause := misfit(parameter, unit._replace(measure="")):
            self.refuse(name, f"{text} cannot be used, as {cause}.")
        elif is_physical(measure) and is_physical(unit.measure) and unit.measure != measure:
            self.refuse(
                name,
                f"{text} is in {unit.measure} and the weights in {measure}; none is converted. "
                f"Give it in {measure}.",
            )
        elif unit.periods and not items.time_unit:
            self.refuse(
                name, f"{text} has a unit of time, but the items' is not known. Give --time-unit."
            )
        else:
            if unit.measure not in ("", PLAIN_UNITS, measure):
                self.warn(name, f"{text} is read as typed; {unit.measure!r} is not converted.")
            if (
                unit.currency
                and items.currency
                and not same_currency(unit.currency, items.currency)
            ):
                self.warn(
                    name,
                    f"{text} is in {unit.currency} and the items in {items.currency}; "
                    "none is converted.",
                )
            return value * factor(parameter, unit, TIME_UNITS.get(items.time_unit or "", 1.0))
        return math.nan
