"""Finds the purchasing terms among the columns that are no other parameter."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from eoq_pyomo.files.buyer_words import Meaning
from eoq_pyomo.files.columns import Figures, NumberColumn, filled_rows
from eoq_pyomo.files.conversion import Converter
from eoq_pyomo.files.gathering import Gathered
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.recognition import Recognised
from eoq_pyomo.files.remarks import Remarks, column_source
from eoq_pyomo.files.term_columns import TermColumn
from eoq_pyomo.files.units import DAYS, NO_UNIT


def find_terms(
    gathered: Gathered,
    others: Recognised,
    headers: Headers,
    present: Collection[str],
    converter: Converter,
) -> list[TermColumn]:
    """The columns that name a term, are recognised as one, or nearly name one."""
    recognised = {at: meaning.name for at, meaning in others.used.items()}
    skip = {*others.unused, *others.in_doubt}
    labels = {at: gathered.label(at) for at in gathered.others if at not in skip}
    named: dict[str, list[int]] = {}
    for at, label in labels.items():
        if name := recognised.get(at) or headers.term(label):
            named.setdefault(name, []).append(at)
    found = []
    for name, positions in named.items():
        chosen = [at for at in positions if headers.renames(labels[at])] or positions
        for at in positions:
            refusal = ""
            if chosen != [at]:
                numbers = " and ".join(str(each + 1) for each in positions)
                refusal = f"columns {numbers} each give {name}. Remove or rename one."
            found.append(TermColumn(name, labels[at], gathered.cells_at(at), refusal, at))
    for at, label in labels.items():
        name = None if at in recognised else headers.near_term(label, {*present, *named})
        if name and headers.could_hold(name, cells := gathered.cells_at(at)):
            flag = converter.column_flag(label, name, headers.unit_stated(label))
            found.append(
                TermColumn(name, label, cells, f"it is no parameter. To use it, give {flag}.")
            )
    return found


def early_payment(credit: Figures | None, others: list[TermColumn]) -> list[TermColumn]:
    """The two terms in a credit period such as "2/10 net 30"."""
    if credit is None or not credit.early:
        return []
    cells = np.full((2, len(credit.values)), np.nan)
    cells[:, list(credit.early)] = np.array(list(credit.early.values())).T
    names = {"early_payment_discount": NO_UNIT, "early_payment_period": DAYS}
    if any(term.name in names and len(filled_rows(term.cells)) for term in others):
        refusal = "its discount for paying early, as that has columns of its own."
        return [TermColumn("early_payment_discount", credit.label, cells[0], refusal)]
    return [
        TermColumn(name, credit.label, column, stated=unit)
        for (name, unit), column in zip(names.items(), cells, strict=True)
    ]


def warn_of_unused(
    gathered: Gathered, unused: Mapping[int, Meaning], converter: Converter, remarks: Remarks
) -> list[str]:
    """Warn of each column in a buyer's words that is not applied. A name gets only a note."""
    notes = []
    for at, meaning in sorted(unused.items()):
        label, cells, unit = gathered.label(at), gathered.cells_at(at), meaning.unit
        if meaning.name != "name":
            column = NumberColumn(meaning.name, label, DecimalMark())
            column.add(cells)
            unit = next((each for each in column.figures(".").units if each.periods), unit)
        flag = converter.column_flag(label, meaning.name, unit)
        cause = (
            f"it looks like {meaning.name}. Give {flag} to use it, or --guess-columns for all such."
        )
        if meaning.name == "name":
            notes.append(f"{column_source(label)} was left out: {cause}")
            continue
        for row in filled_rows(cells):
            remarks.left_out(row, column_source(label), cause)
    return notes
