"""The command that compares solvers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

from eoq_pyomo.cli import options as opt
from eoq_pyomo.cli.output import Destination, say
from eoq_pyomo.cli.pictures import check_picture, save_picture
from eoq_pyomo.errors import InputError
from eoq_pyomo.options import FileOptions

if TYPE_CHECKING:
    import pandas as pd

_ON_SCREEN = (
    "instance",
    "solver",
    "formulation",
    "method",
    "verdict",
    "claimed_status",
    "time",
    "claimed_objective",
    "objective",
    "gap",
    "violation",
    "message",
)


def benchmark(
    context: Context,
    source: Annotated[
        str | None,
        Argument(
            metavar="SET|FILE",
            help="single (the default), ill-conditioned, joint, examples, or a file of items.",
        ),
    ] = None,
    solver: Annotated[
        list[str] | None,
        Option(
            "--solver",
            "--solvers",
            metavar="NAME,...",
            help="Any that `eoq solvers` lists or Pyomo knows. Default: ipopt,bonmin.",
        ),
    ] = None,
    formulation: Annotated[
        list[str] | None,
        Option(
            "--formulation",
            "--formulations",
            metavar="NAME,...",
            help="Default: enumeration,bigm,hull.",
        ),
    ] = None,
    seed: Annotated[int, Option(help="Seed of the instances and the starting points.")] = 0,
    time_limit: Annotated[float, Option(help="Seconds for each run.")] = 10.0,
    joint: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Plan FILE's items together, as in space=4000."),
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the instances as .nl files.")
    ] = None,
    profile: Annotated[
        Path | None, Option(metavar="FILE", help="Plot the performance profile: .png, .svg, .pdf.")
    ] = None,
    targets: Annotated[
        str | None,
        Option(
            metavar="SET",
            help="Measure speed targets instead: tables, joint, business, decisions, schedules "
            "or proofs.",
        ),
    ] = None,
    *,
    destination: Destination,
    reading: FileOptions,
) -> None:
    """Compare solvers and formulations, and check every answer."""
    from eoq_pyomo.studies import benchmarking
    from eoq_pyomo.studies.benchmarking.comparing import SOLVERS
    from eoq_pyomo.studies.benchmarking.instances import FORMULATIONS, set_named

    if targets is not None:
        for each in context.command.params:
            given = context.params[each.name or ""] not in (each.default, (), [])
            if given and each.name not in ("targets", "output", "form"):
                raise InputError("--targets takes no other arguments but --format and -o.")
        raise Exit(_speed_targets(targets, destination))

    instances: Any = "single" if source is None else source
    file = None
    if not set_named(instances):
        instances, file = (
            replace(opt.read_file(source, False, reading, current=False), notes=[]),
            source,
        )
    elif any(reading):
        raise InputError(f"The options for reading a file do not apply to the set {instances!r}.")
    destination.check(file)
    if profile is not None:
        check_picture("--profile", profile, file)
    runs = benchmarking.benchmark(
        instances,
        solvers=solver or SOLVERS,
        formulations=formulation or FORMULATIONS,
        seed=seed,
        time_limit=time_limit,
        joint=_joint_options(joint),
        export=export,
    )
    destination.write(runs, _ON_SCREEN)
    if profile is not None:
        _save_profile(runs, profile)
    raise Exit(_sum_up(runs))


def _speed_targets(name: str, destination: Destination) -> int:
    from eoq_pyomo.studies import speed

    destination.check()
    table = speed.speed_targets(name)
    destination.write(table)
    return int(not table["met"].all())


def _joint_options(entries: list[str] | None) -> dict[str, Any] | None:
    """A word that is no number is passed on, for ``build_joint`` to refuse."""
    options: dict[str, Any] = {}
    for name, word in opt.pairs("--joint", entries).items():
        try:
            options[name] = float(word)
        except ValueError:
            options[name] = {"true": True, "false": False}.get(word.lower(), word)
    return options or None


def _save_profile(runs: pd.DataFrame, path: Path) -> None:
    from eoq_pyomo.studies.plots import performance_profile

    save_picture(partial(performance_profile, runs), path, (9, 4.5))
    say(f"Wrote the performance profile to {path}.")


def _sum_up(runs: pd.DataFrame) -> int:
    """Give the versions and the count of each verdict, and return the exit status."""
    from eoq_pyomo.studies.benchmarking.judging import GOOD

    for name, own in runs.groupby("solver", sort=False):
        counts = ", ".join(f"{n:,} {word}" for word, n in own["verdict"].value_counts().items())
        say(f"{name} {own['version'].max()}".strip() + f": {counts}.")
    proved = runs.groupby("instance")["proved"].first()
    say(f"The best known is a proved optimum for {proved.sum():,} of {len(proved):,} instances.")
    return int(not runs["verdict"].isin([*GOOD, "not_applicable"]).all())
