"""A kind of item, compiled once from its Pyomo expressions with the Params as inputs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from copy import copy
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo

from eoq_pyomo.compiling.to_casadi import Translator, column, substitute_definitions
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.exponentials import compiled_blends
from eoq_pyomo.item.parameters import Values, flatten
from eoq_pyomo.item.populate import cycle_of, order_figures, order_remarks, populate, with_defaults
from eoq_pyomo.item.purchasing import at_most

AXES = ("t1", "T", "Q")
Features = tuple[Hashable, ...]
"""Names of quantities of an item, such as ``net_cost``, ``Q`` or ``cost[holding]``."""

_CHEAP = (
    "demand_slope",
    "demand_curvature",
    "deterioration_rate",
    "holding_growth",
    "unit_cost",
    "min_cycle",
    "unit_space",
    "backlog_impatience",
    "lost_sale_cost",
    "interest_charged",
    "interest_earned",
    "credit_period",
    "customer_credit_period",
)
_SPELLINGS = ("holding_cost", "holding_rate", "salvage_value", "salvage_fraction")
_KINDS: dict[Hashable, Kind] = {}


def _widened(model: Model, values: Values) -> Values:
    """The values with cheap effects switched on at zero, so that more items share a kind."""
    wide = with_defaults(
        model, values, [name for name in model.parameters if name in _CHEAP or not model.sparse]
    )
    for name in _SPELLINGS:
        if name in model.parameters:
            wide.setdefault(name, 0.0)
    wide.setdefault("max_cycle", np.inf)
    if model.sparse:
        wide.setdefault("goal", "cost")
    return wide


def kind_of(model: Model, values: Values, effects: frozenset[str]) -> tuple[Kind, dict[str, float]]:
    """The item's kind, and the numbers that the kind needs beyond the item's own."""
    wide = _widened(model, values)
    flat, own = flatten(wide), flatten(values)
    words = frozenset(item for item in wide.items() if isinstance(item[1], str))
    key = (model, frozenset(flat), words, effects)
    if key not in _KINDS:
        _KINDS[key] = Kind(model, wide, effects)
    return _KINDS[key], {name: number for name, number in flat.items() if name not in own}


def regime_name(cases: Sequence[str], numbers: Mapping[str, Any]) -> str:
    """A combination of cases in a buyer's words."""
    tiers = [case.removeprefix("price_tier_") for case in cases if case.startswith("price_tier_")]
    words = sorted((case for case in cases if not case.startswith("price_tier_")), key=len)
    for tier in tiers:
        price, start = (numbers[f"price_breaks[{tier},{field}]"] for field in ("price", "quantity"))
        words.append(f"price {price:.10g} from {start:.10g} units")
    return ", ".join(words) or "single"


