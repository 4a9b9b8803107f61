"""A file's cells under their header, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import is_blank
from eoq_pyomo.files.headers import Headers

Row = tuple[int, list[Any]]
"""A row's number in its file, and its cells."""

HEADER_ROWS = 100


@dataclass
class Grid:
    """``rows`` are as wide as ``header``. ``faults``, by row number, is whole once they are read.

    ``unit`` is what the format calls a row, and ``above`` holds the rows before the header.
    """

    source: str
    unit: str
    header: list[Any]
    header_place: str
    rows: Iterator[Row]
    usual_mark: str | None = None
    above: Sequence[Row] = ()
    faults: dict[int, str] = field(default_factory=dict)


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if not all(map(is_blank, row[1])))


def top(rows: Iterator[Row]) -> list[Row]:
    return list(islice(rows, HEADER_ROWS))


def rank(row: Row, headers: Headers) -> tuple[int, int]:
    """The header is the row that names most fields; among equals, the fullest."""
    return headers.score(row[1]), sum(isinstance(c, str) and bool(c.strip()) for c in row[1])


def find_header(rows: Sequence[Row], headers: Headers, source: str) -> int:
    if not rows:
        raise InputError(f"{source} is empty.")
    return max(range(len(rows)), key=lambda at: rank(rows[at], headers))
