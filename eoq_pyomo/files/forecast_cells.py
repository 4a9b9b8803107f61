"""The figures of a forecast as one list, each with its item and period, whatever the layout."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import as_text, is_blank
from eoq_pyomo.files.forecast_headers import FORECAST
from eoq_pyomo.files.grid import Grid, Row
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.files.period_labels import Numbered, days_counted_in, readings
from eoq_pyomo.files.units import NO_UNIT, Unit

_LAYOUTS = (
    "A forecast has the columns name, date (or period) and demand; or name, and a column for each "
    "period; or date, and a column for each item."
)
_WITHIN_A_YEAR = ("week", "month", "quarter")
_SUMS = ("total", "totals", "grandtotal", "sum")


@dataclass
class ForecastCells:
    """The lists run over the figures. A name is empty in a forecast of one item that has none."""

    source: str = ""
    usual_mark: str | None = None
    names: list[str] = field(default_factory=list)
    labels: list[Any] = field(default_factory=list)
    cells: list[Any] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    places: list[tuple[str, int, str]] = field(default_factory=list)
    """The word for a row, its number, and the column's header."""
    faults: dict[str, str] = field(default_factory=dict)
    """By name, for the rows that could not be split into cells."""
    days: float | None = None
    """The length of a period, if a header tells."""
    notes: list[str] = field(default_factory=list)

    @staticmethod
    def of(grids: Iterable[Grid]) -> ForecastCells:
        found = ForecastCells()
        for grid in grids:
            found.source, found.usual_mark = grid.source, grid.usual_mark
            found._add(grid, list(grid.rows))
        if not found.cells:
            raise InputError(f"{found.source} has a header but no figures.")
        return found

    def place(self, at: int) -> str:
        unit, number, header = self.places[at]
        return f"{self.source}, {unit} {number}, column {header!r}"

    def _add(self, grid: Grid, rows: list[Row]) -> None:
        header, texts = grid.header, list(map(as_text, grid.header))
        columns: dict[str | None, int] = {}
        for at in sorted(range(len(header)), key=lambda at: FORECAST.preference(header[at])):
            if (first := columns.setdefault(FORECAST.field(header[at]), at)) != at and (
                FORECAST.field(header[at]) and key(header[first]) == key(header[at])
            ):
                raise InputError(f"{grid.header_place}: there are two columns {texts[at]!r}.")
        name, period = columns.get("name"), columns.get("period")
        periods = FORECAST.periods_in(header)
        if period is not None and "demand" in columns:
            figures = [columns["demand"]]
        elif periods and (name is not None or period is None):
            figures, period = periods, None
            name = 0 if name is None and periods[0] else name
        elif period is not None and name is None:
            figures = [at for at, text in enumerate(texts) if text and not FORECAST.field(text)]
        else:
            raise InputError(f"{grid.header_place}: the headers are {listed(texts)}. {_LAYOUTS}")
        is_long = figures == [columns.get("demand")]
        counted = "" if period is None else key(header[period])
        counted = counted.removesuffix("number").removesuffix("no")
        self.days = self.days or days_counted_in(counted)
        years = [at for at in range(len(header)) if key(header[at]) == "year"]
        year = years[0] if years and counted in _WITHIN_A_YEAR else None
        figures = [at for at in figures if at != year]
        if period is not None and counted in _WITHIN_A_YEAR:
            for _, cells in rows:
                cells[period] = _in_year(
                    "" if year is None else cells[year], counted, cells[period]
                )
        units = {
            at: FORECAST.reading(header[at])[1].within(grid.units.get(at, NO_UNIT))
            for at in figures
        }
        blank = []
        for number, cells in rows:
            own = "" if name is None else as_text(cells[name])
            if period is not None and key(cells[period]) in _SUMS:
                grid.skipped.append(("total", (number, cells)))
                continue
            for at in figures:
                item = own if is_long or period is None else texts[at]
                label = header[at] if period is None else cells[period]
                if number in grid.faults:
                    self.faults.setdefault(
                        item, f"{grid.source}, {grid.unit} {number}: {grid.faults[number]}"
                    )
                elif not is_long and is_blank(cells[at]):
                    blank.append(label)
                else:
                    self.names.append(item)
                    self.labels.append(label)
                    self.cells.append(cells[at])
                    self.units.append(units[at])
                    self.places.append((grid.unit, number, texts[at]))
        given = {"", *map(as_text, set(self.labels))} if blank else set()
        if empty := [text for text in map(as_text, dict.fromkeys(blank)) if text not in given]:
            self.notes.append(
                f"these periods are blank for every item, and are left out: {listed(empty)}."
            )
        unused = [at for at in range(len(header)) if at not in (name, period, year, *figures)]
        if filled := [
            texts[at] or f"column {at + 1}"
            for at in unused
            if any(not is_blank(cells[at]) for _, cells in rows)
        ]:
            self.notes.append(f"these columns are not used: {listed(filled)}.")
        self.notes += grid.notes("demand")


def _in_year(year: Any, counted: str, label: Any) -> Any:
    """A label such as "2027 week 3", from two cells or from 202703."""
    if both := re.fullmatch(r"(20\d\d)(\d\d)", as_text(label)):
        return f"{both[1]} {counted} {both[2]}"
    read = None if is_blank(year) else readings(label)[0]
    return f"{as_text(year)} {counted} {read.number}" if isinstance(read, Numbered) else label
