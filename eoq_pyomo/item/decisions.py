"""The user's variables on which an item's parameters depend, and points that cover their range."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.checking.components import bounds_of, constant
from eoq_pyomo.checking.domains import Domain, Domains
from eoq_pyomo.compiling.to_casadi import Translator, column
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.expressions import check_bounded, variables_in
from eoq_pyomo.item.parameters import Values

_STEPS = {1: 40, 2: 10, 3: 5}
"""The steps of a grid along each of so many variables."""
_SCATTERED = 256
_PROBES = 4096
_MOSTLY = 0.4
"""If a smaller share of the bounds is allowed, grids cover only the part that is."""


class Decisions:
    """A point has a value for each variable, along a last axis."""

    def __init__(
        self,
        expressions: Mapping[str, Any],
        constraints: Sequence[Any] = (),
        place: str = "",
        variables: Sequence[Any] = (),
    ) -> None:
        """``constraints`` keep the parameters to allowed values. Any ``variables`` come first."""
        found = {name: variables_in(expression) for name, expression in expressions.items()}
        self.names = [name for name, each in found.items() if each]
        """The parameters that move."""
        met = {id(each): ("", each) for each in variables}
        met |= {id(each): (name, each) for name in self.names for each in found[name]}
        self.variables = [variable for _, variable in met.values()]
        bounds = [check_bounded(name, variable, place) for name, variable in met.values()]
        self.low, self.high = np.reshape(bounds, (-1, 2)).T
        self.domains = Domains(list(map(Domain.of, self.variables)))
        self._expressions, self._constraints = expressions, constraints

    def __bool__(self) -> bool:
        return bool(self.names)

    @cached_property
    def _function(self) -> ArrayFunction:
        x = ca.SX.sym("x", len(self.variables))
        translate = Translator(lambda node: None if node.is_expression_type() else constant(node))
        for position, variable in enumerate(self.variables):
            translate.assign(variable, x[position])
        outputs = [self._expressions[name] for name in self.names]
        outputs += [constraint.body for constraint in self._constraints]
        return ArrayFunction(x, column(map(translate, outputs)))

    def numbers(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The parameters that move, at some points."""
        return dict(zip(self.names, np.moveaxis(self._function.at(points), -1, 0), strict=False))

    def allows(self, points: np.ndarray) -> np.ndarray:
        outputs = self._function.at(points)
        low, high = np.reshape(list(map(bounds_of, self._constraints)), (-1, 2)).T
        levels = outputs[..., len(self.names) :]
        return np.isfinite(outputs).all(axis=-1) & ((low <= levels) & (levels <= high)).all(axis=-1)

    @property
    def spacing(self) -> float:
        """Of the ``grid``, as a share of the ranges."""
        count = len(self.variables)
        return 1 / _STEPS.get(count, _SCATTERED ** (1 / count))

    def on_domains(self, points: np.ndarray) -> np.ndarray:
        points = points.clip(self.low, self.high)
        for j in np.flatnonzero(self.domains.gapped).tolist():
            domain = self.domains[j]
            ends = domain.above(self.low[j]), domain.below(self.high[j])
            points[..., j] = domain.nearest(points[..., j]).clip(*ends)
        return points

    def _shares(self, steps: int | None = None) -> np.ndarray:
        count = len(self.variables)
        if count in _STEPS:
            line = np.linspace(0, 1, (steps or _STEPS[count]) + 1)
            shares = np.array(list(itertools.product(line, repeat=count)))
        else:
            shares = np.random.default_rng(0).uniform(-0.1, 1.1, (_SCATTERED, count)).clip(0, 1)
            shares[0] = 0.5
        return shares[np.argsort(np.abs(shares - 0.49).sum(axis=1), kind="stable")]

    def grid(self, steps: int | None = None) -> np.ndarray:
        """Points over the whole range, its middle first; in many dimensions, scattered ones.

        A range that spans orders of magnitude has half of its steps in equal ratios.
        """
        points = self.on_domains(self.from_shares(self._shares(steps)))
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    @cached_property
    def _span(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds; where those are far too wide, a box around the allowed points."""
        low, high = self.low, self.high
        if self.allows(low + (high - low) * self._shares()).mean() >= _MOSTLY:
            return low, high
        rng, shape = np.random.default_rng(0), (_PROBES, len(low))
        # What is allowed may be a sliver next to a bound, or to 0.
        anchors = np.choose(rng.integers(3, size=shape), [low, high, 0 * low])
        near = anchors + rng.choice([-1, 1], shape) * (high - low) * 1e-9 ** rng.random(shape)
        probes = np.vstack([near.clip(low, high), low + (high - low) * rng.random(shape)])
        if not len(allowed := probes[self.allows(probes)]):
            return low, high
        below = np.where(probes < allowed.min(axis=0), probes, low).max(axis=0)
        above = np.where(probes > allowed.max(axis=0), probes, high).min(axis=0)
        return below, above

    @cached_property
    def _ladders(self) -> list[tuple[np.ndarray, np.ndarray]]:
        ladders = []
        for low, high in zip(*self._span, strict=True):
            levels, shares = np.array([low, high]), np.array([0.0, 1.0])
            if low > 0 and high > 10 * low:
                levels = np.geomspace(low, high, 50)
                shares = (np.linspace(0, 1, 50) + (levels - low) / (high - low)) / 2
            ladders.append((shares, levels))
        return ladders

    def from_shares(self, shares: np.ndarray) -> np.ndarray:
        pairs = zip(np.moveaxis(shares, -1, 0), self._ladders, strict=True)
        return np.stack([np.interp(share, *ladder) for share, ladder in pairs], axis=-1)

    def to_shares(self, points: np.ndarray) -> np.ndarray:
        pairs = zip(np.moveaxis(points, -1, 0), self._ladders, strict=True)
        return np.stack([np.interp(level, *ladder[::-1]) for level, ladder in pairs], axis=-1)

    def allowed_grid(self, steps: int | None = None) -> np.ndarray:
        """Its allowed points; those of a much finer one if that leaves hardly any."""
        points = self.grid(steps)
        points = points[self.allows(points)]
        if len(points) < 3 and not self.domains.discrete.all():
            shares = np.random.default_rng(0).random((16 * _SCATTERED, len(self.variables)))
            more = self.on_domains(self.from_shares(shares))
            points = np.vstack([points, more[self.allows(more)][:20]])
        return points

    def values_at(self, point: np.ndarray) -> dict[str, float]:
        return {name: float(number) for name, number in self.numbers(point).items()}

    @property
    def loaded(self) -> np.ndarray:
        """The variables' present values; NaN where there is none."""
        return np.array([variable.value for variable in self.variables], dtype=float)

    def load(self, point: Sequence[float | None] | np.ndarray) -> None:
        for variable, value in zip(self.variables, point, strict=True):
            variable.set_value(None if value is None else float(value), skip_validation=True)

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Give the variables their values back afterwards."""
        before = [variable.value for variable in self.variables]
        try:
            yield
        finally:
            for variable, value in zip(self.variables, before, strict=True):
                variable.set_value(value, skip_validation=True)


def first_valid(
    decisions: Decisions | None, check: Callable[[dict[str, float]], Values]
) -> tuple[np.ndarray, Values]:
    """The point nearest to the middle at which the parameters pass a check, and its result."""
    if not decisions:
        return np.zeros(0), check({})
    points, faults = decisions.allowed_grid(), []
    for point in (*points, decisions.grid()[0]):
        try:
            return point, check(decisions.values_at(point))
        except InputError as fault:
            faults.append((point, fault))
    point, error = faults[0]
    if set(error.parameters).isdisjoint(decisions.names):
        raise error
    at = ", ".join(
        f"{each.name} = {x:.6g}" for each, x in zip(decisions.variables, point, strict=True)
    )
    message = f"At {at}: {error} No other values within the bounds were found to do."
    raise InputError(message, error.parameters)


def lowest_around(places: np.ndarray) -> np.ndarray:
    """Which of some points, the best first and in steps of a grid, have no better neighbour."""
    return np.array(
        [
            not (np.abs(places[:j] - place).max(axis=1) < 1.6).any()
            for j, place in enumerate(places)
        ],
        dtype=bool,
    )
