"""Figures as a paper prints them: a value, and the size of its last digit."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from eoq_pyomo.files.numerals import choose, readings

_LAST_DIGIT = re.compile(r"\d(?=\D*?(?:[eE][-+−–]?\d+\D*)?$)")
# Digits beyond this share of a figure are beyond what a recomputed policy can be trusted to.
_ACCURACY = 1e-8


class Figure(NamedTuple):
    value: float
    last_digit: float

    def agrees_with(self, recomputed: float) -> bool:
        """Whether the two are within 1 in the last printed digit."""
        allowed = max(self.last_digit * (1 + 1e-6), _ACCURACY * abs(self.value))
        return abs(self.value - recomputed) <= allowed


def read_figure(text: str, mark: str) -> Figure | None:
    """The figure under a decimal mark; None for other text, and for a fraction.

    >>> read_figure("Rs. 1,263.50", "."), read_figure("1,5e3", ",")
    (Figure(value=1263.5, last_digit=0.01), Figure(value=1500.0, last_digit=100.0))
    """
    value, digit = choose(readings(text), mark), _LAST_DIGIT.search(text)
    if not math.isfinite(value) or not digit or "/" in text or "／" in text:
        return None
    neighbour = f"{text[: digit.start()]}{int(digit[0]) ^ 1}{text[digit.end() :]}"
    step = abs(choose(readings(neighbour), mark) - value)
    return Figure(value, 10.0 ** round(math.log10(step)) if 0 < step < math.inf else 0.0)
