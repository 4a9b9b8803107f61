"""What is particular to Dask, which is optional."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from eoq_pyomo.errors import InputError

_TIMEOUT = 10
"""Seconds for a scheduler to answer."""


def is_client(thing: Any) -> bool:
    # Whoever has a client has imported Dask; others need not pay for that.
    return isinstance(thing, getattr(sys.modules.get("distributed"), "Client", ()))


def lacks_workers(executor: Executor) -> bool:
    """Whether this is a Dask cluster with no worker. Dask would wait for one without end."""
    client: Any = getattr(executor, "_client", None)  # there is no public way to it
    if not is_client(client):
        return False
    try:
        return not client.nthreads(callback_timeout=_TIMEOUT)
    except Exception:  # the scheduler is gone too, or the client is closed
        return True


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package's `dask` extra.") from None
    try:
        client = Client(address, timeout=_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}).") from None
    with client:
        yield client.get_executor(pure=False)
