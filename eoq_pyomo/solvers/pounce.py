"""POUNCE, an interior-point solver with IPOPT's options, from the pyomo-pounce package."""

from __future__ import annotations

import importlib.util
import shutil
from pathlib import Path

from eoq_pyomo.solvers.executable import Executable


class Pounce(Executable):
    name = "pounce"
    advice = "Run `pip install pyomo-pounce`."

    def find(self) -> str | None:
        """The package's own program if it is there, which starts faster than its script on PATH."""
        package = importlib.util.find_spec("pounce")
        folder = Path(package.origin).parent / "bin" if package and package.origin else None
        return shutil.which("pounce", path=folder) or shutil.which("pounce")
