"""Lists the settings of one item's own variables, each with the range of policies that it leaves.

The item then has a cell for each regime and setting, and pricing chooses among them.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, ORDER, STOCK
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.checking.components import bounds_of, owning_disjunct
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.reading.ownership import Additions, open_binaries
from eoq_pyomo.joint.reading.splitting import SHARED, NotASum, Splitter

MOST_SETTINGS = 256
_REACH = 4
"""A variable with too many values gets those that cover this many times the item's best policy."""


@dataclass
class OwnChoices:
    variables: list[Any]
    values: np.ndarray
    """By setting and variable."""
    low: np.ndarray
    high: np.ndarray
    """By setting and axis."""
    covered: list[Any]
    """The constraints, disjunctions and logic that this stands for."""
    step: tuple[int, float] | None = None
    """An axis that goes in steps, and their size."""
    stand_ins: list[tuple[Any, Any]] = field(default_factory=list)
    """The variable that counts those steps, with the same in terms of the axis."""
    cut_off: dict[int, float] = field(default_factory=dict)
    """By position, the greatest value listed of a variable that has greater ones."""


class _Line(NamedTuple):
    """low ≤ gain·axis + Σ factor·variable ≤ high."""

    constraint: Any
    axis: int
    gain: float
    factors: dict[int, float]
    low: float
    high: float


def own_choices(
    k: int, item: Item, added: Additions, splitter: Splitter, best: np.ndarray | None
) -> OwnChoices | None:
    """None if they cannot be listed. With the item's ``best`` policy, long lists are cut short."""
    cases = {id(case) for each in added.disjunctions for case in each.disjuncts}
    always = [x for x in added.constraints if id(owning_disjunct(x)) not in cases]
    if not all(map(_decided, [*always, *added.disjunctions, *added.rules])):
        return None
    lines = [line for each in added.constraints if (line := _line(each, splitter))]

    variables = {id(variable): variable for variable in added.variables}
    step, stand_ins = None, []
    if stepped := _step(k, item, lines, variables, splitter.catalogue):
        line, count, size = stepped
        per_step = -line.factors[id(count)] / line.gain
        step = line.axis, size
        stand_ins = [(count, (item.block.T if line.axis == CYCLE else item.block.Q) / per_step)]
        least, most = np.multiply(bounds_of(count), per_step)
        lines = [rest for each in lines if each is not line and (rest := _without(each, line))]
        lines.append(_Line(line.constraint, line.axis, 1.0, {}, least, most))
        del variables[id(count)]

    # A constraint that is no range stays a priced row, which it cannot be within a Disjunct.
    read = {id(each) for each in (*always, *(line.constraint for line in lines))}
    if not all(each.xor for each in added.disjunctions) or len(read) < len(added.constraints):
        return None
    if (listed := _settings(added, variables, lines, best)) is None:
        return None
    values, cut_off = listed
    ranges = _ranges(list(variables.values()), values, lines)
    if ranges is None:
        return None
    holds, low, high = ranges
    for row, setting in enumerate(values if added.rules else ()):
        given = dict(zip(variables, setting.tolist(), strict=True))
        value = Evaluator(
            {
                id(case.indicator_var): bool(given[key])
                for each in added.disjunctions
                for case in each.disjuncts
                if (key := id(case.binary_indicator_var)) in given
            }
        )
        holds[row] &= all(value(rule.expr) for rule in added.rules)
    covered = [*(line.constraint for line in lines), *added.disjunctions, *added.rules]
    return OwnChoices(
        list(variables.values()),
        values[holds],
        low[holds],
        high[holds],
        covered,
        step,
        stand_ins,
        cut_off,
    )


def _decided(part: Any) -> bool:
    """Whether a part is in force whatever is chosen."""
    owner = owning_disjunct(part)
    return owner is None or (owner.indicator_var.fixed and bool(owner.indicator_var.value))


def _line(constraint: Any, splitter: Splitter) -> _Line | None:
    try:
        offset, terms = splitter.split(constraint.body)
    except NotASum:
        return None
    axes = [(splitter.axis_of(k, key), gain) for (k, key), gain in terms.items() if k != SHARED]
    factors: dict[Any, float] = {key: factor for (k, key), factor in terms.items() if k == SHARED}
    (axis, gain), *others = axes or [(STOCK, 0.0)]
    if others or axis is None or not all(isinstance(key, int) for key in factors):
        return None
    return _Line(constraint, axis, gain, factors, *(end - offset for end in bounds_of(constraint)))


