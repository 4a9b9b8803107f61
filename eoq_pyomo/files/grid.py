"""A file's cells under one header, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from eoq_pyomo.files.cell_text import as_text, is_blank
from eoq_pyomo.files.units import Unit

Row = tuple[int, list[Any]]
"""A row's number in its file, and its cells."""

_QUOTED = 20


@dataclass
class Grid:
    """``rows`` are as wide as ``header``. ``faults`` and ``skipped`` are whole once they are read.

    ``unit`` is what the format calls a row, and ``above`` holds the rows before the header,
    and any settings under the table.
    """

    source: str
    unit: str
    header: list[Any]
    header_place: str
    rows: Iterator[Row]
    usual_mark: str | None = None
    above: Sequence[Row] = ()
    faults: dict[int, str] = field(default_factory=dict)
    """By row number."""
    units: dict[int, Unit] = field(default_factory=dict)
    """By position, those that a row next to the header states."""
    skipped: list[tuple[str, Row]] = field(default_factory=list)
    """Each filled row that is no item, after what it is: a title, a heading, a total ..."""

    def notes(self, row: str = "an item") -> list[str]:
        """A note for each kind of row that was skipped, which names them all."""
        kinds: dict[str, list[str]] = {}
        for kind, (number, cells) in sorted(self.skipped, key=lambda each: each[1][0]):
            named = kinds.setdefault(kind, [])
            text = ", ".join(filter(None, map(as_text, cells)))
            text = text if len(text) <= 50 else text[:47] + "..."
            named.append(f"{self.unit} {number}" + (f" ({text!r})" if len(named) < _QUOTED else ""))
        return [
            f"Read as {kind if ' ' in kind else f'a {kind}'}, not as {row}: {', '.join(named)}."
            for kind, named in kinds.items()
        ]


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if not all(map(is_blank, row[1])))
