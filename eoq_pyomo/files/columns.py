"""Turns the cells of a parameter's column into its values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from eoq_pyomo.files.cell_text import Unusable, as_text, is_blank, texts_of
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.numerals import DecimalMark, Readings, choose, is_number, readings

_NOT_PLAIN = re.compile(r"[^0-9.,eE+\-|]")
_THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?:[eE][-+]?\d+)?(?=\|)"
_DOUBTFUL = re.compile(rf"\|({_THOUSANDS})")
_TELLING = re.compile(rf"\|(?!{_THOUSANDS})([^|.,]*[.,][^|]*)")
_FIGURE = re.compile(r"[^:|]+")


class NumberColumn:
    """Takes cells a batch at a time. A blank becomes NaN; ``faults`` holds causes by row."""

    def __init__(self, label: str, mark: DecimalMark) -> None:
        self.label = label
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
        return np.concatenate([batch[mark == ","] for batch in self._batches])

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
        both = np.array([(c, c) if type(c) is float else self._read(c, row) for row, c in rows])
        point, comma = both[:, 0].copy(), both[:, 1].copy()
        return point, point if np.array_equal(point, comma, equal_nan=True) else comma

    def _read(self, cell: Any, row: int) -> Readings:
        if is_blank(cell):
            return math.nan, math.nan
        cause = "is not a number"
        if isinstance(cell, Unusable):
            cause = cell.cause
        elif isinstance(cell, str):
            both = self.mark.weigh(cell, row, self.label)
            if not math.isnan(both[0]):
                return both
            if is_number(cell):
                cause += f" with --decimal {self.mark.given}"
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = float(Decimal(cell) if isinstance(cell, int) else cell)
            return value, value
        elif hasattr(cell, "isoformat"):
            cause = "is a date or time, not a number"
        self.faults[row] = f"{as_text(cell)[:60]!r} {cause}."
        return math.nan, math.nan


class WordColumn:
    """A column of words such as ``goal``, or of price breaks. A blank becomes None."""

    def __init__(self, label: str, mark: DecimalMark, breaks: bool) -> None:
        self.label = label
        self.faults: dict[int, str] = {}
        self.mark = mark
        self._breaks = breaks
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

    def values(self, mark: str) -> np.ndarray:
        texts = {cell for cell in self._cells if isinstance(cell, str)}
        tidy = {t: plain_breaks(t, mark) if self._breaks else plain_word(t) for t in texts}
        return objects((tidy[c] or None) if isinstance(c, str) else c for c in self._cells)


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
