"""The command that shows how a plan answers to its parameters."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from eoq_pyomo.cli import options as opt
from eoq_pyomo.cli.output import Destination, say
from eoq_pyomo.cli.pictures import check_picture, save_picture
from eoq_pyomo.errors import InputError
from eoq_pyomo.options import FileOptions, SolveOptions

if TYPE_CHECKING:
    import pandas as pd

    from eoq_pyomo.files.item_table import ItemTable


class Study(str, Enum):
    table = "table"
    elasticities = "elasticities"
    map = "map"
    changes = "changes"


_FLAGS = {"--values": ("table", "map"), "--percent": ("table",), "--between": ("changes",)}


def sensitivity(
    file: opt.File = None,
    example: opt.Example = False,
    study: Annotated[
        Study,
        Option(
            help="table: one parameter at a time. elasticities: of T, Q and the objective. "
            "map: the best regime over two parameters. changes: where the best regime changes."
        ),
    ] = Study.table,
    item: Annotated[
        list[str] | None, Option(metavar="NAME", help="An item to study; by default all.")
    ] = None,
    parameter: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A parameter to vary; by default all that are not 0."),
    ] = None,
    values: Annotated[
        list[str] | None,
        Option(metavar="A,B,...", help="The values of each --parameter, or FROM:TO:COUNT."),
    ] = None,
    percent: Annotated[
        str | None, Option(metavar="A,B,...", help="Moves in percent; by default -20,-10,0,10,20.")
    ] = None,
    between: Annotated[
        str | None,
        Option(metavar="LOW,HIGH", help="Where to look for changes; by default 0.1 to 10 times."),
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save one item's tornado, or its map: .png, .svg or .pdf."),
    ] = None,
    *,
    destination: Destination,
    reading: FileOptions,
    solving: SolveOptions,
) -> None:
    """Show how each item's best policy answers to its parameters."""
    from eoq_pyomo.cli.screens import study_screen
    from eoq_pyomo.solving.settings import Settings

    for flag, given in zip(_FLAGS, (values, percent, between), strict=True):
        if given and study.value not in _FLAGS[flag]:
            raise InputError(f"{flag} is for --study {' or '.join(_FLAGS[flag])}.")
    Settings.of(*solving)
    calls = _calls(study, parameter or [], values or [], percent, between)
    table = opt.read_file(file, example, reading, current=False)
    destination.check(file)
    if plot is not None:
        check_picture("--plot", plot, file)
        if destination.path is not None and destination.path.resolve() == plot.resolve():
            raise InputError("--plot and -o name the same file.")
        _check_drawable(study, table, _rows(table, item or []), percent)
    found = _for_each_item(
        table, item or [], [partial(call, **solving._asdict()) for call in calls]
    )

    destination.write(found, screen=lambda: study_screen(found))
    if found.empty:
        say("The best regime does not change in the range that was searched.")
    unsolved = int((found["status"] != "solved").sum())
    if unsolved:
        say(f"{unsolved:,} of {len(found):,} rows were not solved; see status and message.")
    drawn = plot is None or _save_plot(study, found, plot)
    raise Exit(int(unsolved > 0 or not drawn))


def _rows(table: ItemTable, names: list[str]) -> list[int]:
    named = sorted({row for name in names for row in table.rows_named(name)})
    return named or list(range(len(table)))


def _check_drawable(study: Study, table: ItemTable, rows: list[int], percent: str | None) -> None:
    if study not in (Study.table, Study.map):
        raise InputError(f"--study {study.value} has no plot; --plot is for --study table or map.")
    if len(rows) != 1:
        raise InputError(f"--plot draws one item, not {len(rows):,}. Choose it with --item NAME.")
    if percent is not None and not any(_numbers("--percent", percent)):
        raise InputError("--plot has nothing to draw: --percent moves no parameter.")
    try:
        table.arguments(rows[0])
    except InputError as error:
        raise InputError(f"--plot has nothing to draw: {error}") from None


