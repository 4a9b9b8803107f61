"""Results to standard output or a file, and messages to standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_SHOWN = 10


def say(message: str) -> None:
    """A terminal gets lines that fit it; a log or a program gets them whole."""
    if sys.stderr.isatty():
        from eoq_pyomo.cli.columns import paragraphs

        message = paragraphs(message).removesuffix("\n")
    print(_CONTROL.sub("?", message), file=sys.stderr)


def as_text(frame: pd.DataFrame) -> str:
    """Aligned columns that are never cut short: words to the left, figures to the right."""
    from pandas import isna
    from pandas.api.types import is_bool_dtype, is_numeric_dtype
    from rich.cells import cell_len

    def cell(value: Any) -> str:
        if isna(value):
            return ""
        if isinstance(value, float):
            return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"
        return _CONTROL.sub("?", str(value).replace("\n", " "))

    columns = []
    for name, values in frame.items():
        cells = [cell(name), *map(cell, values.tolist())]
        width = max(map(cell_len, cells))
        gaps = [" " * (width - cell_len(text)) for text in cells]
        right = is_numeric_dtype(values) and not is_bool_dtype(values)
        columns.append([g + t if right else t + g for t, g in zip(cells, gaps, strict=True)])
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


class Destination(NamedTuple):
    """Where a table goes, and in what format. With no ``path`` that is standard output."""

    path: Path | None
    form: str | None

    @property
    def on_screen(self) -> bool:
        """Whether standard output is for a person to read, and not for a program."""
        return self.path is None and self.form in (None, "table")

    def check(self, source: str | None = None, rows: int = 0) -> None:
        """Refuse an output file that cannot be written, before any work is done."""
        from eoq_pyomo.files.writing import check_output

        if self.path is not None:
            check_output(self.path, source, self.form, rows=rows)

    def write(
        self,
        frame: pd.DataFrame,
        shown: Sequence[str] | None = None,
        as_json: Any = None,
        screen: Callable[[], str] | None = None,
        sheets: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        """The ``table`` format is ``screen()`` or the columns ``shown``; JSON is ``as_json``.

        A workbook gets the further ``sheets``.
        """
        from eoq_pyomo.files import writing

        path, form = self
        if path is not None and form is None and path.suffix.lower() == ".json":
            form = "json"
        if path is not None and form in (None, "csv"):
            writing.write_table(frame, path, form, sheets)
        else:
            if form == "json":
                text = writing.to_json(frame if as_json is None else as_json)
            elif form == "csv":
                text = writing.to_csv(frame)
            elif screen is not None:
                text = screen()
            else:
                text = as_text(frame if shown is None else frame[list(shown)])
            if path is None:
                sys.stdout.write(text)
                return
            with writing.atomic(path) as temporary:
                temporary.write_text(text, encoding="utf-8")
        say(f"Wrote {len(frame):,} row{'' if len(frame) == 1 else 's'} to {path}.")


def report_unsolved(plan: pd.DataFrame, detail: bool) -> int:
    """Say which rows have no policy, and return the exit status."""
    unsolved = plan[plan["status"] != "solved"]
    if len(unsolved):
        for row in unsolved.head(_SHOWN if detail else 0).to_dict("records"):
            say(f"{row['name']}: {row['status']}: {row['message']}")
        counts = ", ".join(f"{n:,} {word}" for word, n in unsolved["status"].value_counts().items())
        say(f"{len(unsolved):,} of {len(plan):,} items were not solved: {counts}.")
    return int(len(unsolved) > 0)
