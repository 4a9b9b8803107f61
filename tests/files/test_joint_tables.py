"""The suppliers and limits of a joint plan."""

import io
import math
import re
import sys

import pandas as pd
import pytest

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.joint_tables import read_joint_tables
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.options import FileOptions

ITEMS = pd.DataFrame(
    {
        "name": ["milk", "peas", "rice", "salt"],
        "demand_base": 1000,
        "order_cost": 20,
        "holding_cost": 2,
        "unit_cost": [1.5, 2, 3, None],
        "Supplier": ["Acme", "Smith & Sons", "Acme ", None],
        "zone": ["chilled", "Frozen", "dry", "dry"],
        "CO2 (kg)": ["0,5", "2", "1,250", "n/a"],
        "aisle": [1, 2.0, "2", "R2"],
    }
)
SUPPLIERS = pd.DataFrame({"supplier": ["Acme", "Smith & Sons"], "shared_order_cost": [40, 15]})
LIMITS = pd.DataFrame([{"name": "cold", "sum": "space", "where": "zone=chilled", "at_most": 9}])
YEARLY = FileOptions(time_unit="year")


def notes(tables):
    return "\n".join(tables.items.notes)


def limit(items=ITEMS, **cells):
    row = {"name": "a", "sum": "Q", "at_most": 5} | cells
    return read_joint_tables(items, limits=[row], options=YEARLY)


def named(used, listed):
    items = pd.DataFrame({"demand_base": 1, "supplier": used})
    return read_joint_tables(items, [{"supplier": s, "shared_order_cost": 1} for s in listed])


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return path


def test_a_buyers_file_of_suppliers(tmp_path):
    file = tmp_path / "s.csv"
    file.write_text(
        "Our suppliers\n\n"
        "Supplier;Shared order cost (€);Common cycle;Cycle multiple (days);Min order value;Phone\n"
        "Acme;40,50;x;7;1.200 €;555\n\nSmith & Sons;0;;2 weeks;;\nIdle;3;no;;;\n",
        encoding="utf-16",
    )
    tables = read_joint_tables(ITEMS, file, options=YEARLY)
    acme, smith = tables.suppliers
    assert (acme.shared_order_cost, acme.common_cycle, acme.min_order_value) == (40.5, True, 1200)
    assert (acme.cycle_multiple, smith.cycle_multiple) == pytest.approx((7 / 365, 14 / 365))
    assert (acme.members.tolist(), smith.members.tolist()) == ([0, 2], [1])
    assert all(word in notes(tables) for word in ("Phone", "Idle", "Our suppliers"))
    assert "Supplier" not in tables.items.unused
    with pytest.raises(InputError, match=r"line 4, column 'Cycle multiple \(days\)'.*--time-unit"):
        read_joint_tables(ITEMS, file)


def test_all_problems_come_at_once(tmp_path):
    file = tmp_path / "s.csv"
    file.write_text(
        "supplier,shared_order_cost,common_cycle\n"
        'Acme,,\nAcme,-1,maybe\nACME,5%,\nB,"1,200",\nC,1,200,\nD,9/year,\nE,1e999,\nF,2,no,3\n'
    )
    with pytest.raises(InputError) as error:
        read_joint_tables(ITEMS, file)
    for part in (
        *("s.csv", "line 2, column 'shared_order_cost': it is blank", "also in line 2"),
        *("negative", "'maybe'", "'ACME' differs", "percent", "ambiguous", "line 6"),
        *("unit of time", "not finite", "line 9: the row has 4 cells"),
    ):
        assert part in str(error.value)


@pytest.mark.parametrize("header", ["min_order_valeu", "Cycle multiplier", "common cylce"])
def test_a_slip_in_a_header_is_refused(header):
    with pytest.raises(InputError, match="Did you mean"):
        read_joint_tables(ITEMS, SUPPLIERS.assign(**{header: 1}))


def test_suppliers_need_their_column_and_no_other_base_cycle():
    with pytest.raises(InputError, match="no column 'supplier'"):
        read_joint_tables(ITEMS.drop(columns="Supplier"), SUPPLIERS)
    with pytest.raises(InputError, match="one base cycle"):
        read_joint_tables(ITEMS, SUPPLIERS, one_base_cycle=True)


