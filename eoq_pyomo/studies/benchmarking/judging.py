"""Sets each run's claim beside the truth, and gives a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from eoq_pyomo.proving.search import TOLERANCE
from eoq_pyomo.studies.benchmarking.answer_check import Price, price
from eoq_pyomo.studies.benchmarking.instances import Instance
from eoq_pyomo.studies.benchmarking.single_run import Answer

GOOD = ("best", "no_optimum")
"""The verdicts on runs that got it right."""
_VIOLATION = 1e-5
_GAP, _JOINT_GAP = 1e-5, 1e-4
_OPTIMAL = ("solved", "optimal", "locallyOptimal", "globallyOptimal")
_EMPTY, _ENDLESS = ("infeasible",), ("no_finite_optimum", "unbounded")


def judge(
    instance: Instance, answers: Sequence[Answer], reference: Answer, seconds: float
) -> list[dict[str, Any]]:
    """The checked columns for each answer. ``reference`` is the default route's, with its proof."""
    model = instance.build()
    prices = [each.point and price(model, each.point) for each in (*answers, reference)]
    plans = [each for each in prices if each and each.violation <= _VIOLATION]
    endless = reference.claim in _ENDLESS
    # A plan must not become the best known by what it gains from leaning on a tolerance.
    best = min(plans, key=lambda p: p.sign * p.objective + 10 * p.violation * p.size, default=None)
    best = None if endless else best
    tolerance = _GAP if instance.joint is None else _JOINT_GAP
    proved = (
        best
        and reference.bound is not None
        and -_excess(reference.bound, best) <= (TOLERANCE if instance.joint is None else _JOINT_GAP)
    )

    rows = []
    for answer, found in zip(answers, prices, strict=False):
        row: dict[str, Any] = {
            "best_known": best and best.objective,
            "proved": bool(proved),
            "sense": model.objective.sense.name,
        }
        if found:
            row |= {"objective": found.objective, "violation": found.violation}
            row["gap"] = best and _excess(found.objective, best)
        if answer.fault:
            verdict, remark = answer.fault, ""
        elif answer.claim in (*_EMPTY, "infeasibleOrUnbounded", *_ENDLESS):
            verdict, remark = _on_denial(answer.claim, reference, bool(plans))
        elif found:
            verdict, remark = _on_point(answer, found, best, tolerance)
        else:
            verdict, remark = "timed_out" if (answer.time or 0) >= seconds else "no_answer", ""
        remarks = [answer.message, remark]
        if best and answer.bound is not None and _excess(answer.bound, best) > tolerance:
            remarks.append("Its bound is false: the best known plan beats it.")
        if found and reference.claim not in (*_OPTIMAL, *_EMPTY, *_ENDLESS):
            remarks.append("The default route did not finish, so the best known may be poor.")
        message = " ".join(" ".join(remarks).split())
        rows.append(row | {"verdict": verdict, "message": message})
    return rows


def _excess(objective: float, over: Price) -> float:
    return over.sign * (objective - over.objective) / over.size + 0.0


def _on_denial(claim: str, reference: Answer, has_plan: bool) -> tuple[str, str]:
    """The verdict on a claim that there is no optimum."""
    if reference.claim in _ENDLESS and claim not in _EMPTY:
        return "no_optimum", ""
    if reference.claim in _EMPTY and claim not in _ENDLESS and not has_plan:
        return "no_optimum", ""
    if claim in _EMPTY and (has_plan or reference.claim in _ENDLESS):
        return "false_infeasible", "A plan that meets every limit is known."
    return "no_answer", f"Nothing confirms its claim of {claim}."


def _on_point(
    answer: Answer, found: Price, best: Price | None, tolerance: float
) -> tuple[str, str]:
    if found.violation > _VIOLATION:
        verdict, remark = "violates", f"The answer breaks {found.violated}."
    elif best is None:
        verdict, remark = "worse", "The default route finds that there is no finite optimum."
    elif _excess(found.objective, best) > tolerance:
        verdict, remark = "worse", "A better plan is known."
    elif not abs(_excess(answer.objective or 0.0, found)) <= tolerance:
        return "mispriced", "The plan is as good as any known, but not at the objective claimed."
    else:
        return "best", ""
    return "false_optimal" if answer.claim in _OPTIMAL else verdict, remark
