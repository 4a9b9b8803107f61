"""Turns a search's attempts into the fields of a result."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.clashes import explain_empty, with_policy
from eoq_pyomo.arrays.kinds import regime_name
from eoq_pyomo.arrays.unbounded import explain_horizon
from eoq_pyomo.arrays.variants import catalogue_of
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.compiling.to_casadi import column
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.item.expressions import variables_in
from eoq_pyomo.item.populate import order_figures, order_remarks
from eoq_pyomo.item.record import Item
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.local_solve import DIVERGED
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.subproblem import Subproblem

NOT_CHOSEN = "The item is not chosen."
_BINDS = 1e-7
_STATUS = {"optimum": "solved", "horizon": "no_finite_optimum"}


def label(search: Search, combination: Combination, x: np.ndarray | None = None) -> str:
    """The regime of a model's one item, followed by the user's own disjuncts that hold."""
    program, words, ours = search.program, [], set()
    if len(program.items) == 1:
        item, cases = program.items[0], search.cases(0, combination)
        options = item.cases
        ours = set(map(id, options))
        if item.transformed() and x is not None:
            binaries = [program.translate(case.binary_indicator_var) for case in options]
            levels = program.compiled.values(binaries, x, program.setting(combination))
            cases = tuple(c.local_name for c, on in zip(options, levels, strict=True) if on > 0.5)
        if cases:
            words.append(regime_name(cases, search.catalogue.numbers_at(0)))
    words += [
        case.name
        for case in program.logic.disjuncts
        if id(case) not in ours and program.logic.position(case) in combination
    ]
    return ", ".join(words) or "single"


def regime_table(search: Search, attempts: list[Attempt], evaluated: bool = False) -> pd.DataFrame:
    program, rows = search.program, []
    policy = [ca.SX(np.nan)] * 3
    if len(program.items) == 1:
        item = program.items[0]
        policy = [program.translate(part) for part in (item.block.T, item.t1, item.block.Q)]
    figures = ArrayFunction(
        program.compiled.inputs, column([*policy, program.sign * program.objective])
    )
    for attempt in attempts:
        state, _, point = judge([attempt])
        if state == "optimum" and (evaluated or not attempt.complete):
            state = "feasible"
        values, x = [np.nan] * 4, None
        if point and state in ("optimum", "feasible"):
            x = point.x
            values = figures.at(np.append(x, program.setting(attempt.combination))).tolist()
            values[:3] = values[:3] if program.chosen(attempt.combination).all() else [np.nan] * 3
        rows.append([label(search, attempt.combination, x), _STATUS.get(state, state), *values])
    return pd.DataFrame(rows, columns=["regime", "status", "T", "t1", "Q", "objective"])


def item_figures(problem: Subproblem, x: np.ndarray, k: int) -> dict[str, Any]:
    """Item k's T, t1 and Q, its backlog and losses, and its cost terms signed as net cost."""
    program = problem.program
    item, terms = program.items[k], program.terms[k]
    named = {"T": item.block.T, "t1": item.t1, "Q": item.block.Q}
    if item.shortages:
        named |= {"backlog": item.block.backlog, "lost": item.block.lost}
    expressions = [*map(program.translate, named.values()), *terms.values()]
    values = program.compiled.values(expressions, x, problem.setting)
    amounts = zip(terms, values[len(named) :], strict=True)
    breakdown = {name: item.sign(name) * amount + 0.0 for name, amount in amounts}
    return dict(zip(named, values, strict=False)) | {"breakdown": breakdown}


def policy_fields(search: Search, problem: Subproblem, x: np.ndarray) -> dict[str, Any]:
    """The fields of a result that describe one point."""
    program = search.program
    objective = program.sign * program.compiled.local(x, problem.setting).objective
    slack = problem.slack(x)
    binding = [
        row.name
        for row, room in zip(program.rows, slack, strict=True)
        if abs(room) <= _BINDS and row.low < row.high
    ]
    for variable, level, count in zip(program.columns, x, program.count_columns, strict=True):
        own = variable is not None and variable.parent_block() is not None
        if own and not count and not variable.is_binary() and level in variable.bounds:
            binding.append(f"bounds of {variable.name}")
    fields: dict[str, Any] = {
        "objective": objective,
        "regime": label(search, problem.combination, x),
        "binding": tuple(binding),
    }
    if len(program.items) != 1 or not program.chosen(problem.combination)[0]:
        return fields
    fields |= item_figures(problem, x, 0)
    if (case := search.catalogue.case[0]) and program.intact[0]:
        whole = case * round(fields["Q"] / case)
        fields["Q"] = float(whole) if abs(whole - fields["Q"]) <= 1e-8 * whole else fields["Q"]
    breakdown = {name: program.sign * term + 0.0 for name, term in fields["breakdown"].items()}
    rest = objective - sum(breakdown.values())
    if abs(rest) > 1e-12 * (abs(objective) + sum(map(abs, breakdown.values()))):
        breakdown["other"] = breakdown.get("other", 0.0) + rest
    hessian = program.sign * program.compiled.hessian(program.policy_columns[0])
    entries = np.reshape(
        program.compiled.values([ca.vec(hessian)], x, problem.setting), hessian.shape
    )
    if len(entries) == 1:
        return fields | {"breakdown": breakdown, "curvature": float(entries[0, 0])}
    to_columns = np.array([[0, 1], [1, -1]])  # (t1, w) from (T, t1)
    return fields | {"breakdown": breakdown, "curvature": to_columns.T @ entries @ to_columns}


