"""Auditing a user's own paper, from Python and from the command."""

import io
import json
import math

import pandas as pd
import pyomo.core as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.studies.auditing.figures import read_figure
from tests import oracle

# The classical EOQ: T = 1/6, Q = 200, a cost of 600 and a second derivative of 21600.
CLASSICAL = {"demand_base": 1200, "order_cost": 50, "holding_cost": 3, "printed_T": "0.1667"}
CREDIT = CLASSICAL | {"unit_cost": 10, "credit_period": 0.5, "interest_charged": 0.1}
HEADER = "source,demand_base,order_cost,holding_cost,printed_T,printed_objective\n"


def audited(base=CLASSICAL, **changes):
    return eoq.audit(pd.DataFrame([base | changes])).iloc[0]


@pytest.mark.parametrize(
    ("text", "mark", "value", "digit"),
    [
        ("0.120", ".", 0.12, 1e-3),
        ("122110", ".", 122110, 1),
        ("Rs.1263", ".", 1263, 1),
        ("$ 1,263.50", ".", 1263.5, 0.01),
        ("1.263,5 €", ",", 1263.5, 0.1),
        ("1.200", ",", 1200, 1),
        ("−1.50e-3", ".", -0.0015, 1e-5),
        ("0.000", ".", 0, 1e-3),
    ],
)
def test_the_last_digit(text, mark, value, digit):
    assert read_figure(text, mark) == pytest.approx((value, digit))


@pytest.mark.parametrize(
    ("figures", "verdict", "differs"),
    [
        ({"printed_Q": "200.1", "printed_objective": "599.99"}, "reproduced", ""),
        ({"printed_curvature": "21600.0"}, "reproduced", ""),
        ({"printed_T": "0.16666666666666667"}, "reproduced", ""),
        ({"printed_objective": "600.1"}, "reproduced", ""),
        ({"printed_objective": "600.10"}, "close", "objective"),
        ({"printed_objective": "600.59"}, "close", "objective"),
        ({"printed_objective": "600.61"}, "not reproduced", "objective"),
        ({"printed_Q": "200.2", "printed_objective": "600"}, "close", "Q"),
        ({"printed_Q": "200.2"}, "not reproduced", "Q"),
    ],
)
def test_verdicts(figures, verdict, differs):
    row = audited(**figures)
    assert (row["verdict"], row["differs"]) == (verdict, differs)


def test_the_loss_is_that_of_the_printed_policy():
    row = audited(printed_T="0.5")
    expected = {"Q_at_printed": 600, "objective_at_printed": 1000, "loss": 400}
    assert dict(row[list(expected)]) == pytest.approx(expected)


def test_a_stationary_point_outside_its_case():
    row = audited(CREDIT, claim="Stationary", case="Beyond credit", printed_T="0.2887")
    # Beyond M the cost is (A + C·Ic·a·M²/2)/T + a·(h + C·Ic)·T/2 − C·Ic·a·M.
    assert row["T"] == pytest.approx(math.sqrt(200 / 2400))
    assert (row["verdict"], row["case"]) == ("reproduced", "beyond_credit")
    assert row["optimal_T"] == pytest.approx(1 / 6)
    assert math.isnan(row["loss"])


def test_a_stationary_point_with_shortages():
    item = {name: value for name, value in CLASSICAL.items() if name != "printed_T"}
    item |= {"shortage_cost": 9, "discount": "all_units", "price_breaks": "0:10|900:9.9"}
    case = "price 9.9 from 900 units"
    row = audited(item, claim="stationary", case=case, printed_T="0.19245", printed_t1="0.14434")
    assert row["verdict"] == "reproduced"
    true = oracle.measures(item | {"model": "general"}, 0.19245, 0.14434)
    assert row["objective_at_printed"] == pytest.approx(true["net_cost"])


def test_a_minimum_at_a_limit_is_not_stationary():
    row = audited(claim="stationary", case="single", printed_T="0.1", max_cycle=0.1)
    assert row["verdict"] == "not reproduced"
    assert "no stationary optimum" in row["message"]


@pytest.mark.parametrize(
    "changes",
    [
        {"max_cycle": 0.1},
        {"printed_T": "-0.2"},
        {"printed_T": "1.0e300"},
        {"shortage_cost": 9, "printed_t1": "0.3"},
    ],
)
def test_an_impossible_policy_is_not_priced(changes):
    row = audited(**changes)
    assert row["verdict"] == "not reproduced"
    assert row[["objective_at_printed", "loss"]].isna().all()
    assert "outside the limits of the model" in row["message"]


