"""A sheet without its empty rows and columns, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import Unusable, unusable

Span = tuple[int, int, int, int]
"""A merged range: its first and last row, then its first and last column, all from 0."""


class Block(NamedTuple):
    """``cells[i][j]`` is the sheet's cell in ``rows[i]`` and ``columns[j]``, which count from 0."""

    rows: Sequence[int]
    columns: Sequence[int]
    cells: list[list[Any]]
    merged: list[Span]


def ranks(numbers: Iterable[int]) -> dict[int, int]:
    """The place of each distinct number, in rising order."""
    return {number: at for at, number in enumerate(sorted(set(numbers)))}


def column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def check_size(source: str, height: int, width: int, filled: int, far: tuple[int, int]) -> None:
    """Refuse a block that is too large or nearly all blank. ``far`` is its rightmost cell."""
    if height * width > limits.MAX_CELLS:
        problem = f"is over the limit of {limits.MAX_CELLS:,} cells"
    elif height > limits.MAX_ROWS:
        problem = f"is over the limit of {limits.MAX_ROWS:,} rows"
    elif height * width > max(limits.SCATTERED_CELLS, limits.BLANKS_PER_CELL * filled):
        problem = "is too thinly filled to read"
    else:
        return
    raise InputError(
        f"{source} {problem}: it has values in {height:,} rows and {width:,} columns, as far as "
        f"cell {column_letters(far[1])}{far[0] + 1}. Delete the cells outside the table, "
        "or split it."
    )


def error_cell(text: str) -> Unusable:
    return unusable(text or "#", "is an Excel error")


def uncalculated_cell(formula: str) -> Unusable:
    cause = "is a formula with no stored value; recalculate and save the workbook"
    return unusable("=" + formula, cause)
