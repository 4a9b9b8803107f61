"""Takes out of each row the purchasing terms that do not go with the rest of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.remarks import Remarks, source_of
from eoq_pyomo.item.definition import MODELS, Model
from eoq_pyomo.item.parameters import PURCHASING
from eoq_pyomo.item.validation import PURCHASING_NEEDS, validate


def without_conflicts(table: ItemTable) -> ItemTable:
    """The table less each term that ``validate`` blames, with remarks and notes that say so."""
    terms = {name: table.columns[name].copy() for name in table.columns if name in PURCHASING}
    if not terms:
        return table
    remarks = Remarks()
    suspects = np.array(list(table.checked_in_bulk()[1]), dtype=int)
    for row, given in zip(suspects.tolist(), table.given(suspects), strict=True):
        model = MODELS.get(table.models[row])
        if model is None or row in table.faults:
            continue
        while not model.purchasing.isdisjoint(given):
            try:
                validate(model, given, table.share(row))
                break
            except InputError as error:
                blamed, detail = error.parameters, str(error)
            if not (names := _to_drop(table, row, model, given, blamed)):
                break
            for name in names:
                del given[name]
                terms[name][row] = float("nan")
                source = source_of(table, name, row)
                # The values stand before the colon, and the reason after it.
                remarks.left_out(row, source, detail.partition(": ")[2], detail)
    return remarks.told_in(replace(table, columns=table.columns | terms))


def _to_drop(
    table: ItemTable, row: int, model: Model, given: dict[str, Any], blamed: tuple[str, ...]
) -> list[str]:
    """A value of ``--set`` was asked for, so it goes only when its partner has gone."""
    terms = [name for name in blamed if name in model.purchasing and name in given]
    return [name for name in terms if not table.was_set(name, row)] or [
        name for name in terms if any(map(given.keys().isdisjoint, PURCHASING_NEEDS.get(name, ())))
    ]
