"""Lists the settings of one item's own variables, each with the range of policies that it leaves.

The item then has a cell for each regime and setting, and pricing chooses among them.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core.expr.visitor import identify_variables

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, ORDER
from eoq_pyomo.checking.components import bounds_of, owning_disjunct
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.reading.options import Option
from eoq_pyomo.joint.reading.own_lines import (
    Columns,
    Line,
    decided,
    fill_in,
    least_value,
    line_of,
    ranges,
)
from eoq_pyomo.joint.reading.ownership import Additions, open_binaries
from eoq_pyomo.joint.reading.splitting import Splitter

MOST_SETTINGS = 256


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
    """By position, the greatest value listed of a variable that has greater ones.

    It stands for them all, so a plan that takes it shows that the list must be longer.
    """


def own_choices(
    k: int, item: Item, added: Additions, splitter: Splitter, far: np.ndarray | None
) -> OwnChoices | None:
    """None if they cannot be listed. Long lists end where they allow the policy ``far``."""
    cases = {id(case) for each in added.disjunctions for case in each.disjuncts}
    always = [x for x in added.constraints if id(owning_disjunct(x)) not in cases]
    if not all(map(decided, [*always, *added.disjunctions, *added.rules])):
        return None
    lines = [line for each in added.constraints if (line := line_of(each, splitter))]

    variables = {id(variable): variable for variable in added.variables}
    step, stand_ins = None, []
    if stepped := _step(k, item, lines, variables, splitter.catalogue):
        line, count, size = stepped
        per_step = -line.factors[id(count)] / line.gain
        step = line.axis, size
        stand_ins = [(count, (item.block.T if line.axis == CYCLE else item.Q) / per_step)]
        least, most = np.multiply(bounds_of(count), per_step)
        lines = [rest for each in lines if each is not line and (rest := _without(each, line))]
        lines.append(Line(line.constraint, line.axis, 1.0, {}, least, most))
        del variables[id(count)]

    # A constraint that is no range stays a priced row, which it cannot be within a Disjunct.
    read = {id(each) for each in (*always, *(line.constraint for line in lines))}
    if not all(each.xor for each in added.disjunctions) or len(read) < len(added.constraints):
        return None
    if (listed := _settings(added, variables, lines, far)) is None:
        return None
    values, tops = listed
    columns = dict(zip(variables, values.T, strict=True))
    open_keys = {key for key, column in columns.items() if np.isnan(column).any()}
    if any(x.factors.keys() & open_keys and x.factors.keys() & tops.keys() for x in lines):
        return None  # A variable that follows a list's last value would not follow those past it.
    fill_in(columns, lines, len(values))
    if np.isnan(values).any() or (logical := _logic_holds(added, columns, len(values))) is None:
        return None
    holds, low, high = ranges(columns, lines, len(values), tops)
    holds &= logical
    for key, variable in variables.items():
        least, most = bounds_of(variable)
        holds &= (least <= columns[key]) & (columns[key] <= most)
    return OwnChoices(
        list(variables.values()),
        values[holds],
        low[holds],
        high[holds],
        [*(line.constraint for line in lines), *added.disjunctions, *added.rules],
        step,
        stand_ins,
        {position: tops[key] for position, key in enumerate(variables) if key in tops},
    )


def _logic_holds(added: Additions, columns: Columns, count: int) -> np.ndarray | None:
    """By setting. None if a rule has variables other than these disjunctions' indicators."""
    chosen = {
        id(case.indicator_var): columns[key]
        for each in added.disjunctions
        for case in each.disjuncts
        if (key := id(case.binary_indicator_var)) in columns
    }
    used = {id(each) for rule in added.rules for each in identify_variables(rule.expr, False)}
    if not used <= chosen.keys():
        return None
    holds = np.ones(count, dtype=bool)
    for row in range(count) if added.rules else ():
        value = Evaluator({key: bool(column[row]) for key, column in chosen.items()})
        holds[row] = all(value(rule.expr) for rule in added.rules)
    return holds


def _step(
    k: int, item: Item, lines: list[Line], variables: dict[int, Any], catalogue: Catalogue
) -> tuple[Line, Any, float] | None:
    """A line that makes T or Q go in steps, the variable that counts them, and their size."""
    for line in () if item.steps or catalogue.mean_case[k] or item.option is not None else lines:
        if not (line.low == line.high == 0 and line.gain and line.axis in (CYCLE, ORDER)):
            continue
        (key, factor), *others = line.factors.items() or [(0, 0.0)]
        if factor and not others and decided(line.constraint):
            (span, *more), per_step = Domain.of(variables[key]).spans, -factor / line.gain
            if span.step and not more and span.origin % span.step == 0 and per_step > 0:
                return line, variables[key], per_step * span.step
    return None


def _without(line: Line, step: Line) -> Line | None:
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
    added: Additions, variables: dict[int, Any], lines: list[Line], far: np.ndarray | None
) -> tuple[np.ndarray, dict[int, float]] | None:
    """Every setting, with NaN for the continuous variables; and where lists were cut short."""
    groups: list[list[dict[int, float]]] = []
    for disjunction in added.disjunctions:
        keys = list(map(id, open_binaries(disjunction)))
        forced = any(x.indicator_var.fixed and x.indicator_var.value for x in disjunction.disjuncts)
        chosen = [None] if forced else [*keys, *[None] * isinstance(disjunction, Option)]
        groups.append([{key: float(key == one) for key in keys} for one in chosen])
    tops, binaries = {}, {key for group in groups for part in group for key in part}
    for key, variable in variables.items():
        if key in binaries or not Domain.of(variable).is_discrete:
            continue
        if (listed := _values(variable, lines, far)) is None:
            return None
        groups.append([{key: value} for value in listed[0]])
        if listed[1]:
            tops[key] = listed[0][-1]
    if math.prod(map(len, groups)) > MOST_SETTINGS:
        return None
    settings = (
        {k: v for part in parts for k, v in part.items()} for parts in itertools.product(*groups)
    )
    values = [[setting.get(key, np.nan) for key in variables] for setting in settings]
    return np.array(values).reshape(len(values), len(variables)), tops


def _values(
    variable: Any, lines: list[Line], far: np.ndarray | None
) -> tuple[list[float], bool] | None:
    """A discrete variable's values, and whether greater ones were left out."""
    domain, low, high = Domain.of(variable), least_value(variable, lines), bounds_of(variable)[1]
    needs = [
        abs((end - line.gain * far[line.axis]) / line.factors[id(variable)])
        for line in lines
        for end in (line.low, line.high)
        if far is not None and line.gain and id(variable) in line.factors and math.isfinite(end)
    ]
    top = high
    if needs and np.isfinite(needs).all() and domain.pieces(low, high, MOST_SETTINGS // 4) is None:
        top = min(high, float(domain.above(max(*needs, low + 3))))
    pieces = domain.pieces(low, top, MOST_SETTINGS)
    if pieces is None:
        return None
    return [value for value, _ in pieces], bool(pieces and top < domain.below(high))
