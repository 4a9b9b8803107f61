import io
import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from eoq_pyomo.datafiles import data_path
from eoq_pyomo.files.template import template
from eoq_pyomo.files.writing import to_csv, to_json
from eoq_pyomo.models import MODELS
from tests import items

REFERENCE = Path(__file__).parents[1] / "reference"
COMMAND = [sys.executable, "-m", "eoq_pyomo"]


@pytest.mark.parametrize("name", ["examples", "edges", "general"])
def test_solve_matches_the_reference(name, eoq_command):
    status, output, messages = eoq_command("solve", REFERENCE / f"{name}.csv", "--format", "csv")
    plan = pd.read_csv(io.StringIO(output))
    assert (status, messages) == (0, "")
    assert plan["name"].tolist() == pd.read_csv(REFERENCE / f"{name}.csv")["name"].tolist()
    for row in plan.itertuples():
        items.assert_matches(row, items.REFERENCE[row.name][1])


def test_the_example_table_is_shown_whole(eoq_command):
    status, output, _ = eoq_command("solve", "--example")
    rows = [line.split() for line in output.splitlines() if " solved " in line]
    assert (status, len(rows)) == (0, 13)
    assert rows[10][:5] == ["backlog_credit_1", "solved", "1.54627", "498.2899", "4989.789"]
    assert "Loan repaid within credit." in output


def test_the_grocery_catalogue_is_solved_to_optimality(eoq_command):
    status, output, _ = eoq_command("solve", data_path("grocery.csv"), "--format", "json")
    catalogue = pd.read_csv(data_path("grocery.csv")).drop(columns=["name", "note"])
    assert status == 0
    plan = pd.DataFrame(json.loads(output))
    for row, (_, data) in zip(plan.itertuples(), catalogue.iterrows(), strict=True):
        items.assert_optimal(row, {"model": "general", **data.dropna()})


def test_unsolved_rows_give_status_1_and_their_reasons(eoq_command, tmp_path):
    rows = [
        items.item("decay"),
        items.item("decay", order_cost=-5),
        items.item("decay", demand_growth=-2),
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "items.csv", index=False)
    status, output, messages = eoq_command("solve", tmp_path / "items.csv", "--format", "json")
    assert status == 1
    assert [row["status"] for row in json.loads(output)] == [
        "solved",
        "invalid",
        "no_finite_optimum",
    ]
    assert "line 3, column 'order_cost': order_cost = -5" in messages


def test_a_spreadsheet_with_the_users_own_headers(eoq_command, tmp_path):
    source, target = tmp_path / "items.xlsx", tmp_path / "plan.xlsx"
    pd.DataFrame({"Name": ["=1+1"], "Annual demand": [1300]}).to_excel(source, index=False)
    options = ["--column", "Annual demand=demand_base", "--set", "order_cost=8"]
    options += ["--set", "holding_cost=0.225"]
    assert eoq_command("solve", source, *options, "-o", target)[:2] == (0, "")
    assert eoq_command("solve", source, *options, "-o", source)[0] == 2
    assert pd.read_excel(target)["Q"][0] == pytest.approx(304.046780)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve"], "Give a FILE"),
        (["solve", "missing.csv"], "missing.csv"),
        (["solve", "--example", "--set", "oder_cost=1"], "order_cost"),
        (["solve", "--example", "--set", "order_cost"], "name=value"),
        (["solve", "--example", "--solver", "ipot"], "Did you mean 'ipopt'"),
        (["solve", "--example", "--workers", "0"], "workers = 0"),
        (["solve", "--example", "-o", "plan.doc"], "plan.doc"),
        (["template", "genral"], "Did you mean 'general'"),
    ],
)
def test_unusable_arguments_give_status_2(arguments, words, eoq_command):
    status, output, messages = eoq_command(*arguments)
    assert (status, output) == (2, "")
    assert words in messages


def test_a_template_can_be_solved_from_standard_input(eoq_command):
    text = eoq_command("template", "linear_credit")[1]
    run = subprocess.run([*COMMAND, "solve", "-"], input=text, capture_output=True, text=True)
    assert (run.returncode, "1263.527" in run.stdout) == (0, True)


@pytest.mark.parametrize("form", [None, "csv", "json"])
def test_a_template_is_explained_apart_from_what_programs_read(form, eoq_command):
    flags = ["--format", form] if form else []
    status, output, messages = eoq_command("template", "Linear credit", *flags)
    assert (status, output) == (
        0,
        (to_json if form == "json" else to_csv)(template("linear_credit")),
    )
    explained = [line.split()[0] for line in messages.strip().splitlines()[1:-2]]
    assert explained == list(MODELS["linear_credit"].parameters)
    assert re.search(r"order_cost +A +money +cost of one order", messages)
    assert messages.count("Any unit of time") == 1


def test_a_template_is_explained_on_screen_and_never_in_its_file(eoq_command, tmp_path):
    _, output, messages = eoq_command("template", "--format", "table")
    assert ("cost of one order" in output, messages) == (True, "")
    _, output, messages = eoq_command("template", "--format", "table", "-o", tmp_path / "a.txt")
    assert (output, "cost of one order" in messages) == ("", True)
    assert len((tmp_path / "a.txt").read_text(encoding="utf-8").splitlines()) == 2


def test_solvers_lists_the_embedded_route(eoq_command):
    rows = json.loads(eoq_command("solvers", "--format", "json")[1])
    assert (rows[0]["solver"], rows[0]["status"]) == ("ipopt", "works")


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "solve" in run.stdout
    assert not imported & {"pandas", "casadi", "pyomo.environ", "matplotlib", "scipy"}


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_leaves_no_file_and_no_traceback(workers, tmp_path):
    frame = pd.DataFrame([items.item("backlog_credit_1", note="x")] * 60_000)
    frame.to_csv(tmp_path / "items.csv", index=False)
    with subprocess.Popen(
        [*COMMAND, "solve", "items.csv", "-o", "plan.csv", "--workers", workers],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "carried through" in process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.7)
        process.send_signal(signal.SIGINT)
        try:
            assert "Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["items.csv"]