def test_a_supplier_that_ties_nothing_is_left_out():
    table = SUPPLIERS.assign(shared_order_cost=[0, 1]).set_index("supplier")
    tables = read_joint_tables(read_items(ITEMS), table)
    assert [each.name for each in tables.suppliers] == ["Smith & Sons"]
    assert "ordered alone: 'Acme'" in notes(tables)


def test_codes_match_however_they_are_stored():
    (only,) = named([101, "101", 101.0, "101.0", 102], [101.0]).suppliers
    assert (only.name, only.members.tolist()) == ("101", [0, 1, 2, 3])


@pytest.mark.parametrize(
    "used", [["acme", "Acme"], ["A.C.M.E.", "Acme"], ["Acmee"], ["Acme Ltd"], ["Acme Foods"]]
)
def test_a_sure_slip_in_a_name_is_refused(used):
    with pytest.raises(InputError, match=f"'{used[0]}'.*'Acme'"):
        named(used, ["Acme"])


def test_other_near_names_get_a_note():
    assert "'Acmee' is not listed, but nearly matches" in notes(named(["Acme", "Acmee"], ["Acme"]))
    assert "kept apart" in notes(named(["Acme", "Acmee"], ["Acme", "Acmee"]))


@pytest.mark.parametrize(
    "pair",
    [
        "S1/S2",
        "Supplier 10/Supplier 11",
        "Farm A/Farm B",
        "FarmA/FarmB",
        "Mill II/Mill III",
        "S1-1/S11",
        "A/B",
        "Farm/Farm B",
        "Depot 1a/Depot 1b",
    ],
)
def test_numbered_names_are_distinct(pair):
    first, second = pair.split("/")
    assert "nearly" not in notes(named([first], [second]))
    assert "nearly" not in notes(named([first, second], [first, second]))


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        ({}, [1, 1, 1, 1]),
        ({"where": " Zone = chilled | frozen"}, [1, 1, 0, 0]),
        ({"where": "zone!=dry; supplier=Smith & Sons"}, [0, 1, 0, 0]),
        ({"where": "supplier=smith & sons & model=general"}, [0, 1, 0, 0]),
        ({"where": "aisle=2.0"}, [0, 1, 1, 0]),
        ({"where": "unit_cost=1,5"}, [1, 0, 0, 0]),
        ({"where": "name!=salt", "weight": "co2"}, [0.5, 2, 1.25, 0]),
        ({"where": "name=rice", "weight": "co2"}, [0, 0, 1.25, 0]),
        ({"where": "name!=salt", "weight": "Unit cost"}, [1.5, 2, 3, 0]),
    ],
)
def test_groups_and_weights(cells, weights):
    assert limit(**cells).limits[0].weights.tolist() == weights


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"sum": "spcae"}, "Did you mean 'space'"),
        ({"where": "zoen=dry"}, "Did you mean 'zone'"),
        ({"where": "zone=frozn"}, "'chilled', 'Frozen', 'dry'. Did you mean 'Frozen'"),
        ({"where": "zone=dry & name=milk"}, "no item meets"),
        ({"where": "unit_cost>=2"}, "no condition"),
        ({"where": "zone!=dry, name=milk"}, "no condition"),
        ({"weight": "co2"}, "item 'salt'.*'n/a' is not a number"),
        ({"weight": "unit_cost"}, "item 'salt'.*blank"),
        ({"at_most": None}, "at_most, at_least or both"),
        ({"at_most": -1}, "never negative"),
        ({"at_most": math.inf}, "not finite"),
        ({"at_least": 6}, "above at_most"),
        ({"at_most": "5 per week"}, "unit of time"),
        ({"at_most": "5 thousand"}, "amount itself"),
        ({"wieght": "co2"}, "Did you mean 'weight'"),
    ],
)
def test_bad_limits(cells, message):
    with pytest.raises(InputError, match=message):
        limit(**cells)


def test_limits_convert_rates_and_warn():
    (read,) = limit(sum="ORDERS", at_most="2 per month").limits
    assert (read.sum, read.at_least, read.at_most) == ("orders", -math.inf, pytest.approx(24))
    tables = limit(sum="budget", weight="unit_cost", where="zone=chilled")
    assert "twice" in notes(tables)
    assert "zone" not in tables.items.unused
    slipped = ITEMS.assign(zone=["chilled", "chiled", "dry", "dry"])
    assert "'chiled'" in notes(limit(slipped, where="zone=chilled"))


