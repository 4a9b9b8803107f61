"""Builds an item table from the columns under one header."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from eoq_pyomo.files import header_report
from eoq_pyomo.files.buyer_words import OWN
from eoq_pyomo.files.columns import Figures
from eoq_pyomo.files.converted_columns import ConvertedColumns
from eoq_pyomo.files.defaults import fill
from eoq_pyomo.files.gathering import CheckedOptions, Gathered
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.plausibility import with_warnings
from eoq_pyomo.files.recognition import Recognised, recognise
from eoq_pyomo.files.remarks import Remarks
from eoq_pyomo.files.settings_above import check_above
from eoq_pyomo.files.term_columns import TermColumn, with_terms
from eoq_pyomo.files.term_headers import early_payment, find_terms, warn_of_unused
from eoq_pyomo.files.term_names import TERMS, owners
from eoq_pyomo.files.total_rows import without_totals
from eoq_pyomo.files.unapplied_units import warn_of_unapplied
from eoq_pyomo.files.units import NO_UNIT, Unit


def build_table(gathered: Gathered, options: CheckedOptions, plausible: bool) -> ItemTable:
    """With ``plausible``, figures that look wrong get a warning."""
    return _TableBuilder(gathered, options).table(plausible)


class _TableBuilder:
    """Problems of the header are collected from every step, so that one run lists them all."""

    def __init__(self, gathered: Gathered, options: CheckedOptions) -> None:
        self._gathered, self._options, self._grid = gathered, options, gathered.grid
        self._headers, self._remarks = options.headers, Remarks()
        self._problems = list(gathered.problems)
        self._found = self._recognise()
        read = self._read_columns()
        self._size = len(gathered.places)
        self._values = ConvertedColumns(read, self._size, options, self._remarks)
        self._converter = self._values.converter
        self._problems += self._values.problems
        self._terms = self._find_terms()
        self._terms += early_payment(read.get("credit_period"), self._terms)

    def _recognise(self) -> Recognised:
        gathered, headers = self._gathered, self._headers
        labels = {at: gathered.label(at) for at in gathered.others}
        exact = {*gathered.positions, *filter(None, map(headers.term, labels.values()))}
        labels = {at: text for at, text in labels.items() if not headers.is_settled(text)}
        apply_all = gathered.in_buyers_words or self._options.guess_columns
        found = recognise(labels, gathered.cells_at, headers, exact, apply_all)
        self._problems += found.problems
        for at, meaning in found.used.items():
            if meaning.name in ("name", *headers.parameters):
                gathered.read(at, meaning.name)
        return found

    def _read_columns(self) -> dict[str, Figures]:
        gathered, grid = self._gathered, self._grid
        if (mark := gathered.mark.settled()) is None:
            row, label, text = gathered.mark.doubt()
            place = f"{grid.unit} {gathered.places[row]}, column {label!r}"
            if not self._problems:
                raise gathered.mark.refusal(f"{grid.source}, {place}", text)
            self._problems.append(str(gathered.mark.refusal(place, text)))
        read = {name: column.figures(mark or ".") for name, column in gathered.parameters.items()}
        for name, figures in read.items():
            figures.stated, figures.as_typed = self._units_at(gathered.positions[name])
        return without_totals(gathered, read, self._headers, self._remarks)

    def _units_at(self, position: int) -> tuple[Unit, Unit]:
        """The unit of a column's header and of the row next to it: as applied, and as ignored."""
        label, beside = self._gathered.label(position), self._grid.units.get(position, NO_UNIT)
        if (given := self._headers.unit_given(label)) is not None:
            return given, NO_UNIT
        meaning = self._found.used.get(position)
        own = meaning.unit if meaning else self._headers.unit_stated(label)
        if own.periods and beside.periods and own.periods != beside.periods:
            self._problems.append(
                f"{label!r} and the row next to it differ in their unit of time; correct one."
            )
        unit = own.within(beside)
        if self._headers.is_mapped(label) and not self._options.time_unit:
            return Unit(currency=unit.currency, hint=True), unit
        return unit, NO_UNIT

    def _find_terms(self) -> list[TermColumn]:
        gathered, found = self._gathered, self._found
        for at, meaning in list(found.unused.items()) if self._converter.time_unit else ():
            if meaning.rank == OWN and meaning.name in TERMS:
                found.used[at] = found.unused.pop(at)
        present = {*gathered.positions, *self._options.defaults}
        terms = find_terms(gathered, found, self._headers, present, self._converter)
        for term in terms:
            if not term.refusal:
                term.stated, term.as_typed = self._units_at(term.position)
                if term.name == "service_level" and gathered.in_buyers_words:
                    term.stated = term.stated._replace(percent=True)
        return terms

    def _check_header(self) -> list[str]:
        """Raises every problem so far, or returns the notes on the header."""
        gathered, found, headers = self._gathered, self._found, self._headers
        given = {*gathered.positions, *(term.name for term in self._terms)}
        notes = header_report.readings(gathered, found, headers, self._converter.time_unit)
        self._problems += header_report.slips(gathered, found, headers, self._converter)
        stated = {*self._values.columns, *self._values.defaults}
        self._problems += header_report.price_in_doubt(gathered, stated, headers)
        above, problems = check_above(self._grid, given, self._options, gathered.in_buyers_words)
        needs_demand = not (headers.demand_is_set or headers.demand_is_optional)
        if needs_demand and not ("demand_base" in given or found.in_doubt):
            # With exact names alone, each row is told what it lacks.
            is_clear = bool(gathered.parameters or self._terms) and not found.used
            (notes if is_clear else self._problems).append(header_report.no_demand(gathered, given))
        if problems or self._problems:
            place = self._grid.header_place if self._problems else self._grid.source
            raise header_report.refusal(place, problems + self._problems)
        return notes + above

    def table(self, plausible: bool) -> ItemTable:
        gathered, grid, values = self._gathered, self._grid, self._values
        notes = self._check_header()
        notes += warn_of_unused(gathered, self._found.unused, self._converter, self._remarks)
        warn_of_unapplied(gathered, self._converter.time_unit, self._remarks)
        models = gathered.models or [self._options.model] * self._size
        strict = {name: value for name, value in values.defaults.items() if name not in TERMS}
        filled = fill(values.columns, models, strict, notes)
        # A model's own parameter under a term's name is read strictly only in that model's rows.
        unread = {
            name: {row: faults.pop(row) for row in list(faults) if models[row] not in owners(name)}
            for name, faults in values.faults.items()
            if name in TERMS
        }
        names = gathered.names or [""] * self._size
        if not all(names):
            places = gathered.places.tolist()
            names = [name or f"row {at}" for name, at in zip(names, places, strict=True)]
        table = ItemTable(
            names=names,
            models=models,
            columns=values.columns,
            labels={name: gathered.label(at) for name, at in gathered.positions.items()}
            | values.labels,
            filled=filled,
            unit=grid.unit,
            places=gathered.places,
            faults=self._row_faults(),
            extra=gathered.carried(),
            index=pd.RangeIndex(self._size) if gathered.frame is None else gathered.frame.index,
            notes=notes,
            time_unit=self._converter.time_unit,
            mark=gathered.mark,
        )
        # The terms come last, so that they have no say in how the other columns are read.
        table = with_terms(self._remarks.told_in(table), self._terms, unread, gathered.mark, values)
        table = with_warnings(table, values.timed) if plausible else table
        currencies, notes = self._converter.currencies, [*table.notes, *grid.notes()]
        if len(currencies) > 1:
            notes.append(f"The figures are in {' and '.join(currencies)}; none is converted.")
        return replace(table, notes=notes, currency=currencies[0] if len(currencies) == 1 else None)

    def _row_faults(self) -> dict[int, str]:
        unit, places = self._grid.unit, self._gathered.places
        faults: dict[int, str] = {}
        for name, column in self._values.faults.items():
            for row, cause in column.items():
                lead = f"{faults[row]} Also" if row in faults else f"{unit} {places[row]},"
                faults[row] = f"{lead} column {self._values.labels[name]!r}: {cause}"
        if self._grid.faults:
            for row, number in enumerate(places):
                if number in self._grid.faults:
                    faults[row] = f"{unit} {number}: {self._grid.faults[number]}"
        return faults
