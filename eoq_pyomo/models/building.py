"""Builds an item's Pyomo components from its parameters, and keeps them up to date."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo
import pyomo.environ  # noqa: F401  (registers the GDP transformations)
from pyomo.gdp import Disjunct

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.models.algebra import absent, plus, times
from eoq_pyomo.models.cycle import Cycle
from eoq_pyomo.models.definition import (
    DEFAULT_MODEL,
    MODELS,
    Model,
    Term,
    get_model,
    known_parameters,
    register,
)
from eoq_pyomo.models.horizon import horizon
from eoq_pyomo.models.item import Item, item_on, only_item
from eoq_pyomo.models.parameters import ALTERNATIVES, PARAMETERS, Parameter, Values, flatten
from eoq_pyomo.models.policy import set_policy, set_search_bounds, widen_search_bounds
from eoq_pyomo.models.validation import validate
from eoq_pyomo.models.values import value_of

_BUILT_IN = frozenset(MODELS)
_STOCK = "_eoq_stock"
RESULT_COLUMNS = (
    *("name", "model", "status", "regime", "T", "t1", "Q", "objective", "sense", "message"),
)
"""The fixed columns of a result table. The cost terms follow them, so none may share a name."""
_TAKEN = (*RESULT_COLUMNS, "multiple")
_OTHER_SPELLING = dict(ALTERNATIVES) | {second: first for first, second in ALTERNATIVES}


def build(model: str = DEFAULT_MODEL, **parameters: Any) -> Any:
    """One item as a plain ``ConcreteModel``, with the Objective ``objective``.

    >>> model = build(demand_base=1300, order_cost=8, holding_cost=0.225)
    >>> model.order_cost.value
    8.0
    """
    concrete = pyo.ConcreteModel(name=str(model))
    concrete.objective = only_item(add_item(concrete, model, **parameters)).new_objective()
    return concrete


def add_item(block: Any, model: str = DEFAULT_MODEL, **parameters: Any) -> Any:
    """Put an item on a block of your own model, and return the block.

    It adds no Objective. ``block.net_cost`` is the item's cost per unit time, or minus its profit.
    """
    if not isinstance(block, pyo.base.block.BlockData) or not block.is_constructed():
        raise InputError("add_item needs a single Block that is already part of a ConcreteModel.")
    if item_on(block):
        raise InputError(f"Block {block.name!r} already holds an item.")
    owner = block
    while owner is not None:
        if owner.ctype is Disjunct:
            raise InputError(
                f"An item cannot be put inside the Disjunct {owner.name}; use a Block."
            )
        owner = owner.parent_block()
    definition = get_model(model)
    populate(block, definition, validate(definition, parameters))
    return block


def add_cost(model: Any, name: str, per_time: Any, *, income: bool = False) -> None:
    """Add a term, per unit time, to an item's ``cost`` and so to its objective and breakdown."""
    item = only_item(model)
    block = item.block
    if not isinstance(name, str) or not name or name in block.cost or name in _TAKEN:
        raise InputError(f"A new cost term needs a new name; {name!r} is not one.")
    block.cost_terms.add(name)
    block.cost[name] = per_time
    if income:
        item.incomes.add(name)
    block.net_cost = block.net_cost.expr + item.sign(name) * block.cost[name]


def define_model(
    name: str,
    terms: Iterable[Term],
    *,
    effects: Iterable[str] = (),
    parameters: Mapping[str, str] | None = None,
    required: Iterable[str] = (),
    goal: str = "cost",
) -> None:
    """Name a new model made of ``terms``, for ``build`` and the ``model`` column of a table.

    It takes the parameters that its terms use, the built-in ones named in ``effects``, and your
    own ``parameters`` (name: meaning), which are numbers that default to 0.
    """
    terms, parameters = list(terms), parameters or {}
    if name in _BUILT_IN:
        raise InputError(f"{name!r} is a built-in model; choose another name.")
    if goal not in ("cost", "profit"):
        raise InputError(f"goal = {goal!r} is not allowed: it must be 'cost' or 'profit'.")
    if not terms or not all(isinstance(term, Term) for term in terms):
        raise InputError(f"{name}: terms must come from eoq.terms or be made with eoq.terms.term.")
    if len({term.name for term in terms} - set(_TAKEN)) < len(terms):
        raise InputError(f"{name}: terms need distinct names, other than {', '.join(_TAKEN)}.")
    for taken in sorted(PARAMETERS.keys() & parameters.keys()):
        raise InputError(f"{name}: {taken!r} is a built-in parameter; list it under effects.")
    own = [Parameter(key, meaning, "real") for key, meaning in parameters.items()]
    register(name, terms, [*effects, *own], required, goal=goal)


