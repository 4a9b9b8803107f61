"""The table of runs, from Python and from the command."""

import json
import re
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import eoq_pyomo as eoq
from eoq_pyomo.studies import speed
from eoq_pyomo.studies.benchmarking import performance_profile
from eoq_pyomo.studies.benchmarking.exporting import export_instances
from eoq_pyomo.studies.benchmarking.instances import SETS, load_instances
from tests import items
from tests.conftest import need_module

PLAIN = {"demand_base": 1300, "order_cost": 8, "holding_cost": 0.225}


def table(*names):
    return pd.DataFrame([items.item(name) | {"name": name} for name in names])


@pytest.mark.parametrize(
    ("name", "sense"),
    [
        ("credit_profit_1", "maximize"),
        pytest.param("backlog_credit_1", "minimize", marks=pytest.mark.slow),
    ],
)
def test_every_formulation_reaches_the_reference_optimum(capfd, name, sense):
    runs = eoq.benchmark(table(name), time_limit=30)
    assert list(runs["verdict"]) == ["best"] * 6
    methods = ["regimes", "branching", "branching", "regimes", "direct", "direct"]
    assert list(runs["method"]) == methods
    expected = [float(items.REFERENCE[name][1]["objective"])] * 6
    for column in ("objective", "claimed_objective", "best_known"):
        assert list(runs[column]) == pytest.approx(expected, rel=1e-6)
    assert list(runs["sense"].unique()) == [sense]
    assert runs["version"].str.contains("CasADi").all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_joint_model_says_whose_method_it_was():
    need_module("pyscipopt")
    pair = table("linear_credit_1", "parabolic_holding_1")
    runs = eoq.benchmark(pair, "bonmin,gdpopt", ["enumeration", "bigm"], joint={"space": 200})
    assert list(runs["method"]) == ["pricing", "direct", "direct", ""]
    assert list(runs["verdict"]) == ["best", "best", "best", "not_applicable"]
    assert runs["best_known"][0] == pytest.approx(
        eoq.solve(eoq.build_joint(pair, space=200)).objective, rel=1e-6
    )
    labels = ["bonmin, enumeration (eoq's pricing)", "bonmin, bigm", "gdpopt, enumeration"]
    assert list(performance_profile(runs)) == labels


@pytest.mark.slow
def test_rows_without_an_optimum_or_with_a_model_of_your_own():
    fee = eoq.terms.term("fee")(lambda cycle: 24)
    eoq.define_model("with_fee", [eoq.terms.ordering, eoq.terms.holding, fee])
    rows = [PLAIN | change for change in ({"order_cost": -1}, {"holding_cost": 0}, {})]
    frame = pd.DataFrame(rows).assign(name="same", model=["general", "general", "with_fee"])
    runs = eoq.benchmark(frame, formulations="bigm")
    # Bonmin stops at the search bound, and calls that optimal.
    verdicts = ["invalid", "invalid", "no_optimum", "false_optimal", "best", "best"]
    assert list(runs["verdict"]) == verdicts
    assert runs["instance"].nunique() == 3
    assert "order_cost" in runs["message"][0]
    assert runs["best_known"][:4].isna().all()
    assert runs["objective"][5] == pytest.approx((2 * 1300 * 32 * 0.225) ** 0.5)


@pytest.mark.parametrize("name", SETS)
def test_sets_are_seeded_and_valid(name):
    def demands(seed):
        instances = load_instances(name, seed, None)
        assert not any(instance.fault() for instance in instances)
        return {each.name: each.items.columns["demand_base"].tolist() for each in instances}

    assert demands(1) == demands(1)
    assert (demands(1) == demands(2)) == (name == "examples")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": "singel"}, "Did you mean 'single'"),
        ({"formulations": "big-m"}, "Did you mean 'bigm'"),
        ({"solvers": []}, "one name or more"),
        ({"solvers": None}, "one name or more"),
        ({"time_limit": 0}, "time_limit = 0"),
        ({"seed": -1}, "seed = -1"),
        ({"joint": {"space": 1}}, "not for the set"),
        ({"instances": pd.DataFrame([PLAIN]), "joint": {"spaec": 1}}, "Did you mean 'space'"),
        ({"instances": pd.DataFrame([PLAIN]), "joint": {"space": -1}}, "space = -1"),
        ({"export": __file__}, "Cannot export"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(eoq.InputError, match=message):
        eoq.benchmark(**arguments)


def test_exported_names_are_safe_and_distinct(tmp_path):
    names = ["../up", "a/b", "A:B", "молоко", "x" * 300, "two\nlines"]
    frame = pd.DataFrame([PLAIN | {"name": name} for name in names])
    export_instances(load_instances(frame, 0, None), tmp_path / "new" / "nl")
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in written} == {tmp_path / "new" / "nl"}
    assert len({path.name.lower() for path in written}) == len(names) * 2 * 3
    assert all(re.fullmatch(r"\w{1,80}\.(nl|row|col)", path.name, re.ASCII) for path in written)


