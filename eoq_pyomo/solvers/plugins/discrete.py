"""States a domain with gaps, such as a Set or a stepped RangeSet, by integer variables."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import casadi as ca

from eoq_pyomo.checking.domains import Domain, Span
from eoq_pyomo.errors import InputError


class Column(NamedTuple):
    symbol: Any
    low: float
    high: float
    start: float
    whole: bool


class Row(NamedTuple):
    body: Any
    low: float
    high: float


def spans_within(domain: Domain, low: float, high: float) -> list[Span]:
    """The parts of a domain within some bounds, each starting and ending on an allowed value."""
    spans = []
    for span in domain.spans:
        part = Domain((span,))
        first, last = float(part.above(low)), float(part.below(high))
        if first <= last and first < math.inf and last > -math.inf:
            spans.append(span._replace(low=first, high=last))
    return spans


def encode(name: str, x: Column, spans: list[Span]) -> tuple[list[Column], list[Row]]:
    """The columns and rows that keep x in one of the spans: the convex hull of the choice."""
    columns, rows = [], []

    def add(low: float, high: float, whole: bool) -> Any:
        columns.append(Column(ca.SX.sym("y"), low, high, min(max(0, low), high), whole))
        return columns[-1].symbol

    if len(spans) == 1:
        low, high, step, origin = spans[0]
        first, last = (round((end - origin) / step, 0) for end in (low, high))
        count = add(first, last, whole=True)
        return columns, [Row(x.symbol - step * count, origin, origin)]
    if math.isinf(x.high - x.low):
        raise InputError(f"{name} has a domain with gaps, and so needs finite bounds.")
    switches, total = [], 0
    for low, high, step, _ in spans:
        switches.append(add(0, 1, whole=True))
        total += low * switches[-1]
        if low < high:
            most = round((high - low) / step) if step else high - low
            offset = add(0, most, whole=bool(step))
            rows.append(Row(offset - most * switches[-1], -math.inf, 0))
            total += (step or 1) * offset
    return columns, [*rows, Row(sum(switches), 1, 1), Row(x.symbol - total, 0, 0)]
