"""The usual headers of purchasing sheets, and what a header that is no exact name may mean."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from eoq_pyomo.files.dimensions import AS_SHARE, misfit
from eoq_pyomo.files.units import EVERY, NO_UNIT, PACKS, PLAIN_UNITS, Unit, unit_of, words_of
from eoq_pyomo.item.parameters import Parameter

# A word after "~" is vague, and yields to a column with a clearer one. Names go by this order.
_WORDS = {
    "name": "item name, product name, item, product, sku, article, material, part, "
    "sku name, part name, item code, product code, sku code, item id, product id, sku id, "
    "item number, item no, part number, part no, article number, material number, stock code, "
    "item description, product description, description, code",
    "demand_base": "demand, demand rate, total demand, units sold, quantity sold, qty sold, "
    "unit sales, sales volume, usage, usage rate, consumption ~ sales, requirement, forecast",
    "order_cost": "ordering cost, setup cost, fixed cost per order, cost per order, "
    "fixed order cost, fixed ordering cost, reorder cost, order setup cost, ordering setup cost, "
    "cost per setup, order fee ~ fixed cost",
    "unit_cost": "cost per unit, cost per item, cost each, purchase cost, purchase price, "
    "buying price, buy price, cost price, item cost, product cost, supplier price, "
    "wholesale price, landed cost ~ cost, price, price per unit",
    "unit_price": "selling price, sales price, sale price, sell price, retail price "
    "~ price, price per unit",
    "holding_cost": "carrying cost, inventory holding cost, inventory carrying cost, holding costs "
    "~ storage cost, holding, carrying",
    "holding_rate": "carrying rate, carrying charge, holding cost rate, carrying cost rate, "
    "inventory carrying rate",
    "deterioration_rate": "spoilage rate, decay rate, spoil rate "
    "~ spoilage, deterioration, waste rate",
    "salvage_value": "scrap value, salvage price",
    "credit_period": "payment terms, credit terms, supplier credit, payment period ~ terms, credit",
    "interest_charged": "borrowing rate, interest rate charged ~ interest rate, interest",
    "interest_earned": "interest rate earned, deposit rate",
    "shortage_cost": "backorder cost, backlog cost, backordering cost",
    "production_rate": "production capacity",
    "price_breaks": "price tiers, quantity breaks, price list",
    "unit_space": "space per unit, unit volume, volume per unit",
    "min_order_quantity": "moq, minimum order, min order, minimum order quantity, minimum quantity",
    "max_order_quantity": "maximum order, max order, maximum order quantity",
    "order_multiple": "case pack, pack size, case size, units per case, units per pack, case qty, "
    "case quantity, pack qty, pack quantity, case pack size, carton size, units per carton, "
    "order increment, lot multiple",
    "cycle_multiple": "review period, delivery interval",
    "shelf_life": "product life",
    "lead_time": "delivery time, delivery lead time, replenishment time, lead",
    "truck_capacity": "truckload, units per truck, container capacity",
    "truck_cost": "cost per truck, freight per truck",
    "early_payment_discount": "cash discount, prompt payment discount",
    "early_payment_period": "discount period",
    "service_level": "cycle service level",
    "demand_sd": "demand std, demand stdev, demand std dev, demand standard deviation, "
    "sd of demand, std dev of demand, std dev demand, standard deviation of demand",
    "lead_time_sd": "lead time std, lead time stdev, lead time std dev, "
    "lead time standard deviation, std dev of lead time, standard deviation of lead time",
    "current_order_quantity": "current order qty, current order, current lot size "
    "~ order quantity, order qty, reorder quantity, reorder qty",
}
OWN, CLEAR, VAGUE = 0, 1000, 2000
_LONGEST_HEADER = 16
_OTHER_THINGS = {"priceunit", "costunit", "demandunit", "leadtimeunit"}


class Meaning(NamedTuple):
    """A reading of a header. Of two columns for one name, that with the lower ``rank`` wins."""

    name: str
    unit: Unit
    rank: int


def spelling(phrase: str) -> str:
    return "".join("per" if word == "/" else word for word in words_of(phrase))


def _phrases() -> dict[str, list[tuple[str, int]]]:
    found: dict[str, list[tuple[str, int]]] = {}
    for name, listed in _WORDS.items():
        for rank, phrases in zip((CLEAR, VAGUE), listed.split("~"), strict=False):
            for at, phrase in enumerate(phrases.split(",")):
                found.setdefault(spelling(phrase), []).append((name, rank + at * (name == "name")))
    return found


PHRASES = _phrases()


class Vocabulary:
    """Finds a parameter's own name, or a usual word for it, with a unit around it."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.parameters = parameters
        self._phrases = PHRASES | {
            spelling(name): [(name, OWN)] for name, each in parameters.items() if each.numeric
        }
        self._seen: dict[str, list[Meaning]] = {}

    def meanings(self, header: str) -> list[Meaning]:
        """Usually one or none. A unit that does not suit may be among them; see ``misfit``."""
        if header not in self._seen:
            self._seen[header] = self._find(words_of(header))
        return self._seen[header]

    def _find(self, words: list[str]) -> list[Meaning]:
        if len(words) > _LONGEST_HEADER or "".join(words) in _OTHER_THINGS:
            return []
        every = [word for word in words if word in EVERY]
        words = [word for word in words if word not in EVERY]
        for size in range(len(words), 0, -1):
            for start in range(len(words) - size + 1):
                phrase = "".join("per" if w == "/" else w for w in words[start : start + size])
                rest = words[:start] + words[start + size :]
                found = [
                    meaning
                    for name, rank in self._phrases.get(phrase, ())
                    if (meaning := self._with_unit(name, rank, every + rest, phrase))
                ]
                if found:
                    return found
        return []

    def _with_unit(self, name: str, rank: int, rest: list[str], phrase: str) -> Meaning | None:
        if name == "name":
            return None if rest else Meaning(name, NO_UNIT, rank)
        if name not in self.parameters:
            return None
        # A lone letter is a textbook's symbol, as in "Demand (D)", unless it is a span or scale.
        kept = "hdwy" if self.parameters[name].unit == "time" else "km" * (name == "demand_base")
        rest = [
            word
            for before, word in zip(["", *rest], rest, strict=False)
            if not (before == "(" and len(word) == 1 and word.isalpha() and word not in kept)
        ]
        unit = unit_of(rest)
        ends = [at for at, word in enumerate(rest) if word in ("(", "/", "per")]
        if unit_of(rest[: min(ends, default=None)]).unknown:
            return None
        if unit.percent:
            name = AS_SHARE.get(name, name)
        if "perunit" in phrase and not unit.percent and "money" in self.parameters[name].unit:
            unit = unit._replace(measure=unit.measure or PLAIN_UNITS)
        # "Annual sales ($)" and "Annual ordering cost" are other quantities, not odd units.
        if rank != OWN and misfit(self.parameters[name], unit._replace(unknown="")):
            return None
        is_weight = name == "order_multiple" and unit.measure not in ("", PLAIN_UNITS, *PACKS)
        return None if is_weight and rank != OWN else Meaning(name, unit, rank)


def unit_stated(header: str, meanings: list[Meaning]) -> Unit:
    """The unit in a header that the user has mapped, whether or not its other words are known."""
    if meanings:
        return meanings[0].unit
    words = words_of(header)
    ends = [at for at, word in enumerate(words) if word in ("(", "/", "per")]
    end = min(ends, default=len(words))
    before = unit_of([word for word in words[:end] if len(word) > 1 or not word.isalpha()])
    return unit_of(words[end:]).within(before._replace(unknown="", measure=""))