@pytest.mark.parametrize("first", ["2 kg", "2"])
def test_weights_in_mixed_units_are_refused(first):
    with pytest.raises(InputError, match="mixes units"):
        limit(ITEMS.assign(mass=[first, "500 g", "1 g", "0"]), weight="mass")


@pytest.mark.parametrize(
    ("header", "cell", "bound"),
    [
        ("Weight (g)", 500, {"at_most": "200 kg"}),
        ("weight_g", 500, {"at_most": None, "at_least (kg)": 200}),
        ("kilos", 0.5, {"at_most": "0.2 t"}),
        ("Weight", "500 g", {"at_most": "200 kg"}),
    ],
)
def test_a_limit_in_another_measure_than_its_weights_is_refused(header, cell, bound):
    with pytest.raises(InputError, match=r"row 1, column 'at_.* is in \w+ and the weights in"):
        limit(ITEMS.assign(**{header: cell}), weight=header, **bound)


@pytest.mark.parametrize(
    ("header", "cell", "at_most", "weight", "unconverted"),
    [
        ("Weight (kg)", 0.5, "200 kg", 0.5, None),
        ("Density (kg/l)", 0.5, "200 kg", 0.5, None),
        ("Pallets per unit", 0.5, 200, 0.5, None),
        ("Share (%)", "5%", 200, 0.05, None),
        ("Weight per litre", 0.5, "200 kg", 0.5, "kg"),
        ("Weight (kg/case)", 6, "200 kg", 6, "case"),
        ("Case weight (kg)", 6, 200, 6, "case"),
        ("Share (%)", 5, 200, 5, "%"),
    ],
)
def test_a_weights_unit_gets_a_warning_unless_it_fits(header, cell, at_most, weight, unconverted):
    tables = limit(ITEMS.assign(**{header: cell}), weight=header, at_most=at_most)
    assert (tables.limits[0].weights.tolist(), tables.limits[0].at_most) == ([weight] * 4, 200)
    warned = re.findall(r"'(\S+)' is not converted", notes(tables))
    assert warned == ([unconverted] if unconverted else [])


def test_a_limit_named_like_a_footer_is_read(tmp_path):
    file = tmp_path / "l.csv"
    file.write_text("name,sum,at_most,at_least\nall,Q,5,\nCold room:,Q,4,\nPrinted on Monday\n")
    assert [each.at_most for each in read_joint_tables(ITEMS, limits=file).limits] == [5, 4]


def test_sheets_of_the_items_workbook(tmp_path, monkeypatch):
    terms = SUPPLIERS.assign(credit_period=1, interest_charged=0.1)
    file = workbook(tmp_path / "b.xlsx", Suppliers=terms, LIMITS=LIMITS, Stock=ITEMS)
    assert len(read_items(file)) == 4
    monkeypatch.setattr(sys, "stdin", io.BytesIO(file.read_bytes()))
    for arguments in ([file], [file, file, "limits"], ["-", "-", "-"]):
        tables = read_joint_tables(*arguments)
        assert (len(tables.suppliers), len(tables.limits)) == (2, 1)
        assert "and not" not in notes(tables)
    tables = read_joint_tables(file, one_base_cycle=True)
    assert not tables.suppliers
    assert "one base cycle" in notes(tables)
    with pytest.raises(InputError, match="no such sheet"):
        read_joint_tables(file, limits="limts")


def test_a_sheet_of_addresses_is_ignored(tmp_path):
    addresses = pd.DataFrame({"Supplier": ["Acme"], "Town": ["Ely"]})
    file = workbook(tmp_path / "b.xlsx", Stock=ITEMS, Suppliers=addresses, Terms=SUPPLIERS)
    assert not read_joint_tables(file).suppliers
    for given in ("Terms", file):
        tables = read_joint_tables(file, given)
        assert len(tables.suppliers) == 2
        assert "and not 'Suppliers'." in notes(tables)


def test_json(tmp_path):
    SUPPLIERS.assign(common_cycle=True).to_json(tmp_path / "s.json", orient="records")
    assert read_joint_tables(ITEMS, tmp_path / "s.json").suppliers[0].common_cycle
