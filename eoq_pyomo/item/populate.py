"""Puts an item's Pyomo components on a block, from its checked parameters."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo
import pyomo.environ  # noqa: F401  (registers the GDP transformations)
from pyomo.common.modeling import unique_component_name

from eoq_pyomo.item.algebra import absent, plus, step, times
from eoq_pyomo.item.copying import NotCopyable, copy_block
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.expressions import conditions, variables_in
from eoq_pyomo.item.finding import item_on
from eoq_pyomo.item.naming import print_by_name
from eoq_pyomo.item.parameters import ALTERNATIVES, ORDER_COST_SHARE, Values
from eoq_pyomo.item.policy import (
    set_policy,
    set_safety_factor,
    set_search_bounds,
)
from eoq_pyomo.item.record import Item

GOODS_SOLD = "cost_of_goods_sold"
"""What ``net_cost`` leaves out of the purchases, per unit time."""
_CYCLE = "_eoq_cycle"
_WORTH_COPYING = 8
"""Fewer items than this are built sooner than they are copied."""
_OTHER_SPELLING = dict(ALTERNATIVES) | {second: first for first, second in ALTERNATIVES}


def effects_needed(model: Model, values: Values) -> frozenset[str]:
    """The effects that change a model's structure, and not only its numbers."""
    get, effects = values.get, set()
    if ORDER_COST_SHARE in values and model.purchasing & values.keys() & {
        "order_multiple",
        "service_level",
    }:
        effects.add("base cycle")
    if not model.sparse:
        named = {"credit": "credit_period", "fresh period": "deterioration_onset"}
        named["Weibull spoilage"] = "deterioration_shape"
        return frozenset(
            effects | {each for each, name in named.items() if name in model.parameters}
        )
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
    values = in_full(model, values)
    item = declare(
        block, model, values, effects_needed(model, values) if effects is None else effects
    )
    set_start(item, values)
    return item


def populate_all(blocks: Sequence[Any], checked: Iterable[tuple[Model, Values]]) -> list[Item]:
    """As ``populate`` for each of some empty blocks. Items of one structure are built only once."""
    groups: dict[Hashable, list[tuple[Any, Model, Values]]] = {}
    for block, (model, given) in zip(blocks, checked, strict=True):
        values = in_full(model, given)
        groups.setdefault(_structure(model, values), []).append((block, model, values))
    for (first, model, values), *others in groups.values():
        item = declare(first, model, values, effects_needed(model, values))
        copied = len(others) >= _WORTH_COPYING
        try:
            copy_block(first, [block for block, _, _ in others] if copied else [])
        except NotCopyable:
            copied = False
        set_start(item, values)
        for block, _, own in others:
            if copied and (copy := item_on(block)):
                copy.set_values(own)
                set_start(copy, own)
            else:
                populate(block, model, own)
    return list(filter(None, map(item_on, blocks)))


def in_full(model: Model, values: Values) -> Values:
    return with_defaults(model, values, ["unit_space"] if model.sparse else model.parameters)


def has_own_terms(model: Model) -> bool:
    """Whether a user has written any of its terms."""
    homes = (str(getattr(term.per_cycle, "__module__", "")) for term in model.terms)
    return not all(home.startswith("eoq_pyomo.") for home in homes)


def _structure(model: Model, values: Values) -> Hashable:
    """Equal for items that differ only in the numbers of their Params."""
    # A user's term may read a Param's value, or use a component outside the block.
    if has_own_terms(model):
        return object()
    others = [(name, value) for name, value in values.items() if not isinstance(value, float)]
    # Anything but numbers and words may tie an item to components outside its block.
    if not all(isinstance(value, str) or name == "price_breaks" for name, value in others):
        return object()
    words = frozenset(pair for pair in others if pair[0] != "price_breaks")
    tiers = len(values.get("price_breaks", ()))
    return model, frozenset(values), words, tiers, effects_needed(model, values)


