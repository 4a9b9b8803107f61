"""Saves a plot to a file that an option names."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from eoq_pyomo.cli.output import Destination
from eoq_pyomo.errors import InputError

_PICTURES = (".png", ".svg", ".pdf")


def check_picture(flag: str, path: Path, source: str | None) -> None:
    """Refuse, before any work is done, a picture that could not or must not be written."""
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"{flag} {path}: the name must end in {', '.join(_PICTURES)}.")
    Destination(path, "picture").check(source)


def save_picture(draw: Callable[..., Any], path: Path, size: tuple[float, float]) -> None:
    """``draw`` takes the axes as ``ax``; ``size`` is in inches."""
    from matplotlib.figure import Figure

    from eoq_pyomo.files.writing import atomic

    figure = Figure(figsize=size, layout="constrained")
    draw(ax=figure.subplots())
    with atomic(path) as temporary:
        figure.savefig(temporary, dpi=150)
