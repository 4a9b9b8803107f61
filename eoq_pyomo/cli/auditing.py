"""The command that checks a paper's figures."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

from eoq_pyomo.cli.output import Destination, say
from eoq_pyomo.options import FileOptions

_ON_SCREEN = (
    "paper",
    "source",
    "row",
    "claim",
    "case",
    "verdict",
    "differs",
    "printed_T",
    "T",
    "printed_objective",
    "objective",
    "objective_at_printed",
    "optimal_objective",
    "loss",
)
_SHOWN = 10


def audit(
    file: Annotated[
        str | None,
        Argument(metavar="[FILE]", help="Another paper's figures. Default: the five papers."),
    ] = None,
    paper: Annotated[
        str | None, Option(metavar="NAME", help="Only this paper, such as linear_credit.")
    ] = None,
    summary: Annotated[
        bool, Option("--summary", help="Count the verdicts instead of listing them.")
    ] = False,
    *,
    destination: Destination,
    reading: FileOptions,
) -> None:
    """Recompute the examples and tables that a paper prints.

    Exit status: 0 every row was checked, whatever its verdict; 1 some could not be.
    """
    import eoq_pyomo as eoq
    from eoq_pyomo.studies.auditing.counting import count_verdicts
    from eoq_pyomo.studies.auditing.verdicts import NOT_CHECKED, VERDICTS

    destination.check(file)
    table = eoq.audit(file, paper=paper, **reading._asdict())
    if summary:
        destination.write(count_verdicts(table))
    else:
        remarks = ["message"] if (table["message"] != "").any() else []
        destination.write(table, [*_ON_SCREEN, *remarks])
    unchecked = table.loc[table["verdict"] == NOT_CHECKED, "message"]
    for message in unchecked.head(_SHOWN):
        say(f"Not checked: {message}")
    counts = table["verdict"].value_counts()
    verdicts = ", ".join(f"{counts[word]:,} {word}" for word in VERDICTS if word in counts)
    say(f"{len(table):,} printed {'policy' if len(table) == 1 else 'policies'}: {verdicts}.")
    raise Exit(int(len(unchecked) > 0))