def effects_needed(model: Model, values: Values) -> frozenset[str]:
    """The effects that change a model's structure, and not only its numbers."""
    get = values.get
    if not model.sparse:
        named = {"credit": "credit_period", "fresh period": "deterioration_onset"}
        named["Weibull spoilage"] = "deterioration_shape"
        return frozenset(effect for effect, name in named.items() if name in model.parameters)
    effects = set()
    if get("credit_period", 0) > get("customer_credit_period", 0) and (
        get("interest_charged") or get("interest_earned")
    ):
        effects.add("credit")
    if get("deterioration_rate"):
        if get("deterioration_onset"):
            effects.add("fresh period")
        if get("deterioration_shape", 1) != 1:
            effects.add("Weibull spoilage")
    return frozenset(effects)


def with_defaults(model: Model, values: Values, names: Iterable[str]) -> Values:
    """``values``, with a default for each of ``names`` that has one and is not otherwise given."""
    full = dict(values)
    for name in names:
        default = model.parameters[name].default
        if default is not None and name not in full and _OTHER_SPELLING.get(name) not in full:
            full[name] = default
    return full


def populate(
    block: Any, model: Model, values: Values, effects: frozenset[str] | None = None
) -> Item:
    """Add the components of an item whose values have been checked."""
    values = with_defaults(model, values, ["unit_space"] if model.sparse else model.parameters)
    item = Item(block, model, {k: v for k, v in values.items() if isinstance(v, str)})
    item.effects = effects_needed(model, values) if effects is None else effects
    for name in model.parameters:
        if name in values and name not in item.words:
            item.parameter(name, values[name])

    item.variable("T", item.derive("search_min"), item.derive("search_max"))
    if item.shortages:
        item.constrain("stock_within_cycle", item.variable("t1", 0, block.search_max) <= block.T)
    if "min_cycle" in values:
        item.limit("shortest_cycle", "T", low=block.min_cycle)
    if "max_cycle" in values:
        item.limit("longest_cycle", "T", high=block.max_cycle)

    cycle = Cycle(item)
    setattr(block, _STOCK, cycle.stock)
    item.express("peak_stock", cycle.stock.peak)
    item.express("waste", 0 if absent(cycle.spoiled) else cycle.spoiled / block.T)
    amounts = {term.name: term.per_cycle(cycle) for term in model.terms}
    amounts = {name: amount for name, amount in amounts.items() if not absent(amount)}
    item.incomes = {term.name for term in model.terms if term.income}
    item.close_choices()
    block.cost_terms = pyo.Set(initialize=list(amounts))
    block.cost = pyo.Expression(block.cost_terms)
    for name, amount in amounts.items():
        block.cost[name] = amount / block.T
    item.costs = {name: block.cost[name].expr for name in amounts}
    # These two can be huge and cancel, and must do so before they swallow the rest.
    in_order = sorted(amounts, key=lambda name: name not in ("spoilage", "salvage"))
    block.net_cost = pyo.Expression(
        expr=plus(*(times(item.sign(name), block.cost[name]) for name in in_order))
    )
    item.net_cost = block.net_cost.expr

    scales = horizon(flatten(values), "Weibull spoilage" in item.effects)
    set_search_bounds(item, values, scales)
    start = min(max(float(scales.near), values.get("min_cycle", 0)), block.search_max.value / 1.01)
    set_policy(item, start, start)
    return item


def stock_level(item: Item, time: Any) -> Any:
    """The item's stock on hand at a time from 0 to t1, as a Pyomo expression."""
    return getattr(item.block, _STOCK).level(time)


def checked_values(item: Item) -> Values:
    """The item's Params as they now stand, checked as a new build would check them."""
    model, block = item.model, item.block
    place = "" if block.parent_block() is None else f"{block.name}: "
    again = "Build the model again with the new value."
    for name in known_parameters().keys() & vars(block).keys():
        if getattr(block, name) is not item.params.get(name) and (
            name in model.parameters or block.component(name) is None
        ):
            raise InputError(
                f"{place}{name} was set on a model that was built without it. {again}", [name]
            )
    for name, value in vars(block).items():
        if type(value) in (int, float) and (hint := did_you_mean(name, model.parameters, 0.85)):
            raise InputError(f"{place}{name} = {value!r} was set, but is no parameter.{hint}")
    try:
        values = validate(model, item.current_values(), value_of(item.order_cost_share))
    except InputError as error:
        raise InputError(f"{place}{error}", error.parameters) from None
    for effect in sorted(effects_needed(model, values) - item.effects):
        raise InputError(f"{place}The Params now call for {effect}, which the model lacks. {again}")
    return values


def refresh(items: Sequence[Item]) -> list[Values]:
    """Check each item's Params, and bring what is worked out from them up to date."""
    checked = [checked_values(item) for item in items]
    for item, values in zip(items, checked, strict=True):
        # A transformation has copied the search bounds into constraints, so they must stay.
        if not item.transformed():
            scales = horizon(flatten(values), "Weibull spoilage" in item.effects)
            set_search_bounds(item, values, scales)
            if 0 < (item.block.T.value or 0) and 0 <= (item.t1.value or 0) <= scales.stock:
                widen_search_bounds(item)
    return checked
