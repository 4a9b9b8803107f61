"""Reads the keywords of ``solve`` and a solver's options as Pyomo's own solvers read them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from eoq_pyomo.errors import InputError, did_you_mean

_USED = {
    "load_solutions",
    "logfile",
    "options",
    "options_string",
    "report_timing",
    "select",
    "suffixes",
    "tee",
    "timelimit",
}
_NEWER_NAMES = {"time_limit": "timelimit", "solver_options": "options"}
# There are no files and no program here, and a run always starts from the model's values.
_IDLE = {
    *NLWriter.CONFIG,
    "add_options",
    "available",
    "io_options",
    "keepfiles",
    "output_fixed_variable_bounds",
    "raise_exception_on_nonoptimal_result",
    "save_results",
    "solnfile",
    "solver_io",
    "use_signal_handling",
    "warmstart",
    "warmstart_file",
    "writer_config",
}
_OF_THE_PROGRAM = {"solver", "halt_on_ampl_error", "wantsol"}


def read_keywords(solver: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that have an effect here, without any that are None."""
    used = {}
    for given, value in keywords.items():
        name = _NEWER_NAMES.get(given, given)
        if name not in _USED | _IDLE:
            raise InputError(
                f"{solver} has no keyword {name!r}.{did_you_mean(name, _USED | _IDLE, 0.7)} "
                "The solver's own options go in options={...}."
            )
        if name in _USED and value is not None:
            used[name] = value
    limit = used["timelimit"] = _typed(used.get("timelimit", math.inf))
    if not isinstance(limit, int | float) or math.isnan(limit):
        raise InputError(f"timelimit = {limit!r} is not allowed: it must be a number of seconds.")
    return used


def read_options(options: Mapping[str, Any], library: str) -> dict[str, Any]:
    """The options without the prefixes that a program needs, and with numbers as numbers."""
    return {
        name.removeprefix("OF_").removeprefix(f"{library}."): _typed(value)
        for name, value in options.items()
        if name not in _OF_THE_PROGRAM and value is not None
    }


def _typed(value: Any) -> Any:
    """A program gets every option as text, so people write them that way too."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bool | int | float):
        return value
    for kind in (int, float):
        with suppress(ValueError):
            return kind(str(value))
    return {"true": True, "false": False}.get(str(value).lower(), str(value))
