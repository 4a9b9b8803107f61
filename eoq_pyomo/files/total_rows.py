"""Takes the totals out of a table's columns."""

from __future__ import annotations

from itertools import compress

import numpy as np

from eoq_pyomo.files.cell_text import as_text, texts_of
from eoq_pyomo.files.columns import Figures, NumberColumn
from eoq_pyomo.files.gathering import Gathered
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.remarks import Remarks
from eoq_pyomo.files.totals import candidates, find_totals


def without_totals(
    gathered: Gathered, read: dict[str, Figures], remarks: Remarks
) -> dict[str, Figures]:
    """``read`` less the totals, which leave ``gathered`` too. A DataFrame keeps all its rows."""
    size, grid, is_file = len(gathered.places), gathered.grid, gathered.frame is None
    labels = [gathered.names or [""] * size, *([gathered.models] if gathered.models else [])]
    labels += [texts_of(cells) for cells in gathered.others.values() if is_file]
    if not size or not (called := candidates(labels)):
        return read
    figures = [each.values for each in read.values() if each.values.dtype != object]
    # The other columns speak only for a row that has no parameter.
    has_own = [row for row in called if not all(np.isnan(values[row]) for values in figures)]
    for position in gathered.others if len(has_own) < len(called) else ():
        column = NumberColumn("", "", DecimalMark(gathered.mark.given))
        column.add(gathered.cells_at(position))
        figures.append(column.values(gathered.mark.settled() or "."))
        figures[-1][has_own] = np.nan
    headings = [
        (int(np.searchsorted(gathered.places, number)), " ".join(map(as_text, cells)))
        for kind, (number, cells) in grid.skipped
        if kind == "heading"
    ]
    demand = read["demand_base"].values if "demand_base" in read else None
    totals = find_totals(called, np.array(figures).reshape(-1, size), demand, labels, headings)
    keep = np.ones(size, dtype=bool)
    keep[totals.certain if is_file else []] = False
    for row in totals.doubtful + ([] if is_file else totals.certain):
        if called[row]:
            cause = "it is planned as an item. If it adds up other rows, remove it."
            detail = f"{called[row]!r} is planned as an item. If it adds up other rows, remove it."
            remarks.warn(int(keep[:row].sum()), "A row may be a total", cause, detail)
    if keep.all():
        return read
    grid.skipped += [("total", (gathered.places[row], [called[row]])) for row in totals.certain]
    gathered.places = gathered.places[keep]
    gathered.names = list(compress(gathered.names, keep))
    gathered.models = list(compress(gathered.models, keep))
    gathered.others = {at: list(compress(cells, keep)) for at, cells in gathered.others.items()}
    return {name: each.only(keep) for name, each in read.items()}
