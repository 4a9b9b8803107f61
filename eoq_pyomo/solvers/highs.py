"""SciPy's HiGHS, for linear programs with whole numbers."""

from __future__ import annotations

import ctypes
import os
import re
import tempfile
from contextlib import suppress
from typing import Any

from scipy.optimize import milp

_STRAY_LINE = re.compile(rb"HighsMipSolverData::.*\n")


def quiet_milp(*arguments: Any, **keywords: Any) -> Any:
    """``scipy.optimize.milp``, less a line that HiGHS prints into a table on standard output.

    Whatever other threads print meanwhile is passed on afterwards.
    """
    try:
        original = os.dup(1)
    except OSError:
        return milp(*arguments, **keywords)
    with os.fdopen(original, "wb") as output, tempfile.TemporaryFile() as caught:
        os.dup2(caught.fileno(), 1)
        try:
            return milp(*arguments, **keywords)
        finally:
            with suppress(OSError, TypeError):
                ctypes.CDLL(None).fflush(None)
            os.dup2(original, 1)
            caught.seek(0)
            output.write(_STRAY_LINE.sub(b"", caught.read()))
