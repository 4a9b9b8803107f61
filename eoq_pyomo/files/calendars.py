"""Places a forecast's labels on one calendar of equal periods."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.period_labels import Numbered, Reading, readings
from eoq_pyomo.files.units import DAYS_IN

_EPOCH = datetime(2000, 1, 1)
_MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class Calendar:
    """Period k is at ``origin + k·step``, counted in the user's numbers, minutes or months."""

    counted_in: str
    origin: int
    step: int = 1
    days: float | None = None
    """The length of a period, if it is known."""
    last_of_year: int | None = None
    """The number after which the user's start again at 1."""

    @property
    def has_dates(self) -> bool:
        return self.counted_in != "numbers"

    def from_period(self, first: int) -> Calendar:
        return replace(self, origin=self.origin + first * self.step)

    def lasting(self, days: float | None) -> Calendar:
        """With the length that something else tells, unless the labels have told it."""
        return replace(self, days=self.days or days)

    def date(self, period: int) -> pd.Timestamp:
        """When a period starts. A month starts on its first day, whichever day names it."""
        count = self.origin + int(period) * self.step
        if self.counted_in == "months":
            return pd.Timestamp(count // 12, count % 12 + 1, 1)
        return pd.Timestamp(_EPOCH + timedelta(minutes=count))

    def number(self, period: Any) -> Any:
        count = self.origin + period
        return (count - 1) % self.last_of_year + 1 if self.last_of_year else count

    def label(self, period: int) -> str:
        if not self.has_dates:
            return f"period {self.number(period)}"
        form = "%Y-%m" if self.counted_in == "months" else "%Y-%m-%d"
        return self.date(period).strftime(form + " %H:%M" * self.within_days)

    @property
    def within_days(self) -> bool:
        return self.counted_in == "minutes" and bool(self.step % _MINUTES_A_DAY)


def on_one_calendar(
    labels: Sequence[Any], label: np.ndarray, item: np.ndarray, source: str
) -> tuple[Calendar, np.ndarray, dict[int, str]]:
    """The calendar, each label's period, and why some have none.

    ``label`` and ``item`` run over the forecast's figures, and give each one's place in the
    distinct ``labels`` and its item. What most figures agree on decides.
    """
    day_first, month_first = zip(*map(readings, labels), strict=True)
    fits = [_Fit(each, label, item) for each in dict.fromkeys((day_first, month_first))]
    best = min(fits, key=lambda fit: fit.misfits)
    if len(fits) > 1 and fits[0].misfits == fits[1].misfits and not best.misfits[0]:
        text = next(
            as_text(x) for x, a, b in zip(labels, day_first, month_first, strict=True) if a != b
        )
        raise InputError(
            f"{source}: {text!r} may have the day or the month first, and the other dates do not "
            "tell. Write the dates as in 2027-01-31."
        )
    _check_years([labels[k] for k in np.flatnonzero(best.read).tolist()], best.calendar, source)
    kind = "a date such as 2027-01-31" if best.calendar.has_dates else "a period's number or a date"
    faults = {
        k: f"{as_text(labels[k])[:40]!r} is not {kind}."
        for k in np.flatnonzero(~best.read).tolist()
    }
    for k in np.flatnonzero(best.unlike).tolist():
        faults[k] = f"{as_text(labels[k])!r} is not as long as the other periods."
    for k in np.flatnonzero(best.read & best.off).tolist():
        between = " and ".join(best.calendar.label(best.period[k] + side) for side in (0, 1))
        faults[k] = f"{as_text(labels[k])!r} lies between the periods {between}."
    return best.calendar, best.period, faults


def _check_years(labels: list[Any], calendar: Calendar, source: str) -> None:
    """Days without a year, such as "Jan 04" and "Jan 11", also read as months of 2004 and 2011."""
    texts = list(map(as_text, labels))
    is_yearly = calendar.has_dates and (calendar.days or 0) > 300
    if is_yearly and not any(re.search(r"\d{4}", text) for text in texts):
        raise InputError(
            f"{source}: the year of {texts[0]!r} is not clear. Write the dates as in 2027-01-31."
        )


class _Fit:
    """How well one reading of the labels makes evenly spaced periods."""

    def __init__(self, read: Sequence[Reading | None], label: np.ndarray, item: np.ndarray) -> None:
        uses = np.bincount(label, minlength=len(read))
        dated, numbered = (
            np.array([isinstance(x, kind) for x in read]) for kind in (datetime, Numbered)
        )
        self.read = dated if uses[dated].sum() > uses[numbered].sum() else numbered
        self.unlike = np.zeros(len(read), dtype=bool)
        """Such as a quarter's total among months."""
        own: list[Any] = [x for x, is_read in zip(read, self.read, strict=True) if is_read]
        counts = np.zeros(len(read), dtype=np.int64)
        usable = self.read[label]
        label, item = label[usable], item[usable]
        if self.read is numbered:
            numbers = np.array([x.number for x in own], int)
            length = _usual([x.days for x in own] or [None])
            self.unlike[self.read] = [bool(length) and x.days not in (None, length) for x in own]
            last = _last_of_year(numbers, length)
            counts[self.read] = numbers + last * (numbers < numbers[0]) if last else numbers
            self.calendar = Calendar("numbers", 0, 1, length, last)
        else:
            counts[self.read] = [(x - _EPOCH) // timedelta(minutes=1) for x in own]
            step = _usual_step(counts[label], item)
            days = (step or 0) / _MINUTES_A_DAY
            months = round(days / DAYS_IN["month"])
            # Four weeks are no month, though January to March may look so.
            of_month = [x.day for x in own]
            same_day = _usual(of_month, share=True) > 0.5 or min(of_month) >= 28
            if months and same_day and abs(days - months * DAYS_IN["month"]) < 3:
                counts[self.read] = [12 * x.year + x.month - 1 for x in own]
                self.calendar = Calendar("months", 0, months, months * DAYS_IN["month"])
            else:
                self.calendar = Calendar("minutes", 0, step or _MINUTES_A_DAY, days or None)
            origin = _usual((counts[label] % self.calendar.step).tolist())
            self.calendar = replace(self.calendar, origin=origin)
        self.period, rest = np.divmod(counts - self.calendar.origin, self.calendar.step)
        self.off = rest != 0
        uneven = np.count_nonzero(_steps(self.period[label], item) != 1) + self.off[label].sum()
        self.misfits = int(uses[~self.read].sum()), int(uneven)


def _last_of_year(numbers: np.ndarray, days: float | None) -> int | None:
    """Such as 52, if the numbers run in turn but for once, when they start again at 1."""
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    if len(breaks) != 1 or numbers[breaks[0] + 1] != 1 or numbers[-1] >= numbers[0]:
        return None
    last = int(numbers[breaks[0]])
    return last if last in (12, 52, 53) or (last == 4 and days == DAYS_IN["quarter"]) else None


def _steps(counts: np.ndarray, item: np.ndarray) -> np.ndarray:
    order = np.lexsort((counts, item))
    return np.diff(counts[order])[np.diff(item[order]) == 0]


def _usual_step(counts: np.ndarray, item: np.ndarray) -> int | None:
    steps = _steps(counts, item)
    return _usual(np.sort(steps[steps > 0]).tolist() or [None])


def _usual(values: list[Any], share: bool = False) -> Any:
    """The commonest value, or the first among equals; or else the ``share`` that it has."""
    [(value, count)] = Counter(values).most_common(1)
    return count / len(values) if share else value
