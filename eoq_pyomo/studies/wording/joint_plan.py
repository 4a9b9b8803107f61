"""Words what a joint plan's items share: base cycles, suppliers, limits, and any conflict."""

from __future__ import annotations

import math
from typing import NamedTuple

from eoq_pyomo.joint.joint_result import JointResult
from eoq_pyomo.joint.request import least_order_name
from eoq_pyomo.studies.joint_run import JointRun
from eoq_pyomo.studies.wording.figures import Units, rounded
from eoq_pyomo.studies.wording.names import in_words

_PARTS = {"items": "the items", "shared_ordering": "shared order costs"}


class LimitUse(NamedTuple):
    name: str
    used: float
    at_least: float
    at_most: float
    binds: bool
    verdict: str
    """Whether it binds, and what easing it by one unit is worth."""


class SupplierOrders(NamedTuple):
    name: str
    items: int
    every: str
    smallest: float
    """The value of its smallest order; NaN if that has none, as for ``minimum``."""
    minimum: float
    binds: bool
    verdict: str
    """On the minimum; empty without one."""


def shared_limits(run: JointRun, units: Units) -> list[LimitUse]:
    asked = {limit.name: limit for limit in run.request.all_limits}
    limits = []
    for name, _, used, price in run.result.limits.itertuples(index=False):
        sides = asked[name].at_least, asked[name].at_most
        label = _limit_name(name, run, units)
        limits.append(LimitUse(label, used, *sides, *_verdict(used, *sides, price, units)))
    return limits


def suppliers(run: JointRun, units: Units) -> list[SupplierOrders]:
    counts = {each.name: len(each.members) for each in run.request.suppliers}
    found = []
    for name, cycle, smallest, minimum, price in run.result.suppliers.itertuples(index=False):
        binds, verdict = False, ""
        if minimum > 0:
            binds, verdict = _verdict(smallest, minimum, math.inf, price, units)
        figures = smallest or math.nan, minimum
        found.append(
            SupplierOrders(name, counts[name], units.every(cycle), *figures, binds, verdict)
        )
    return found


def base_cycle(result: JointResult, units: Units) -> str:
    if result.base_cycle is None:
        return ""
    who = "every item joins each"
    if (result.items["multiple"] > 1).any():
        who = "each item joins at its own multiple of that"
    return f"Base cycle: an order goes out {units.every(result.base_cycle)}, and {who}."


def ordered_alone(run: JointRun) -> str:
    """A sentence on the items that the table of suppliers leaves out."""
    count = len(run.plan) - sum(len(each.members) for each in run.request.suppliers)
    if run.result.suppliers.empty or not count:
        return ""
    return f"{count:,} other {'item is' if count == 1 else 'items are'} ordered alone."


def breakdown(result: JointResult, units: Units) -> str:
    if len(result.breakdown) < 2:
        return ""
    parts = [
        f"{'a profit of ' if cost < 0 else ''}{units.money(abs(cost))} "
        f"{'from' if cost < 0 else 'for'} {_PARTS.get(name) or in_words(name)}"
        for name, cost in result.breakdown.items()
    ]
    return f"That is made up of {', '.join(parts[:-1])} and {parts[-1]}."


def conflicts(run: JointRun, units: Units) -> list[str]:
    """A sentence for each limit in conflict."""
    asked = {
        limit.name: (
            f"The limit on {_limit_name(limit.name, run, units)}",
            limit.at_least,
            limit.at_most,
        )
        for limit in run.request.all_limits
    }
    for each in run.request.suppliers:
        subject = f"The minimum order value of {each.name}"
        asked[least_order_name(each.name)] = subject, each.min_order_value, math.inf
    said = []
    for name, value in run.result.conflicts.items():
        subject, low, high = asked.get(name, (f"The limit on {name}", -math.inf, math.inf))
        if value is None:
            ways = ["raising"] * math.isfinite(high) + ["lowering"] * math.isfinite(low)
            change = f"{' or '.join(ways) or 'changing'} it alone"
            said.append(f"{subject} is part of the conflict; no value was found for {change}.")
        else:
            way = "if lowered to" if value < low else "at"
            said.append(f"{subject} would do {way} {rounded(value, 6)}, with the others held.")
    return said


def _limit_name(name: str, run: JointRun, units: Units) -> str:
    if name not in run.request.overall:
        return name
    budget = "budget for one order of each" + (f" ({units.currency})" if units.currency else "")
    words = {"orders": f"orders {units.per}", "waste": f"units spoiled {units.per}"}
    return (words | {"budget": budget}).get(name, name)


def _verdict(used: float, low: float, high: float, price: float, units: Units) -> tuple[bool, str]:
    """Whether a limit binds, and that in words."""
    # Whole cases can leave a sliver of a limit that still has a price.
    priced = abs(price) > 0
    from_below = price < 0 if priced else used - low < high - used
    side, spare = (low, used - low) if from_below else (high, high - used)
    end = ""
    if math.isfinite(low) and math.isfinite(high) and low < high:
        end = f" at its {'lower' if from_below else 'upper'} end"
    if not priced and spare > 1e-6 * abs(side):
        return False, f"does not bind, with {rounded(spare, 4)} to spare{end}"
    if math.isnan(price):
        return True, f"binds{end}"
    if math.isinf(price):
        return True, f"binds{end}; the first unit allowed is worth more than any fixed rate"
    easing = "lowering it by one" if from_below else "one more unit"
    return True, f"binds{end}; {easing} is worth {units.money(abs(price))} {units.per}"
