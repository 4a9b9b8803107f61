"""Tells the user how a header was read, or all that is wrong with it."""

from __future__ import annotations

from collections.abc import Collection
from difflib import get_close_matches
from functools import partial

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.conversion import Converter
from eoq_pyomo.files.dimensions import AS_SHARE
from eoq_pyomo.files.gathering import Gathered
from eoq_pyomo.files.headers import Headers, key, listed
from eoq_pyomo.files.recognition import Recognised
from eoq_pyomo.files.units import NO_UNIT, unit_words, words_of


def readings(
    gathered: Gathered, found: Recognised, headers: Headers, time_unit: str | None
) -> list[str]:
    """A note on how each column was read, if any was not by its exact name."""
    if not found.used:
        return []
    names = {at: name for name, at in gathered.positions.items()}
    names |= {at: meaning.name for at, meaning in found.used.items()}
    lines = ["The columns were read as:"]
    for at, header in enumerate(gathered.grid.header):
        if name := names.get(at) or headers.term(header):
            unit = found.used[at].unit if at in found.used else NO_UNIT
            words = unit_words(unit.within(gathered.grid.units.get(at, NO_UNIT)))
            lines.append(f"  {gathered.label(at)!r}: {name}{f' ({words})' if words else ''}")
    if time_unit:
        lines.append(f"  Bare figures and the results are by the {time_unit}.")
    return ["\n".join(lines)]


def slips(
    gathered: Gathered, found: Recognised, headers: Headers, converter: Converter
) -> list[str]:
    """A problem for each column that is not read, and was probably meant as a parameter."""
    present = {*gathered.positions, *(each.name for each in found.used.values())}
    problems = []
    for at in sorted(gathered.others.keys() - found.used.keys() - found.in_doubt):
        label = gathered.label(at)
        if gathered.in_buyers_words and (headers.meanings(label) or "total" in words_of(label)):
            continue
        if name := headers.slip(label, partial(gathered.cells_at, at), present):
            unit = headers.unit_stated(label)
            name = AS_SHARE.get(name, name) if unit.percent else name
            problems.append(
                f"the header {label!r} is no parameter. Did you mean {name!r}? Correct it, or give "
                f"{converter.column_flag(label, name, unit)}. To carry the column through unused, "
                f'give --column "{label}={label}".'
            )
    return problems


def no_demand(gathered: Gathered, given: Collection[str]) -> str:
    texts = list(map(as_text, gathered.grid.header))
    lack = "gives the demand" if {*given} - {"name", "model"} else "is a parameter"
    likely = [text for text in texts if get_close_matches("demand", words_of(text), 1, 0.8)]
    return (
        f"no column {lack}; the headers are {listed(texts) or 'missing'}. Use names such as "
        f'demand_base, or map yours with --column "{[*likely, "HEADER"][0]}=demand_base".'
    )


def price_in_doubt(gathered: Gathered, given: Collection[str], headers: Headers) -> list[str]:
    """To a buyer, "Unit price" is often what is paid, and a holding rate then needs it."""
    if not gathered.in_buyers_words or "unit_price" not in gathered.positions:
        return []
    label = gathered.label(gathered.positions["unit_price"])
    if "holding_rate" not in given or {"unit_cost", "price_breaks"} & {*given}:
        return []
    if not key(label).startswith("unitprice") or headers.is_mapped(label):
        return []
    return [
        f"{label!r} is read as the selling price, but the holding rate needs the price that you "
        f'pay. If it is that, give --column "{label}=unit_cost"; if not, add a unit_cost.'
    ]


def refusal(place: str, problems: list[str]) -> InputError:
    if len(problems) == 1:
        return InputError(f"{place}: {problems[0]}")
    lines = "".join(f"\n- {problem}" for problem in problems)
    return InputError(f"{place}: there are {len(problems)} problems.{lines}")
