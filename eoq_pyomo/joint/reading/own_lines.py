"""Linear constraints on one item's own variables, and the range of policies that they leave."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.arrays.cells import STOCK
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.checking.components import bounds_of, owning_disjunct
from eoq_pyomo.joint.reading.splitting import SHARED, NotASum, Splitter

Columns = dict[int, np.ndarray]
"""By a variable's id, its value in each setting."""


class Line(NamedTuple):
    """low ≤ gain·axis + Σ factor·variable ≤ high."""

    constraint: Any
    axis: int
    gain: float
    factors: dict[int, float]
    low: float
    high: float


def decided(part: Any) -> bool:
    """Whether a part is in force whatever is chosen."""
    owner = owning_disjunct(part)
    return owner is None or (owner.indicator_var.fixed and bool(owner.indicator_var.value))


def line_of(constraint: Any, splitter: Splitter) -> Line | None:
    try:
        case = owning_disjunct(constraint)
        offset, terms = splitter.split(
            constraint.body, None if case is None else case.binary_indicator_var
        )
    except NotASum:
        return None
    axes = [(splitter.axis_of(k, key), gain) for (k, key), gain in terms.items() if k != SHARED]
    factors: dict[Any, float] = {key: factor for (k, key), factor in terms.items() if k == SHARED}
    (axis, gain), *others = axes or [(STOCK, 0.0)]
    if others or axis is None or not all(isinstance(key, int) for key in factors):
        return None
    return Line(constraint, axis, gain, factors, *(end - offset for end in bounds_of(constraint)))


def least_value(variable: Any, lines: list[Line]) -> float:
    """Its lower bound, or one that follows from a line because no axis is negative."""
    least = bounds_of(variable)[0]
    for line in lines:
        if line.factors.keys() == {id(variable)} and decided(line.constraint):
            factor = line.factors[id(variable)]
            if factor * line.gain <= 0:
                least = max(least, (line.low if factor > 0 else line.high) / factor)
    return least


def fill_in(columns: Columns, lines: list[Line], count: int) -> None:
    """Replace each NaN, in place, by the value that an equation gives it."""
    for line in lines:
        for key, factor in line.factors.items() if line.low == line.high and not line.gain else ():
            unknown = _in_force(line, columns, count) & np.isnan(columns[key])
            rest = _level(line, columns, count, but=key)
            columns[key][unknown] = ((line.low - rest) / factor)[unknown]


def ranges(
    columns: Columns, lines: list[Line], count: int, tops: Mapping[int, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which settings can hold, and their ranges.

    A variable's value in ``tops`` stands for all greater ones too, and allows what any of them do.
    """
    holds = np.ones(count, dtype=bool)
    low, high = np.zeros((count, len(AXES))), np.full((count, len(AXES)), np.inf)
    for line in lines:
        on, rest = _in_force(line, columns, count), _level(line, columns, count)
        room = np.array([line.low - rest, line.high - rest])
        for key in tops.keys() & line.factors.keys():
            side, end = (0, -math.inf) if line.factors[key] > 0 else (1, math.inf)
            room[side, columns[key] >= tops[key]] = end
        if line.gain:
            least, most = np.sort(room / line.gain, axis=0)[:, on]
            low[on, line.axis] = np.maximum(low[on, line.axis], least)
            high[on, line.axis] = np.minimum(high[on, line.axis], most)
        else:
            holds &= ~on | (np.maximum(room[0], -room[1]) <= 1e-12 * np.abs(rest))
    return holds & (high > 0).all(axis=1, where=np.arange(len(AXES)) != STOCK), low, high


def _in_force(line: Line, columns: Columns, count: int) -> np.ndarray:
    owner = owning_disjunct(line.constraint)
    if owner is None or owner.indicator_var.fixed:
        return np.full(count, decided(line.constraint))
    return columns[id(owner.binary_indicator_var)] == 1


def _level(line: Line, columns: Columns, count: int, but: int = 0) -> np.ndarray:
    terms = (factor * columns[key] for key, factor in line.factors.items() if key != but)
    return sum(terms, np.zeros(count))
