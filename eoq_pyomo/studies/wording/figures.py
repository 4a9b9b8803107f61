"""Quantities, spans of time and money, rounded for reading."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from eoq_pyomo.files.units import DAYS_IN

_MOST_DECIMALS = 4


def rounded(number: float, digits: int = 3) -> str:
    """To some significant digits, or to the unit if it has more."""
    if not 1e-6 <= abs(number) < 1e15:
        return f"{number + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(number))))
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(number: float) -> str:
    """A quantity to three digits, unless it is exact in six, as a limit or whole cases are."""
    exact = abs(number - round(number, 2)) <= 1e-9 * abs(number)
    return rounded(number, 6 if exact else 3)


def counted(text: str, noun: str) -> str:
    return f"{text} {noun}{'' if text == '1' else 's'}"


def same_decimals(numbers: Sequence[float], least: int = 0) -> list[str]:
    """A column with one count of decimals. A figure too small for them keeps two digits."""
    sizes = [abs(number) for number in numbers if math.isfinite(number) and number]
    decimals = min(2 - math.floor(math.log10(min(sizes, default=100))), _MOST_DECIMALS)
    while decimals > least and all(
        abs(size - round(size, decimals - 1)) < 1e-7 * size for size in sizes
    ):
        decimals -= 1
    decimals = max(decimals, least)

    def cell(number: float) -> str:
        if not math.isfinite(number):
            return ""
        if number and not 10.0**-decimals * 0.999 <= abs(number) < 1e15:
            return f"{number:.2g}"
        return f"{number + 0.0:,.{decimals}f}"

    return list(map(cell, numbers))


class Units(NamedTuple):
    """A table's unit of time and its currency, where they are known."""

    time: str | None = None
    currency: str | None = None

    @property
    def per(self) -> str:
        return f"per {self.time or 'unit of time'}"

    def money(self, number: float) -> str:
        size = abs(number)
        text = f"{size:,.2f}" if 0.1 <= size < 1e15 or not size else rounded(size, 2)
        text = text.removesuffix(".00")
        if self.currency:
            text = (
                f"{text} {self.currency}" if self.currency[-1].isalpha() else self.currency + text
            )
        return f"-{text}" if number < 0 else text

    def span(self, time: float, exact: bool = True) -> str:
        """A time in a unit that reads well; to two digits if it need not be ``exact``."""
        if self.time is None:
            return f"{counted(rounded(time, 4 if exact else 3), 'unit')} of time"
        days = time * DAYS_IN[self.time]
        if _is_whole(time, 1e-6) and time <= 72:
            unit = self.time
        elif exact and self.time == "year" and days < 730 and _is_whole(12 * time, 1e-3):
            unit = "month"
        elif days < 0.999:
            unit = "hour" if days >= 1 / 24 else "minute"
        elif days < 180 or (days < 730 and self.time == "day"):
            unit = "day"
        else:
            unit = "month" if days < 730 else "year"
        count = days / DAYS_IN[unit]
        count = round(count) if _is_whole(count, 3e-3) else count
        return counted(rounded(count, 3 if exact else 2), unit)

    def every(self, time: float, exact: bool = True) -> str:
        return f"{'' if exact else 'about '}every {self.span(time, exact).removeprefix('1 ')}"


def _is_whole(number: float, within: float) -> bool:
    return number > 0.5 and abs(number - round(number)) <= within * number
