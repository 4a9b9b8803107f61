"""Turns the cells of a parameter's column into its values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.files.cell_text import Formatted, Unusable, as_text, is_blank, texts_of
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.numerals import DecimalMark, Readings, choose, is_number, readings
from eoq_pyomo.files.payment_terms import doubt_about, payment_terms
from eoq_pyomo.files.units import DAYS, NO_UNIT, Unit, split_cell, unit_in

_NOT_PLAIN = re.compile(r"[^0-9.,eE+\-|]")
_THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?:[eE][-+]?\d+)?(?=\|)"
_DOUBTFUL = re.compile(rf"\|({_THOUSANDS})")
_TELLING = re.compile(rf"\|(?!{_THOUSANDS})([^|.,]*[.,][^|]*)")
_FIGURE = re.compile(r"[^:|]+")


@dataclass
class Figures:
    """A parameter's values as typed, with their units. The dictionaries go by row."""

    name: str
    label: str
    values: np.ndarray
    faults: dict[int, str] = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)
    codes: np.ndarray | None = None
    """Each cell's place in ``units``; None if no cell states one."""
    doubts: dict[int, str] = field(default_factory=dict)
    early: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The discount and the days of a credit period such as "2/10 net 30"."""
    stated: Unit = NO_UNIT
    """The column's own unit."""
    as_typed: Unit = NO_UNIT
    """A unit that the column states, and that is ignored as the user has mapped the column."""
    is_flag: bool = False
    """Whether this is a value of ``--set``."""

    def only(self, keep: np.ndarray) -> Figures:
        place = np.cumsum(keep) - 1

        def kept(by_row: dict[int, Any]) -> dict[int, Any]:
            return {int(place[row]): entry for row, entry in by_row.items() if keep[row]}

        return replace(
            self,
            values=self.values[keep],
            codes=None if self.codes is None else self.codes[keep],
            faults=kept(self.faults),
            doubts=kept(self.doubts),
            early=kept(self.early),
        )


