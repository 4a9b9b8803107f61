"""The command that schedules orders over a calendar."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from eoq_pyomo.cli import options as opt
from eoq_pyomo.cli.output import Destination, report_unsolved, say
from eoq_pyomo.cli.pictures import check_picture, save_picture
from eoq_pyomo.errors import InputError
from eoq_pyomo.options import FileOptions

if TYPE_CHECKING:
    from eoq_pyomo.scheduling.batch import Schedules
    from eoq_pyomo.scheduling.table import TableRun


def schedule(
    file: opt.File = None,
    example: opt.Example = False,
    horizon: Annotated[
        str | None,
        Option(metavar="TIME", help="Follow each item's trend this long: 1, or '13 weeks'."),
    ] = None,
    forecast: Annotated[
        str | None,
        Option(metavar="FILE", help="The demand by item and period, or its sheet's name."),
    ] = None,
    period: Annotated[
        str | None, Option(metavar="TIME", help="The length of periods that have no dates.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw one item's schedule: .png, .svg or .pdf.")
    ] = None,
    item: Annotated[str | None, Option(metavar="NAME", help="The item to draw.")] = None,
    *,
    destination: Destination,
    reading: FileOptions,
    workers: opt.Workers = 1,
    scheduler: opt.Scheduler = None,
) -> None:
    """Date and size each order, from a trend or a forecast."""
    from eoq_pyomo.catalogue.workers.cluster import dask_cluster
    from eoq_pyomo.cli.screens import schedule_screen
    from eoq_pyomo.files.schedule_tables import read_schedule_tables
    from eoq_pyomo.scheduling.table import TableRun

    if item is not None and plot is None:
        raise InputError("--item names the item to draw, so it needs --plot.")
    for source in (file, forecast):
        destination.check(source)
        if plot is not None:
            check_picture("--plot", plot, source)
    run = TableRun(
        read_schedule_tables(opt.source(file, example), horizon, forecast, period, reading)
    )
    opt.say_notes(run.table)
    if plot is not None and item is None and len(run.table) > 1:
        raise InputError("--plot draws one item; name it with --item.")
    drawn = 0 if item is None else run.table.rows_named(item)[0]
    with dask_cluster(scheduler) if scheduler else nullcontext() as executor:
        found = run.schedule(workers, executor)
    rows = run.rows(found)
    destination.write(rows, screen=lambda: schedule_screen(rows, run.table))
    if plot is not None:
        _draw(run, found, drawn, plot)
    raise Exit(
        report_unsolved(rows[rows["order"].fillna(1) == 1], detail=not destination.on_screen)
    )


def _draw(run: TableRun, found: Schedules, row: int, path: Path) -> None:
    import numpy as np

    from eoq_pyomo.studies.plots.schedules import draw_schedule

    name, orders = run.table.names[row], found.orders
    if np.isnan(found.items.column("objective")[row]):
        say(f"{name} has no schedule to draw.")
        return
    wanted = run.wanted[np.flatnonzero(run.valid == row)]
    lasts = float(np.nan_to_num(found.items.column("opening_lasts")[row]))
    save_picture(
        partial(draw_schedule, wanted, orders[orders["item"] == row], lasts, name=name),
        path,
        (8, 4.5),
    )
    say(f"Wrote the plot to {path}.")
