"""What a single cell holds, and the guard that keeps its text from running as a formula."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

# Text that already starts with apostrophes gets one more, so that reading undoes writing exactly.
_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")
_FORCED_DIGITS = re.compile(r'="(\d+)"')


class Unusable(str):
    """A sheet's cell that has no value: the text is what it shows, ``cause`` says why."""

    cause: str


def unusable(text: str, cause: str) -> Unusable:
    cell = Unusable(text)
    cell.cause = cause
    return cell


class Formatted(float):
    """A sheet's number whose format shows a unit.

    ``shown`` is the format's own text, such as "days", "€" or the "%" of ``0"%"``. With
    ``as_percent`` the format is a true percentage, which shows 0.2 as 20%.
    """

    __slots__ = ("as_percent", "shown")
    shown: str
    as_percent: bool


def formatted(number: float, shown: str = "", as_percent: bool = False) -> Formatted:
    cell = Formatted(number)
    cell.shown, cell.as_percent = shown, as_percent
    return cell


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def whole(cell: Any) -> Any:
    """Sheets and pandas keep whole numbers as floats; 123.0 was typed as 123."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return int(cell)
    return float(cell) if type(cell) is Formatted else cell


def as_text(cell: Any) -> str:
    if type(cell) is str:
        return cell.strip()
    return "" if cell is None else str(whole(cell)).strip()


def texts_of(cells: Sequence[Any]) -> list[str]:
    try:
        return list(map(str.strip, cells))
    except TypeError:
        return list(map(as_text, cells))


def guard(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Undo ``guard``, and the ``="00123"`` with which other programs keep leading zeros."""
    if text.startswith("'") and _FORMULA.match(text, 1):
        return text[1:]
    digits = _FORCED_DIGITS.fullmatch(text)
    return digits[1] if digits else text
