"""The ``eoq`` command: arguments in, tables out. Commands import what they need when run."""

from __future__ import annotations

import errno
import io
import os
import sys
import warnings
from contextlib import suppress
from typing import Annotated, Any

import typer

from eoq_pyomo.cli import auditing, benchmarking, planning, scheduling, sensitivity
from eoq_pyomo.cli.options import with_shared_options
from eoq_pyomo.cli.output import say
from eoq_pyomo.errors import InputError, SolveError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        import eoq_pyomo

        print(f"eoq_pyomo {eoq_pyomo.__version__}")
        raise typer.Exit()


@app.callback()
def _eoq(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How much to order, and how often, of goods that spoil.

    Exit status: 0 all solved, 1 some not, 2 unusable file or arguments.
    """


for command in (
    planning.solve,
    planning.joint,
    scheduling.schedule,
    sensitivity.sensitivity,
    planning.report,
    auditing.audit,
    benchmarking.benchmark,
    planning.solvers,
    planning.template,
):
    app.command()(with_shared_options(command))


def _show_warning(message: Any, *_: Any) -> None:
    say(f"Note: {message}")


def _run(arguments: list[str] | None) -> None:
    """Run a command, and see that its output has arrived."""
    try:
        try:
            app(arguments, prog_name="eoq")
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE):
            raise
        # Python would otherwise try to write the rest once more as it exits.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            sys.exit(1)
        what = error.filename or "The output"
        raise InputError(f"{what} cannot be written: {error.strerror}.") from None


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            _run(arguments)
    except (InputError, SolveError) as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
