"""Sorts a sheet's rows into headers, rows of units, items, and the titles and notes around them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import as_text, is_blank
from eoq_pyomo.files.grid import Grid, Row
from eoq_pyomo.files.header_rows import joins_header
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.numerals import is_number
from eoq_pyomo.files.units import Unit, is_figure

HEADER_ROWS = 100
_HEADER_PARTS_ABOVE = 2

_PLAIN = re.compile(r"\d[\d.,]*").fullmatch
_WORDS = re.compile(r"[^\d#]{4,}")
_FOOTER = re.compile(
    r"(?:page \d|(?:printed|generated|exported|prepared|created|updated|run) (?:on|by|at|from)\b"
    r"|(?:end of|\*+ ?end)\b|(?:printed|generated|exported|prepared|sources?|notes?|page|date)\W*$"
    r"|[^:]{1,30}:$|(?:sources?|notes?):)",
    re.IGNORECASE,
)


def top(rows: Iterator[Row]) -> list[Row]:
    return list(islice(rows, HEADER_ROWS))


def rank(row: Row, headers: Headers) -> tuple[int, ...]:
    """The header is the row that names most fields; among equals, the one with most words."""
    if fit := headers.fits(row[1]):
        return (fit,)
    texts = [cell for cell in row[1] if isinstance(cell, str) and cell.strip()]
    exact, usual = headers.named(texts), headers.recognised(texts)
    words = len({text for text in texts if not is_number(text)})
    figures = sum(map(is_figure, row[1]))
    is_ours = ("demand_base" in exact or headers.demand_is_set) and len(exact) > min(figures, 1)
    return (
        0,
        len(exact) * is_ours,
        len(usual) * (len(usual) > figures),
        not figures and words > 1,
        words,
    )


class Layout:
    """Gives a grid for each header of a sheet. Each must be read to its end before the next."""

    def __init__(self, rows: Iterator[Row], headers: Headers, source: str, unit: str) -> None:
        self._headers, self._source, self._unit = headers, source, unit
        first = top(rows)
        if not first:
            raise InputError(f"{source} is empty.")
        start = self._first_header(first)
        self.header = first[start][1]
        self._next: list[Row] | None = first[: start + 1]
        self._rows = chain(first[start + 1 :], rows)
        self._held: list[Row] = []

    def _first_header(self, rows: Sequence[Row]) -> int:
        """The best header, unless one before it has items of its own."""
        best = max(range(len(rows)), key=lambda at: rank(rows[at], self._headers))
        for at in range(best):
            names = self._headers.recognised(rows[at][1])
            if self._is_header(rows[at][1]) and "demand_base" in names:
                below = rows[at + 1 : best]
                if any(any(map(is_figure, cells)) for _, cells in below):
                    return at
        return best

    def grids(self) -> Iterator[Grid]:
        while self._next:
            *above, (number, header) = self._next
            self._next = None
            place = f"{self._source}, {self._unit} {number}"
            grid = Grid(self._source, self._unit, list(header), place, iter(()))
            for row in reversed(above[-_HEADER_PARTS_ABOVE:]):
                if not joins_header(self._headers, grid, row, above=True):
                    break
                above.pop()
            grid.above = above
            grid.skipped += [("title", row) for row in above]
            for row in self._rest():
                if not joins_header(self._headers, grid, row, above=False):
                    self._held.append(row)
                    break
            grid.rows = self._items(grid, header)
            yield grid

    def _rest(self) -> Iterator[Row]:
        while self._held:
            yield self._held.pop()
        yield from self._rows

    def _is_header(self, cells: list[Any]) -> bool:
        names = self._headers.recognised(cells)
        return len(names) > max(1, sum(map(is_figure, cells))) and bool(names - {"name", "model"})

    def _items(self, grid: Grid, header: list[Any]) -> Iterator[Row]:
        """Rows without figures wait for what follows, which tells a heading from a footer."""
        headers = self._headers
        figures = [at for at, label in enumerate(grid.header) if headers.holds_figures(label)]
        lead = figures[0] if figures else 0
        waiting: list[Row] = []
        last = 0
        for row in self._rest():
            after_gap, (last, cells) = 0 < last < row[0] - 1, row
            cell = cells[lead] if lead < len(cells) else None
            if not isinstance(cell, float) and not (type(cell) is str and _PLAIN(cell)):
                unusual = not is_figure(cell) or _footer_words(cells)
                if unusual and (_same(cells, header) or self._is_aside(grid, row, figures)):
                    waiting.append(row)
                    continue
                if unusual and (
                    self._is_header(cells) or (after_gap and _is_foreign_header(cells, figures))
                ):
                    self._next = [*waiting, row]
                    return
            if waiting and (units := self._new_units(grid, waiting)):
                self._next = [*(each for each in waiting if each != units), (units[0], header)]
                self._held += [row, units]
                return
            if waiting:
                grid.skipped += [("heading", each) for each in waiting]
                waiting = []
            yield row
        grid.skipped += [("footer", each) for each in waiting]

    def _units_in(self, grid: Grid, row: Row) -> dict[int, Unit]:
        trial = Grid("", "", list(grid.header), "", iter(()))
        return trial.units if joins_header(self._headers, trial, row, above=False) else {}

    def _new_units(self, grid: Grid, rows: list[Row]) -> Row | None:
        """The row, if any, that changes the units in the middle of a table."""
        now = {at: unit._replace(hint=False) for at, unit in grid.units.items()}
        return next((row for row in rows if self._units_in(grid, row) not in ({}, now)), None)

    def _is_aside(self, grid: Grid, row: Row, figures: list[int]) -> bool:
        """Whether a row is a remark or a row of units, and so is no item."""
        cells = row[1]
        filled = [at for at, cell in enumerate(cells) if not is_blank(cell)]
        if _footer_words(cells):
            return sum(is_figure(cells[at]) for at in filled if at in figures) < min(
                2, len(figures)
            ) and not self._is_header(cells)
        if len(filled) > 1:
            if self._is_header(cells):
                return False
            return bool(self._units_in(grid, row))
        (at,) = filled
        if at >= len(grid.header) or (is_blank(grid.header[at]) and at > 0):
            return True
        is_model = self._headers.could_hold("model", [cells[at]])
        if self._headers.demand_is_set or is_figure(cells[at]) or is_model:
            return False
        return (
            at not in figures
            or at == 0
            or " " in as_text(cells[at])
            or bool(self._units_in(grid, row))
        )


def _footer_words(cells: list[Any]) -> bool:
    return bool(_FOOTER.match(next(filter(None, map(as_text, cells)), "")))


def _same(cells: list[Any], other: list[Any]) -> bool:
    return all(as_text(a) == as_text(b) for a, b in zip_longest(cells, other))


def _is_foreign_header(cells: list[Any], figures: list[int]) -> bool:
    """Different words over every column of figures: a header, if in words that are not known."""
    texts = {as_text(cells[at]) for at in figures if at < len(cells)}
    return len(texts) == len(figures) > 1 and all(map(_WORDS.fullmatch, texts))
