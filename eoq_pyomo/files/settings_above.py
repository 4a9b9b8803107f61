"""Finds settings such as ``interest_charged, 15%`` that would be skipped as titles."""

from __future__ import annotations

from collections.abc import Collection

from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.gathering import CheckedOptions
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import OTHER_SPELLING, key
from eoq_pyomo.files.term_names import TERMS
from eoq_pyomo.files.units import split_cell
from eoq_pyomo.models import MODELS


def check_above(
    grid: Grid, given: Collection[str], options: CheckedOptions, in_buyers_words: bool
) -> tuple[list[str], list[str]]:
    """A note for each term that stands outside the table, and a problem for anything else."""
    headers, notes, problems = options.headers, [], []
    for number, cells in grid.above:
        label, value, *_ = [*filter(None, map(as_text, cells)), "", ""]
        name, is_figure = headers.field(label) or headers.term(label), split_cell(value) is not None
        if not name and in_buyers_words and len(meanings := headers.meanings(label)) == 1:
            name = meanings[0].name
            if meanings[0].unit.periods or (meanings[0].unit.percent and "%" not in value):
                value = "VALUE WITH ITS UNIT"
        if not value or not name or {name, OTHER_SPELLING.get(name)} & {*given, *options.defaults}:
            continue
        if name in headers.parameters and is_figure:
            flag = f'--set "{name}={value}"'
        elif name == "model" and key(value) in set(map(key, MODELS)) - {key(options.model)}:
            flag = f'--model "{value}"'
        else:
            if name in TERMS:
                value = value if is_figure else "NUMBER"
                notes.append(
                    f"{grid.source}: {name} stands above the items, where nothing is read, and was "
                    f'left out. Give --set "{name}={value}", or make it a column.'
                )
            continue
        problems.append(
            f"{grid.unit} {number}: {name} stands outside the table, where nothing "
            f"is read. Give {flag}, or make it a column."
        )
    return notes, problems
