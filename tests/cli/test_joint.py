import io
import json

import pandas as pd
import pytest

from tests.joint.cases import SILVER, TEXTBOOK

SIZES = pytest.approx([6.33751, 7.08919, 11.57330], abs=1e-5)


@pytest.fixture
def joint(eoq_command, tmp_path):
    def run(rows, *arguments):
        pd.DataFrame(rows).to_csv(tmp_path / "items.csv", index=False)
        return eoq_command("joint", tmp_path / "items.csv", "--time-limit", 30, *arguments)

    return run


def test_the_table_has_the_summary_and_the_items(joint):
    status, output, messages = joint(TEXTBOOK, "--space", 25)
    assert (status, messages) == (0, "")
    for words in ("solved", "13.62377", "gap", "uses 25 of 25, shadow price 0.347958"):
        assert words in output
    assert [float(line.split()[3]) for line in output.splitlines() if "  solved" in line] == SIZES
    assert "The limit on space binds; one more unit is worth 0.35 per unit of time." in output


def test_csv_has_only_the_items(joint):
    status, output, messages = joint(TEXTBOOK, "--space", 25, "--format", "csv")
    assert (status, pd.read_csv(io.StringIO(output))["Q"].tolist()) == (0, SIZES)
    assert "13.62377" in messages


def test_json_has_the_results_fields(joint):
    status, output, _ = joint(SILVER, "--shared-order-cost", 10, "--space", 1e5, "--format", "json")
    result = json.loads(output)
    assert (status, result["status"], result["shadow_prices"]) == (0, "solved", {"space": 0})
    assert result["objective"] == pytest.approx(218.251586)
    assert result["bound"] <= result["objective"]
    assert result["gap"] <= 1e-4
    assert result["base_cycle"] == pytest.approx(0.245558, abs=1e-6)
    assert [row["multiple"] for row in result["items"]] == [1, 1, 2, 3, 3]


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", pd.read_csv),
        ("xlsx", lambda path: pd.read_excel(path, engine="calamine")),
        ("json", lambda path: pd.DataFrame(json.loads(path.read_text("utf-8"))["items"])),
    ],
)
def test_output_files(joint, tmp_path, suffix, read):
    status, output, messages = joint(TEXTBOOK, "--space", 25, "-o", tmp_path / f"plan.{suffix}")
    assert (status, output) == (0, "")
    assert "shadow price" in messages
    assert read(tmp_path / f"plan.{suffix}")["Q"].tolist() == SIZES


def test_a_common_cycle(joint):
    status, output, _ = joint(TEXTBOOK, "--common-cycle", "--format", "json")
    assert (status, json.loads(output)["base_cycle"]) == (0, pytest.approx((60 / 1.8) ** 0.5))


def test_the_example(eoq_command):
    status, output, _ = eoq_command("joint", "--example", "--space", 2000, "--time-limit", 30)
    assert status == 0
    assert "uses 2000 of 2000" in output


@pytest.mark.parametrize("form", ["table", "csv"])
def test_limits_that_cannot_be_met_give_status_1(joint, form):
    status, output, messages = joint(TEXTBOOK, "--space", 25, "--orders", 0.5, "--format", form)
    assert (status, output) == (1, "")
    assert "cannot be met: space, orders" in messages


def test_json_says_what_would_do(joint):
    status, output, _ = joint(TEXTBOOK, "--space", 25, "--orders", 0.5, "--format", "json")
    result = json.loads(output)
    assert (status, result["status"], result["objective"]) == (1, "infeasible", None)
    assert result["conflicts"]["space"] == pytest.approx((2**0.5 + 4) ** 2 / 0.5, rel=1e-5)


def test_the_time_limit_gives_a_plan_and_status_1(joint):
    arguments = "--shared-order-cost", 10, "--time-limit", 1e-6, "--format", "csv"
    status, output, messages = joint(SILVER, *arguments)
    assert (status, pd.read_csv(io.StringIO(output))["status"].tolist()) == (1, ["feasible"] * 5)
    assert "time limit" in messages


def test_bad_rows_give_status_2(joint):
    status, output, messages = joint([*TEXTBOOK, TEXTBOOK[0], SILVER[4] | {"order_cost": -5}])
    assert (status, output) == (2, "")
    assert "a: duplicate name, at line 2, line 5" in messages
    assert "order_cost = -5" in messages


@pytest.mark.parametrize(
    "arguments",
    [("--space", -1), ("--budget", "nan"), ("--orders", "x"), ("--gap", -1), ("--solver", "x")],
)
def test_bad_arguments_give_status_2(joint, arguments):
    status, output, messages = joint(TEXTBOOK, *arguments)
    assert (status, output) == (2, "")
    assert arguments[0][2:] in messages