def order_fields(item: Item, value: Evaluator) -> tuple[dict[str, float], str]:
    """The figures that only some items call for, and any remarks, at the loaded values."""
    if not item.is_chosen:
        return {}, NOT_CHOSEN
    figures = {name: float(value(figure)) for name, figure in order_figures(item).items()}
    remarks = [text for text, due in order_remarks(item).items() if value(due) > 0.5]
    for condition in item.conditions:
        if (
            condition.lb
            and condition.index() in item.params
            and value(condition.body) < 2 * condition.lb
        ):
            remarks.append(f"The best {condition.index()} is next to 0, which is not allowed.")
    return figures, " ".join(remarks)


def decision_values(items: list[Item]) -> dict[str, float]:
    """The loaded values of the variables that the chosen items' parameters depend on."""
    expressions = (
        param
        for item in items
        if item.is_chosen
        for name, param in item.params.items()
        if name in item.movable
    )
    return {
        each.name: float(each.value)
        for x in expressions
        for each in variables_in(x, fixed_too=True)
    }


def explain(search: Search, state: str, attempt: Attempt | None, point: Any) -> tuple[str, str]:
    """The status and the reason of a search that ended without a usable point."""
    program, catalogue = search.program, search.catalogue
    if state == "horizon" and attempt and attempt.problem:
        t1, wait = attempt.problem.policies(point.x)
        far = attempt.problem.items_at_horizon(point.x) & (point.message != DIVERGED)
        for k in np.flatnonzero(far).tolist():
            status, reason = explain_horizon(
                *_as_decided(attempt.problem, point.x, k),
                t1[k],
                wait[k],
                program.sign * point.value,
                program.sign < 0,
            )
            return status, reason if len(t1) == 1 else f"{program.items[k].block.name}: {reason}"
        sizes = {
            v.name: abs(level)
            for v, level in zip(program.columns, point.x, strict=True)
            if v is not None
        }
        name = max(sizes, key=sizes.__getitem__, default="a variable")
        return "no_finite_optimum", f"The objective improves without end as {name} grows. Bound it."
    if state == "failed":
        reason = point.message if point else "the time limit came before any usable policy"
        return "failed", f"{search.solver.backend.name} found no usable policy: {reason}."
    everyone = np.arange(len(catalogue))
    for k in everyone[~with_policy(catalogue, everyone)].tolist():
        if program.ranged[k] and catalogue.kind_at(k).plain and program.items[k].option is None:
            return explain_empty(catalogue, k)
    if search.overflows:
        return "failed", "The figures are too large or too small to compute with. Change the units."
    if search.out_of_range:
        return "failed", (
            "The constraints call for a cycle whose cost cannot be computed; "
            f"the longest is {catalogue.horizon.stock.min():.6g}."
        )
    limits = [row.name for row in program.rows if not row.structural]
    limits += [
        f"the domain of {variable.name}"
        for variable, gapped in zip(program.columns, program.domains.gapped, strict=True)
        if gapped and variable.parent_block() is not None and not variable.is_binary()
    ]
    logic = program.logic
    if next(logic.combinations(), None) is None or not limits:
        rules = ", ".join(logic.rule_names[:12])
        cause = f"these logical constraints: {rules}" if rules else "the bounds and indicators"
        return "infeasible", f"No regime is allowed by {cause}."
    shown = ", ".join(limits[:12]) + (", …" if len(limits) > 12 else "")
    return "infeasible", f"No policy meets these together, in any regime: {shown}."


def _as_decided(problem: Subproblem, x: np.ndarray, k: int) -> tuple[Catalogue, int]:
    """A catalogue that has an item at the values of its decisions in a point, and its place."""
    if (decisions := problem.program.decisions.get(k)) is None:
        return problem.cells.catalogue, k
    return catalogue_of(problem.cells.catalogue, [(k, decisions, problem.decided(k, x[None]))])[
        0
    ], 0


def kink_advice(search: Search) -> str:
    """A sentence, with a leading space, if the model has a kink that a solver could stall on."""
    kinks = sorted({node.getname() for node in search.program.translate.kinks})
    advice = "has a kink, which may be the cause; state it with a variable and constraints."
    return f" A term with {' or '.join(kinks)} {advice}" if kinks else ""
