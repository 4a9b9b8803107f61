"""The two exceptions that the package raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A parameter, file or argument that cannot be used.

    ``parameters`` names the item parameters at fault, where there are any.
    """

    def __init__(self, message: str, parameters: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.parameters = tuple(parameters)


class SolveError(RuntimeError):
    """A solve that gave no usable policy. ``result`` holds the status and each regime's outcome."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.result.status}: {self.result.message}"


def did_you_mean(word: object, choices: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence that offers the nearest valid spelling, with a leading space, or nothing."""
    nearest = difflib.get_close_matches(str(word).lower(), list(choices), n=1, cutoff=likeness)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
