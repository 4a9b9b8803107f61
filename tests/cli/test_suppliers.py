import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

SHOP = Path(__file__).parents[2] / "data" / "shop"
# Each of these costs 20/T + 2,000·T, and an order is worth 2,000·T.
ITEMS = [
    {"name": name, "supplier": supplier, "zone": zone}
    | {"demand_base": 1000, "order_cost": 20, "holding_cost": 4, "unit_cost": 2}
    for name, supplier, zone in [("a", "Mill", "dry"), ("b", "Farm", "cold"), ("c", "", "yard")]
]
SUPPLIERS = [
    {"supplier": "Mill", "shared_order_cost": 60, "min_order_value": 800},
    {"supplier": "Farm", "shared_order_cost": 60, "min_order_value": 100},
]
YARD = {"name": "yard", "sum": "Q", "where": "zone=yard"}


@pytest.fixture
def run(eoq_command, tmp_path):
    def command(*arguments, name="joint", items=ITEMS, **tables):
        pd.DataFrame(items).to_csv(tmp_path / "items.csv", index=False)
        for table, rows in tables.items():
            pd.DataFrame(rows).to_csv(tmp_path / f"{table}.csv", index=False)
            arguments += (f"--{table}", tmp_path / f"{table}.csv")
        return eoq_command(name, tmp_path / "items.csv", "--time-unit", "year", *arguments)

    return command


def test_the_screen_tells_of_each_supplier(run):
    # Mill's minimum holds T at 0.4, where the cost's slope is 1,500, or 0.75 for a unit of value.
    status, output, _ = run(suppliers=SUPPLIERS)
    text = " ".join(output.split())
    assert status == 0
    assert "Mill 1 every 146 days 800.00 800.00 The minimum binds; lowering it by one" in text
    assert "is worth 0.75 per year" in text
    assert "Farm 1 every 73 days 400.00 100.00 The minimum does not bind, with 300 to" in text
    assert "a solved Mill 1 0.4 400" in text
    assert (text.count("Ordered alone."), "1 other item is ordered alone." in text) == (1, True)


@pytest.mark.parametrize(
    ("sides", "verdict"),
    [
        ({"at_most": 50}, "binds; one more unit is worth 6 per year"),
        ({"at_least": 200}, "binds; lowering it by one is worth 1.50 per year"),
        ({"at_least": 60}, "does not bind, with 40 to spare"),
        ({"at_least": 90, "at_most": 300}, "does not bind, with 10 to spare at its lower end"),
        ({"at_least": 10, "at_most": 50}, "binds at its upper end; one more unit is worth 6"),
        ({"at_least": 200, "at_most": 200}, "binds; lowering it by one is worth 1.50"),
        ({"name": "orders", "at_most": 130}, "does not bind, with 30 to spare"),
    ],
)
def test_both_sides_of_a_limit(run, sides, verdict):
    limit = YARD | sides
    assert f"The limit on {limit['name']} {verdict}" in run(limits=[limit])[1]


def test_a_priced_limit_binds_though_cases_leave_a_sliver(run):
    items = [
        ITEMS[2] | {"name": f"item {k}", "demand_base": 900 + 37 * k, "order_multiple": 1}
        for k in range(30)
    ]
    output = run(items=items, limits=[YARD | {"at_most": 2000.3}])[1]
    assert "uses 2000 of 2000.3" in output
    assert "The limit on yard binds" in output


def test_conflicts_say_which_way_to_move(run):
    limits = [{"name": "loft", "sum": "Q", "where": "zone=dry", "at_most": 300}]
    status, output, messages = run(suppliers=SUPPLIERS, limits=limits)
    assert (status, output) == (1, "")
    assert "The limit on loft would do at 400" in messages
    assert "The minimum order value of Mill would do if lowered to 600" in messages
    limits = [YARD | {"at_most": 50}, YARD | {"name": "display", "at_least": 80}]
    assert "The limit on display would do if lowered to 50" in run(limits=limits)[2]


def test_a_conflict_that_no_one_limit_mends(run):
    floors = [YARD | {"name": name, "at_least": 80} for name in ("door", "window")]
    messages = run(limits=[YARD | {"at_most": 50}, *floors])[2]
    assert "The limit on yard would do at 80" in messages
    ceilings = [YARD | {"name": name, "at_most": 50} for name in ("shed", "roof")]
    messages = run(limits=ceilings + floors)[2]
    assert "no value was found for lowering it alone" in messages
    assert "no value was found for raising it alone" in messages


