"""Reads what a forecast calls its periods: numbers, dates, weeks, months or quarters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple

import pandas as pd

from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.units import DAYS_IN

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)
}
_COUNTED_IN: dict[str, float | None] = dict.fromkeys(("", "p", "t", "period"))
for _unit, _words in {"day": "d", "week": "w wk cw kw", "month": "m", "quarter": "q"}.items():
    _COUNTED_IN |= dict.fromkeys((_unit, *_words.split()), DAYS_IN[_unit])
_COUNTED_IN |= {"hour": DAYS_IN["hour"], "year": DAYS_IN["year"]}

_NUMBERED = re.compile(r"([a-z]*)[ ._#-]*(\d{1,6})(?:[.,]0+)?")
_CLOCK = re.compile(r"[ t](\d{1,2}):(\d\d)(?::\d\d(?:\.\d+)?)? ?([ap]m)?(?:z|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_PARTS = re.compile(r"[a-z]+|\d+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")


class Numbered(NamedTuple):
    """A period such as "3", "W03" or "March"."""

    number: int
    days: float | None = None
    """Its length, if the label tells."""


Reading = Numbered | datetime


def readings(cell: Any) -> tuple[Reading | None, Reading | None]:
    """What a label means with the day first, and with the month first: mostly the same.

    >>> [each.month for each in readings("04/01/2027")], readings("Week 3")[0].number
    ([1, 4], 3)
    """
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    if isinstance(cell, date):
        moment = pd.Timestamp(cell).to_pydatetime().replace(tzinfo=None)
        return moment, moment
    text = as_text(cell).casefold()
    if (counted := _NUMBERED.fullmatch(text)) and counted[1] in _COUNTED_IN:
        return (Numbered(int(counted[2]), _COUNTED_IN[counted[1]]),) * 2
    if text in _MONTH_NUMBERS:
        return (Numbered(_MONTH_NUMBERS[text], DAYS_IN["month"]),) * 2
    clock = _CLOCK.search(text)
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text[: clock.start()] if clock else text))
    if not re.fullmatch(r"[a-z\d ,./'-]{4,30}", text):
        return None, None
    first, second = (_on_calendar(text, day_first, clock) for day_first in (True, False))
    return first, second


def _on_calendar(text: str, day_first: bool, clock: re.Match[str] | None) -> datetime | None:
    parts = _PARTS.findall(text)
    words = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isdigit()]
    if not words and len(digits) == 1 and len(text) == 8:
        digits = [text[:4], text[4:6], text[6:]]
    with suppress(ValueError, KeyError, OverflowError):
        day = _day(words, digits, day_first or "." in text)
        hour, minute = map(int, clock.groups()[:2]) if clock else (0, 0)
        if clock and clock[3]:
            hour = hour % 12 + 12 * (clock[3] == "pm")
        return datetime(day.year, day.month, day.day, hour, minute)
    return None


def _day(words: Sequence[str], digits: list[str], day_first: bool) -> date:
    """The first day of the period. Raises if the parts make none."""
    year_first = bool(digits) and len(digits[0]) == 4
    typed, *rest = digits if year_first else [*digits[-1:], *digits[:-1]]
    is_named = bool(words) and words[0] in _MONTH_NUMBERS
    if not (len(typed) == 4 or (len(typed) == 2 and (is_named or len(rest) == 2))):
        raise ValueError(typed)
    year, numbers = int(typed) + 2000 * (len(typed) == 2), list(map(int, rest))
    if not 1900 <= year < 2200 or len(words) > 1:
        raise ValueError(year)
    if is_named:
        (day,) = numbers or [1]
        return date(year, _MONTH_NUMBERS[words[0]], day)
    if len(numbers) == 2 and not words:
        month, day = numbers[::-1] if day_first and not year_first else numbers
        return date(year, month, day)
    (number,), days = numbers, _COUNTED_IN[words[0] if words else "month"]
    if days == DAYS_IN["week"]:
        return date.fromisocalendar(year, number, 1)
    months = {DAYS_IN["month"]: 1, DAYS_IN["quarter"]: 3}[days or DAYS_IN["month"]]
    return date(year, 1 + months * (number - 1), 1)


def days_counted_in(word: str) -> float | None:
    """The length of the periods under a header such as "Week"."""
    return _COUNTED_IN.get(word)
