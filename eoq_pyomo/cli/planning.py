"""The commands that make a plan, and those that prepare for one."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Annotated

from typer import Argument, Exit, Option

from eoq_pyomo.cli import options as opt
from eoq_pyomo.cli.output import check_destination, emit, policy_columns, report_unsolved, say


def solve(
    file: opt.File = None,
    example: opt.Example = False,
    output: opt.Output = None,
    form: opt.Format = None,
    model: opt.Model = None,
    set_: opt.Set = None,
    column: opt.Column = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    solver: opt.Solver = "ipopt",
    starts: opt.Starts = 4,
    seed: opt.Seed = 0,
    workers: Annotated[int, Option(help="Processes to solve in.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
) -> None:
    """Find the best order policy for each item in a file."""
    from eoq_pyomo.catalogue.solve_table import solve_rows
    from eoq_pyomo.catalogue.workers.running import dask_cluster

    table = opt.read_file(file, example, model, set_, column, sheet, decimal, encoding)
    check_destination(output, form, file, len(table))
    with dask_cluster(scheduler) if scheduler else nullcontext() as executor:
        plan = solve_rows(table, solver, starts, seed, workers, executor)
    emit(plan, output, form, policy_columns(plan))
    raise Exit(report_unsolved(plan, detail=bool(output or form not in (None, "table"))))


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
    output: opt.Output = None,
    form: opt.Format = None,
    model: opt.Model = None,
    set_: opt.Set = None,
    column: opt.Column = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    solver: opt.Solver = "ipopt",
    starts: opt.Starts = 4,
    seed: opt.Seed = 0,
) -> None:
    """Plan all the items of a file together, under shared limits."""
    import eoq_pyomo as eoq

    table = opt.read_file(file, example, model, set_, column, sheet, decimal, encoding)
    check_destination(output, form, file, len(table))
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
        result = eoq.solve(plan, solver, starts=starts, seed=seed, time_limit=time_limit, gap=gap)
    except eoq.SolveError as error:
        if form != "json" or output:
            raise
        result = error.result
    fields = vars(result) | {"shadow_prices": result.shadow_prices}
    on_screen = policy_columns(result.items) if len(result.items) else None
    emit(result.items, output, form, on_screen, fields, heading=f"{result.heading()}\n\n")
    if output or form not in (None, "table"):
        say(result.heading())
    raise Exit(int(result.status != "solved"))


def template(
    model: Annotated[str, Argument(metavar="MODEL", help="The model to start from.")] = "general",
    output: opt.Output = None,
    form: opt.Format = None,
) -> None:
    """Write a starting file, with a column for each parameter of a model."""
    from eoq_pyomo.errors import InputError
    from eoq_pyomo.files.template import template as starting_table

    check_destination(output, form)
    if output is not None and output.exists():
        raise InputError(f"{output} exists, and may hold your items. Choose another name.")
    emit(starting_table(model), output, form or (None if output else "csv"))


def solvers(output: opt.Output = None, form: opt.Format = None) -> None:
    """Try each solver on a small problem, and say how to get a missing one."""
    from eoq_pyomo.solving.availability import probe_solvers

    check_destination(output, form)
    table = probe_solvers()
    emit(table, output, form)