class Kind:
    """Items with the same expressions and different numbers.

    Its functions take t1, the shortage time w = T − t1, the numbers in the order of ``names``,
    a 0 or 1 for each case, a cell's ``loads`` and ``own`` inputs, and then any weights.
    """

    def __init__(self, model: Model, values: Values, effects: frozenset[str]) -> None:
        block = pyo.ConcreteModel()
        item = populate(block, model, values, effects)
        self.shortages, self.maximises = item.shortages, item.maximises
        self.model, self.example, self.effects = model, values, effects
        self.weibull = "Weibull spoilage" in effects
        known = len(item.limits) + len(item.definitions) + len(item.ties) + item.shortages
        helpers = {id(definition.variable) for definition in item.definitions}
        self.plain = (
            not item.has_additions()
            and len(item.constraints) == known
            and len(item.variables) == len(helpers) + 1 + item.shortages
        )
        """False if a term added constraints or variables, which only ``Program`` can honour."""
        self.terms = {name: item.sign(name) for name in block.cost}
        self.names = [
            *flatten(values),
            *sorted(item.derived.keys() & {"crest_time", "safety_factor"}),
        ]
        self.steps, self.rounds_up = item.steps, cycle_of(item).purchasing.rounds_up
        self.has_trucks = "truck_capacity" in model.purchasing & values.keys()
        cases = [case.local_name for case in item.cases]
        self.regimes = list(
            itertools.product(*([c.local_name for c in each] for each in item.choices.values()))
        )
        self.switches = np.array(
            [[case in regime for regime in self.regimes] for case in cases], dtype=float
        ).reshape(len(cases), len(self.regimes))

        self._policy = ca.SX.sym("x", 2)
        numbers, switches = ca.SX.sym("p", len(self.names)), ca.SX.sym("y", len(cases))
        loads = ca.SX.sym("loads", 6 * (self.has_trucks or self.rounds_up))
        self.inputs = ca.vertcat(self._policy, numbers, switches, loads)
        self.own_inputs = 0
        t1, wait = self._policy[0], self._policy[1]
        self.quantities: dict[Hashable, Any] = {
            name: numbers[index] for index, name in enumerate(self.names)
        }
        self.quantities |= {"t1": t1, "T": t1 + wait if self.shortages else t1}
        self.quantities["orders"] = self.quantities["shared_orders"] = 1 / self.quantities["T"]
        self._functions: dict[Hashable, Any] = {}
        if not self.plain:
            return

        translate = Translator(self._leaf)
        if self.shortages:
            translate.assign(item.wait, wait)
        substitute_definitions(
            translate, item.definitions, lambda case: switches[cases.index(case.local_name)]
        )
        for variable, needed in item.counts:
            translate.assign(variable, translate.with_jumps(needed))

        def counted(needed: Any, exact: Any, fixed: Any, per_unit: Any) -> Any:
            return exact * translate.with_jumps(needed) + fixed + per_unit * translate(block.Q)

        if self.has_trucks:
            translate.assign(block.trucks, counted(block.trucks, *ca.vertsplit(loads[:3])))
        whole_cases = None
        if self.rounds_up:
            whole_cases = at_most(block.Q / block.order_multiple)
            translate.assign(whole_cases, counted(whole_cases, *ca.vertsplit(loads[3:])))
        self.quantities["least_bill"] = translate(cycle_of(item).least_bill(whole_cases))
        figures, remarks = order_figures(item), order_remarks(item)
        self.figures, self.remarks = tuple(figures), tuple(remarks)
        self.quantities |= {
            name: translate.with_jumps(x) for name, x in (figures | remarks).items()
        }
        for named in block.component_data_objects((pyo.Expression, pyo.Var)):
            if named.parent_component() is not item.parts:
                self.quantities[named.name] = translate(named)
        self.quantities |= {name: translate(item.parts[key]) for key, name in item.inner.items()}
        self.quantities |= {case: switches[index] for index, case in enumerate(cases)}
        self.blends = compiled_blends(item.parts, translate)
        self._limits = [
            (
                AXES.index(limit.axis),
                limit.low is None,
                np.array([limit.case is None or limit.case.local_name in r for r in self.regimes]),
                limit.term,
            )
            for limit in item.limits
        ]
        edges = [
            translate(part)
            for limit in item.limits
            for part in (limit.gain, limit.high if limit.low is None else limit.low)
        ]
        self._edges = ArrayFunction(ca.vertcat(numbers, switches), column(edges))
        # An edge may move with another choice, as the end of credit does with paying early.
        self._settings = self.switches[:, : None if ca.depends_on(column(edges), switches) else 1]
        self.limiting_terms = [*dict.fromkeys(filter(None, (limit.term for limit in item.limits)))]
        self.limiting_terms += item.steps.values()
        """The parameters that rule out some policies."""

    def _leaf(self, node: Any) -> Any:
        return None if node.is_expression_type() else self.quantities[node.name]

    def extended(self, quantities: dict[Hashable, Any], inputs: Any) -> Kind:
        """A copy with more quantities, of further ``inputs``. Kinds outlive a solve."""
        kind = copy(self)
        kind.quantities, kind._functions = self.quantities | quantities, {}
        kind.inputs, kind.own_inputs = ca.vertcat(self.inputs, inputs), inputs.numel()
        return kind

    def ranges(
        self, numbers: np.ndarray, ignoring: Collection[str] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest t1, T and Q, indexed by item, regime and axis."""
        shape = numbers.shape[1], self._settings.shape[1]
        low = np.zeros((shape[0], len(self.regimes), len(AXES)))
        high = np.full_like(low, np.inf)
        edges = self._edges([*numbers[:, :, None], *self._settings], shape).reshape(-1, 2, *shape)
        with np.errstate(all="ignore"):
            for (axis, upper, applies, term), (gain, bound) in zip(
                self._limits, edges, strict=True
            ):
                if term not in ignoring:
                    edge = np.where(gain > 0, bound / gain, np.inf)
                    edge = edge[:, applies] if shape[1] > 1 else edge
                    side, tighter = (high, np.minimum) if upper else (low, np.maximum)
                    side[:, applies, axis] = tighter(side[:, applies, axis], edge)
        return low, high

    def _vector(self, features: Features) -> Any:
        if features not in self._functions:
            vector = column(self.quantities.get(feature, 0) for feature in features)
            self._functions[features] = ca.cse(vector)
        return self._functions[features]

    def _slope(self, expression: Any, axis: int) -> Any:
        if axis and not self.shortages:
            return ca.SX(1, 1)
        return ca.jtimes(expression, self._policy[axis], ca.SX(1))

    def _compiled(self, key: Hashable, make: Callable[[], tuple[Any, Any]]) -> ArrayFunction:
        if key not in self._functions:
            self._functions[key] = ArrayFunction(*make())
        return self._functions[key]

    def _weighted(self, features: Features) -> tuple[Any, Any]:
        weights = ca.SX.sym("weight", len(features))
        return ca.vertcat(self.inputs, weights), ca.dot(weights, self._vector(features))

    def values(self, features: Features) -> ArrayFunction:
        """Each feature."""
        return self._compiled(("values", features), lambda: (self.inputs, self._vector(features)))

    def slopes(self, features: Features) -> ArrayFunction:
        """Each feature, then its slope in t1, then its slope in w."""

        def make() -> tuple[Any, Any]:
            vector = self._vector(features)
            return self.inputs, ca.vertcat(vector, ca.vec(ca.jacobian(vector, self._policy)))

        return self._compiled(("slopes", features), make)

    def total(self, features: Features) -> ArrayFunction:
        """The weighted sum of the features."""
        return self._compiled(("total", features), lambda: self._weighted(features))

    def expansion(self, features: Features) -> ArrayFunction:
        """The weighted sum, its two slopes, and its curvature in (t1, t1), (t1, w) and (w, w)."""

        def make() -> tuple[Any, Any]:
            inputs, total = self._weighted(features)
            # With two variables at most, forward mode makes the shorter code.
            by_stock, by_wait = (self._slope(total, k) for k in (0, 1))
            bends = self._slope(by_stock, 0), self._slope(by_stock, 1), self._slope(by_wait, 1)
            return inputs, ca.vertcat(total, by_stock, by_wait, *bends)

        return self._compiled(("expansion", features), make)