def test_a_model_with_no_optimum_reproduces_nothing():
    row = audited(demand_growth=-20, printed_objective="600")
    assert row["verdict"] == "not reproduced"
    assert "no_finite_optimum" in row["message"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order_cost": -1}, "column 'order_cost'"),
        ({"printed_T": None}, "column 'printed_T': the cycle length is required"),
        ({"printed_Q": "n/a"}, "column 'printed_Q': 'n/a' is not a decimal number"),
        ({"printed_T": "1/6"}, "'1/6' is not a decimal number"),
        ({"printed_t1": "0.1"}, "t1 must equal T"),
        ({"shortage_cost": 9}, "t1 is required"),
        ({"shortage_cost": 9, "printed_t1": "0.1", "printed_curvature": "5"}, "not one number"),
        ({"claim": "optimal"}, "Did you mean 'optimum'"),
        ({"claim": "stationary"}, "needs the case"),
        ({"case": "A"}, "'A' is no regime of this item; it has 'single'"),
    ],
)
def test_a_bad_row_is_named_and_spares_the_others(changes, message):
    bad, good = eoq.audit(pd.DataFrame([CLASSICAL | changes, CLASSICAL])).to_dict("records")
    assert (bad["verdict"], good["verdict"]) == ("not checked", "reproduced")
    assert bad["message"].startswith("row 0")
    assert message in bad["message"]
    assert audited(**changes)["verdict"] == "not checked"


@pytest.mark.parametrize("header", ["printed_objetive", "printed_cost", "pritned_Q", "Q", "claims"])
def test_a_column_that_would_go_unchecked_is_refused(header):
    with pytest.raises(eoq.InputError, match=repr(header)):
        audited(**{header: "1"})


def test_a_users_own_model_is_audited_unless_it_adds_constraints():
    @eoq.terms.term("capped")
    def capped(cycle):
        cycle.T.parent_block().cap = pyo.Constraint(expr=cycle.Q <= 100)
        return cycle.Q

    eoq.define_model("bare", [eoq.terms.ordering, eoq.terms.holding])
    eoq.define_model("capped", [eoq.terms.ordering, eoq.terms.holding, capped])
    table = eoq.audit(pd.DataFrame([CLASSICAL | {"model": name} for name in ("bare", "capped")]))
    assert list(table["verdict"]) == ["reproduced", "not checked"]
    assert "add constraints or variables" in table["message"][1]
    assert audited(model="capped")["verdict"] == "not checked"


def test_figures_stored_as_numbers_draw_a_warning():
    with pytest.warns(UserWarning, match="trailing zeros"):
        assert audited(printed_T=0.167)["verdict"] == "reproduced"


def test_a_european_file(tmp_path):
    path = tmp_path / "paper.csv"
    path.write_text(
        "Tabelle 1\nDemand base;Order cost;Holding cost;Printed T;Printed objective;Seite\n"
        "1200;50;12;0,0833;1.200;7\n",
        encoding="utf-16",
    )
    row = eoq.audit(path).iloc[0]
    assert list(row[["verdict", "printed_objective", "Seite"]]) == ["reproduced", "1.200", "7"]
    assert "--decimal ." in eoq.audit(path, decimal=".")["message"][0]


def test_an_open_decimal_mark_is_asked_for(tmp_path):
    path = tmp_path / "paper.csv"
    path.write_text("demand_base;order_cost;holding_cost;printed_T\n12;50;3;1,667\n")
    with pytest.raises(eoq.InputError, match=r"line 2, column 'printed_T'.*ambiguous"):
        eoq.audit(path)
    assert eoq.audit(path, decimal=",")["verdict"][0] == "reproduced"


def test_the_command_counts_one_paper(eoq_command):
    status, out, err = eoq_command("audit", "--paper", "linear_credit", "--summary", "--format=csv")
    counts = pd.read_csv(io.StringIO(out)).set_index("source").loc["Table 2 to Table 4"]
    assert (status, counts["policies"], counts["reproduced"]) == (0, 27, 23)
    assert err == "147 printed policies: 140 reproduced, 6 close, 1 not reproduced.\n"


def test_the_command_writes_a_file_and_reports_bad_rows(eoq_command, tmp_path):
    path, output = tmp_path / "paper.csv", tmp_path / "audit.json"
    path.write_text(HEADER + "Example 1,1200,50,3,0.1670,600\nExample 2,1200,50,3,soon,600\n")
    status, _, err = eoq_command("audit", path, "-o", output)
    first, second = json.loads(output.read_text())
    assert (first["printed_T"], first["verdict"], second["T"]) == ("0.1670", "close", None)
    assert status == 1
    assert "Not checked: line 3, column 'printed_T'" in err
    assert "Example 1" in eoq_command("audit", path)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--paper", "linear_credt"], "Did you mean 'linear_credit'?"),
        (["--set", "max_cycle=1"], "need a file of your own"),
        ([data_path("examples.csv")], "no column printed_T"),
    ],
)
def test_the_command_refuses(eoq_command, arguments, message):
    status, out, err = eoq_command("audit", *arguments)
    assert (status, out) == (2, "")
    assert message in err