def _step(
    k: int, item: Item, lines: list[_Line], variables: dict[int, Any], catalogue: Catalogue
) -> tuple[_Line, Any, float] | None:
    """A line that makes T or Q go in steps, the variable that counts them, and their size."""
    for line in () if item.steps or catalogue.mean_case[k] else lines:
        if not (line.low == line.high == 0 and line.gain and line.axis in (CYCLE, ORDER)):
            continue
        (key, factor), *others = line.factors.items() or [(0, 0.0)]
        if factor and not others and _decided(line.constraint):
            (span, *more), per_step = Domain.of(variables[key]).spans, -factor / line.gain
            if span.step and not more and span.origin % span.step == 0 and per_step > 0:
                return line, variables[key], per_step * span.step
    return None


def _without(line: _Line, step: _Line) -> _Line | None:
    """The line in terms of the stepped axis in place of its count; None if that makes two axes."""
    ((key, factor),) = step.factors.items()
    if key not in line.factors:
        return line
    if line.gain and line.axis != step.axis:
        return None
    factors = dict(line.factors)
    gain = line.gain - factors.pop(key) * step.gain / factor
    return line._replace(axis=step.axis, gain=gain, factors=factors)


def _settings(
    added: Additions, variables: dict[int, Any], lines: list[_Line], best: np.ndarray | None
) -> tuple[np.ndarray, dict[int, float]] | None:
    """Every setting, with NaN for the continuous variables; and where a list was cut short."""
    groups: list[list[dict[int, float]]] = []
    for disjunction in added.disjunctions:
        keys = list(map(id, open_binaries(disjunction)))
        forced = any(x.indicator_var.fixed and x.indicator_var.value for x in disjunction.disjuncts)
        chosen = [None] if forced else keys
        groups.append([{key: float(key == one) for key in keys} for one in chosen])
    cut_off, binaries = {}, {key for group in groups for part in group for key in part}
    for position, (key, variable) in enumerate(variables.items()):
        domain, (low, high) = Domain.of(variable), bounds_of(variable)
        if key in binaries or not domain.is_discrete:
            continue
        pieces = domain.pieces(low, high, MOST_SETTINGS // 4)
        needs = [
            max(
                abs(end - line.gain * _REACH * best[line.axis])
                for end in (line.low, line.high)
                if math.isfinite(end)
            )
            / abs(line.factors[key])
            for line in lines
            if best is not None and line.gain and key in line.factors
        ]
        if pieces is None and needs and np.isfinite(needs).all():
            top = float(domain.above(max(*needs, low + 3)))
            if (pieces := domain.pieces(low, min(top, high), MOST_SETTINGS)) and top < high:
                cut_off[position] = pieces[-1][0]
        if (pieces := pieces or domain.pieces(low, high, MOST_SETTINGS)) is None:
            return None
        groups.append([{key: value} for value, _ in pieces])
    if math.prod(map(len, groups)) > MOST_SETTINGS:
        return None
    settings = (
        {k: v for part in parts for k, v in part.items()} for parts in itertools.product(*groups)
    )
    values = [[setting.get(key, np.nan) for key in variables] for setting in settings]
    return np.array(values).reshape(len(values), len(variables)), cut_off


def _ranges(
    variables: list[Any], values: np.ndarray, lines: list[_Line]
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Which settings can hold, and their ranges. Continuous variables are filled in, in place.

    None unless an equation sets each of those in every setting.
    """
    column = {id(variable): values[:, j] for j, variable in enumerate(variables)}
    count = len(values)

    def in_force(line: _Line) -> np.ndarray:
        owner = owning_disjunct(line.constraint)
        if owner is None or owner.indicator_var.fixed:
            return np.full(count, _decided(line.constraint))
        return column[id(owner.binary_indicator_var)] == 1

    def level(line: _Line, but: int = 0) -> np.ndarray:
        return sum(
            (f * column[key] for key, f in line.factors.items() if key != but), np.zeros(count)
        )

    for line in lines:
        for key, factor in line.factors.items() if line.low == line.high and not line.gain else ():
            unknown = in_force(line) & np.isnan(column[key])
            column[key][unknown] = ((line.low - level(line, but=key)) / factor)[unknown]
    if np.isnan(values).any():
        return None
    holds = np.ones(count, dtype=bool)
    for variable in variables:
        least, most = bounds_of(variable)
        holds &= (least <= column[id(variable)]) & (column[id(variable)] <= most)
    low, high = np.zeros((count, len(AXES))), np.full((count, len(AXES)), np.inf)
    for line in lines:
        on, rest = in_force(line), level(line)
        room = np.array([line.low - rest, line.high - rest])
        if line.gain:
            least, most = np.sort(room / line.gain, axis=0)[:, on]
            low[on, line.axis] = np.maximum(low[on, line.axis], least)
            high[on, line.axis] = np.minimum(high[on, line.axis], most)
        else:
            holds &= ~on | (np.maximum(room[0], -room[1]) <= 1e-12 * np.abs(rest))
    return holds & (high > 0).all(axis=1, where=np.arange(len(AXES)) != STOCK), low, high
