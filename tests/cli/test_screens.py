import pandas as pd
import pytest
from rich.cells import cell_len

from eoq_pyomo.datafiles import data_path

SALT = {"name": "salt", "demand_base": 1000, "order_cost": 20, "holding_cost": 4}


@pytest.fixture
def shop(tmp_path):
    def write(*rows):
        pd.DataFrame([SALT | row for row in rows]).to_csv(tmp_path / "items.csv", index=False)
        return tmp_path / "items.csv"

    return write


@pytest.mark.parametrize(
    "command", ["solve", "joint --space 1e9", "sensitivity --parameter order_cost --percent 5"]
)
def test_the_screen_fits_and_loses_nothing(command, shop, eoq_command):
    huge = {"demand_base": 1e13, "unit_cost": 1e3, "current_order_quantity": 7}
    rows = [{"name": "茶" * 70, "deterioration_rate": 1e-4}, {"name": "wide " * 30} | huge]
    rows += [] if "joint" in command else [{"order_cost": -1}, {"name": "x", "holding_cost": 0}]
    output = eoq_command(*command.split(), shop(*rows))[1]
    assert max(map(cell_len, output.splitlines())) <= 100
    assert (output.count("茶"), output.count("wide")) == (70, 30)
    if "joint" not in command:
        assert "no_finite_optimum" in output
        assert "it must be a finite number above 0." in " ".join(output.split())


def test_decimal_points_are_in_line(shop, eoq_command):
    file = shop(
        {"unit_cost": 2.5, "demand_base": 4000}, {"name": "tea", "demand_base": 6.4, "unit_cost": 1}
    )
    assert eoq_command("solve", file, "--time-unit", "year")[1].splitlines()[:5] == [
        "name  status     T    Q  objective   value",
        "salt  solved  0.05  200        800  500.00",
        "    order 200 units, about every 18 days",
        "tea   solved  1.25    8         32    8.00",
        "    order 8 units, about every 15 months",
    ]


@pytest.mark.parametrize(
    ("name", "start", "study"),
    [
        ("a.png", b"\x89PNG", ""),
        ("a.pdf", b"%PDF", "--parameter order_cost --values 10,40"),
        ("a.svg", b"<?xml", "--study map --parameter order_cost --parameter holding_cost"),
    ],
)
def test_sensitivity_saves_its_plot(name, start, study, shop, tmp_path, eoq_command):
    status, output, _ = eoq_command(
        "sensitivity", shop({}), *study.split(), "--plot", tmp_path / name
    )
    assert (status, "solved" in output) == (0, True)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert {path.name for path in tmp_path.iterdir()} == {name, "items.csv"}


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("a.jpg", [], "must end in .png"),
        ("missing/a.png", [], "does not exist"),
        ("a.png", [], "Choose it with --item"),
        ("a.png", ["--study", "elasticities"], "has no plot"),
        ("a.png", ["--item", "rice 1 kg", "--percent", "0"], "nothing to draw"),
    ],
)
def test_a_plot_is_refused_before_any_work(name, arguments, words, tmp_path, eoq_command):
    file = data_path("grocery.csv")
    status, output, messages = eoq_command(
        "sensitivity", file, *arguments, "--plot", tmp_path / name
    )
    assert (status, output, words in messages, list(tmp_path.iterdir())) == (2, "", True, [])
