"""The items that share decisions, and so must be priced together."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from eoq_pyomo.item.decisions import Decisions
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.reading.splitting import NotASum

_MOST_VARIABLES = 3
"""A grid over more would be too coarse to give a bound."""


class Group(NamedTuple):
    members: dict[int, Decisions | None]
    """By item, each over all the group's variables."""
    variables: list[Any]

    @property
    def decisions(self) -> Decisions | None:
        return next(iter(self.members.values()))

    def allows(self, points: np.ndarray) -> np.ndarray:
        return np.logical_and.reduce(
            [each.allows(points) for each in self.members.values() if each]
        )


def groups_of(items: list[Item]) -> list[Group]:
    """Empty if no item has decisions. Raises NotASum if they cannot be priced."""
    decisions = [item.decisions() for item in items]
    if not any(decisions):
        return []
    groups: list[tuple[list[int], dict[int, Any]]] = []
    for k, (item, own) in enumerate(zip(items, decisions, strict=True)):
        members, variables = [k], {id(each): each for each in own.variables} if own else {}
        for other in [group for group in groups if not variables.keys().isdisjoint(group[1])]:
            groups = [group for group in groups if group is not other]
            members, variables = other[0] + members, other[1] | variables
        groups.append((members, variables))
        undecided = item.option is not None and not (
            item.option.indicator_var.fixed and item.is_chosen
        )
        switched = any(hasattr(each, "get_associated_boolean") for each in variables.values())
        if len(variables) > _MOST_VARIABLES or undecided or switched:
            raise NotASum
    return [
        Group(
            {k: items[k].decisions([*variables.values()]) for k in members}, [*variables.values()]
        )
        for members, variables in groups
    ]