def test_the_page(run, tmp_path):
    page, limits = tmp_path / "plan.html", [YARD | {"at_least": 200}]
    suppliers = [SUPPLIERS[0], SUPPLIERS[1] | {"supplier": "<b>Farm"}]
    items = [ITEMS[0], ITEMS[1] | {"supplier": "<b>Farm"}, ITEMS[2]]
    tables = {"items": items, "suppliers": suppliers, "limits": limits}
    assert run("-o", page, "--plots", 0, name="report", **tables)[0] == 0
    text = page.read_text(encoding="utf-8")
    for words in ("at least 200.00", "every 146 days", "450 for shared order", "Ordered alone."):
        assert words in text
    assert "<b>Farm" not in text
    assert "each item ordered on its own" not in text


def test_files_hold_suppliers_and_limits_and_word_nothing(run, tmp_path, monkeypatch):
    monkeypatch.delattr("eoq_pyomo.cli.screens.answer_for")
    for suffix in ("xlsx", "json"):
        tables = {"suppliers": SUPPLIERS, "limits": [YARD | {"at_least": 200}]}
        assert run("-o", tmp_path / f"plan.{suffix}", **tables)[0] == 0
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="calamine")
    assert list(sheets) == ["Items", "Suppliers", "Limits"]
    assert sheets["Suppliers"]["base_cycle"].tolist() == pytest.approx([0.4, 0.2], rel=1e-5)
    assert sheets["Limits"]["shadow_price"].tolist() == pytest.approx([-1.5], rel=1e-4)
    result = json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    assert result["breakdown"]["shared_ordering"] == pytest.approx(450, rel=1e-5)
    assert result["suppliers"][0]["shadow_price"] == pytest.approx(-0.75, rel=1e-4)
    assert [row["multiple"] for row in result["items"]] == [1, 1, None]


def test_a_workbook_without_tables_has_one_sheet(run, tmp_path):
    run("--space", 150, "-o", tmp_path / "plan.xlsx")
    assert pd.ExcelFile(tmp_path / "plan.xlsx", engine="calamine").sheet_names == ["Items"]


@pytest.mark.parametrize(
    ("titles", "flags"),
    [
        (("Suppliers", "Limits"), ()),
        (("Who", "Rooms"), ("--suppliers", "Who", "--limits", "Rooms")),
    ],
)
def test_sheets_of_the_same_workbook(eoq_command, tmp_path, titles, flags):
    tables = ITEMS, SUPPLIERS, [YARD | {"at_most": 50}]
    with pd.ExcelWriter(tmp_path / "shop.xlsx", engine="xlsxwriter") as book:
        for title, rows in zip(("Items", *titles), tables, strict=True):
            pd.DataFrame(rows).to_excel(book, sheet_name=title, index=False)
    output = eoq_command("joint", tmp_path / "shop.xlsx", *flags, "--format", "json")[1]
    assert [row["Q"] for row in json.loads(output)["items"]] == pytest.approx([400, 200, 50], 1e-5)


@pytest.mark.parametrize(
    ("arguments", "tables", "named"),
    [
        ((), {"limits": [YARD | {"where": "aisle=1", "at_most": 5}]}, "aisle"),
        ((), {"limits": [YARD | {"where": "zone=attic", "at_most": 5}]}, "attic"),
        ((), {"suppliers": [SUPPLIERS[0] | {"supplier": "MILL"}]}, "MILL"),
        (("--common-cycle",), {"suppliers": SUPPLIERS}, "cannot be given with suppliers"),
        (("--limits", "absent.csv"), {}, "absent.csv"),
    ],
)
def test_bad_tables_give_status_2(run, arguments, tables, named):
    status, output, messages = run(*arguments, **tables)
    assert (status, output, named in messages) == (2, "", True)


def test_the_shop_and_its_tables_are_not_overwritten(eoq_command, tmp_path):
    shop = shutil.copytree(SHOP, tmp_path / "shop")
    arguments = ["joint", shop / "items.csv"]
    arguments += ["--suppliers", shop / "suppliers.csv", "--limits", shop / "limits.csv"]
    for name in ("suppliers.csv", "limits.csv"):
        status, _, messages = eoq_command(*arguments, "-o", shop / name)
        assert (status, "never overwritten" in messages) == (2, True)
    status, output, _ = eoq_command(*arguments)
    assert (status, max(map(len, output.splitlines())) <= 100) == (0, True)
    assert "The limit on chilled room binds" in output
    assert "The minimum binds" in output
