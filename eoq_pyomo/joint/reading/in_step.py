"""Finds a model's base cycles, ours or the user's: constraints T == multiple * base cycle."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_types

from eoq_pyomo.checking.components import bounds_of, constant, owning_disjunct
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.item.record import Item

Product = tuple[float, list[Any]]
"""A number times some Vars, fixed or not."""


@dataclass
class InStep:
    bases: list[Any] = field(default_factory=list)
    domains: list[Domain] = field(default_factory=list)
    multiples: dict[int, tuple[Any, int]] = field(default_factory=dict)
    """By item: its multiple, and its base cycle's place."""
    stand_ins: list[tuple[Any, Any]] = field(default_factory=list)
    """Each count of periods, with the same in terms of its base cycle."""
    constraints: set[int] = field(default_factory=set)
    """The ids of those that this stands for."""
    variables: set[int] = field(default_factory=set)
    """The ids of the base cycles and multiples."""


def find_in_step(constraints: list[Any], items: list[Item]) -> InStep:
    cycles = {id(item.block.T): k for k, item in enumerate(items)}
    pairs = [(each, pair) for each in constraints if (pair := _proportion(each))]
    tied = [
        (constraint, cycles[id(one)], variables)
        for constraint, (one, factor, variables) in pairs
        if id(one) in cycles and factor == 1 and len(variables) == 2
    ]
    uses = Counter(id(variable) for _, _, variables in tied for variable in variables)
    found = InStep()
    places: dict[int, int] = {}
    ours = {
        id(variable) for item in items if tied for variable, *_ in (*item.variables, *item.counts)
    }
    for constraint, k, variables in tied:
        multiple, base = sorted(variables, key=lambda v: (uses[id(v)], not _is_multiple(v)))
        usable = uses[id(multiple)] == 1 and _is_multiple(multiple) and k not in found.multiples
        if usable and ours.isdisjoint(map(id, variables)):
            if places.setdefault(id(base), len(found.bases)) == len(found.bases):
                found.bases.append(base)
                found.domains.append(Domain.of(base))
            found.multiples[k] = multiple, places[id(base)]
            found.variables.update(map(id, variables))
            found.constraints.add(id(constraint))
    counts = Counter(id(variables[0]) for _, (_, _, variables) in pairs)
    for constraint, (base, step, (periods, *others)) in pairs:
        place = places.get(id(base))
        if place is None or others or base.fixed or not found.domains[place].is_interval:
            continue
        own = counts[id(periods)] == 1 and id(periods) not in ours and not periods.fixed
        if own and step > 0 and Domain.of(periods).is_discrete:
            found.domains[place] = Domain.of(periods).scaled(step, *bounds_of(periods))
            found.stand_ins.append((periods, base / step))
            found.constraints.add(id(constraint))
    return found


def _is_multiple(variable: Any) -> bool:
    if variable.fixed:
        return variable.value is not None and variable.value >= 1 and variable.value % 1 == 0
    domain = Domain.of(variable)
    return (domain.is_discrete and bounds_of(variable)[0] >= 0) and all(
        span.step % 1 == 0 and (span.origin if span.step else span.low) % 1 == 0
        for span in domain.spans
    )


def _proportion(constraint: Any) -> tuple[Any, float, list[Any]] | None:
    """(x, factor, Vars) if a constraint always holds, and says that x is factor times those."""
    if not constraint.equality or owning_disjunct(constraint) is not None:
        return None
    body = constraint.body
    if not isinstance(body, nodes.SumExpression) or body.nargs() != 2 or constraint.ub != 0:
        return None
    first, second = map(_product, body.args)
    if not (first and second and first[0] and first[1] and second[0] and second[1]):
        return None
    (scale, (one, *rest)), (factor, variables) = sorted(
        (first, second), key=lambda term: (len(term[1]), Domain.of(term[1][0]).is_discrete)
    )
    return None if rest else (one, -factor / scale, variables)


def _product(node: Any) -> Product | None:
    if type(node) in native_types or not node.is_potentially_variable():
        return constant(node), []
    if node.is_variable_type():
        return 1.0, [node]
    if not isinstance(
        node, nodes.ProductExpression | nodes.NegationExpression | nodes.DivisionExpression
    ):
        return None
    first, *others = map(_product, node.args)
    second = others[0] if others else (-1.0, [])
    if first is None or second is None:
        return None
    if isinstance(node, nodes.DivisionExpression):
        return None if second[1] or not second[0] else (first[0] / second[0], first[1])
    return first[0] * second[0], first[1] + second[1]
