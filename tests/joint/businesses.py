"""Seeded small businesses: items, their suppliers, and limits that some plan meets."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.joint.supplier_enumeration import Goods, enumerate_plans, weight

SEEDS = range(50)
INFEASIBLE = (15, 32, 49)
_SHAPES = [((3,), 0), ((2, 2), 0), ((2,), 2), ((3, 1), 1), ((2, 1, 2), 1), ((3,), 1), ((3, 2), 1)]
"""How many items each supplier has, and how many are ordered alone."""
_KINDS = (
    *("cases", "breaks", "plain", "trucks", "cases breaks", "paper", "least", "cases", "short"),
    *("safety", "cases trucks", "most", "calendar", "breaks", "cases least most", "cases safety"),
    *("plain", "breaks trucks", "cases calendar"),
)


class Business(NamedTuple):
    items: list
    suppliers: list
    limits: list

    def tables(self):
        """The arguments of `solve_joint` and `build_joint`: the items, and those by keyword."""
        named = {"suppliers": self.suppliers, "limits": self.limits}
        return pd.DataFrame(self.items), {k: pd.DataFrame(v) for k, v in named.items() if v}

    def figures(self, policies, **tolerance):
        """Each item's figures, given T, t1 and the multiple by its name."""
        listed, found = {row["supplier"] for row in self.suppliers}, []
        for item in self.items:
            T, t1, multiple = policies[item["name"]]
            goods = Goods(item, item.get("supplier") in listed)
            m = goods.figures(np.float64(T), min(t1 / T, 1.0) if goods.p.s else 1.0, **tolerance)
            found.append(m | {"item": item, "multiple": multiple})
        return found


def used(limit, figures):
    return float(sum(weight(limit, m["item"]) * m[limit["sum"]] for m in figures))


def least_order_value(supplier, figures):
    own = [m for m in figures if m["item"].get("supplier") == supplier["supplier"]]
    return float(sum(m["value"] for m in own if m["multiple"] == 1))


def _short(number):
    return float(f"{number:.4g}")


def _item(rng, name, kind, cycle):
    """An item that would by itself be ordered about once in `cycle`."""

    def draw(low, high):
        return _short(rng.uniform(low, high))

    demand, cost, holding = draw(400, 1500), draw(4, 12), draw(1.5, 4)
    item = {"name": name, "model": "general", "demand_base": demand, "unit_cost": cost}
    item |= {"holding_cost": holding, "unit_space": draw(0.3, 3), "kilos": draw(0.5, 5)}
    if kind == "paper" or rng.random() < 0.55:
        item["deterioration_rate"] = draw(0.05, 0.4)
    if kind == "paper" or rng.random() < 0.3:
        item |= {"credit_period": draw(0.08, 0.3), "interest_charged": 0.14}
        item["interest_earned"] = draw(0.04, 0.1)
    rate = holding + cost * (item.get("deterioration_rate", 0) + item.get("interest_earned", 0))
    item["order_cost"], lot = _short(rate * demand * cycle**2 / 2), demand * cycle
    if kind == "paper":
        item |= {"model": "salvage_credit", "salvage_fraction": 0.1}
    if kind == "short":
        item["shortage_cost"] = draw(4, 12)
    if "cases" in kind:
        item["order_multiple"] = round(max(lot * draw(0.25, 0.6), demand / 20))
    if "breaks" in kind:
        first = round(lot * draw(0.9, 1.6))
        del item["unit_cost"]
        item["price_breaks"] = f"0:{cost}|{first}:{cost * 0.985:.3f}|{2 * first}:{cost * 0.975:.3f}"
        item["discount"] = "all_units"
    if "trucks" in kind:
        item["truck_capacity"] = round(lot * draw(0.7, 1.3))
        item["truck_cost"] = _short(item["order_cost"] * draw(0.3, 1))
    if "least" in kind:
        item["min_order_quantity"] = round(lot * draw(1.1, 1.7))
    if "most" in kind:
        most = item.get("min_order_quantity", lot * draw(0.8, 1.1))
        item["max_order_quantity"] = round(most + 2.5 * item.get("order_multiple", 0))
    if "safety" in kind:
        item |= {"lead_time": 0.04, "service_level": 0.95, "demand_sd": _short(demand / 12)}
    if "calendar" in kind:
        item["cycle_multiple"] = float(rng.choice([0.04, 0.06]))
    return item


