"""Words what a joint plan's items share: the base cycle, the limits, and any conflict."""

from __future__ import annotations

import math
from typing import NamedTuple

from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.studies.wording.figures import Units, rounded


class SharedLimit(NamedTuple):
    name: str
    used: float
    allowed: float
    binds: bool
    verdict: str
    """Whether it binds, and what one more unit is worth."""


def limit_name(name: str, units: Units) -> str:
    budget = "budget for one order of each" + (f" ({units.currency})" if units.currency else "")
    words = {"orders": f"orders {units.per}", "waste": f"units spoiled {units.per}"}
    return (words | {"budget": budget}).get(name, name)


def shared_limits(result: JointResult, units: Units) -> list[SharedLimit]:
    limits = []
    for name, allowed, used, price in result.limits.itertuples(index=False):
        binds = used >= allowed * (1 - 1e-6)
        if not binds:
            verdict = f"does not bind, with {rounded(allowed - used, 4)} to spare"
        elif math.isfinite(price):
            verdict = f"binds; one more unit is worth {units.money(price)} {units.per}"
        elif math.isinf(price):
            verdict = "binds; the first unit allowed is worth more than any fixed rate"
        else:
            verdict = "binds"
        limits.append(SharedLimit(limit_name(name, units), used, allowed, binds, verdict))
    return limits


def base_cycle(result: JointResult, units: Units) -> str:
    if result.base_cycle is None:
        return ""
    who = "every item joins each"
    if (result.items["multiple"] > 1).any():
        who = "each item joins at its own multiple of that"
    return f"Base cycle: an order goes out {units.every(result.base_cycle)}, and {who}."


def conflicts(result: JointResult, units: Units) -> list[str]:
    """A sentence for each limit in conflict."""
    return [
        f"The limit on {limit_name(name, units)} "
        + (
            "is part of the conflict, but raising it alone would not do."
            if value is None
            else f"would do at {rounded(value, 6)}, with the others held."
        )
        for name, value in result.conflicts.items()
    ]