def declare(
    block: Any,
    model: Model,
    values: Values,
    effects: frozenset[str],
    expressions: Mapping[str, Any] | None = None,
) -> Item:
    """The components, without values. Of a parameter in ``expressions``, the value is its size."""
    item = Item(block, model, {k: v for k, v in values.items() if isinstance(v, str)})
    item.effects = effects
    for name in model.parameters:
        if name in values and name not in item.words:
            item.parameter(name, (expressions or {}).get(name, values[name]))
    if expressions:
        item.movable = frozenset(n for n, each in expressions.items() if variables_in(each, True))
        item.require(dict(conditions(model, item.params, item.movable, values)))

    item.variable("T", item.derive("search_min"), item.derive("search_max"))
    if item.shortages:
        item.constrain("stock_within_cycle", item.variable("t1", 0, block.search_max) <= block.T)
    if "min_cycle" in values:
        item.limit("shortest_cycle", "T", low=block.min_cycle, term="min_cycle")
    if "max_cycle" in values:
        item.limit("longest_cycle", "T", high=block.max_cycle, term="max_cycle")

    cycle = Cycle(item)
    setattr(block, _CYCLE, cycle)
    item.express("peak_stock", plus(cycle.stock.peak, cycle.purchasing.buffer))
    spoiled = plus(cycle.spoiled, cycle.buffer_spoiled)
    item.express("waste", 0 if absent(spoiled) else spoiled / block.T)
    amounts = item.amounts(cycle)
    _declare_costs(item, amounts, cycle.purchases_left_out(amounts))
    return item


def _declare_costs(item: Item, amounts: Mapping[str, Any], left_out: Any) -> None:
    """The costs per unit time, from the terms' amounts and the purchases that they leave out."""
    block = item.block
    block.cost_terms = pyo.Set(initialize=list(amounts))
    block.cost = print_by_name(pyo.Expression(block.cost_terms))
    rates = {name: item.when_chosen(f"cost[{name}]", x / block.T) for name, x in amounts.items()}
    for name, rate in rates.items():
        block.cost[name] = item.if_chosen(rate)
    item.costs = {name: block.cost[name].expr for name in amounts}
    # These two can be huge and cancel, and must do so before they swallow the rest.
    in_order = sorted(amounts, key=lambda name: name not in ("spoilage", "salvage"))
    terms = block.cost if item.option is None else rates
    total = plus(*(times(item.sign(name), terms[name]) for name in in_order))
    block.net_cost = pyo.Expression(expr=item.if_chosen(item.when_chosen("net_cost", total)))
    item.net_cost = print_by_name(block.net_cost).expr
    if not absent(left_out):
        left_out = item.if_chosen(item.part_for(GOODS_SOLD, left_out / block.T))
    item.with_purchases = print_by_name(pyo.Expression(expr=plus(block.net_cost, left_out)))
    block.add_component(
        unique_component_name(block, "net_cost_with_purchases"), item.with_purchases
    )


def set_start(item: Item, values: Values) -> None:
    """Set the derived Params, and a first policy."""
    block, scales = item.block, item.horizon(values)
    set_safety_factor(item, values)
    set_search_bounds(item, values, scales)
    start = min(max(float(scales.near), values.get("min_cycle", 0)), block.search_max.value / 1.01)
    set_policy(item, start, start)


def cycle_of(item: Item) -> Cycle:
    return getattr(item.block, _CYCLE)


def order_figures(item: Item) -> dict[str, Any]:
    """The figures of a result that only some items call for, as Pyomo expressions."""
    cycle, figures = cycle_of(item), {}
    if not absent(cycle.purchasing.p.lead_time):
        figures["reorder_point"] = cycle.reorder_point()
    for name in ("safety_stock", "trucks"):
        if not absent(figure := getattr(cycle.purchasing, name)):
            figures[name] = figure
    return figures


def order_remarks(item: Item) -> dict[str, Any]:
    """What a result's message may have to say, each with an expression that is 1 if it does."""
    cycle, remarks = cycle_of(item), {}
    if cycle.purchasing.rounds_up:
        remarks["Q is the mean order: round each up to whole cases, less what is left over."] = 1
    if "fresh period" in item.effects and not absent(cycle.purchasing.buffer):
        onset, age = cycle.p.deterioration_onset, cycle.purchasing.buffer / cycle.p.demand_base
        passes = step(cycle.t1 + age - onset) * (1 - step(cycle.t1 - onset * (1 + 1e-9)))
        remarks["With the buffer, stock outlasts its fresh period; that waste is not priced."] = (
            passes
        )
    return remarks
