"""Finds the purchasing terms among the columns that are no other parameter."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.numerals import is_number
from eoq_pyomo.files.term_columns import TermColumn


def find_terms(
    others: Mapping[int, Any],
    cells_at: Callable[[int], Any],
    headers: Headers,
    present: Collection[str],
) -> list[TermColumn]:
    """The columns that name a term, or nearly do. ``others`` holds headers by position."""
    named: dict[str, list[int]] = {}
    for position, header in others.items():
        if name := headers.term(header):
            named.setdefault(name, []).append(position)
    found = []
    for name, positions in named.items():
        chosen = [at for at in positions if headers.renames(others[at])] or positions
        for at in positions:
            refusal = ""
            if chosen != [at]:
                numbers = " and ".join(str(each + 1) for each in positions)
                refusal = f"columns {numbers} each give {name}. Remove or rename one."
            found.append(TermColumn(name, as_text(others[at]), cells_at(at), refusal))
    for position, header in others.items():
        if name := headers.near_term(header, {*present, *named}):
            label, cells = " ".join(as_text(header).split()), cells_at(position)
            texts = filter(None, map(as_text, cells))
            if any(is_number(text) or is_number(text.split()[0]) for text in texts):
                refusal = (
                    f'it is no parameter. To use it, give --column "{label}={name}" '
                    "(no unit is converted, and 12 is not read as 12%)."
                )
                found.append(TermColumn(name, label, cells, refusal))
    return found
