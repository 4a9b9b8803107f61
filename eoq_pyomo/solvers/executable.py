"""An ``ipopt`` program, on PATH or from ``idaes get-extensions``."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from eoq_pyomo.errors import InputError
from eoq_pyomo.solvers import through_pyomo
from eoq_pyomo.solvers.base import IPOPT_OPTIONS, Backend, Nlp, Run


def _idaes_folder() -> Path:
    if data := os.environ.get("IDAES_DATA"):
        return Path(data) / "bin"
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", "")) / "idaes" / "bin"
    return Path.home() / ".idaes" / "bin"


class Executable(Backend):
    name = "ipopt-exe"
    advice = (
        "Run `pip install idaes-pse` and `idaes get-extensions`, "
        "or `conda install -c conda-forge ipopt`."
    )

    def find(self) -> str | None:
        return shutil.which("ipopt") or shutil.which("ipopt", path=_idaes_folder())

    @cached_property
    def _banner(self) -> str:
        """What the program says of itself."""
        path = self.find()
        if path is None:
            raise InputError(f"{self.name}: the program was not found. {self.advice}")
        try:
            answer = subprocess.run([path, "-v"], capture_output=True, text=True, timeout=20)
            fault = (answer.stderr.strip() or "it exits with an error") if answer.returncode else ""
        except (OSError, subprocess.TimeoutExpired) as error:
            fault = str(error)
        if fault:
            raise InputError(f"{self.name}: {path} does not start: {fault}. {self.advice}")
        return answer.stdout

    def version(self) -> str:
        found = re.search(r"\d+\.\d+[\d.]*", self._banner)
        return f"{found[0] if found else 'unknown'} ({self.find()})"

    def prepare(self, nlp: Nlp) -> Run:
        solver = pyo.SolverFactory("ipopt", executable=self.find())
        # IDAES ships IPOPT 3.13, which knows no limit on wall time.
        old = re.search(r"Ipopt 3\.(\d|1[0-3])\.", self._banner)
        clock = "max_cpu_time" if old else "max_wall_time"
        # Pyomo writes these to a file, which the program reads in place of a stray ipopt.opt.
        options = {f"OF_{name}": value for name, value in (IPOPT_OPTIONS | nlp.options).items()}

        def solve(model: Any, seconds: float) -> Any:
            timed = np.isfinite(seconds)
            return solver.solve(
                model,
                options=options | ({f"OF_{clock}": seconds} if timed else {}),
                # Pyomo ends a program that is still running a second later.
                timelimit=seconds if timed else None,
                load_solutions=False,
            )

        return through_pyomo.prepare(nlp, solve)
