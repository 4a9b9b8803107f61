"""The commands that make a plan, and those that prepare for one."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from eoq_pyomo.cli import options as opt
from eoq_pyomo.cli.output import Destination, policy_columns, report_unsolved, say
from eoq_pyomo.errors import InputError
from eoq_pyomo.options import FileOptions, SolveOptions


def solve(
    file: opt.File = None,
    example: opt.Example = False,
    *,
    destination: Destination,
    reading: FileOptions,
    solving: SolveOptions,
    workers: opt.Workers = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
) -> None:
    """Find the best order policy for each item in a file."""
    from eoq_pyomo.catalogue.solve_table import solve_rows
    from eoq_pyomo.catalogue.workers.cluster import dask_cluster
    from eoq_pyomo.solving.settings import Settings

    table = opt.read_file(file, example, reading)
    destination.check(file, len(table))
    with dask_cluster(scheduler) if scheduler else nullcontext() as executor:
        plan = solve_rows(table, Settings.of(*solving), workers, executor)
    destination.write(plan, policy_columns(plan, table.extra.shape[1]))
    raise Exit(report_unsolved(plan, detail=not destination.on_screen))


def joint(
    file: opt.File = None,
    example: opt.Example = False,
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
    gap: Annotated[float, Option(help="Stop when the bound is this close.")] = 1e-4,
    time_limit: Annotated[float | None, Option(help="Seconds; 600 by default.")] = None,
    *,
    destination: Destination,
    reading: FileOptions,
    solving: SolveOptions,
) -> None:
    """Plan all the items of a file together, under shared limits."""
    import eoq_pyomo as eoq

    table = opt.read_file(file, example, reading, current=False)
    destination.check(file, len(table))
    plan = eoq.build_joint(
        table,
        space=space,
        budget=budget,
        orders=orders,
        waste=waste,
        shared_order_cost=shared_order_cost,
        common_cycle=common_cycle,
    )
    try:
        result = eoq.solve(plan, time_limit=time_limit, gap=gap, **solving._asdict())
    except eoq.SolveError as error:
        if destination.form != "json" or destination.path:
            raise
        result = error.result
    assert isinstance(result, eoq.JointResult)
    fields = vars(result) | {"shadow_prices": result.shadow_prices}
    on_screen = policy_columns(result.items, table.extra.shape[1]) if len(result.items) else None
    destination.write(result.items, on_screen, fields, heading=f"{result.heading()}\n\n")
    if not destination.on_screen:
        say(result.heading())
    raise Exit(int(result.status != "solved"))


def report(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="Write the page here: .html.")
    ],
    file: opt.File = None,
    example: opt.Example = False,
    title: Annotated[str, Option(help="The page's heading.")] = "Order plan",
    plots: Annotated[
        int | None, Option(help="How many of the largest items get plots; 15 by default.")
    ] = None,
    item: Annotated[
        list[str] | None, Option(metavar="NAME", help="Plot this item, in place of the largest.")
    ] = None,
    *,
    reading: FileOptions,
    solving: SolveOptions,
    workers: opt.Workers = 1,
) -> None:
    """Write the plan for a file as one web page, with a summary, a table and plots."""
    from eoq_pyomo.studies.reporting import writing

    if item and plots is not None:
        raise InputError("Give --plots or --item, not both.")
    writing.check_page(output, file)
    table = opt.read_file(file, example, reading)
    options: dict[str, Any] = solving._asdict()
    if item or plots is not None:
        options["plots"] = item or plots
    plan = writing.report(table, output, title=title, workers=workers, **options)
    say(f"Wrote the report to {output}.")
    raise Exit(report_unsolved(plan, detail=True))


def template(
    model: Annotated[str, Argument(metavar="MODEL", help="The model to start from.")] = "general",
    *,
    destination: Destination,
) -> None:
    """Write a starting file, with a column for each parameter of a model."""
    from eoq_pyomo.files import template as templates

    destination.check()
    path, form = destination
    if path is not None and path.exists():
        raise InputError(f"{path} exists, and may hold your items. Choose another name.")
    table = templates.template(model)
    Destination(path, form or (None if path else "csv")).write(table)
    # What a program may read must hold the table alone.
    tell = print if path is None and form == "table" else say
    tell("\n" + templates.explanation(table["model"][0]))


def solvers(destination: Destination) -> None:
    """Try each solver on a small problem, and say how to get a missing one."""
    from eoq_pyomo.solving.availability import probe_solvers

    destination.check()
    destination.write(probe_solvers())
