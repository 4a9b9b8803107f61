"""The arguments that several commands share, and reading the item file that they name."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from enum import Enum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from eoq_pyomo.cli.output import Destination, say
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.errors import InputError
from eoq_pyomo.options import STARTS, FileOptions, JointOptions, SolveOptions

if TYPE_CHECKING:
    from eoq_pyomo.files.item_table import ItemTable
    from eoq_pyomo.joint.request import Request


class Formats(str, Enum):
    table = "table"
    csv = "csv"
    json = "json"


File = Annotated[
    str | None,
    Argument(metavar="FILE", help="Items: CSV, TSV, a workbook or JSON, or - for standard input."),
]
Example = Annotated[bool, Option("--example", help="Use the papers' 13 examples for FILE.")]
Workers = Annotated[int, Option(help="Processes to solve in.")]
Prove = Annotated[bool, Option("--prove", help="Prove a bound that no policy beats.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")]


def _destination(
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write here: .csv, .tsv, .xlsx or .json."),
    ] = None,
    form: Annotated[
        Formats | None, Option("--format", help="Default: table, or what the extension of -o says.")
    ] = None,
) -> Destination:
    return Destination(output, form.value if form else None)


def _file_options(
    model: Annotated[
        str | None, Option("--model", metavar="MODEL", help="The model of rows that name none.")
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="NAME=VALUE", help="Fill a parameter where the file leaves it out."
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="HEADER=NAME", help="Read one of your columns as a parameter."),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The file's decimal mark, if unclear.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's encoding, such as cp1251.")
    ] = None,
    time_unit: Annotated[
        str | None,
        Option(metavar="UNIT", help="Of bare figures and results: hour, day, week, month or year."),
    ] = None,
    guess_columns: Annotated[
        bool, Option("--guess-columns", help="Apply every header that is recognised, such as MOQ.")
    ] = False,
) -> FileOptions:
    defaults, columns = pairs("--set", set_), pairs("--column", column)
    return FileOptions(model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns)


def _solve_options(
    solver: Annotated[str, Option(metavar="NAME", help="One that `eoq solvers` lists.")] = "ipopt",
    starts: Annotated[int, Option(help="Starting points in each regime.")] = STARTS,
    seed: Annotated[int, Option(help="Seed of the starting points.")] = 0,
) -> SolveOptions:
    return SolveOptions(solver, starts, seed)


def _joint_options(
    space: Annotated[float | None, Option(help="Limit on Σ unit_space × peak_stock.")] = None,
    budget: Annotated[
        float | None, Option(help="Limit on the bills for one order of each.")
    ] = None,
    orders: Annotated[float | None, Option(help="Limit on orders per unit time.")] = None,
    waste: Annotated[float | None, Option(help="Limit on units spoiled per unit time.")] = None,
    shared_order_cost: Annotated[
        float | None, Option(help="Order on a base cycle, at this cost each time.")
    ] = None,
    common_cycle: Annotated[
        bool, Option("--common-cycle", help="Give all items one cycle.")
    ] = False,
    suppliers: Annotated[
        str | None, Option(metavar="FILE", help="A table of suppliers, or its sheet's name.")
    ] = None,
    limits: Annotated[
        str | None, Option(metavar="FILE", help="A table of limits, or its sheet's name.")
    ] = None,
    gap: Annotated[float, Option(help="Stop a joint search when the bound is this close.")] = 1e-4,
    time_limit: Annotated[
        float | None, Option(help="Seconds for a joint search; 600 by default.")
    ] = None,
) -> JointOptions:
    return JointOptions(
        space,
        budget,
        orders,
        waste,
        shared_order_cost,
        common_cycle,
        suppliers,
        limits,
        gap,
        time_limit,
    )


_GROUPS: dict[type, Callable[..., Any]] = {
    Destination: _destination,
    FileOptions: _file_options,
    JointOptions: _joint_options,
    SolveOptions: _solve_options,
}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer, in place of each argument of a type in ``_GROUPS``, the flags that make it."""
    flags: dict[str, inspect.Parameter] = {}
    groups = {}
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if make := _GROUPS.get(parameter.annotation):
            members = inspect.signature(make, eval_str=True).parameters
            groups[name] = make, members
            flags |= members
        else:
            flags[name] = parameter

    @wraps(command)
    def run(**given: Any) -> None:
        for name, (make, members) in groups.items():
            given[name] = make(**{member: given.pop(member) for member in members})
        command(**given)

    keywords = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags.values()]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {name: flag.annotation for name, flag in flags.items()}
    return run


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
    file: str | None, example: bool, options: FileOptions, current: bool = True
) -> ItemTable:
    """The items that a command's arguments name. Their notes go to standard error, and are kept."""
    from eoq_pyomo.files.reading import read_items

    table = read_items(source(file, example), options, current)
    say_notes(table)
    return table


def read_jointly(
    file: str | None, example: bool, options: FileOptions, shared: JointOptions
) -> Request:
    """As ``read_file``, with the suppliers and limits."""
    from eoq_pyomo.joint.request import read_request

    request = read_request(source(file, example), shared, options)
    say_notes(request.table)
    return request


def source(file: str | None, example: bool) -> str | Path:
    if (file is None) != example:
        raise InputError("Give a FILE of items, or --example, but not both.")
    return file or data_path("examples.csv")


def say_notes(table: ItemTable) -> None:
    for note in table.notes:
        say(f"Note: {note}")
    if unused := table.unused:
        say(f"Note: carried through, not used: {', '.join(unused)}.")
