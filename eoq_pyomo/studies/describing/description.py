"""Puts a model's description together: its objective, its items, and the user's additions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo
from pyomo.gdp import Disjunction

from eoq_pyomo.checking.components import EVERYWHERE, owning_disjunct
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.item.record import Item
from eoq_pyomo.studies.describing.formulas import Writer
from eoq_pyomo.studies.describing.item_sections import (
    decided_by,
    given_value,
    item_sections,
    symbols_of,
    variable_range,
)
from eoq_pyomo.studies.describing.styles import Latex, Row, Section, Text

_MOST_ENTRIES = 3
_MOST_ITEMS = 10


@dataclass(frozen=True, repr=False)
class Description:
    """Prints as ``text``, and shows as ``latex`` in a notebook."""

    text: str
    latex: str

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return self.latex


def describe(model: pyo.Block) -> Description:
    """The model as a paper would show it, read from its components as they now stand.

    Args:
        model: A model with any number of items, or the block of one. Of several items, the first
            is shown in full; pass another's block to see that one.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1300, order_cost=8, holding_cost=0.225)
    >>> "ordering = A/T" in str(describe(model))
    True
    """
    items = find_items(model, even_if_deactivated=True)
    return Description(*(_page(model, items, style) for style in (Text(), Latex())))


def _page(model: Any, items: list[Item], style: Text) -> str:
    first = symbols_of(items[0]) if items else {}
    write = Writer(style, first if len(items) == 1 else {})
    objectives = [
        (style.words("minimise " if goal.is_minimizing() else "maximise ") + write(goal.expr), "")
        for goal in model.component_data_objects(pyo.Objective, active=True)
    ]
    additions = list(_additions(model, items, write))
    sections: list[Section] = [("Objective", objectives)]
    if len(items) == 1:
        title = f"Model {items[0].model_name}"
        sections += [*item_sections(items[0], write), ("Your additions", additions)]
    else:
        title = f"A model of {len(items):,} items"
        listed = [(style.words(item.block.name), item.model_name) for item in items[:_MOST_ITEMS]]
        listed += [("…", "")] * (len(items) > _MOST_ITEMS)
        sections += [("Shared parts and your additions", additions), ("Items", listed)]
        for item in items[:1]:
            own = item_sections(item, Writer(style, first))
            sections += [(f"{item.block.name}: {heading}", rows) for heading, rows in own]
    if any(item.transformed() for item in items):
        title += ", after a GDP transformation"
    written = " ".join(math for _, rows in sections for math, _ in rows)
    sections.append(("Functions", [row for sign, row in _functions(style) if sign in written]))
    return style.page(title, [section for section in sections if section[1]])


def _functions(style: Text) -> list[tuple[str, Row]]:
    """What the reader may not know, each after the sign by which it is spotted."""
    phi, mu = f"{style.symbol('φ_k')}(x)", f"{style.symbol('μ_k')}(x)"
    moment = style.integral("0", "1", f"{style.power('t', 'k')}·{style.power('e', 'x·t')}")
    return [
        ("φ_", (phi, "eˣ less the first k terms of its series, over xᵏ")),
        ("μ_", (f"{mu} = {moment}", "")),
        ("positive", (f"{style.words('positive')}(x)", "1 if x is above 0, else 0")),
    ]


def _additions(model: Any, items: list[Item], write: Writer) -> Iterator[Row]:
    """Every active component that no item has made; of an indexed one, its first entries."""
    ours = {id(part) for item in items for part in _components(item)}
    if len(items) == 1:
        ours |= set(map(id, decided_by(items[0])))
    shown: Counter[int] = Counter()
    for ctype in (
        pyo.Param,
        pyo.Var,
        pyo.Expression,
        pyo.Constraint,
        Disjunction,
        pyo.LogicalConstraint,
    ):
        for component in model.component_objects(ctype, active=True, descend_into=EVERYWHERE):
            made = "_pyomo_gdp" in component.name or component.local_name == "binary_indicator_var"
            if made or id(component) in ours:
                continue
            for index, part in component.items():
                if getattr(part, "active", True) and id(part) not in ours:
                    shown[id(component)] += 1
                    if shown[id(component)] > _MOST_ENTRIES:
                        yield "…", f"{component.name} has {len(component):,} entries"
                        break
                    yield _addition(component, index, part, write)


def _components(item: Item) -> Iterator[Any]:
    yield from (*item.params.values(), *item.derived.values(), item.parts)
    yield from (
        item.block.cost,
        item.block.net_cost,
        item.with_purchases,
        item.block.component("regime"),
    )
    yield from (
        entry[0] for entry in (*item.variables, *item.counts, *item.expressions, *item.constraints)
    )


def _addition(component: Any, index: Any, part: Any, write: Writer) -> Row:
    words, ctype = write.style.words, component.ctype
    if ctype is pyo.Param:
        name = component.name if index is None else f"{component.name}[{index}]"
        value = given_value(write, pyo.value(part, exception=False))
        return f"{write.style.symbol(name)} = {value}", "parameter"
    if ctype is pyo.Var:
        return variable_range(part, part.bounds, write), "decision"
    if ctype is pyo.Expression:
        return (
            f"{write(part)} = {words('undefined') if part.expr is None else write(part.expr)}",
            "",
        )
    if ctype is Disjunction:
        return words(" or ".join(case.name for case in part.disjuncts)), part.name
    owner = owning_disjunct(part)
    return write(part.expr), part.name + ("" if owner is None else f", if {owner.name} is chosen")
