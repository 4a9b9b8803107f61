"""One table from a file that may have several headers, each with its own columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, chain

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.gathering import CheckedOptions, Gathered
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.table_builder import build_table


def from_grids(grids: Iterable[Grid], options: CheckedOptions, plausible: bool) -> ItemTable:
    shown: dict[str, str] = {}
    blocks = [Gathered.of_grid(grid, options, shown) for grid in grids]
    source = blocks[0].grid.source
    limits.check_rows(source, sum(len(block.places) for block in blocks))
    filled = [block for block in blocks if len(block.places)]
    if not filled and options.headers.recognised(blocks[0].grid.header):
        raise _no_rows(blocks[0].grid)
    check_columns(blocks, options)
    tables = [build_table(block, options, plausible) for block in filled or blocks[:1]]
    if not any(map(len, tables)):
        raise _no_rows(blocks[0].grid)
    notes = []
    for block in blocks:
        if not len(block.places):
            notes += [f"{block.grid.header_place}: a header has no items.", *block.grid.notes()]
    if len(tables) == 1:
        return replace(tables[0], notes=tables[0].notes + notes)
    if len({table.time_unit for table in tables}) > 1:
        raise InputError(
            f"{source} has several headers, which do not give demand in one unit of time. "
            "Give --time-unit, for the bare figures and the results."
        )
    for block, table in zip(filled, tables, strict=True):
        place = block.grid.header_place.removeprefix(f"{source}, ")
        notes.append(f"The header in {place} has {len(table):,} item(s).")
        notes += [f"Under the header in {place}: {note}" for note in table.notes]
    return replace(_stacked(tables), notes=notes)


def _no_rows(grid: Grid) -> InputError:
    return InputError(" ".join([f"{grid.source} has a header but no rows.", *grid.notes()]))


def check_columns(blocks: list[Gathered], options: CheckedOptions) -> None:
    """A ``--column`` that names no column is a problem of the first header."""
    labels = [label for block in blocks for label in block.grid.header]
    first = next((block for block in blocks if len(block.places)), blocks[0])
    first.problems[:0] = options.headers.unmatched(labels)


def _stacked(tables: list[ItemTable]) -> ItemTable:
    starts = [0, *accumulate(map(len, tables))]

    def arrays(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        kinds = {name: values.dtype for part in parts for name, values in part.items()}
        blanks = {"f": np.nan, "b": False, "O": None}
        return {
            name: np.concatenate(
                [
                    part.get(name, np.full(len(table), blanks[kind.kind], dtype=kind))
                    for part, table in zip(parts, tables, strict=True)
                ]
            )
            for name, kind in kinds.items()
        }

    def by_row(parts: list[dict[int, str]]) -> dict[int, str]:
        pairs = zip(starts, parts, strict=False)
        return {start + row: text for start, part in pairs for row, text in part.items()}

    extra = pd.concat([table.extra for table in tables], ignore_index=True).astype(object)
    currencies = {table.currency for table in tables}
    current = [{} if table.current is None else {"": table.current} for table in tables]
    return replace(
        tables[0],
        names=list(chain.from_iterable(table.names for table in tables)),
        models=list(chain.from_iterable(table.models for table in tables)),
        columns=arrays([table.columns for table in tables]),
        labels={name: label for table in reversed(tables) for name, label in table.labels.items()},
        filled=arrays([table.filled for table in tables]),
        places=tables[0].places.append([table.places for table in tables[1:]]),
        faults=by_row([table.faults for table in tables]),
        extra=extra.where(extra.notna(), None),
        index=pd.RangeIndex(starts[-1]),
        remarks=by_row([table.remarks for table in tables]),
        applied=frozenset().union(*(table.applied for table in tables)),
        current=arrays(current).get(""),
        currency=currencies.pop() if len(currencies) == 1 else None,
    )
