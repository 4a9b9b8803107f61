"""The routes to a solver, one file each."""

from __future__ import annotations

from collections.abc import Callable

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.solving.backends.base import Backend
from eoq_pyomo.solving.backends.cyipopt import Cyipopt
from eoq_pyomo.solving.backends.embedded import Embedded
from eoq_pyomo.solving.backends.executable import Executable

BACKENDS: dict[str, Callable[[], Backend]] = {
    route.name: route for route in (Embedded, Cyipopt, Executable)
}


def get_backend(name: str) -> Backend:
    """The route of that name. Its ``version`` says whether it is installed."""
    if name not in BACKENDS:
        raise InputError(
            f"solver = {name!r} is not known; it must be one of {', '.join(BACKENDS)}."
            + did_you_mean(name, BACKENDS)
        )
    return BACKENDS[name]()
