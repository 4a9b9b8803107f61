"""Gathers the cells of a DataFrame, or of a file's grid, into columns."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import as_text, texts_of, whole
from eoq_pyomo.files.columns import NumberColumn, WordColumn, model_names
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.units import Unit
from eoq_pyomo.models import MODELS

_BATCH = 2048


@dataclass
class CheckedOptions:
    """The user's choices, already checked, and the notes gathered for the user."""

    headers: Headers
    model: str
    defaults: dict[str, Any]
    default_units: dict[str, Unit]
    decimal: str | None
    time_unit: str | None
    guess_columns: bool
    notes: list[str] = field(default_factory=list)


class Gathered:
    """The columns under one header. Those of exact names are read as they come, to save memory."""

    def __init__(self, grid: Grid, options: CheckedOptions, shown: dict[str, str]) -> None:
        self.grid, self._options = grid, options
        self.mark = DecimalMark(options.decimal, grid.usual_mark, shown)
        self.positions, self.problems = options.headers.assign(grid.header)
        is_ours = "demand_base" in self.positions or options.headers.demand_is_set
        is_ours |= options.headers.demand_is_optional and "order_cost" in self.positions
        self.in_buyers_words = not is_ours
        self.names: list[str] = []
        self.models: list[str] = []
        self.parameters: dict[str, NumberColumn | WordColumn] = {}
        self.places = pd.Index([])
        self.frame: pd.DataFrame | None = None
        """The user's DataFrame, if the items came as one."""
        self.others: dict[int, Any] = {}
        """By position, the cells of the columns that are not read yet, as a list or a Series."""
        # To a buyer, Model and Discount are mostly something else: their cells must tell.
        self._unsure = {
            name: self.positions.pop(name)
            for name in ("model", "discount", "goal")
            if self.in_buyers_words
            and name in self.positions
            and not options.headers.is_mapped(grid.header[self.positions[name]])
        }

    def label(self, position: int) -> str:
        return " ".join(as_text(self.grid.header[position]).split())

    def cells_at(self, position: int) -> Any:
        """One of the other columns, as an array if it is all numbers."""
        cells = self.others[position]
        if not isinstance(cells, pd.Series):
            return cells
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(dtype=float, na_value=np.nan)
        return cells_of(cells)

    def read(self, position: int, name: str) -> None:
        """Read one of the other columns as a name, a model or a parameter."""
        cells = self.others[position]
        self.positions[name] = position
        numeric = (
            name in self._options.headers.parameters
            and self._options.headers.parameters[name].numeric
        )
        self._add(
            name,
            cells_of(cells)
            if isinstance(cells, pd.Series) and not numeric
            else self.cells_at(position),
        )
        del self.others[position]

    def _add(self, name: str, cells: Any) -> None:
        if name == "name":
            self.names += texts_of(cells)
        elif name == "model":
            self.models += model_names(cells, self._options.model, MODELS)
        else:
            if name not in self.parameters:
                parameter, label = (
                    self._options.headers.parameters[name],
                    self.label(self.positions[name]),
                )
                self.parameters[name] = (
                    NumberColumn(name, label, self.mark)
                    if parameter.numeric
                    else WordColumn(name, label, self.mark)
                )
            self.parameters[name].add(cells)

    def _settle_words(self) -> None:
        for name, position in self._unsure.items():
            if self._options.headers.could_hold(name, self.cells_at(position)):
                self.read(position, name)

    @classmethod
    def of_grid(cls, grid: Grid, options: CheckedOptions, shown: dict[str, str]) -> Gathered:
        """``shown`` is what the file has shown so far of its decimal mark."""
        self = cls(grid, options, shown)
        self.others = {
            at: [] for at in range(len(grid.header)) if at not in self.positions.values()
        }
        places: list[int] = []
        while batch := list(islice(grid.rows, _BATCH)):
            numbers, rows = zip(*batch, strict=True)
            places += numbers
            limits.check_rows(grid.source, len(places))
            limits.check_cells(grid.source, len(places) * len(grid.header))
            columns = list(zip(*rows, strict=True))
            for name, position in self.positions.items():
                self._add(name, columns[position])
            for position, cells in self.others.items():
                cells += columns[position]
        self.places = pd.Index(places)
        self._settle_words()
        return self

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, options: CheckedOptions) -> Gathered:
        source = "The DataFrame"
        limits.check_rows(source, len(frame))
        header = list(frame.columns)
        data = [frame.iloc[:, position] for position in range(len(header))]
        for level, label in enumerate(frame.index.names):
            names = options.headers.recognised([label])
            if names and (
                options.headers.named([label]) - options.headers.named(header)
                or names - options.headers.recognised(header)
            ):
                header.append(label)
                data.append(pd.Series(frame.index.get_level_values(level)))
        self = cls(Grid(source, "row", header, source, iter(()), "."), options, {})
        self.frame, self.places, self.others = frame, frame.index, dict(enumerate(data))
        for name, position in list(self.positions.items()):
            self.read(position, name)
        self._settle_words()
        return self

    def carried(self) -> pd.DataFrame:
        """The user's other columns, as they go into the result."""
        header = self.grid.header
        kept = [at for at in self.others if not self._options.headers.renames(header[at])]
        if self.frame is not None:
            kept = [at for at in kept if at < self.frame.shape[1]]
            extra = self.frame.iloc[:, kept].reset_index(drop=True)
            extra.columns = _distinct([header[at] for at in kept])
            return extra
        kept = [at for at in kept if as_text(header[at]) or any(map(as_text, self.others[at]))]
        labels = _distinct([as_text(header[at]) or f"column {at + 1}" for at in kept])
        columns = (
            pd.Series(
                [None if cell == "" else whole(cell) for cell in self.others[at]], dtype=object
            )
            for at in kept
        )
        return pd.DataFrame(
            dict(zip(labels, columns, strict=True)), index=pd.RangeIndex(len(self.places))
        )


def cells_of(column: pd.Series) -> list[Any]:
    cells = column.astype(object).to_numpy(copy=True)
    cells[column.isna().to_numpy()] = None
    return cells.tolist()


def _distinct(labels: list[Any]) -> list[Any]:
    result: dict[Any, None] = {}
    for label in labels:
        unique, count = label, 1
        while unique in result or (count > 1 and unique in labels):
            count += 1
            unique = f"{label}_{count}"
        result[unique] = None
    return list(result)
