"""Reads the unit that a header, a cell or a number format states."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from eoq_pyomo.files.numerals import CURRENCY, is_number

TIME_UNITS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365 / 12, "year": 365.0}
"""The length of each in days."""

DAYS_IN = TIME_UNITS | {"minute": 1 / 1440, "fortnight": 14.0, "quarter": 365 / 4}
_SPELLINGS = {
    "minute": "",
    "hour": "h hr",
    "day": "d",
    "week": "w wk",
    "fortnight": "",
    "month": "mo mth",
    "quarter": "qtr",
    "year": "y yr annum",
}
_PERIODS = {
    word: DAYS_IN[name] for name, more in _SPELLINGS.items() for word in (name, *more.split())
}
EVERY = {f"{name}ly": days for name, days in DAYS_IN.items()} | {"daily": 1.0}
EVERY |= dict.fromkeys(("annual", "annually", "annualised", "annualized", "pa", "apr"), 365.0)
"""Words that mean "per" a period of so many days."""

PLAIN_UNITS = "unit"
PACKS = {"case", "box", "carton", "crate", "pack", "pallet", "dozen", "hundred", "thousand"}
_MEASURES = {word: word for word in (*PACKS, "kg", "g", "lb", "oz", "ml", "gallon", "bottle")}
_MEASURES |= dict.fromkeys(("unit", "pc", "piece", "each", "ea", "item"), PLAIN_UNITS)
_MEASURES |= dict.fromkeys(("l", "litre", "liter"), "litre") | {"boxe": "box", "kilo": "kg"}
_MEASURES |= dict.fromkeys(("t", "ton", "tonne"), "tonne")
_PER = {"per", "/", "a", "every"}
_PERCENT = {"%", "points", "percent", "percentage", "pct"}
_FRACTION = {"fraction", "share", "decimal"}
_BRACKETS = {"(", ")"}
_IDLE = {*_PER, *_BRACKETS, "√", "sqrt", "in", "of", "the", "last", "calendar", "m2", "m3"}
_IDLE |= {"as", "typed"}
_IDLE |= {"average", "avg", "mean", "expected", "estimated", "est", "forecast", "standard", "std"}
_IDLE |= {
    "supplier",
    "vendor",
    "target",
    "desired",
    "qty",
    "quantity",
    "moq",
    "lt",
    "co",
    "ch",
    "cc",
}
_EACH_ORDER = {"order", "po", "setup", "run", "batch", "delivery", "truck", "load"}
_WHOLE = {"cost", "price", "value", "purchase", "stock", "inventory", "rate"}
_CURRENCY_WORDS = {"usd": "USD", "eur": "EUR", "gbp": "GBP", "euro": "€", "dollar": "$"}
_CURRENCY = re.compile(CURRENCY)
_TOKEN = re.compile(
    rf"(?:{CURRENCY})(?![^\W\d_])|[^\W\d_]+(?:\^?[23](?!\d))?|\d+(?:\.\d+)?|[%/√()$£€¥]"
)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_YEARLY = re.compile(r"\bp[./] ?a\b\.?", re.IGNORECASE)
_YEAR = re.compile(r"20\d\d")
ONE_OVER = re.compile(r"^\s*1 ?/ ?(?=[a-zA-Z])")
"""The start of a unit such as "1/year"."""
_NUMBER_ENDS = re.compile(rf"(?<=[\d%])|(?:{CURRENCY})")


class Unit(NamedTuple):
    """What was stated; the default states nothing."""

    periods: tuple[float, ...] = ()
    """Each unit of time that is named, in days."""
    kind: str = ""
    """``rate`` for "per day", ``span`` for "days"; "day" may be either."""
    percent: bool = False
    fraction: bool = False
    currency: str = ""
    measure: str = ""
    """What the goods are counted in, such as "kg" or "case"."""
    unknown: str = ""
    """The words that were not understood."""
    points: bool = False
    """Said to be in percent points, so that 0.2 is surely 0.2%."""
    hint: bool = False
    """Stated beside the value, in a number format or a row above, and so possibly by accident."""

    @property
    def stated(self) -> bool:
        return self._replace(hint=False) != NO_UNIT

    def within(self, column: Unit) -> Unit:
        """A cell's unit, with its column's for what the cell leaves open."""
        if not self.stated:
            return column
        timed = self if self.periods else column
        counted = self if self.percent or self.fraction or self.currency else column
        return Unit(
            timed.periods,
            timed.kind,
            counted.percent,
            counted.fraction,
            counted.currency,
            self.measure or column.measure,
            self.unknown or column.unknown,
            counted.points,
            self.hint and (column.hint or not column.stated),
        )


NO_UNIT = Unit()
PERCENT = Unit(percent=True)
DAYS = Unit((1.0,), "span")


def time_unit_named(text: str) -> str | None:
    """The key of ``TIME_UNITS`` for a word such as "Days" or "annual"."""
    unit = unit_in(text)
    return name_of(unit.periods[0]) if len(unit.periods) == 1 and not unit.unknown else None


def name_of(days: float) -> str | None:
    return next((name for name, each in TIME_UNITS.items() if abs(each - days) < 1e-9), None)


def unit_words(unit: Unit) -> str:
    """A unit in a few words."""
    periods = [name_of(days) or f"{days:g} day" for days in unit.periods]
    times = [f"{period}s" if unit.kind == "span" else f"per {period}" for period in periods]
    return " ".join(
        filter(
            None,
            [
                "%" * unit.percent,
                unit.currency,
                unit.measure * (unit.measure != PLAIN_UNITS),
                *times,
            ],
        )
    )


def words_of(text: str) -> list[str]:
    """The words and signs of a text, in lower case but for currencies."""
    text = unicodedata.normalize("NFKC", _YEARLY.sub(" annual ", text))
    text = _CAMEL.sub(" ", text).translate(str.maketrans("[]_", "() "))
    return [
        word if word != "R" and _CURRENCY.fullmatch(word) else word.casefold()
        for word in _TOKEN.findall(text)
    ]


@lru_cache(maxsize=1024)
def unit_in(text: str) -> Unit:
    """The unit of a text that holds nothing else.

    >>> unit_in("% a year").percent, unit_in("units/week").periods
    (True, (7.0,))
    """
    return unit_of(words_of(ONE_OVER.sub("/", text)))


def unit_of(words: Sequence[str]) -> Unit:
    unit, unknown = NO_UNIT, []
    for at, word in enumerate(words):
        before, after = [w for w in words[:at] if w not in ("√", "sqrt", "(")], words[at + 1 :]
        stem = word.rstrip("^23").removesuffix("s")
        if word in EVERY:
            unit = unit._replace(periods=(*unit.periods, EVERY[word]), kind="rate")
        elif stem in _PERIODS:
            count = float(before[-1]) if before and _is_count(before[-1]) else None
            kind = "span" if word.endswith("s") or len(word) == 1 else unit.kind
            kind = "rate" if count or (before and before[-1] in _PER) else kind
            unit = unit._replace(periods=(*unit.periods, (count or 1) * _PERIODS[stem]), kind=kind)
        elif word in _PERCENT:
            unit = unit._replace(percent=True, points=unit.points or word == "points")
        elif word in _FRACTION:
            unit = unit._replace(fraction=True)
        elif stem in _CURRENCY_WORDS or _CURRENCY.fullmatch(word):
            unit = unit._replace(currency=_CURRENCY_WORDS.get(stem, word))
        elif word.removesuffix("s") in _MEASURES:
            unit = unit._replace(measure=unit.measure or _MEASURES[word.removesuffix("s")])
        elif not (
            word in _IDLE
            or (word in _EACH_ORDER and before and before[-1] in _PER)
            or (word in _WHOLE and not _PERCENT.isdisjoint(words))
            or (_is_count(word) and after and after[0].removesuffix("s") in _PERIODS)
            or _YEAR.fullmatch(word)
        ):
            unknown.append(word)
    return unit._replace(unknown=" ".join(unknown))


def _is_count(word: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}", word))


@lru_cache(maxsize=4096)
def split_cell(text: str) -> tuple[str, Unit] | None:
    """A cell's number, with any sign for money or percent, and its unit; None if it is not that.

    >>> split_cell("18% a year")[0]
    '18%'
    """
    if is_number(text):
        return text, _signs_of(text)
    for end in sorted({found.end() for found in _NUMBER_ENDS.finditer(text[:60])}, reverse=True):
        number, rest = text[:end], text[end:]
        if is_number(number) and re.match(r"\s*(?:[^\W\d_]|[/(])", rest):
            unit = unit_in(rest)
            says_unit = unit.stated or not _EACH_ORDER.isdisjoint(words_of(rest))
            if unit.percent and "%" not in number:
                number += "%"
            if says_unit and not unit.unknown and not _YEAR.search(rest):
                return (number, unit.within(_signs_of(number))) if is_number(number) else None
    return None


def is_figure(cell: object) -> bool:
    """Whether a cell is a number, with or without a unit."""
    if isinstance(cell, str):
        return any(map(str.isdigit, cell)) and split_cell(cell.strip()) is not None
    return isinstance(cell, int | float)


def _signs_of(number: str) -> Unit:
    if number.count("/") == 1:
        return PERCENT if number.count("%") == 1 else NO_UNIT
    currency = _CURRENCY.search(number)
    percent = "%" in number or "％" in number
    return Unit(percent=percent, currency=currency[0] if currency else "")
