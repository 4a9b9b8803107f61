"""Sets each claim beside its recomputed figures, and gives the verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.catalogue.batch import solve_items
from eoq_pyomo.catalogue.result_table import with_extra
from eoq_pyomo.errors import InputError
from eoq_pyomo.files.headers import key, listed
from eoq_pyomo.item.rows import Rows
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.studies.auditing.claims import FIGURES, LABELS, Claim
from eoq_pyomo.studies.auditing.recomputing import price, regimes_of, stationary_points

VERDICTS = ("reproduced", "close", "not reproduced", "not checked")
REPRODUCED, CLOSE, NOT_REPRODUCED, NOT_CHECKED = VERDICTS
_CLOSE_WITHIN = 1e-3
_NOISE = 1e-7
_NUMBERS = (
    "Q_at_printed",
    "objective_at_printed",
    "optimal_T",
    "optimal_objective",
    "loss",
    "loss_percent",
)
_COLUMNS = (
    *LABELS,
    "verdict",
    "differs",
    *(column for name in FIGURES for column in (f"printed_{name}", name)),
    *_NUMBERS,
    "optimal_regime",
    "sense",
    "message",
)

Row = dict[str, Any]


def judge(claims: Sequence[Claim]) -> pd.DataFrame:
    """The audit table: a row for each claim, then the user's other columns."""
    with numerics():
        found = iter(_findings([claim for claim in claims if not claim.fault]))
    blank = dict.fromkeys(_COLUMNS, "") | dict.fromkeys((*FIGURES, *_NUMBERS), math.nan)
    blank |= {"verdict": NOT_CHECKED}
    rows = [
        blank | claim.texts | ({"message": claim.fault} if claim.fault else next(found))
        for claim in claims
    ]
    extra = pd.DataFrame([claim.extra for claim in claims], dtype=object)
    return with_extra(pd.DataFrame(rows), extra)


def _findings(claims: Sequence[Claim]) -> list[Row]:
    if not claims:
        return []
    items = [claim.item for claim in claims if claim.item]
    catalogue = Catalogue(items)
    cases, faults = np.full(len(claims), -1), {}
    for item, claim in enumerate(claims):
        try:
            cases[item] = _case(claim, catalogue, item)
        except InputError as error:
            faults[item] = {"message": str(error)}

    solved = solve_items(Rows.of(items), Settings.of())
    best = pd.DataFrame(solved.words | {name: solved.column(name) for name in FIGURES})
    best["curvature"] = price(catalogue, solved.column("t1"), solved.column("T"))["curvature"]
    policies = np.array([claim.policy for claim in claims])
    wanted = np.where([claim.stationary for claim in claims], cases, -1)
    frames = price(catalogue, *policies.T), best, stationary_points(catalogue, wanted, policies)
    return [
        faults.get(item) or _finding(claims[item], cases[item], *rows)
        for item, rows in enumerate(zip(*(f.to_dict("records") for f in frames), strict=True))
    ]


def _case(claim: Claim, catalogue: Catalogue, item: int) -> int:
    """The number of the regime that the claim names, or -1."""
    if not catalogue.kind_at(item).plain:
        cause = "a model whose terms add constraints or variables cannot be audited."
        raise claim.refusal("model", cause)
    if not (case := claim.texts["case"]):
        return -1
    regimes = regimes_of(catalogue, item)
    for number, regime in enumerate(regimes):
        if key(regime) == key(case):
            claim.texts["case"] = regime
            return number
    raise claim.refusal("case", f"{case!r} is no regime of this item; it has {listed(regimes)}.")


def _finding(claim: Claim, case: int, printed: Row, best: Row, stationary: Row) -> Row:
    if best["status"] == "failed":
        return {"message": f"{claim.place}: the solver failed: {best['message']}"}
    loss = printed["objective"] - best["objective"]
    loss = -loss if best["sense"] == "maximize" else loss
    scale = abs(best["objective"])
    if loss < -_NOISE * scale:
        return {"message": f"{claim.place}: the printed policy beats the solver's optimum."}
    # A case's stationary point is a step in the paper's method, and not its advice.
    loss = math.nan if claim.stationary else float(np.maximum(loss, 0.0))
    true = stationary if claim.stationary else best
    differs = [name for name, figure in claim.figures.items() if not figure.agrees_with(true[name])]
    return {name: true[name] for name in FIGURES} | {
        "verdict": _verdict(claim, true["objective"]) if differs else REPRODUCED,
        "differs": ", ".join(differs),
        "Q_at_printed": printed["Q"],
        "objective_at_printed": printed["objective"],
        "optimal_T": best["T"],
        "optimal_objective": best["objective"],
        "loss": loss,
        "loss_percent": 100 * loss / scale if scale else math.nan,
        "optimal_regime": best["regime"],
        "sense": best["sense"],
        "message": " ".join(_remarks(claim, case, printed, best, true)),
    }


def _verdict(claim: Claim, objective: float) -> str:
    printed = claim.figures.get("objective")
    close = printed and abs(printed.value - objective) <= _CLOSE_WITHIN * abs(objective)
    return CLOSE if close else NOT_REPRODUCED


def _remarks(claim: Claim, case: int, printed: Row, best: Row, true: Row) -> list[str]:
    remarks = []
    if not printed["regimes"]:
        remarks.append("The printed policy is outside the limits of the model.")
    elif case >= 0 and case not in printed["regimes"]:
        remarks.append("The printed policy is outside the range of its case.")
    if claim.stationary and math.isnan(true["T"]):
        remarks.append("The formula of this case has no stationary optimum.")
    if best["status"] != "solved":
        remarks.append(f"{best['status']}: {best['message']}")
    return remarks
