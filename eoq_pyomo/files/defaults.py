"""Fills a table's blanks with the values of ``--set``."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.columns import objects, plain_breaks, plain_word
from eoq_pyomo.files.dimensions import AS_SHARE
from eoq_pyomo.files.headers import OTHER_SPELLING, key
from eoq_pyomo.files.numerals import choose, readings
from eoq_pyomo.files.payment_terms import doubt_about, payment_terms
from eoq_pyomo.files.term_names import TERMS, owners, rows_of, takers
from eoq_pyomo.files.units import DAYS, NO_UNIT, Unit, split_cell
from eoq_pyomo.item.definition import known_parameters
from eoq_pyomo.item.parameters import Parameter
from eoq_pyomo.item.validation import NEEDS, PURCHASING_NEEDS

_UNIT_COST = ("unit_cost", "price_breaks")
# A row that has none of the partners would be refused with the value, so it goes without.
_PARTNERS = {name: (partner,) for name, partner in NEEDS.items() if name != "price_breaks"} | {
    "customer_credit_period": ("credit_period",),
    "goal": ("unit_price",),
    "salvage_value": _UNIT_COST,
    "salvage_fraction": _UNIT_COST,
    "interest_charged": _UNIT_COST,
    "interest_earned": (*_UNIT_COST, "unit_price"),
}


def parse_defaults(
    defaults: Mapping[str, Any], decimal: str | None, notes: list[str]
) -> tuple[dict[str, Any], dict[str, Unit]]:
    """The checked values under their parameters' own names, and the units that they state."""
    known = TERMS | known_parameters()
    spellings = {key(name): name for name in known}
    parsed: dict[str, Any] = {}
    units: dict[str, Unit] = {}
    for typed, value in defaults.items():
        flag = f"--set {typed}={value}"
        name = spellings.get(key(typed))
        if name is None:
            hint = " Use --model." if key(typed) == "model" else did_you_mean(typed, known)
            raise InputError(f"{flag}: there is no parameter {typed!r}.{hint}")
        for each, number, unit in _with_units(known[name], value, flag, notes):
            for earlier in parsed.keys() & {each, OTHER_SPELLING.get(each)}:
                raise InputError(
                    f"{flag}: {earlier} is set too and states the same thing; give one."
                )
            if number is not None:
                parsed[each] = _checked(known[each], number, decimal, flag)
                units |= {each: unit} if unit.stated else {}
    return parsed, units


def _with_units(
    parameter: Parameter, value: Any, flag: str, notes: list[str]
) -> list[tuple[str, Any, Unit]]:
    """The parameters that one value gives: three for "2/10 net 30", and otherwise one."""
    name = parameter.name
    if not isinstance(value, str) or not parameter.numeric:
        return [(name, value, NO_UNIT)]
    if name == "credit_period":
        notes += [f"{flag}: {doubt}" for doubt in [doubt_about(value)] if doubt]
        if terms := payment_terms(value):
            early = [
                ("early_payment_discount", terms.discount, NO_UNIT),
                ("early_payment_period", terms.early, DAYS),
            ]
            return [(name, terms.net, DAYS), *(early if terms.discount else [])]
    number, unit = split_cell(value) or (value, NO_UNIT)
    if unit.percent and name in AS_SHARE:
        name = AS_SHARE[name]
        notes.append(f"{flag}: a percentage is not money, so it is read as {name}.")
    return [(name, number, unit)]


def _checked(parameter: Parameter, value: Any, decimal: str | None, flag: str) -> Any:
    if isinstance(value, str):
        if parameter.numeric:
            value = _number(value, decimal, flag)
        elif parameter.domain == "price_breaks":
            for figure in value.replace("|", ":").split(":"):
                _number(figure, decimal, flag)
            value = plain_breaks(value, decimal or ".")
        else:
            value = plain_word(value)
    try:
        return TypeAdapter(parameter.annotation).validate_python(value)
    except ValidationError:
        message = f"{flag}: {parameter.name} must be {parameter.allowed}."
        raise InputError(message, [parameter.name]) from None


def _number(text: str, decimal: str | None, flag: str) -> float:
    point, comma = both = readings(text)
    # --decimal describes the file; the same user may well type a decimal point on the command line.
    open_to_doubt = decimal is None if "," in text else decimal == ","
    if open_to_doubt and point != comma and not math.isnan(point + comma):
        raise InputError(
            f"{flag}: {text!r} is ambiguous: {point:.12g} or {comma:.12g}. Write it without a "
            "thousands separator, or with a fourth decimal."
        )
    return choose(both, decimal or ".")


def fill(
    columns: dict[str, np.ndarray], models: list[str], defaults: Mapping[str, Any], notes: list[str]
) -> dict[str, np.ndarray]:
    """Fill ``columns``, and return for each parameter the rows that were filled."""
    size = len(models)
    filled = {}

    def given(name: str | None) -> np.ndarray:
        if name is None or name not in columns:
            return np.zeros(size, bool)
        if columns[name].dtype == object:
            return np.array([cell is not None for cell in columns[name]])
        return ~np.isnan(columns[name])

    def above_zero(name: str) -> np.ndarray:
        numeric = name in columns and columns[name].dtype != object
        return columns[name] > 0 if numeric else given(name)

    def has(name: str) -> np.ndarray:
        return (given(name) | vacant.get(name, False)) if name in TERMS else above_zero(name)

    vacant = {
        name: rows_of(models, takers(name)) & ~given(name) for name in defaults if name in TERMS
    }
    lacking = _drop_unpartnered(vacant, has, models)
    # Partners are filled first, as they may be among the defaults themselves.
    for name in sorted(defaults, key=_PARTNERS.__contains__):
        value = defaults[name]
        if name in vacant:
            rows = vacant[name]
        else:
            rows = rows_of(models, takers(name)) & ~given(name) & ~given(OTHER_SPELLING.get(name))
        alone = lacking.get(name, Counter())
        if name in _PARTNERS and value not in (0, "cost"):
            partnered = np.any([above_zero(partner) for partner in _PARTNERS[name]], axis=0)
            alone[_PARTNERS[name]] = int((rows & ~partnered).sum())
            rows &= partnered
        for group, count in (+alone).items():
            partners = " or ".join(group)
            notes.append(f"--set {name} was left out of {count:,} row(s) without {partners}.")
        if not alone.total() and not rows.any():
            notes.append(f"--set {name} filled no row: each has its own value or no use for it.")
        numeric = isinstance(value, float | np.ndarray)
        blank = np.nan if numeric else objects([None])
        columns[name] = np.where(
            rows, value if numeric else objects([value]), columns.get(name, blank)
        )
        filled[name] = rows
    return filled


def _drop_unpartnered(
    vacant: dict[str, np.ndarray], has: Callable[[str], np.ndarray], models: list[str]
) -> dict[str, Counter[tuple[str, ...]]]:
    """Narrow each term's ``vacant`` rows to those with its partners, and count the others.

    Terms need each other, so a row that loses one may lose another in the next round.
    """
    lacking: dict[str, Counter[tuple[str, ...]]] = {name: Counter() for name in vacant}
    own = {name: rows_of(models, owners(name)) for name in vacant}
    narrowed = True
    while narrowed:
        narrowed = False
        for name, rows in vacant.items():
            for group in PURCHASING_NEEDS.get(name, ()):
                alone = rows & ~own[name] & ~np.any(list(map(has, group)), axis=0)
                if alone.any():
                    lacking[name][group] += int(alone.sum())
                    rows &= ~alone
                    narrowed = True
    return lacking
