"""Writes instances as ``.nl`` files, which any solver with an AMPL interface reads."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path

from pyomo.repn.plugins.nl_writer import NLWriter

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.writing import atomic
from eoq_pyomo.studies.benchmarking.instances import Instance


def export_instances(instances: Sequence[Instance], folder: str | os.PathLike[str]) -> None:
    """The format has no disjunctions, so each instance is written as big-M and as hull."""
    try:
        (target := Path(folder).expanduser()).mkdir(parents=True, exist_ok=True)
    except (OSError, TypeError) as error:
        raise InputError(f"Cannot export to {folder}: {error}") from None
    for number, instance in enumerate(instances, 1):
        if instance.fault():
            continue
        # The number keeps apart names that differ only in case, or in what is left out.
        name = re.sub(r"[^A-Za-z0-9]+", "_", instance.name)[:60].strip("_")
        stem = f"{number:0{len(str(len(instances)))}}_{name}"
        for formulation in ("bigm", "hull"):
            texts = {suffix: io.StringIO() for suffix in ("nl", "row", "col")}
            NLWriter().write(
                instance.build(formulation),
                *texts.values(),
                symbolic_solver_labels=True,
                linear_presolve=False,
            )
            for suffix, text in texts.items():
                with atomic(target / f"{stem}_{formulation}.{suffix}") as temporary:
                    temporary.write_bytes(text.getvalue().encode())