def test_a_solver_reads_the_exported_files(tmp_path):
    need_module("pounce")
    program = shutil.which("pounce", path=Path(find_spec("pounce").origin).parent / "bin")
    names = ("parabolic_holding_1", "backlog_credit_1")
    export_instances(load_instances(table(*names), 0, None), tmp_path)
    export_instances(load_instances("joint", 0, None)[-1:], tmp_path)
    optima = {}
    for path in tmp_path.glob("*.nl"):
        said = subprocess.run([program, path], capture_output=True, text=True, timeout=30).stdout
        optima[path.stem] = float(re.search(r"Objective\.+:\s+\S+\s+(\S+)", said)[1])
    assert len(optima) == 6
    exact, relaxed = (float(items.REFERENCE[name][1]["objective"]) for name in names)
    assert optima["1_parabolic_holding_1_bigm"] == pytest.approx(exact, rel=1e-7)
    assert optima["2_backlog_credit_1_hull"] <= relaxed * (1 + 1e-7)


RUNS = pd.DataFrame(
    [
        ("x", "a", "best", 1.0),
        ("x", "b", "best", 4.0),
        ("x", "c", "missing", None),
        ("y", "a", "false_optimal", 0.1),
        ("y", "b", "best", 3.0),
        ("z", "a", "best", 6.0),
        ("z", "b", "best", 3.0),
        ("w", "a", "crashed", 1.0),
        ("w", "b", "timed_out", 9.0),
    ],
    columns=["instance", "solver", "verdict", "time"],
).assign(formulation="hull", method="direct")


def test_the_profile_counts_only_right_answers():
    profile = performance_profile(RUNS)
    assert list(profile.index) == [1, 2, 4]
    assert profile.to_dict("list") == {"a, hull": [0.25, 0.5, 0.5], "b, hull": [0.5, 0.5, 0.75]}
    with pytest.raises(eoq.InputError, match="a run twice"):
        performance_profile(pd.concat([RUNS, RUNS]))
    with pytest.raises(eoq.InputError, match="a table from benchmark"):
        performance_profile(RUNS.drop(columns="time"))


@pytest.mark.parametrize(
    ("rows", "ends"), [(slice(None), [0.5, 0.75]), ([7, 8], [0, 0]), ([2], [])]
)
def test_the_plot(rows, ends):
    ax = Figure().subplots()
    assert eoq.plots.performance_profile(RUNS.iloc[rows], ax=ax) is ax
    assert [line.get_ydata()[-1] for line in ax.lines] == ends


def test_the_command(eoq_command, tmp_path):
    table("linear_credit_1", "parabolic_holding_1").to_csv(tmp_path / "items.csv", index=False)
    status, out, err = eoq_command(
        "benchmark",
        tmp_path / "items.csv",
        "--solver",
        "ipopt,bonmni",
        "--solver",
        "bonmin",
        "--formulation",
        "enumeration",
        "--format",
        "json",
        "--export",
        tmp_path / "nl",
        "--joint",
        "space=200",
        "--joint",
        "common_cycle=true",
        "--profile",
        tmp_path / "p.png",
    )
    assert (status, [row["verdict"] for row in json.loads(out)]) == (1, ["best", "missing", "best"])
    assert "bonmni: 1 missing" in err
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "in_step" in (tmp_path / "nl" / "1_joint_hull.row").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv"], "neither a file nor one of the sets"),
        (["--profile", "p.txt"], "must end in .png"),
        (["--profile", "nowhere/p.png"], "does not exist"),
        (["single", "--sheet", "items"], "do not apply to the set"),
        (["--targets", "tabels"], "Did you mean 'tables'"),
        (["--targets", "joint", "--solver", "scip"], "takes no other arguments"),
    ],
)
def test_the_command_refuses_before_it_works(eoq_command, arguments, message):
    status, out, err = eoq_command("benchmark", *arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("met", [True, False])
def test_a_missed_speed_target_sets_the_exit_status(eoq_command, monkeypatch, met):
    monkeypatch.setattr(speed, "speed_targets", lambda name: pd.DataFrame({"met": [True, met]}))
    status, out, _ = eoq_command("benchmark", "--targets", "joint")
    assert (status, out.split()) == (int(not met), ["met", "True", str(met)])
