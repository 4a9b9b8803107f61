"""Reads numbers as people write them, and works out a table's decimal mark."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache

from eoq_pyomo.errors import InputError

MARKS = (".", ",")

Readings = tuple[float, float]
"""A text's value with a decimal point and with a decimal comma; NaN where it has none."""

# Whole units only: a sign for cents or pence would change the number.
CURRENCY = (
    r"(?:(?:US|AU|CA|NZ|HK|MX|NT|[ACRS])?\$|[£¥￥€₹₩₪₫₱₴₺₽₦฿]|Rs\.?|kr\.?|Fr\.|zł|Kč|Ft|lei|R"
    "|USD|EUR|GBP|JPY|CNY|RMB|INR|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|SGD|HKD"
    "|KRW|TRY|RUB|AED|SAR|IDR|THB)"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?:{CURRENCY} ?)?(?P<inner>[-+]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
    rf"(?P<after>-?) ?(?:(?P<percent>%)|{CURRENCY})?"
)
_BRACKETED = re.compile(rf"(?:{CURRENCY} ?)?\(([^-+]+)\)")
_NO_CENTS = re.compile(r"(?<=\d[.,])(?:--?|—)")
"""The dash of ``50,-``, which is no minus sign."""
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"’": "'"}
    | {chr(0xFEE0 + code): chr(code) for code in b"0123456789.,%+-/"}
)


def _digits(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+")


_FORMS = (
    (_digits(".", ","), str.maketrans("", "", ",' ")),
    (_digits(",", "."), str.maketrans(",", ".", ".' ")),
)


@lru_cache(maxsize=4096)
def readings(text: str) -> Readings:
    """What a text is worth under each decimal mark.

    >>> readings("$1,200"), readings("12,5 %")
    ((1200.0, 1.2), (nan, 0.125))
    """
    text = " ".join(text.translate(_LOOKALIKES).split()).removeprefix("'")
    if text.count("/") == 1:
        above, below = (_single(part.strip()) for part in text.split("/"))
        point, comma = (a / b if b else math.nan for a, b in zip(above, below, strict=True))
        return point, comma
    return _single(text)


def _single(text: str) -> Readings:
    text = _NO_CENTS.sub("", text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = "-" + bracketed[1].strip()
    parts = _DRESSED.fullmatch(text)
    if not parts or len(sign := parts["sign"] + parts["inner"] + parts["after"]) > 1:
        return math.nan, math.nan
    # Shifting the exponent, unlike dividing by 100, gives the very float that 0.07 gives.
    power = int(parts["power"] or 0) - (2 if parts["percent"] else 0)
    digits = parts["digits"]
    point, comma = (
        float(f"{sign}{digits.translate(plain)}e{power}") if form.fullmatch(digits) else math.nan
        for form, plain in _FORMS
    )
    return point, comma


def is_number(text: str) -> bool:
    return not all(map(math.isnan, readings(text)))


def choose(both: Readings, mark: str) -> float:
    """The reading under ``mark``, or the other one where that is the only one."""
    wanted, other = both if mark == "." else both[::-1]
    return other if math.isnan(wanted) else wanted


@dataclass
class DecimalMark:
    """Gathers what a table's cells show about its decimal mark.

    ``given`` is the user's choice. ``usual`` is the mark that the file's format implies, which
    settles ``1.200`` where no cell speaks against it.
    """

    given: str | None = None
    usual: str | None = None
    shown: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, tuple[int, str, str]] = field(default_factory=dict)

    def weigh(self, text: str, row: int, column: str) -> Readings:
        """Note what a cell shows, and return the readings that it may still have."""
        point, comma = readings(text)
        if self.given:
            value = point if self.given == "." else comma
            return value, value
        if math.isnan(point) != math.isnan(comma):
            mark, value = (",", comma) if math.isnan(point) else (".", point)
            self.shown.setdefault(mark, text)
            return value, value
        if point != comma and not math.isnan(point):
            self.doubts.setdefault("," if "," in text else ".", (row, column, text))
        return point, comma

    def settled(self) -> str | None:
        """The mark to read doubtful cells by, or None if the cells leave it open."""
        if self.given or not self.doubts:
            return self.given or "."
        if len(self.shown) == 1:
            return next(iter(self.shown))
        return self.usual if not self.shown and set(self.doubts) == {self.usual} else None

    def doubt(self) -> tuple[int, str, str]:
        """The row, column and text of a cell that cannot be read without the mark."""
        return self.doubts.get(",") or self.doubts["."]

    def refusal(self, place: str, text: str) -> InputError:
        point, comma = readings(text)
        others = "no other number shows which"
        if self.shown:
            others = f"other numbers use both marks ({self.shown['.']!r}, {self.shown[',']!r})"
        return InputError(
            f"{place}: {text!r} is ambiguous, and {others}. "
            f"Give --decimal . to read it as {point:.12g}, or --decimal , for {comma:.12g}."
        )
