"""Reads what a paper claims from the columns that an item table carries beside its parameters."""

from __future__ import annotations

import difflib
import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.numerals import MARKS, DecimalMark, is_number, readings
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.parameters import Values
from eoq_pyomo.studies.auditing.figures import Figure, read_figure

FIGURES = ("T", "t1", "Q", "objective", "curvature")
PRINTED = tuple(f"printed_{name}" for name in FIGURES)
LABELS = ("paper", "source", "row", "claim", "case")
_KINDS = ("optimum", "stationary")
_FIELDS = {key(name): name for name in (*LABELS, *PRINTED)}


@dataclass
class Claim:
    """One printed policy. With a ``fault`` it cannot be checked, and may lack the rest."""

    place: str
    texts: dict[str, str]
    """The labels, and the figures as printed."""
    extra: dict[Any, Any]
    figures: dict[str, Figure] = field(default_factory=dict)
    item: tuple[Model, Values] | None = None
    fault: str = ""
    remark: str = ""
    """What was left out of the item."""

    @property
    def stationary(self) -> bool:
        return self.texts["claim"] == "stationary"

    @property
    def policy(self) -> tuple[float, float]:
        """The printed t1 and T."""
        return self.figures.get("t1", self.figures["T"]).value, self.figures["T"].value

    def refusal(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place}, column {column!r}: {cause}")


def read_claims(table: ItemTable, decimal: str | None, usual_mark: str | None) -> list[Claim]:
    """A claim for each row. ``usual_mark`` settles ``1.200`` where no figure speaks against it."""
    headers = _headers(list(table.extra.columns))
    mark, claims, as_numbers = DecimalMark(decimal, usual_mark), [], []
    for row, cells in enumerate(table.extra.astype(object).to_dict("records")):
        place = f"{table.unit} {table.places[row]}"
        own = {name: cells.pop(header) for name, header in headers.items()}
        own = {name: cell for name, cell in own.items() if pd.isna(cell) is not True}
        texts = {name: as_text(own.get(name)) for name in _FIELDS.values()}
        texts["paper"] = texts["paper"] or table.models[row]
        texts["source"] = texts["source"] or table.names[row]
        texts["claim"] = texts["claim"].lower() or "optimum"
        claims.append(Claim(place, texts, cells))
        for name in PRINTED:
            if isinstance(own.get(name), str):
                mark.weigh(texts[name], row, name)
            elif is_number(texts[name]):
                as_numbers.append((row, name))

    settled = mark.settled()
    if settled is None:
        row, name, text = mark.doubt()
        raise mark.refusal(f"{claims[row].place}, column {name!r}", text)
    if as_numbers:
        row, name = as_numbers[0]
        warnings.warn(
            f"Printed figures are stored as numbers, the first in {claims[row].place}, column "
            f"{name!r}. Any trailing zeros are lost, and 0.12 is checked less strictly than "
            "0.120. Store them as text.",
            stacklevel=3,
        )
    numbers = set(as_numbers)
    for row, (claim, outcome) in enumerate(zip(claims, table.checked(), strict=True)):
        if isinstance(outcome, str):
            claim.fault = outcome
            continue
        claim.item, claim.remark = outcome, table.remarks.get(row, "")
        try:
            for name in PRINTED:
                _add_figure(claim, name, "." if (row, name) in numbers else decimal, settled)
            _check(claim, shortages="shortage_cost" in outcome[1])
        except InputError as error:
            claim.fault = str(error)
    return claims


def _headers(others: list[Any]) -> dict[str, Any]:
    """The header of each field. A near miss is refused: its figures would go unchecked."""
    found: dict[str, Any] = {}
    for header in others:
        if key(header) in _FIELDS and found.setdefault(_FIELDS[key(header)], header) != header:
            raise InputError(f"Two columns give {_FIELDS[key(header)]}. Remove or rename one.")
    labels = [name for name in LABELS if name not in found]
    bare = [key(name) for name in FIGURES if f"printed_{name}" not in found]
    for header in others:
        typed = key(header)
        if typed in _FIELDS:
            continue
        near = difflib.get_close_matches(typed, labels, n=1, cutoff=0.8)
        if near:
            raise InputError(
                f"The header {header!r} is not known. Did you mean {near[0]!r}? "
                "Correct it, or give the column a different name."
            )
        if difflib.get_close_matches(typed[:7], ["printed"], cutoff=0.7) or typed in bare:
            raise InputError(
                f"The column {header!r} would go unchecked. The printed figures are "
                f"{', '.join(PRINTED)}: use one of these names, or one unlike them."
            )
    if "printed_T" not in found:
        raise InputError(
            "There is no column printed_T. An audit needs the figures that the paper prints: "
            f"printed_T, and any of {', '.join(PRINTED[1:])}."
        )
    return found


def _add_figure(claim: Claim, column: str, given: str | None, settled: str) -> None:
    if not (text := claim.texts[column]):
        return
    figure = read_figure(text, given or settled)
    if figure is None:
        raise claim.refusal(column, f"{text[:60]!r} is not a decimal number.")
    if given and math.isnan(readings(text)[MARKS.index(given)]):
        raise claim.refusal(column, f"{text[:60]!r} is not a number with --decimal {given}")
    claim.figures[column.removeprefix("printed_")] = figure


def _check(claim: Claim, shortages: bool) -> None:
    if (kind := claim.texts["claim"]) not in _KINDS:
        cause = f"{kind!r} must be 'optimum' or 'stationary'.{did_you_mean(kind, _KINDS)}"
        raise claim.refusal("claim", cause)
    if claim.stationary and not claim.texts["case"]:
        raise claim.refusal("case", "a stationary point needs the case that it belongs to.")
    if "T" not in claim.figures:
        raise claim.refusal("printed_T", "the cycle length is required.")
    if shortages and "t1" not in claim.figures:
        raise claim.refusal("printed_t1", "this item allows shortages, so t1 is required.")
    if shortages and "curvature" in claim.figures:
        raise claim.refusal("printed_curvature", "with shortages the curvature is not one number.")
    t1, T = claim.policy
    if not shortages and t1 != T:
        raise claim.refusal("printed_t1", "this item has no shortage_cost, so t1 must equal T.")