class NumberColumn:
    """Takes cells a batch at a time. A blank becomes NaN; ``faults`` holds causes by row."""

    def __init__(self, name: str, label: str, mark: DecimalMark) -> None:
        self.name, self.label = name, label
        self._rows_in: dict[Unit, list[int]] = {}
        self._doubts: dict[int, str] = {}
        self._early: dict[int, tuple[float, float]] = {}
        self.faults: dict[int, str] = {}
        self.mark = mark
        self._size = 0
        # Each batch as read with a decimal point and with a comma: mostly one and the same array.
        self._batches: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, cells: Sequence[Any] | np.ndarray) -> None:
        if isinstance(cells, np.ndarray):
            batch = cells, cells
        else:
            batch = self._plain(cells) or self._one_by_one(cells)
        self._batches.append(batch)
        self._size += len(cells)

    def values(self, mark: str) -> np.ndarray:
        return np.concatenate([np.empty(0), *(batch[mark == ","] for batch in self._batches)])

    def figures(self, mark: str) -> Figures:
        codes = np.zeros(self._size, dtype=int) if self._rows_in else None
        for code, rows in enumerate(self._rows_in.values(), 1):
            codes[rows] = code  # type: ignore[index]
        units, values = [NO_UNIT, *self._rows_in], self.values(mark)
        return Figures(
            self.name, self.label, values, self.faults, units, codes, self._doubts, self._early
        )

    def _plain(self, cells: Sequence[Any]) -> tuple[np.ndarray, np.ndarray] | None:
        """The fast way, for a batch of bare numerals that all use the same mark."""
        try:
            joined = f"|{'|'.join(cells)}|"
        except TypeError:
            return None
        marks = [mark for mark in ".," if mark in joined]
        if _NOT_PLAIN.search(joined) or len({*marks, self.mark.given} - {None}) > 1:
            return None
        texts = [cell.replace(",", ".") for cell in cells] if marks == [","] else cells
        try:
            values = np.array([float(text) if text else math.nan for text in texts])
        except ValueError:
            return None
        if not marks or self.mark.given:
            return values, values
        if telling := _TELLING.search(joined):
            self.mark.shown.setdefault(marks[0], telling[1])
        doubtful = _DOUBTFUL.findall(joined)
        if not doubtful:
            return values, values
        self.mark.weigh(doubtful[0], self._size + cells.index(doubtful[0]), self.label)
        grouped = {text: float(text.replace(marks[0], "")) for text in doubtful}
        other = np.array(list(map(grouped.get, cells, values.tolist())))
        return (values, other) if marks == ["."] else (other, values)

    def _one_by_one(self, cells: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
        rows = enumerate(cells, self._size)
        read = [(c, c) if type(c) is float else self._read(c, row) for row, c in rows]
        both = np.array(read).reshape(-1, 2)
        point, comma = both[:, 0].copy(), both[:, 1].copy()
        return point, point if np.array_equal(point, comma, equal_nan=True) else comma

    def _read(self, cell: Any, row: int) -> Readings:
        if type(cell) is Formatted:
            return (self._shown(cell, row),) * 2
        if is_blank(cell):
            return math.nan, math.nan
        cause = "is not a number"
        if isinstance(cell, Unusable):
            cause = cell.cause
        elif isinstance(cell, str):
            if self.name == "credit_period" and (days := self._credit(cell, row)) is not None:
                return days, days
            number, unit = split_cell(cell) or (cell, NO_UNIT)
            both = self.mark.weigh(number, row, self.label)
            if not math.isnan(both[0]):
                self._note(row, unit)
                return both
            if is_number(number):
                cause += f" with --decimal {self.mark.given}"
            elif self.name == "credit_period":
                cause += ", nor terms such as '30 days', 'Net 30' or '2/10 net 30'"
        elif isinstance(cell, timedelta):
            self._note(row, DAYS)
            return (cell / timedelta(days=1),) * 2
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = float(Decimal(cell) if isinstance(cell, int) else cell)
            return value, value
        elif hasattr(cell, "isoformat"):
            cause = "is a date or time, not a number"
        self.faults[row] = f"{as_text(cell)[:60]!r} {cause}."
        return math.nan, math.nan

    def _note(self, row: int, unit: Unit) -> None:
        if unit != NO_UNIT:
            self._rows_in.setdefault(unit, []).append(row)

    def _credit(self, text: str, row: int) -> float | None:
        if doubt := doubt_about(text):
            self._doubts[row] = doubt
        if (terms := payment_terms(text)) is None:
            return None
        self._note(row, DAYS)
        if terms.discount:
            self._early[row] = terms.discount, terms.early
        return terms.net

    def _shown(self, cell: Formatted, row: int) -> float:
        unit = _unit_of_format(cell.shown, cell.as_percent)
        self._note(row, unit)
        if unit.percent and not cell.as_percent:
            return float(Decimal(repr(float(cell))).scaleb(-2))
        return float(cell)


@lru_cache(maxsize=256)
def _unit_of_format(shown: str, as_percent: bool) -> Unit:
    """Text that is no unit is decoration. ``0"%"`` changes what a number means, so is no hint."""
    unit = unit_in(shown)
    unit = unit if unit.periods else unit._replace(unknown="")
    hint = as_percent or not unit.percent
    unit = unit._replace(percent=unit.percent or as_percent, hint=hint)
    return unit if unit.stated else NO_UNIT


class WordColumn:
    """A column of words such as ``goal``, or of price breaks. A blank becomes None."""

    def __init__(self, name: str, label: str, mark: DecimalMark) -> None:
        self.name, self.label = name, label
        self.faults: dict[int, str] = {}
        self.mark = mark
        self._breaks = name == "price_breaks"
        self._cells: list[Any] = []
        self._seen: dict[str, bool] = {}

    def add(self, cells: Sequence[Any] | np.ndarray) -> None:
        for row, cell in enumerate(cells, len(self._cells)):
            if isinstance(cell, Unusable):
                self.faults[row] = f"{cell[:60]!r} {cell.cause}."
            elif self._breaks and isinstance(cell, str) and not self._fits_mark(cell, row):
                self.faults[row] = f"{cell[:60]!r} does not fit --decimal {self.mark.given}"
            self._cells.append(cell.tolist() if isinstance(cell, np.ndarray) else cell)

    def _fits_mark(self, text: str, row: int) -> bool:
        if text not in self._seen:
            figures = filter(is_number, _FIGURE.findall(text))
            values = [self.mark.weigh(figure, row, self.label)[0] for figure in figures]
            self._seen[text] = not any(map(math.isnan, values))
        return self._seen[text]

    def figures(self, mark: str) -> Figures:
        texts = {cell for cell in self._cells if isinstance(cell, str)}
        tidy = {t: plain_breaks(t, mark) if self._breaks else plain_word(t) for t in texts}
        values = objects((tidy[c] or None) if isinstance(c, str) else c for c in self._cells)
        return Figures(self.name, self.label, values, self.faults)


def filled_rows(cells: Sequence[Any] | np.ndarray) -> list[int]:
    return [
        row for row, cell in enumerate(cells) if not is_blank(cell) and pd.isna(cell) is not True
    ]


def objects(values: Iterable[Any]) -> np.ndarray:
    """A flat array, even of values that are lists."""
    return np.fromiter(values, dtype=object)


def plain_word(text: str) -> str:
    return re.sub(r"(?<=\w)[\s\-]+(?=\w)", "_", text.strip().lower())


def plain_breaks(text: str, mark: str) -> str:
    """Price breaks with each figure as Python writes it; what is no figure stays as typed."""

    def plain(figure: re.Match[str]) -> str:
        value = choose(readings(figure[0]), mark)
        return figure[0] if math.isnan(value) else repr(value).removesuffix(".0")

    return _FIGURE.sub(plain, text.strip())


def model_names(cells: Sequence[Any], default: str, models: Iterable[str]) -> list[str]:
    """Each row's model in its registered spelling; an unknown one stays as typed."""
    spellings = {key(name): name for name in models}
    texts = texts_of(cells)
    names = {
        text: text if text in models else spellings.get(key(text), text) for text in set(texts)
    }
    names[""] = default
    return list(map(names.__getitem__, texts))
