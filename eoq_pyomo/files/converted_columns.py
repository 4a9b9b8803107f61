"""A table's parameters, from its columns and from ``--set``, in the table's own units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from eoq_pyomo.files.columns import Figures
from eoq_pyomo.files.conversion import Converter
from eoq_pyomo.files.dimensions import AS_SHARE
from eoq_pyomo.files.gathering import CheckedOptions
from eoq_pyomo.files.remarks import Remarks, column_source


class ConvertedColumns:
    """``faults`` has each column's by row; ``timed`` the rows that state their unit of time."""

    def __init__(
        self, read: Mapping[str, Figures], size: int, options: CheckedOptions, remarks: Remarks
    ) -> None:
        self._size, self._remarks = size, remarks
        self.columns = {name: figures.values for name, figures in read.items()}
        self.labels = {name: figures.label for name, figures in read.items()}
        self.faults = {name: figures.faults for name, figures in read.items()}
        self.defaults: dict[str, Any] = dict(options.defaults)
        self.timed: dict[str, np.ndarray] = {}
        self.problems: list[str] = []

        numeric = {name: each for name, each in read.items() if each.values.dtype != object}
        flags = {
            name: Figures(name, f"--set {name}", np.full(size, value), is_flag=True)
            for name, value in options.defaults.items()
            if isinstance(value, float)
        }
        for name, unit in options.default_units.items():
            flags[name].units, flags[name].codes = [unit], np.zeros(size, int)
        parameters = options.headers.all_parameters
        self.converter = Converter(parameters, flags | numeric, size, options.time_unit)
        self._shape = self.defaults.get("deterioration_shape", 1.0)
        if (shape := self.columns.get("deterioration_shape")) is not None:
            self._shape = np.where(np.isnan(shape), self._shape, shape)

        shares = {name: self._convert_column(figures) for name, figures in numeric.items()}
        for name, rows in shares.items():
            if rows.any():
                self._move_to_share(name, rows)
        for figures in flags.values():
            self._convert_flag(figures)

    def _convert_column(self, figures: Figures) -> np.ndarray:
        name, source = figures.name, column_source(figures.label)
        done = self.converter.convert(figures, self._shape)
        self.problems += [f"{source}: {done.problem}"] if done.problem else []
        self.columns[name], self.timed[name] = done.values, done.timed
        self.faults[name] |= done.faults
        self._remarks.warn_rows(source, done.warnings)
        for row, warning in figures.doubts.items():
            self._remarks.warn(row, source, "doubt", warning)
        return done.as_share

    def _convert_flag(self, figures: Figures) -> None:
        name, done = figures.name, self.converter.convert(figures, self._shape)
        self.problems += [f"{figures.label}: {done.problem}"] if done.problem else []
        same = len(done.values) and done.values.min() == done.values.max()
        self.defaults[name] = float(done.values[0]) if same else done.values
        blank = np.isnan(self.columns.get(name, np.nan))
        self.timed[name] = self.timed.get(name, np.False_) | (done.timed & blank)

    def _move_to_share(self, name: str, rows: np.ndarray) -> None:
        share, source = AS_SHARE[name], column_source(self.labels[name])
        others = self.columns.get(share, np.full(self._size, np.nan))
        for row in np.flatnonzero(rows & (others > 0)).tolist():
            self.faults[name][row] = f"a percentage is read as {share}, which the row gives too."
        cause = f"a percentage is not money, so it is read as {share}."
        self._remarks.warn_rows(source, [(rows & ~(others > 0), cause)])
        self.columns[share] = np.where(rows, self.columns[name], others)
        self.columns[name] = np.where(rows, np.nan, self.columns[name])
        self.labels.setdefault(share, self.labels[name])
