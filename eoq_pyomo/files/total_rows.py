"""Takes the totals, and settings under the table, out of a table's columns."""

from __future__ import annotations

from itertools import compress

import numpy as np

from eoq_pyomo.files.cell_text import as_text, texts_of
from eoq_pyomo.files.columns import Figures, NumberColumn
from eoq_pyomo.files.gathering import Gathered
from eoq_pyomo.files.grid import Row
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.remarks import Remarks
from eoq_pyomo.files.totals import Totals, add_up_unlabelled, candidates, find_totals
from eoq_pyomo.files.units import words_of

_LAST_ROWS = 10


def without_totals(
    gathered: Gathered, read: dict[str, Figures], headers: Headers, remarks: Remarks
) -> dict[str, Figures]:
    """``read`` less those rows, which leave ``gathered`` too. A DataFrame keeps all its rows."""
    size, grid, is_file = len(gathered.places), gathered.grid, gathered.frame is None
    if not size:
        return read
    names = gathered.names or [""] * size
    labels = [names, *([gathered.models] if gathered.models else [])]
    labels += [texts_of(cells) for cells in gathered.others.values() if is_file]
    numeric = [each.values for each in read.values() if each.values.dtype != object]
    figures, called = np.array(numeric).reshape(-1, size), candidates(labels)
    totals = _totals(gathered, read, figures, labels, called) if called else Totals([], [])
    keep = np.ones(size, dtype=bool)
    if is_file:
        settings = _settings_below(gathered, figures, headers)
        keep[[*totals.certain, *settings]] = False
        grid.skipped += [("total", (gathered.places[r], [called[r]])) for r in totals.certain]
        grid.skipped += [("footer", row) for row in settings.values()]
        grid.above = [*grid.above, *settings.values()]
    items = np.flatnonzero(keep)
    doubtful = {
        *totals.doubtful,
        *totals.certain,
        *items[add_up_unlabelled(figures[:, keep])].tolist(),
    }
    for row in sorted(row for row in doubtful if keep[row]):
        cause = "is planned as an item. If it adds up other rows, remove it."
        label = called.get(row) or names[row]
        place = int(np.searchsorted(items, row))
        remarks.warn(
            place, "A row may be a total", cause, f"{repr(label) if label else 'it'} {cause}"
        )
    if keep.all():
        return read
    gathered.places = gathered.places[keep]
    gathered.names = list(compress(gathered.names, keep))
    gathered.models = list(compress(gathered.models, keep))
    gathered.others = {at: list(compress(cells, keep)) for at, cells in gathered.others.items()}
    return {name: each.only(keep) for name, each in read.items()}


def _totals(
    gathered: Gathered,
    read: dict[str, Figures],
    figures: np.ndarray,
    labels: list[list[str]],
    called: dict[int, str],
) -> Totals:
    # The other columns speak only for a row that has no parameter.
    has_own = [row for row in called if not np.isnan(figures[:, row]).all()]
    for position in gathered.others if len(has_own) < len(called) else ():
        column = NumberColumn("", "", DecimalMark(gathered.mark.given))
        column.add(gathered.cells_at(position))
        figures = np.vstack([figures, column.values(gathered.mark.settled() or ".")])
        figures[-1, has_own] = np.nan
    headings = [
        (int(np.searchsorted(gathered.places, number)), " ".join(map(as_text, cells)))
        for kind, (number, cells) in gathered.grid.skipped
        if kind == "heading"
    ]
    demand = read["demand_base"].values if "demand_base" in read else None
    return find_totals(called, figures, demand, labels, headings)


def _settings_below(gathered: Gathered, figures: np.ndarray, headers: Headers) -> dict[int, Row]:
    """The last rows that have a parameter's name and one figure, such as "Ordering cost, 75"."""
    found = {}
    for row in range(len(gathered.names))[-_LAST_ROWS:]:
        name, given = gathered.names[row], figures[~np.isnan(figures[:, row]), row]
        is_parameter = len(words_of(name)) > 1 and headers.holds_figures(name)
        if len(given) == 1 and (is_parameter or name.lower() == "page"):
            found[row] = gathered.places[row], [name, f"{given[0]:.12g}"]
    return found
