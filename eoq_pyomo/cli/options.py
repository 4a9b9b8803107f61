"""The arguments that several commands share, and reading the item file that they name."""

from __future__ import annotations

from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from eoq_pyomo.cli.output import say
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.errors import InputError

if TYPE_CHECKING:
    from eoq_pyomo.files.item_table import ItemTable


class Formats(str, Enum):
    table = "table"
    csv = "csv"
    json = "json"


File = Annotated[
    str | None,
    Argument(metavar="FILE", help="Items: CSV, TSV, xlsx or JSON, or - for standard input."),
]
Example = Annotated[bool, Option("--example", help="Use the papers' 13 examples for FILE.")]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write here: .csv, .tsv, .xlsx or .json."),
]
Format = Annotated[
    Formats | None, Option("--format", help="Default: table, or what the extension of -o says.")
]
Model = Annotated[
    str | None, Option("--model", metavar="MODEL", help="The model of rows that name none.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Fill a parameter where the file leaves it out."),
]
Column = Annotated[
    list[str] | None,
    Option("--column", metavar="HEADER=NAME", help="Read one of your columns as a parameter."),
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet of an xlsx file.")]
Decimal = Annotated[
    str | None, Option("--decimal", metavar=".|,", help="The file's decimal mark, if unclear.")
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The file's encoding, such as cp1251.")
]
Solver = Annotated[str, Option("--solver", metavar="NAME", help="One that `eoq solvers` lists.")]
Starts = Annotated[int, Option("--starts", help="Starting points in each regime.")]
Seed = Annotated[int, Option("--seed", help="Seed of the starting points.")]


def pairs(flag: str, entries: list[str] | None) -> dict[str, str]:
    """The LEFT=RIGHT arguments of a flag that may be repeated."""
    found: dict[str, str] = {}
    for entry in entries or []:
        left, equals, right = (part.strip() for part in entry.rpartition("="))
        if not equals or not left:
            raise InputError(f"{flag} {entry!r} needs the form name=value.")
        if found.setdefault(left, right) != right:
            raise InputError(f"{flag} gives {left!r} twice: {found[left]!r} and {right!r}.")
    return found


def read_file(
    file: str | None,
    example: bool,
    model: str | None,
    set_: list[str] | None,
    column: list[str] | None,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> ItemTable:
    """The items that a command's arguments name. Remarks on the file go to standard error."""
    from dataclasses import replace

    from eoq_pyomo.files.reading import read_items

    if (file is None) != example:
        raise InputError("Give a FILE of items, or --example, but not both.")
    table = read_items(
        file or data_path("examples.csv"),
        model=model,
        defaults=pairs("--set", set_),
        columns=pairs("--column", column),
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    for note in table.notes:
        say(f"Note: {note}")
    if len(table.extra.columns):
        say(f"Note: carried through, not used: {', '.join(map(str, table.extra.columns))}.")
    return replace(table, notes=[])
