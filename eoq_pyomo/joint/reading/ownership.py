"""Finds the user's discrete variables, disjunctions and constraints that concern one item only."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from pyomo.core.expr.visitor import identify_variables

from eoq_pyomo.checking.components import owning_disjunct
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.joint.reading.splitting import SHARED, Splitter


@dataclass
class Additions:
    """What the user has added to a model, or to one item."""

    constraints: list[Any] = field(default_factory=list)
    disjunctions: list[Any] = field(default_factory=list)
    """Those that are still to be decided."""
    rules: list[Any] = field(default_factory=list)
    variables: list[Any] = field(default_factory=list)
    """For one item: its own, with the binaries of its Disjuncts."""


def open_binaries(disjunction: Any) -> list[Any]:
    return [
        each.binary_indicator_var for each in disjunction.disjuncts if not each.indicator_var.fixed
    ]


def by_item(
    added: Additions, objective: Any, splitter: Splitter, taken: Collection[int]
) -> dict[int, Additions]:
    """The additions of each item that has variables of its own. ``taken`` ones are nobody's.

    A variable is an item's own if it meets that item alone, in constraints on one item and in
    terms that are not linear. It may still enter any sum.
    """
    met: dict[int, set[int]] = defaultdict(set, {key: {SHARED} for key in taken})
    variables: dict[int, Any] = {}
    inside: dict[int, list[Any]] = defaultdict(list)
    contents = {id(each): splitter.contents(each.body) for each in added.constraints}
    knots = [splitter.contents(term) for term in splitter.curved_terms(objective)]
    for constraint in added.constraints:
        items, found = contents[id(constraint)]
        knots += map(splitter.contents, splitter.curved_terms(constraint.body) if found else ())
        inside[id(owning_disjunct(constraint))].append(constraint)
        for key in found if len(items) == 1 else ():
            met[key] |= items
        variables |= found
    defined: set[int] = set()
    for disjunction in added.disjunctions:
        parts = [contents[id(each)] for case in disjunction.disjuncts for each in inside[id(case)]]
        found = {id(binary): binary for binary in open_binaries(disjunction)}
        found |= {key: variable for _, each in parts for key, variable in each.items()}
        knots.append(({k for items, _ in parts for k in items}, found))
        defined |= found.keys()
    for items, found in knots:
        variables |= found
        for key in found:
            met[key] |= items
    for items, found in knots:
        # A fee that a disjunction sets is met with its item elsewhere, and brings the rest along.
        together = items.union(*(met[key] for key in found))
        for key in found:
            met[key] |= together

    owner = {
        key: next(iter(met[key]))
        for key, variable in variables.items()
        if len(met[key]) == 1 and (key in defined or Domain.of(variable).is_discrete)
    }

    def sole_owner(items: set[int], keys: Collection[int]) -> int:
        owners = items | {owner.get(key, SHARED) for key in keys}
        return owners.pop() if len(owners) == 1 and keys else SHARED

    switches = [
        {
            id(each.get_associated_binary()): each
            for each in identify_variables(rule.expr, False)
            if hasattr(each, "get_associated_binary")
        }
        for rule in added.rules
    ]
    knots += [(set(), found) for found in switches]
    # An item keeps all of its variables or none.
    while loose := {
        owner[key]
        for items, found in knots
        if sole_owner(items, found) == SHARED
        for key in found.keys() & owner.keys()
    } - {SHARED}:
        owner = {key: k for key, k in owner.items() if k not in loose}

    own: dict[int, Additions] = defaultdict(Additions)
    for key, k in owner.items():
        own[k].variables.append(variables[key])
    for disjunction in added.disjunctions:
        k = sole_owner(set(), [id(binary) for binary in open_binaries(disjunction)])
        own[k].disjunctions.append(disjunction)
        own[k].constraints += [
            each for case in disjunction.disjuncts for each in inside.pop(id(case), ())
        ]
    for constraint in (each for rest in inside.values() for each in rest):
        own[sole_owner(*contents[id(constraint)])].constraints.append(constraint)
    for rule, found in zip(added.rules, switches, strict=True):
        own[sole_owner(set(), found)].rules.append(rule)
    own.pop(SHARED, None)
    return own
