"""The audit of the five papers: its counts, and its figures against independent quadrature."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.studies.auditing.counting import count_verdicts
from tests import oracle

FILES = sorted(data_path("published").glob("*.csv"))
SIGN = {"minimize": 1, "maximize": -1}


@pytest.fixture(scope="module")
def audit():
    return eoq.audit()


@pytest.fixture(scope="module")
def rows(audit):
    """Each audited row with its item."""
    items = [
        {"model": model.name, **values}
        for file in FILES
        for model, values in read_items(file).checked()
    ]
    return list(zip(items, audit.itertuples(), strict=True))


def pick(audit, paper, source, **labels):
    chosen = audit[(audit["paper"] == paper) & audit["source"].str.match(source)]
    for name, label in labels.items():
        chosen = chosen[chosen[name] == label]
    return chosen


def misses(part):
    missed = part[part["verdict"] != "reproduced"]
    return dict(zip(missed["row"], missed["differs"], strict=True))


def test_every_row_has_its_source_and_no_stored_verdict(audit):
    assert len(audit) == 588
    assert (audit[["authors", "title", "source", "printed_T"]].fillna("") != "").all(axis=None)
    assert not audit.duplicated(["paper", "source", "row", "claim", "case"]).any()
    assert not [file for file in FILES if "reproduced" in file.read_text(encoding="utf-8")]


def test_the_examples_have_the_reference_parameters(rows):
    reference = read_items(Path(__file__).parents[1] / "reference" / "examples.csv")
    expected = {
        name: {"model": model.name, **values}
        for name, (model, values) in zip(reference.names, reference.checked(), strict=True)
    }
    found = {f"{r.paper}_{r.source[-1]}": item for item, r in rows if "Example" in r.source}
    assert found == expected


def test_linear_credit(audit):
    assert set(pick(audit, "linear_credit", "Example [123]")["verdict"]) == {"reproduced"}
    fourth = pick(audit, "linear_credit", "Example 4", claim="optimum").iloc[0]
    assert fourth["verdict"] == "close"
    assert fourth["loss"] == pytest.approx(2050.56 - 2049.62, abs=0.01)

    cases = pick(audit, "linear_credit", "Table 1", claim="stationary")
    assert cases["row"].nunique() == 36
    assert misses(cases) == {"I_p -50%": "objective"}
    chosen = pick(audit, "linear_credit", "Table 1", claim="optimum")
    assert misses(chosen) == {"M -50%": "T, objective"}
    assert "outside the range of its case" in chosen["message"].iloc[-1]

    others = pick(audit, "linear_credit", "Table [234]")
    assert len(others) == 27
    assert list(misses(others).values()) == ["T", "Q", "T", "objective"]


def test_salvage_credit(audit):
    b = pick(audit, "salvage_credit", "Table", case="within_credit")
    assert len(b) == 66
    assert misses(b) == {"C_3 -25%": "objective", "I_e +25%": "objective"}
    examples = pick(audit, "salvage_credit", "Example", claim="stationary", case="within_credit")
    assert list(examples["differs"]) == ["curvature", ""]

    a = pick(audit, "salvage_credit", "", claim="stationary", case="beyond_credit")
    assert len(a) == 68
    assert a["differs"].str.startswith("T, objective").all()
    by_c = a[a["row"].str.startswith("c ")]
    assert (by_c["printed_objective"].astype(float) - by_c["objective"]).is_monotonic_decreasing

    table = pick(audit, "salvage_credit", "Table")
    costs = table.pivot(index="row", columns="case", values="printed_objective").astype(float)
    assert set(costs.index[costs[""] > costs.min(axis=1)]) == {"a +25%", "a +10%", "θ +50%"}


@pytest.mark.parametrize(
    ("paper", "example", "verdict", "at_printed", "optimum"),
    [
        ("credit_profit", 1, "not reproduced", 38562.67, 38562.93),
        ("credit_profit", 2, "close", 20528.24, 20528.24),
        ("parabolic_holding", 1, "not reproduced", 6888.44, 486.17),
        ("backlog_credit", 1, "not reproduced", 5542.96, 4989.79),
    ],
)
def test_examples(audit, paper, example, verdict, at_printed, optimum):
    row = pick(audit, paper, f"Example {example}").iloc[0]
    assert row["verdict"] == verdict
    assert row["objective_at_printed"] == pytest.approx(at_printed, abs=0.005)
    assert row["optimal_objective"] == pytest.approx(optimum, abs=0.005)
    assert row["loss"] == pytest.approx(abs(at_printed - optimum), abs=0.01)


def test_only_the_second_backlog_example_is_outside_its_case(audit):
    messages = pick(audit, "backlog_credit", "Example")["message"]
    assert list(messages) == ["", "The printed policy is outside the range of its case.", ""]


def test_parabolic_tables_fare_no_better_at_their_stated_parameters():
    table = pd.read_csv(data_path("published") / "parabolic_holding.csv", dtype=str).iloc[2:]
    table.loc[table["source"] != "Table 6", "holding_growth"] = "0.2"
    table.loc[table["source"] != "Table 8", "salvage_fraction"] = "0.1"
    assert set(eoq.audit(table)["verdict"]) == {"not reproduced"}


def test_printed_policies_are_priced_as_by_quadrature(rows):
    for item, row in rows:
        T = float(row.printed_T)
        true = oracle.measures(item, T, float(row.printed_t1 or T))
        sign = SIGN[row.sense]
        assert row.objective_at_printed == pytest.approx(sign * true["net_cost"], rel=1e-9)
        assert row.Q_at_printed == pytest.approx(true["Q"], rel=1e-9)


def test_stationary_points_are_level_under_quadrature(rows):
    stationary = [(item, row) for item, row in rows if row.claim == "stationary"]
    assert sum("outside" in row.message for _, row in stationary) == 47
    for item, row in stationary:
        step = 1e-4 * row.T
        cycles = row.T + step * np.array([-1, 0, 1])
        below, at, above = oracle.measures(item, cycles, regime=row.case)["net_cost"]
        bend = (below - 2 * at + above) / step**2
        assert row.objective == pytest.approx(at, rel=1e-9)
        assert row.curvature == pytest.approx(bend, rel=1e-5)
        assert abs(above - below) / (2 * step) / bend < 1e-7 * row.T


@pytest.mark.slow
def test_optima_are_those_of_a_brute_force_search(rows):
    optima = [(item, row) for item, row in rows if row.claim == "optimum"]
    for item, row in optima:
        best = oracle.search(item)
        assert row.objective == row.optimal_objective == pytest.approx(best.objective, rel=1e-8)


def test_the_docs_give_the_counts(audit):
    page = (Path(__file__).parents[2] / "docs" / "audit.md").read_text(encoding="utf-8")
    stated = re.findall(r"^\| `(\w+)` \| (\d+) \| (\d+) \| (\d+) \| (\d+) \| (\S+)%", page, re.M)
    papers = count_verdicts(audit).groupby("paper")
    counts = papers[["policies", "reproduced", "close", "not reproduced"]].sum()
    worst = papers["worst_loss_percent"].max()
    assert sorted(stated) == [
        (paper, *map(str, row), f"{worst[paper]:.2f}") for paper, row in counts.iterrows()
    ]
