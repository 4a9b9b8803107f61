"""Reads a row next to the header: of units, or with the rest of its labels."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from eoq_pyomo.files.cell_text import as_text, is_blank
from eoq_pyomo.files.grid import Grid, Row
from eoq_pyomo.files.headers import Headers, key
from eoq_pyomo.files.units import NO_UNIT, ONE_OVER, Unit, is_figure, unit_in

_UNITS_LABEL = {"unit", "units", "uom", "in", "text", ""}


@dataclass
class _Cells:
    """What a row's cells add to the header, by position."""

    labels: dict[int, str] = field(default_factory=dict)
    units: dict[int, Unit] = field(default_factory=dict)
    odd: dict[int, Unit] = field(default_factory=dict)
    """Words that are neither; over a parameter, as the unit that they would be."""


def joins_header(headers: Headers, grid: Grid, row: Row, above: bool) -> bool:
    """Whether a row belongs to the grid's header, which then takes its units and labels."""
    figures = [as_text(cell) for cell in row[1] if is_figure(cell)]
    if not all(map(ONE_OVER.match, figures)):
        return False
    cells = _sorted(headers, grid.header, row[1], above)
    stated = {at: unit for at, unit in cells.units.items() if unit.stated}
    if above:
        # Other words there are those of a group of columns.
        belongs = bool(cells.labels) or len(cells.units) >= max(len(cells.odd), 1)
    else:
        telling = len(cells.labels) + len(stated)
        belongs = bool(cells.labels or cells.units) and len(cells.odd) <= telling
    if not belongs or (figures and cells.odd):
        return False
    for at, unit in cells.odd.items():
        like_a_unit = unit.periods or unit.percent or any(map(str.isdigit, unit.unknown))
        if unit.stated and (like_a_unit or not above):
            stated[at] = unit
    for at, label in cells.labels.items():
        grid.header[at] = label
    for at, unit in stated.items():
        grid.units[at] = grid.units.get(at, NO_UNIT).within(unit._replace(hint=above))
    grid.skipped.append(("part of the header", row))
    return True


def _sorted(headers: Headers, header: list[Any], row: list[Any], above: bool) -> _Cells:
    cells = _Cells()
    recognised = [headers.recognised([label]) for label in header]
    for at, (cell, label) in enumerate(zip(row, map(as_text, header), strict=False)):
        text, own = as_text(cell), headers.recognised([label])
        names = own - {"name", "model"}
        if is_blank(cell) or text == label or (not names and key(text) in _UNITS_LABEL):
            continue
        again = [each.unit for each in headers.meanings(text) if each.name in names]
        unit = again[0] if again else unit_in(text)
        both = (f"{text} {label}" if above else f"{label} {text}").strip()
        completes = (not own or (names and unit.unknown)) and not headers.is_settled(label)
        if completes and headers.recognised([both]).difference(
            *recognised[:at], *recognised[at + 1 :]
        ):
            cells.labels[at] = both
        elif names and not unit.unknown:
            cells.units |= dict.fromkeys(range(at, at + getattr(cell, "across", 1)), unit)
        elif names:
            cells.odd[at] = unit
        elif unit.unknown and not headers.recognised([text]):
            cells.odd[at] = NO_UNIT
    return cells