def _save_plot(study: Study, found: pd.DataFrame, path: Path) -> bool:
    """Whether the study's results left anything to draw."""
    from eoq_pyomo.studies import plots

    if study == Study.map:
        draw, height = partial(plots.regime_map, found.drop(columns="name")), 5.5
    else:
        draw, height = partial(plots.tornado, found), 2.2 + 0.36 * found["parameter"].nunique()
    try:
        save_picture(draw, path, (8, height))
    except InputError as error:
        say(f"No plot was written. {error}")
        return False
    say(f"Wrote the plot to {path}.")
    return True


def _numbers(flag: str, text: str) -> list[float]:
    """A list such as 1,2,5, or an even spread such as 0:1:11."""
    import numpy as np

    try:
        if ":" in text:
            low, high, count = text.split(":")
            if not 2 <= int(count) <= 10_000:
                raise ValueError
            numbers = np.linspace(float(low), float(high), int(count)).tolist()
            numbers = [float(f"{number:.14g}") for number in numbers]
        else:
            numbers = [float(part) for part in text.split(",")]
        if np.isfinite(numbers).all():
            return numbers
    except ValueError:
        pass
    raise InputError(
        f"{flag} {text!r} is not allowed: it must be numbers such as 0.1,0.2,0.5, "
        "or FROM:TO:COUNT with a count from 2 to 10,000."
    )


def _calls(
    study: Study, names: list[str], values: list[str], percent: str | None, between: str | None
) -> list[Callable[..., pd.DataFrame]]:
    """The studies to run on each item's model."""
    from eoq_pyomo.studies import sensitivities as studies

    levels = [_numbers("--values", text) for text in values]
    if levels and len(levels) != len(names):
        raise InputError("Give --values once for each --parameter, in the same order.")
    if study == Study.map:
        if len(names) != 2:
            raise InputError("--study map needs --parameter twice.")
        grid: dict[str, Any] = dict(zip(("x_values", "y_values"), levels, strict=False))
        return [partial(studies.regime_map, x=names[0], y=names[1], **grid)]
    if study == Study.changes:
        if not names:
            raise InputError("--study changes needs a --parameter.")
        ends: Any = None if between is None else tuple(_numbers("--between", between))
        return [partial(studies.regime_changes, parameter=name, between=ends) for name in names]
    each: list[Any] = list(names) or [None]
    if study == Study.elasticities:
        return [partial(studies.elasticities, parameters=name) for name in each]
    moves = None if percent is None else _numbers("--percent", percent)
    return [
        partial(studies.sensitivity, parameters=name, values=level, percent=moves)
        for name, level in zip_longest(each, levels)
    ]


def _for_each_item(
    table: ItemTable, names: list[str], calls: list[Callable[..., pd.DataFrame]]
) -> pd.DataFrame:
    """The studies' rows under each item's name. A study that an item refuses is a marked row."""
    import pandas as pd

    from eoq_pyomo.building import build
    from eoq_pyomo.files.item_table import joined
    from eoq_pyomo.runtime.progress_bar import progress_bar

    rows = _rows(table, names)
    records: list[dict[Any, Any]] = []
    columns: list[str] = ["status", "message"]
    refusals: list[list[InputError]] = [[] for _ in calls]
    valid = 0
    with progress_bar("Studying", len(rows)) as advance:
        for row in rows:
            name = table.names[row]
            try:
                arguments = table.arguments(row)
            except InputError as error:
                records.append({"name": name, "status": "invalid", "message": str(error)})
                continue
            model, valid = build(**arguments), valid + 1
            for call, refused in zip(calls, refusals, strict=True):
                try:
                    part = call(model)
                except InputError as error:
                    refused.append(error)
                    records.append({"name": name, "status": "invalid", "message": str(error)})
                else:
                    columns = list(part.columns)
                    if remark := table.remarks.get(row):
                        part["message"] = [joined(text, remark) for text in part["message"]]
                    records += part.assign(name=name).to_dict("records")
            advance(1)
    for refused in refusals:
        if refused and len(refused) == valid:
            raise refused[0]  # No item takes it, so the fault is in the arguments.
    return pd.DataFrame(records, columns=["name", *columns])
