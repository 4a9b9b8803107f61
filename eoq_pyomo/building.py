"""The public ways to make an item, and to add to one."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import pyomo.core as pyo
import pyomo.environ  # noqa: F401  (registers the GDP transformations)
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData

from eoq_pyomo.checking.components import sense_of, sole_objective
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.definition import (
    DEFAULT_MODEL,
    RESULT_COLUMNS,
    Term,
    register,
)
from eoq_pyomo.item.expressions import given_as_expressions
from eoq_pyomo.item.finding import find_items, item_on, only_item
from eoq_pyomo.item.naming import print_by_name
from eoq_pyomo.item.parameters import PARAMETERS, PURCHASING, Parameter, glossary
from eoq_pyomo.item.populate import populate
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.validation import validate
from eoq_pyomo.item.with_expressions import populate_with_expressions
from eoq_pyomo.models import MODELS, get_model

_BUILT_IN = frozenset(MODELS)
_SHARED_COSTS = "_eoq_shared_costs"
_TAKEN = (*RESULT_COLUMNS, "multiple")


def build(model: str = DEFAULT_MODEL, **parameters: Any) -> pyo.ConcreteModel:
    """One item as a plain ``ConcreteModel``, with the Objective ``objective``.

    Args:
        model: ``general``, ``salvage_credit``, ``linear_credit``, ``credit_profit``,
            ``parabolic_holding``, ``backlog_credit``, or a name from ``define_model``.
        **parameters: Those of the table below that the model uses. Every model needs
            ``demand_base``, ``order_cost``, and ``holding_cost`` or ``holding_rate``.

    >>> model = build(demand_base=1300, order_cost=8, holding_cost=0.225)
    >>> model.order_cost.value
    8.0

    Any units of time and money will do, if all of an item's figures use the same ones.
    """
    concrete = pyo.ConcreteModel(name=str(model))
    concrete.objective = only_item(add_item(concrete, model, **parameters)).new_objective()
    return concrete


build.__doc__ = f"{inspect.getdoc(build)}\n\n{glossary(PARAMETERS.values())}"


def add_item(block: BlockData, model: str = DEFAULT_MODEL, **parameters: Any) -> BlockData:
    """Put an item on a block of your own model, and return the block.

    It adds no Objective. ``block.net_cost`` is the item's cost per unit time, or minus its profit;
    ``block.net_cost_with_purchases`` adds what the units sold cost, if that is left out.

    Args:
        block: A Block that is already part of a ConcreteModel. Within a Disjunct the item is
            optional: its costs and quantities are 0 unless that is chosen.
        model: As for ``build``.
        **parameters: As for ``build``. A number may also be an expression in your mutable Params
            and bounded Vars, which makes it a decision.

    >>> shop = pyo.ConcreteModel()
    >>> shop.tea = pyo.Block()
    >>> add_item(shop.tea, demand_base=1300, order_cost=8, holding_cost=0.225).Q.name
    'tea.Q'
    """
    if not isinstance(block, BlockData) or not block.is_constructed():
        raise InputError("add_item needs a single Block that is already part of a ConcreteModel.")
    if item_on(block):
        raise InputError(f"Block {block.name!r} already holds an item.")
    definition = get_model(model)
    if expressions := given_as_expressions(definition, parameters):
        populate_with_expressions(block, definition, parameters, expressions)
    else:
        populate(block, definition, validate(definition, parameters))
    return block


def add_cost(model: BlockData, name: str, per_time: Any, *, income: bool = False) -> None:
    """Add a term, per unit time, to an item's ``cost`` and so to its objective and breakdown.

    On a model with several items, the term is one of the whole plan: it goes into the Objective and
    the result's ``breakdown``. Given a function of an item's block, each item gets its own term.

    Args:
        model: A model, or an item's block.
        name: The term's name in ``cost`` and in results.
        per_time: A number, a Pyomo expression, or a function that makes one from an item's block.
        income: True for money that comes in.

    >>> model = build(demand_base=1300, order_cost=8, holding_cost=0.225)
    >>> add_cost(model, "handling", 0.01 * model.Q)
    >>> list(model.cost)
    ['ordering', 'holding', 'handling']
    """
    items = find_items(model)
    for_each = callable(per_time) and not hasattr(per_time, "is_expression_type")
    shared = len(items) != 1 and not for_each
    if for_each and not items:
        only_item(model)
    taken = {*_TAKEN, *(term for item in items for term in item.block.cost)}
    taken = {"items", "shared_ordering", "other", *shared_costs(model)} if shared else taken
    if not isinstance(name, str) or not name or name in taken:
        raise InputError(f"A new cost term needs a new name; {name!r} is not one.")
    terms = [per_time(item.block) for item in items] if for_each else [per_time]
    for term in terms:
        if not _is_amount(term):
            kind = type(term).__name__
            raise InputError(f"The cost {name!r} must be a number or one expression, not {kind}.")
    if shared:
        _add_shared_cost(model, name, -per_time if income else per_time)
        return
    for item, term in zip(items, terms, strict=True):
        _add_own_cost(item, name, term, income)


def _is_amount(term: Any) -> bool:
    if hasattr(term, "is_numeric_type"):
        return bool(term.is_numeric_type()) and not term.is_indexed()
    return isinstance(term, Real) and not isinstance(term, bool)


def shared_costs(model: BlockData) -> Any:
    """The terms that were added to a whole plan, by name, with an income negative."""
    return model.component(getattr(model, _SHARED_COSTS)) if hasattr(model, _SHARED_COSTS) else {}


def _add_shared_cost(model: BlockData, name: str, cost: Any) -> None:
    objective, sign = sole_objective(model), sense_of(model)
    if not hasattr(model, _SHARED_COSTS):
        setattr(model, _SHARED_COSTS, unique_component_name(model, "shared_cost"))
        model.add_component(getattr(model, _SHARED_COSTS), print_by_name(pyo.Expression(pyo.Any)))
    costs = model.component(getattr(model, _SHARED_COSTS))
    costs[name] = cost
    objective.expr = objective.expr + sign * costs[name]


def _add_own_cost(item: Item, name: str, per_time: Any, income: bool) -> None:
    block = item.block
    block.cost_terms.add(name)
    block.cost[name] = item.if_chosen(per_time)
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

    Args:
        name: Any but a built-in model's.
        terms: From ``eoq.terms``, or made with ``eoq.terms.term``. The model takes the
            parameters that they use.
        effects: Further built-in parameters that it takes.
        parameters: Your own, as name: meaning. They are numbers that default to 0.
        required: The parameters that an item must give.
        goal: ``cost`` to minimise, or ``profit`` to maximise.

    >>> from eoq_pyomo import terms
    >>> define_model("bare", [terms.ordering, terms.holding])
    >>> list(build("bare", demand_base=1300, order_cost=8, holding_cost=0.225).cost)
    ['ordering', 'holding']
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
    for taken in sorted((PARAMETERS.keys() - PURCHASING.keys()) & parameters.keys()):
        raise InputError(f"{name}: {taken!r} is a built-in parameter; list it under effects.")
    own = [Parameter(key, key, "", meaning, "real") for key, meaning in parameters.items()]
    register(name, terms, [*effects, *own], required, goal=goal)
