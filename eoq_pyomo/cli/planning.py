"""The commands that make a plan, and those that prepare for one."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from eoq_pyomo.cli import options as opt
from eoq_pyomo.cli.output import Destination, report_unsolved, say
from eoq_pyomo.errors import InputError, SolveError
from eoq_pyomo.options import FileOptions, JointOptions, SolveOptions

if TYPE_CHECKING:
    from eoq_pyomo.joint.request import Request
    from eoq_pyomo.studies.reporting.writing import Page


def solve(
    file: opt.File = None,
    example: opt.Example = False,
    *,
    destination: Destination,
    reading: FileOptions,
    solving: SolveOptions,
    prove: opt.Prove = False,
    workers: opt.Workers = 1,
    scheduler: opt.Scheduler = None,
) -> None:
    """Find the best order policy for each item in a file."""
    from eoq_pyomo.catalogue.solve_table import solve_rows
    from eoq_pyomo.catalogue.workers.cluster import dask_cluster
    from eoq_pyomo.cli.screens import plan_screen
    from eoq_pyomo.solving.settings import Settings
    from eoq_pyomo.studies.wording.answer import answer_for

    table = opt.read_file(file, example, reading)
    destination.check(file, len(table))
    with dask_cluster(scheduler) if scheduler else nullcontext() as executor:
        plan = solve_rows(table, Settings.of(*solving, prove=prove), workers, executor)
    destination.write(plan, screen=lambda: plan_screen(answer_for(table, plan)))
    raise Exit(report_unsolved(plan, detail=not destination.on_screen))


def joint(
    file: opt.File = None,
    example: opt.Example = False,
    *,
    shared: JointOptions,
    destination: Destination,
    reading: FileOptions,
    solving: SolveOptions,
    prove: opt.Prove = False,
) -> None:
    """Plan all the items of a file together, under shared limits.

    With -o FILE.html it writes the page of `eoq report`. With tables of suppliers or limits,
    -o FILE.xlsx has a sheet for each after the items.
    """
    from eoq_pyomo.cli.screens import joint_screen
    from eoq_pyomo.solving.result import USABLE
    from eoq_pyomo.studies.joint_run import plan_jointly
    from eoq_pyomo.studies.reporting.writing import SUFFIXES, Page, check_page
    from eoq_pyomo.studies.wording.figures import Units
    from eoq_pyomo.studies.wording.joint_plan import conflicts

    (path, form), shared = destination, shared._replace(prove=prove)
    request = opt.read_jointly(file, example, reading, shared)
    table = request.table
    if path is not None and form is None and path.suffix.lower() in SUFFIXES:
        check_page(path, file, shared.suppliers, shared.limits)
        raise Exit(_joint_page(request, Page(path), shared, solving))
    for source in (file, shared.suppliers, shared.limits):
        destination.check(source, len(table))
    run = plan_jointly(request, shared, solving)
    result = run.result
    if result.status not in USABLE and (form != "json" or path):
        if not result.conflicts:
            raise SolveError(result)
        for line in (
            f"Error: {SolveError(result)}",
            *conflicts(run, Units(table.time_unit, table.currency)),
        ):
            say(line)
        raise Exit(1)
    destination.write(
        result.items,
        as_json=vars(result) | {"shadow_prices": result.shadow_prices},
        screen=lambda: joint_screen(run),
        sheets=run.side_tables,
    )
    if not destination.on_screen:
        say(result.heading())
    raise Exit(int(result.status != "solved"))


def _joint_page(request: Request, page: Page, shared: JointOptions, solving: SolveOptions) -> int:
    from eoq_pyomo.studies.reporting.writing import report_jointly

    result = report_jointly(request, page, shared, solving).result
    say(result.heading())
    say(f"Wrote the report to {page.path}.")
    return int(result.status != "solved")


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
    shared: JointOptions,
    reading: FileOptions,
    solving: SolveOptions,
    workers: opt.Workers = 1,
) -> None:
    """Write the plan for a file as one web page, with a summary, a table and plots.

    With a shared limit or cycle, or --suppliers, the items are planned together, as by `eoq joint`.
    """
    from eoq_pyomo.studies.reporting import writing

    if item and plots is not None:
        raise InputError("Give --plots or --item, not both.")
    writing.check_page(output, file, shared.suppliers, shared.limits)
    page = writing.Page(output, title, item or (writing.PLOTS if plots is None else plots))
    if writing.is_joint(shared):
        request = opt.read_jointly(file, example, reading, shared)
        raise Exit(_joint_page(request, page, shared, solving))
    plan = writing.report_apart(opt.read_file(file, example, reading), page, solving, workers)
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
