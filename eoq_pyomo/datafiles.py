"""Finds the shipped data, in an installed wheel or in a checkout."""

from __future__ import annotations

from pathlib import Path


def data_path(name: str) -> Path:
    """The path of a file or folder under ``data/``."""
    package = Path(__file__).parent
    installed = package / "data"
    return (installed if installed.is_dir() else package.parent / "data") / name
