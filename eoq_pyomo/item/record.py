"""The record of an item's Pyomo block: which components are ours, and what each stands for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr.numeric_expr import NegationExpression
from pyomo.gdp import Disjunct, Disjunction

from eoq_pyomo.checking.components import owning_disjunct
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.algebra import Polynomial, absent, reciprocal_first_root, times
from eoq_pyomo.item.decisions import Decisions
from eoq_pyomo.item.definition import Model, get_model
from eoq_pyomo.item.expressions import is_pyomo
from eoq_pyomo.item.horizon import Horizon, horizon
from eoq_pyomo.item.naming import Function, Namer, Parts, print_by_name
from eoq_pyomo.item.parameters import Values, flatten
from eoq_pyomo.item.unchanged import in_force, is_our_bound, is_same

_BINDING = (pyo.Var, pyo.Constraint, pyo.LogicalConstraint, pyo.Block, Disjunct, Disjunction)


@dataclass(slots=True)
class Limit:
    """low ≤ gain·axis ≤ high, within ``case`` or always. The axis is t1, T or Q."""

    case: Any
    axis: str
    low: Any
    high: Any
    gain: Any
    constraint: Any
    term: str
    """The parameter that sets it; none for a limit that says what the model means."""


class Count(NamedTuple):
    """An integer Var, and the value that a policy calls for: a formula with jumps in it."""

    variable: Any
    expression: Any


class Definition(NamedTuple):
    """``variable`` equals ``expression``, within ``case`` or always, by ``constraint``."""

    variable: Any
    case: Any
    expression: Any
    constraint: Any


class Item:
    """Adds components to a block and remembers them, so that a user's changes can be told apart."""

    attribute = "_eoq_item"
    """The block's attribute that holds the record."""

    def __init__(self, block: Any, model: Model, words: dict[str, str]) -> None:
        self.block = block
        self.model_name = model.name
        self.words = words
        self.maximises = words.get("goal", model.goal) == "profit"
        self.effects: frozenset[str] = frozenset()
        self.params: dict[str, Any] = {}
        self.derived: dict[str, Any] = {}
        self.choices: dict[str, list[Any]] = {}
        self.limits: list[Limit] = []
        self.definitions: list[Definition] = []
        self.counts: list[Count] = []
        self.ties: list[Any] = []
        """The constraints that tie the counts to the policy."""
        self.steps: dict[str, str] = {}
        """For T or Q, the parameter of which it is a whole multiple."""
        self.incomes: set[str] = set()
        self.variables: list[tuple[Any, Any, Any]] = []
        self.constraints: list[tuple[Any, Any]] = []
        self.expressions: list[tuple[Any, Any]] = []
        self.costs: dict[str, Any] = {}
        self.net_cost: Any = None
        self.wait: Any = 0
        """The one expression node for T − t1, which solvers replace by a variable."""
        self.order_cost_share: Any = None
        """Its part of a shared order cost, if it keeps to a base cycle."""
        self.movable: frozenset[str] = frozenset()
        """The parameters that were given as expressions in the user's variables."""
        self.conditions: list[Any] = []
        """The constraints that keep those to their allowed values."""
        self.ceilings: list[tuple[Any, Any]] = []
        """Each derived Param that bounds a Var in place of an expression, with that expression."""
        self.option = block if block.ctype is Disjunct else owning_disjunct(block)
        """The Disjunct that the item is in, if it is optional."""
        self.inner: dict[str, str] = {}
        """For some keys of ``parts``, the quantity that the entry is when the item is chosen."""
        self.Q: Any = None
        """The order quantity, whether or not the item is chosen."""
        self.with_purchases: Any = None
        self._added = 0
        self._last_horizon: tuple[dict[str, float], Horizon] | None = None
        setattr(block, self.attribute, self)
        self.parts = self._add(unique_component_name(block, "per_cycle"), Parts())
        self.name = Namer(self.parts)
        print_by_name(block.model())

    @property
    def model(self) -> Model:
        return get_model(self.model_name)

    @property
    def shortages(self) -> bool:
        return "shortage_cost" in self.params

    @property
    def t1(self) -> Any:
        return self.block.t1 if self.shortages else self.block.T

    @property
    def cases(self) -> list[Any]:
        """The Disjuncts of all its choices."""
        return [case for options in self.choices.values() for case in options]

    def axis(self, name: str) -> Any:
        """What stands for t1, T or Q in a limit: for Q, a Var if some case has a range of it."""
        if name == "Q":
            return self.block.order_size if "search_max_order" in self.derived else self.Q
        return self.t1 if name == "t1" else self.block.T

    def _add(self, name: str, component: Any, owner: Any = None) -> Any:
        owner = self.block if owner is None else owner
        if owner.component(name) is not None:
            raise InputError(
                f"Block {owner.name!r} already has a component named {name!r}, which the item "
                "needs. Put the item on a block of its own, or give its parts distinct names."
            )
        owner.add_component(name, component)
        ctype = component.ctype
        if ctype in _BINDING:
            self._added += 1
        if ctype in (pyo.Expression, pyo.Constraint):
            print_by_name(component)
        return component

    def parameter(self, name: str, value: Any) -> Any:
        """A mutable Param or an Expression. It takes anything, and is checked at each solve."""
        if is_pyomo(value):
            param = pyo.Expression(expr=value)
        elif name != "price_breaks":
            param = pyo.Param(initialize=value, mutable=True, within=pyo.Any)
        else:
            table = {
                (tier, field): figure
                for tier, pair in enumerate(value)
                for field, figure in zip(("quantity", "price"), pair, strict=True)
            }
            param = pyo.Param(list(table), initialize=table, mutable=True, within=pyo.Any)
        self.params[name] = self._add(name, param)
        return param

    def derive(self, name: str) -> Any:
        """A Param that is worked out from the data at each solve."""
        self.derived[name] = self._add(
            name, pyo.Param(initialize=1.0, mutable=True, within=pyo.Any)
        )
        return self.derived[name]

    def variable(self, name: str, low: Any, high: Any) -> Any:
        if is_pyomo(high) and high.is_potentially_variable():
            self.ceilings.append((self.derive(f"{name}_max"), high))
            high = self.ceilings[-1][0]
        variable = self._add(name, pyo.Var(bounds=(low, high)))
        self.variables.append((variable, variable.lower, variable.upper))
        return variable

    def express(self, name: str, expression: Any) -> Any:
        """Declare a quantity, and return what other formulas should use for it."""
        inner = self.when_chosen(name, expression)
        named = self._add(name, pyo.Expression(expr=self.if_chosen(inner)))
        self.expressions.append((named, named.expr))
        return named if self.option is None else inner

    def when_chosen(self, name: str, expression: Any) -> Any:
        return expression if self.option is None else self.part_for(name, expression)

    def part_for(self, quantity: str, expression: Any) -> Any:
        """A part that is known to stand for a quantity."""
        key = quantity.replace("[", "_").rstrip("]")
        part = self.name(key, expression, symbol=key)
        if part is not expression:
            self.inner[part.index()] = quantity
        return part

    def if_chosen(self, amount: Any) -> Any:
        """The amount, or 0 if the item is not chosen."""
        if self.option is None or absent(amount):
            return amount
        return self.option.binary_indicator_var * amount

    @property
    def is_chosen(self) -> bool:
        return self.option is None or bool(self.option.indicator_var.value)

    def require(self, relations: Mapping[str, Any]) -> None:
        """Constraints that keep decisions to the parameters' allowed values."""
        if not relations:
            return
        allowed = self._add(unique_component_name(self.block, "allowed"), pyo.Constraint(pyo.Any))
        for name, relation in relations.items():
            self.conditions.append(constraint := allowed.add(name, relation))
            self.constraints.append((constraint, constraint.expr))

    def decisions(self, variables: Sequence[Any] = ()) -> Decisions | None:
        """As they now stand; None if no parameter depends on a variable that is free."""
        if not self.movable:
            return None
        place = f"{self.block.name}: " if self.block.parent_block() is not None else ""
        expressions = {name: each for name, each in self.params.items() if name in self.movable}
        return Decisions(expressions, self.conditions, place, variables) or None

    def constrain(self, name: str, relation: Any, case: Any = None) -> Any:
        constraint = self._add(name, pyo.Constraint(expr=relation), case)
        self.constraints.append((constraint, constraint.expr))
        return constraint

    def choose(self, choice: str, *cases: str) -> list[Any]:
        """Disjuncts of which exactly one holds."""
        self.choices[choice] = [self._add(case, Disjunct()) for case in cases]
        return self.choices[choice]

    def limit(
        self,
        name: str,
        axis: str,
        low: Any = None,
        high: Any = None,
        gain: Any = 1,
        case: Any = None,
        term: str = "",
    ) -> None:
        """Bound t1, T or Q. In a case the constraints are linear, so big-M and hull are exact."""
        if low is not None and high is not None:
            self.limit(f"{name}_from", axis, low=low, gain=gain, case=case, term=term)
            self.limit(f"{name}_to", axis, high=high, gain=gain, case=case, term=term)
            return
        body = times(gain, self.axis(axis))
        constraint = self.constrain(name, body <= high if low is None else body >= low, case)
        self.limits.append(Limit(case, axis, low, high, gain, constraint, term))

    def limit_to_first_root(self, name: str, axis: str, rate: Polynomial, words: str) -> None:
        """End t1 or T where a rate that starts above 0 would turn negative, if it can."""
        if len(rate) > 1:
            shown = Function(f"1/(first root of {words})")
            gain = self.name(name, reciprocal_first_root(rate), shown, lengthy=True)
            self.limit(name, axis, high=1, gain=gain)

    def count(self, name: str, needed: Any) -> Any:
        """A whole number from 1 up. The caller then calls ``tie``."""
        variable = self._add(name, pyo.Var(within=pyo.PositiveIntegers))
        self.counts.append(Count(variable, needed))
        return variable

    def tie(self, name: str, relation: Any) -> None:
        self.ties.append(self.constrain(name, relation))

    def define(self, name: str, high: Any, value: Any) -> Any:
        """A Var in [0, high] that equals ``value``, or in each case its entry of a mapping."""
        variable = self.variable(name, 0, high)
        for case, expression in value.items() if isinstance(value, Mapping) else [(None, value)]:
            # gdp.hull raises on `variable == param` for a mutable Param.
            constraint = self.constrain(f"define_{name}", variable - expression == 0, case)
            self.definitions.append(Definition(variable, case, expression, constraint))
        return variable

    def amounts(self, cycle: Any) -> dict[str, Any]:
        """Each term that the item has, for one cycle. The terms may add the last choices."""
        amounts = {term.name: term.per_cycle(cycle) for term in self.model.terms}
        self.incomes = {term.name for term in self.model.terms if term.income}
        self._close_choices()
        cycle.shared.clear()  # its keys may be functions that cannot be pickled
        return {name: amount for name, amount in amounts.items() if not absent(amount)}

    def _close_choices(self) -> None:
        """Declare ``regime``: one Disjunction, or one for each choice if there are several."""
        if len(self.choices) == 1:
            self._add("regime", Disjunction(expr=next(iter(self.choices.values()))))
        elif self.choices:
            regime = self._add("regime", Disjunction(list(self.choices)))
            for choice, cases in self.choices.items():
                regime[choice] = cases

    def new_objective(self) -> Any:
        """An Objective of the item's cost, or of its profit."""
        if self.maximises:
            return print_by_name(pyo.Objective(expr=-self.block.net_cost, sense=pyo.maximize))
        return print_by_name(pyo.Objective(expr=self.block.net_cost))

    def is_own(self, objective: Any) -> bool:
        """Whether an Objective is the one that ``new_objective`` makes, of costs as built."""
        expression = objective.expr
        if self.maximises and isinstance(expression, NegationExpression):
            expression = expression.arg(0)
        elif self.maximises:
            return False
        same = expression is self.block.net_cost and objective.is_minimizing() != self.maximises
        return same and self.as_built(self.block.net_cost)

    def horizon(self, values: Values) -> Horizon:
        numbers = flatten(values)
        if self._last_horizon is None or self._last_horizon[0] != numbers:
            scales = horizon(numbers, "Weibull spoilage" in self.effects, self.model)
            self._last_horizon = numbers, scales
        return self._last_horizon[1]

    def sign(self, term: str) -> int:
        """How a cost term enters the net cost."""
        return -1 if term in self.incomes else 1

    def current_values(self) -> Values:
        """The Params as they now stand, unchecked."""
        values: Values = dict(self.words)
        for name, param in self.params.items():
            if param.is_indexed():
                figures = [entry.value for entry in param.values()]
                values[name] = list(zip(figures[::2], figures[1::2], strict=True))
            else:
                values[name] = value_of(param) if param.ctype is pyo.Expression else param.value
        return values

    def set_values(self, values: Values) -> None:
        """Give the Params the numbers of an item with the same structure."""
        for name, param in self.params.items():
            if param.is_indexed():
                figures = chain.from_iterable(values[name])
                for entry, figure in zip(param.values(), figures, strict=True):
                    entry.set_value(figure)
            else:
                param.set_value(values[name])

    def user_bounds(self, variable: Any) -> tuple[float | None, float | None]:
        """The bounds that the user has put on one of our Vars, in place of the search bounds."""
        if variable.fixed:
            return variable.value, variable.value
        low, high = next(ours[1:] for ours in self.variables if ours[0] is variable)
        least, most = variable.domain.bounds()
        if not is_our_bound(variable.lower, low):
            least = variable.lb
        if not is_our_bound(variable.upper, high):
            most = variable.ub
        # No policy is negative anyway.
        return least if least is not None and least > 0 else None, most

    def as_built(self, part: Any) -> bool:
        """Whether a Var or Expression of an intact item is ours, and unchanged."""
        block, component = self.block, part.parent_component()
        if component is self.parts:
            return part.index() in self.inner
        if component is block.cost:
            return self.costs.get(part.index()) is part.expr
        if component is block.net_cost:
            return part.expr is self.net_cost and all(map(self.as_built, block.cost.values()))
        ours = [entry[0] for entry in (*self.variables, *self.expressions)]
        ours += [case.binary_indicator_var for case in self.cases]
        return any(part is each for each in ours)

    def counts_as_built(self) -> bool:
        return all(
            each.domain is pyo.PositiveIntegers and each.bounds == (1, None) and not each.fixed
            for each, _ in self.counts
        )

    def has_additions(self) -> bool:
        """Whether the block or its cases have variables, constraints or blocks besides ours."""
        cases = self.cases
        found = sum(len(owner.component_map(_BINDING)) for owner in (self.block, *cases))
        # Each Disjunct brings its own binary Var.
        return found != self._added + len(cases)

    def transformed(self) -> bool:
        """Whether a GDP transformation has replaced the disjunctions."""
        if self.option is not None and not self.option.active:
            return False
        return bool(self.choices) and not getattr(self.block.component("regime"), "active", False)

    def defined_as_built(self) -> bool:
        """Whether the constraints that define our helper Vars are all still in force."""
        defining = {id(definition.constraint) for definition in self.definitions}
        return not self.transformed() and in_force(
            [pair for pair in self.constraints if id(pair[0]) in defining]
        )

    def intact(self) -> bool:
        """Whether our constraints and quantities are all still in force, as built."""
        return (
            not self.transformed()
            and all(is_same(named.expr, original) for named, original in self.expressions)
            and all(map(self.parts.note, self.parts.notes))
            and in_force(self.constraints)
        )
