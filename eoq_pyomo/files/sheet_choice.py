"""The grids of the sheet of a workbook that holds the items."""

from __future__ import annotations

from collections.abc import Iterator

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.gathering import CheckedOptions
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.files.layout import Layout
from eoq_pyomo.files.side_headers import LIMITS, SUPPLIERS, SideHeaders
from eoq_pyomo.files.sources import Source
from eoq_pyomo.files.workbooks.book import Book


def read_workbook(
    source: Source, book: Book, options: CheckedOptions, sheet: str | int | None
) -> Iterator[Grid]:
    names = book.visible if sheet is None else [_named(sheet, book.names, source.name)]
    sheets = {name: each for name in names if (each := source.layout(name, options.headers))}
    candidates = {
        name: each
        for name, each in sheets.items()
        if name not in source.taken
        and (
            "demand_base" in options.headers.recognised(each.header)
            or not _is_side_table(source, name)
        )
    }
    chosen = _with_items(candidates or sheets, source.name, options, sheet)
    if others := [name for name in sheets if name != chosen and name not in source.taken]:
        options.notes.append(f"Sheet {chosen!r} was read, and not {listed(others)}.")
    return sheets[chosen].grids()


def has_columns(source: Source, sheet: str, headers: SideHeaders) -> bool:
    """Whether a sheet has the headers of the suppliers, the limits or a forecast."""
    layout = source.layout(sheet, headers)
    return layout is not None and bool(headers.fits(layout.header))


def _is_side_table(source: Source, sheet: str) -> bool:
    return any(
        key(sheet) == headers.table and has_columns(source, sheet, headers)
        for headers in (SUPPLIERS, LIMITS)
    )


def _named(sheet: str | int, names: list[str], source: str) -> str:
    if str(sheet) in names:
        return str(sheet)
    alike = [name for name in names if key(name) == key(sheet)]
    if len(alike) == 1:
        return alike[0]
    raise InputError(
        f"{source} has no sheet {sheet!r}; give --sheet one of {listed(names)}."
        + did_you_mean(sheet, names)
    )


def _with_items(
    sheets: dict[str, Layout], source: str, options: CheckedOptions, sheet: str | int | None
) -> str:
    """Exact names come before a buyer's words, and a sheet that can be solved before a list."""
    if not sheets:
        raise InputError(f"{source}{'' if sheet is None else f', sheet {sheet!r},'} is empty.")
    headers = options.headers
    exact = {name: headers.named(each.header) for name, each in sheets.items()}
    found = {name: names & headers.parameters.keys() for name, names in exact.items()}
    if not headers.demand_is_set and not any("demand_base" in names for names in found.values()):
        found = {name: headers.recognised(each.header) - {"name"} for name, each in sheets.items()}
        with_demand = {name: names for name, names in found.items() if "demand_base" in names}
        found = with_demand or found
    most = max(map(len, found.values()))
    likely = [
        name
        for name, names in found.items()
        if len(names) > 1
        or ("demand_base" in names and (most == 1 or "order_cost" in headers.set_names))
    ]
    if len(likely) > 1:
        raise InputError(
            f"{source} has items on several sheets: {listed(likely)}. Choose one with --sheet."
        )
    return max(likely or found, key=lambda name: (len(found[name]), len(exact[name])))