def _unlimited(rng, seed):
    sizes, alone = _SHAPES[seed % len(_SHAPES)]
    items, suppliers = [], []
    for name, size in zip(("acme", "bolt", "crown"), sizes, strict=False):
        row = {"supplier": name, "shared_order_cost": _short(rng.uniform(10, 60))}
        row["common_cycle"] = bool(rng.random() < 0.2)
        if rng.random() < 0.35:
            row["cycle_multiple"] = float(rng.choice([0.02, 0.03, 0.04]))
        suppliers.append(row)
        items += [({"supplier": name}, (0.09, 0.33, 0.2)[k]) for k in range(size)]
    items += [({}, 0.22)] * alone
    rows = []
    for k, (labels, cycle) in enumerate(items):
        kind = _KINDS[rng.integers(len(_KINDS))]
        item = _item(rng, f"item_{k}", kind, cycle * rng.uniform(0.75, 1.4))
        rows.append(item | labels | {"zone": "chilled" if k < len(items) / 2 else "dry"})
    return Business(rows, suppliers, [])


def _best_figures(business):
    return business.figures(enumerate_plans(*business).policies)


def _limits(rng, business, count):
    """Limits that lie between the best plan and the best at other order costs, which meets them."""
    factors = {"chilled": 0.25, "dry": rng.choice([0.25, 3.0])}
    items = [i | {"order_cost": i["order_cost"] * factors[i["zone"]]} for i in business.items]
    free, other = _best_figures(business), _best_figures(business._replace(items=items))
    limits = []
    for where in rng.permutation(["zone=chilled", "zone=dry", ""])[:count]:
        longer = where == "zone=dry" and factors["dry"] > 1
        sums = ["orders", "orders", "Q"] if longer else ["space", "budget", "waste", "Q"] * 2
        limit = {"sum": str(rng.choice([*sums, "budget" if longer else "orders"]))}
        limit |= {"where": str(where)} if where else {}
        limit |= {"weight": "kilos"} if rng.random() < 0.4 else {}
        if not used(limit, free):
            limit["sum"] = "space"
        wanted, met = used(limit, free), used(limit, other)
        between = _short(met + rng.uniform(0.1, 0.6) * (wanted - met))
        if abs(met / wanted - 1) < 0.02:
            limit |= {"at_least": _short(0.8 * met), "at_most": _short(1.05 * met)}
        else:
            limit["at_most" if met < wanted else "at_least"] = between
        limits.append({"name": f"limit_{len(limits)}"} | limit)
    return limits


def _made_infeasible(business, way):
    free, first = _best_figures(business), business.suppliers[0]
    room = {"name": "room", "sum": "space", "where": "zone=chilled"}
    dock = {"name": "dock", "sum": "orders", "where": "zone=chilled"}
    bills = {"name": "bills", "sum": "budget"}
    if way == 0:  # two limits, either of which could be met
        limits = [row | {"at_most": _short(0.7 * used(row, free))} for row in (room, dock)]
        return business._replace(limits=limits)
    first["min_order_value"] = _short(1.2 * used(bills, free))
    if way == 1:  # a least order that the budget cannot pay for
        return business._replace(limits=[bills | {"at_most": _short(used(bills, free))}])
    for m in free:  # a least order that the largest orders do not reach
        m["item"].pop("shortage_cost", None)
        m["item"]["max_order_quantity"] = round(float(m["Q"]) + m["item"].get("order_multiple", 1))
    first["min_order_value"] *= 2
    return business


@cache
def random_business(seed):
    rng = np.random.default_rng(seed)
    business = _unlimited(rng, seed)
    if seed in INFEASIBLE:
        return _made_infeasible(business, INFEASIBLE.index(seed))
    free = _best_figures(business)
    for supplier in business.suppliers:
        own = [i for i in business.items if i.get("supplier") == supplier["supplier"]]
        value, factor = least_order_value(supplier, free), rng.uniform(1.1, 1.9)
        always = own if supplier["common_cycle"] else own[:1]
        if rng.random() < 0.5 and value and not any("max_order_quantity" in i for i in always):
            supplier["min_order_value"] = _short(factor * value)
    return business._replace(limits=_limits(rng, business, (1, 2, 0, 2, 1)[seed % 5]))
