"""Lays a table out in 100 columns. What does not fit moves to a line of its own."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len, chop_cells

WIDTH = 100
_INDENT = "    "
_LEAST_FIRST = 24
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_WHOLE_PART = re.compile(r"[^.e]*")


class Column(NamedTuple):
    head: str
    cells: list[str]
    numeric: bool = False

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.head, *self.cells]))


def printable(text: Any) -> str:
    return _CONTROL.sub("?", str(text).replace("\n", " "))


def words(head: str, cells: Sequence[Any]) -> Column:
    return Column(printable(head), list(map(printable, cells)))


def figures(head: str, cells: Sequence[str]) -> Column:
    """A column of numbers, padded so that their decimal points are in line."""
    points = [len(_WHOLE_PART.findall(cell)[0]) for cell in cells]
    after = max((len(cell) - point for cell, point in zip(cells, points, strict=True)), default=0)
    padded = [cell.ljust(point + after) for cell, point in zip(cells, points, strict=True)]
    return Column(printable(head), padded, numeric=True)


def significant(number: float, digits: int = 7) -> str:
    if number != number:
        return ""
    return f"{number:.0f}" if 10**digits <= abs(number) < 1e15 else f"{number + 0.0:.{digits}g}"


def wrapped(text: str, indent: str = "", hang: str = "") -> list[str]:
    """Lines that fit the screen, broken between words where possible."""
    if cell_len(indent + text) <= WIDTH:
        return [indent + text]
    lines, line = [], indent
    for word in text.split(" "):
        for piece in chop_cells(word, WIDTH - len(indent + hang)) or [""]:
            if line.strip() and cell_len(line + piece) > WIDTH:
                lines.append(line.rstrip())
                line = indent + hang
            line += piece + " "
    return [*lines, line.rstrip()]


def paragraphs(text: str, hang: str = _INDENT) -> str:
    lines = (part for line in text.splitlines() for part in wrapped(printable(line), hang=hang))
    return "".join(line + "\n" for line in lines)


def fitted(
    columns: Sequence[Column],
    beneath: Sequence[Sequence[str]],
    movable: Mapping[str, str],
    long_first: bool = False,
) -> str:
    """The table, with each row's texts ``beneath`` it.

    While it is too wide, the columns of ``movable`` leave it in turn, and then the last ones. They
    go "below" each row, or "above" a row, from the first that changes there. With ``long_first``, a
    cell that is too long for the first column has a line to itself.
    """
    kept, widths = list(columns), {id(column): column.width for column in columns}
    first = widths[id(kept[0])]
    if long_first:
        widths[id(kept[0])] = min(first, _LEAST_FIRST)

    def spare() -> int:
        return WIDTH + 2 - sum(widths[id(column)] + 2 for column in kept)

    leaving = [column for head in movable for column in columns if column.head == head]
    for column in [*leaving, *columns[:0:-1]]:
        if spare() < 0:
            kept = [other for other in kept if other is not column]
    if long_first:
        widths[id(kept[0])] = min(first, widths[id(kept[0])] + spare())
    moved = [column for column in columns if not any(column is other for other in kept)]
    above = [column for column in moved if movable.get(column.head) == "above"]
    below = [column for column in moved if movable.get(column.head) != "above"]

    def line(cells: list[str]) -> str:
        gaps = (" " * (widths[id(c)] - cell_len(cell)) for c, cell in zip(kept, cells, strict=True))
        parts = zip(kept, cells, gaps, strict=True)
        return "  ".join(gap + cell if c.numeric else cell + gap for c, cell, gap in parts).rstrip()

    def labelled(some: list[Column], row: int) -> str:
        cells = ((column.head, column.cells[row].strip()) for column in some)
        return "; ".join(f"{head}: {cell}" for head, cell in cells if cell)

    lines = [line([column.head for column in kept])]
    for row, texts in enumerate(beneath):
        same = [row > 0 and column.cells[row] == column.cells[row - 1] for column in above]
        if heading := labelled(above[[*same, False].index(False) :], row):
            lines += wrapped(heading, hang=_INDENT)
        cells = [column.cells[row] for column in kept]
        if cell_len(cells[0]) > widths[id(kept[0])]:
            lines += wrapped(cells[0])
            cells[0] = ""
        lines.append(line(cells))
        for text in filter(None, [*texts, labelled(below, row)]):
            lines += wrapped(printable(text), _INDENT)
    return "".join(text + "\n" for text in lines)
