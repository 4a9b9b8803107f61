"""Tells the user how a header was read, or all that is wrong with it."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.conversion import Converter
from eoq_pyomo.files.dimensions import AS_SHARE
from eoq_pyomo.files.gathering import Gathered
from eoq_pyomo.files.headers import Headers, listed
from eoq_pyomo.files.recognition import Recognised
from eoq_pyomo.files.units import NO_UNIT, unit_words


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
    return (
        f"no column {lack}; the headers are {listed(texts) or 'missing'}. Use names such as "
        'demand_base, or map yours with --column "HEADER=demand_base".'
        + did_you_mean("demand", texts)
    )


def refusal(place: str, problems: list[str]) -> InputError:
    if len(problems) == 1:
        return InputError(f"{place}: {problems[0]}")
    lines = "".join(f"\n- {problem}" for problem in problems)
    return InputError(f"{place}: there are {len(problems)} problems.{lines}")
