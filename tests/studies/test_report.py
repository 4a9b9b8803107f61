import base64
import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.studies.random_catalogues import catalogue
from eoq_pyomo.studies.reporting import writing

MARKUP = '</script><b id=x>&amp; "Crème" $\\x{$ {{ 7 }}'
SHOP = pd.DataFrame(
    {
        "name": ["salt", "tea", "bad"],
        "demand_base": [1000, 1000, 1000],
        "order_cost": [20, 80, -1],
        "holding_cost": 4,
    }
)


def page(items, path, **options):
    eoq.report(items, path / "plan.html", **options)
    return (path / "plan.html").read_text(encoding="utf-8")


def data(text):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text, re.S)[1])


def test_the_page_has_the_plan_with_problems_first(tmp_path):
    plan = eoq.report(SHOP, tmp_path / "plan.html", plots=1)
    pd.testing.assert_frame_equal(plan, eoq.solve_table(SHOP))
    text = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert data(text)["rows"] == [
        ["bad", "bad data", "", "", "", ""],
        [
            "salt",
            "planned",
            "order 100 units, about every 0.1 units of time",
            "100",
            "0.1",
            "400.00",
        ],
        [
            "tea",
            "planned",
            "order 200 units, about every 0.2 units of time",
            "200",
            "0.2",
            "800.00",
        ],
    ]
    assert "2 of 3 items have a plan" in text
    assert "<b>1,200</b> cost per unit of time" in text
    assert text.index("order_cost = -1 is not allowed") < text.index("<table>")
    assert "Shown for 1 of 2 items" in text
    assert re.findall("<h3>(.*)</h3>", text) == ["tea"]
    assert text.count("<img ") == 4
    links = re.findall(r'(?:src|href)="([^"]*)"', text)
    assert all(link.startswith(("#", "data:")) for link in links)


def test_users_text_is_escaped_everywhere(tmp_path):
    items = SHOP.assign(name=MARKUP, model=["general", MARKUP, "general"], **{MARKUP: MARKUP})
    text = page(items, tmp_path, title=MARKUP)
    assert "<b id=x>" not in text
    assert text.count("</script>") == 2
    assert html.unescape(re.search("<h3>(.*)</h3>", text)[1]) == MARKUP
    assert {(row[0], row[-1]) for row in data(text)["rows"]} == {(MARKUP, MARKUP)}


def test_items_are_plotted_by_name(tmp_path):
    text = page(SHOP.set_axis([7, 7, 0]), tmp_path, plots=["salt", "bad"])
    assert re.findall("<h3>(.*)</h3>", text) == ["salt"]
    assert "Those without a plan are left out" in text
    with pytest.raises(eoq.InputError, match="Did you mean 'salt'"):
        page(SHOP, tmp_path, plots=["slat"])
    with pytest.raises(eoq.InputError, match="plots = -1"):
        page(SHOP, tmp_path, plots=-1)


def test_a_table_with_nothing_to_plan(tmp_path):
    text = page(SHOP[2:], tmp_path)
    assert "0 of 1 item" in text
    assert "<img" not in text


def test_a_failure_leaves_the_old_page(tmp_path, monkeypatch):
    (tmp_path / "plan.html").write_text("old")
    monkeypatch.setattr(writing, "render", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        page(SHOP, tmp_path, plots=0)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command(tmp_path, eoq_command):
    file, output = tmp_path / "items.html", tmp_path / "plan.html"
    SHOP.rename(columns={"demand_base": "Sales"}).to_csv(file, index=False)
    common = ("report", file, "--column", "Sales=demand_base", "--plots", 0, "-o")
    status, printed, messages = eoq_command(*common, output, "--title", "Spring")
    assert (status, printed, "bad: invalid" in messages) == (1, "", True)
    assert "<h1>Spring</h1>" in output.read_text(encoding="utf-8")
    assert eoq_command("report", "--example", "--plots", 0, "-o", output)[0] == 0
    for target, message in ((file, "never overwritten"), (tmp_path / "a.xlsx", "end in .html")):
        status, _, messages = eoq_command(*common, target)
        assert (status, message in messages) == (2, True)
    assert file.read_text().startswith("name,Sales")


VISIT = """<script>
const seen = [], part = (id) => document.getElementById(id);
const look = () => seen.push([
  part("showing").textContent,
  document.querySelectorAll("tbody tr").length,
  document.querySelector("tbody td")?.textContent ?? null,
]);
const type = (words) => {
  part("search").value = words;
  part("search").dispatchEvent(new Event("input"));
};
const cost = [...document.querySelectorAll("th")].find((head) => head.textContent === "Cost");
look();
for (const act of [
  () => part("next").click(), () => type("ITEM_999"), () => type("creme"), () => type("nothing"),
  () => { type(""); cost.click(); }, () => cost.click(),
]) { act(); look(); }
document.body.textContent = `SEEN${JSON.stringify([seen, part("x") === null])}SEEN`;
</script>"""


@pytest.mark.browser
def test_ten_thousand_items_in_a_browser(tmp_path):
    browser = shutil.which("chromium")
    assert browser, "chromium is not on PATH"
    items = catalogue(10_000, ["parabolic_holding"])
    items.loc[4000, ["name", "order_cost"]] = MARKUP, -1
    file = tmp_path / "plan.html"
    plan = eoq.report(items, file, plots=0)
    file.write_text(file.read_text(encoding="utf-8") + VISIT, encoding="utf-8")
    flags = "headless disable-gpu disable-background-networking disable-component-update"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags = [f"--{flag}" for flag in (*flags.split(), f"user-data-dir={tmp_path}/p", "dump-dom")]
    shown = subprocess.run(
        [browser, *flags, file.as_uri()], capture_output=True, encoding="utf-8", timeout=50
    ).stdout
    seen, unharmed = json.loads(html.unescape(shown.split("SEEN")[1]))
    assert unharmed
    assert seen == [
        ["1–50 of 10,000", 50, MARKUP],
        ["51–100 of 10,000", 50, "item_49"],
        ["1–11 of 11", 11, "item_999"],
        ["1–1 of 1", 1, MARKUP],
        ["No item matches", 0, None],
        ["1–50 of 10,000", 50, plan["name"][plan["objective"].idxmin()]],
        ["1–50 of 10,000", 50, plan["name"][plan["objective"].idxmax()]],
    ]


def test_the_page_has_the_reorder_point_and_the_saving(tmp_path):
    # Salt: 100 at a time cost 400, and 200 cost 500. A column of the user's is no result.
    items = SHOP[:1].assign(lead_time=0.02, current_order_quantity=200, trucks="blue")
    text = page(items, tmp_path, plots=0)
    row = dict(
        zip(
            re.findall('type="button">(.*?)</button></th>', text),
            data(text)["rows"][0],
            strict=True,
        )
    )
    assert (row["Reorder point"], row["Saving"], row["trucks"]) == ("20", "100.00", "blue")
    assert "Trucks" not in row
    assert "<b>100</b> saved per unit of time" in text


@pytest.mark.filterwarnings("always::UserWarning")
def test_every_warning_is_on_the_page_and_printed_once(tmp_path, eoq_command):
    items = SHOP.assign(shelf_life=[9, "soon", "see label"], supplier="Acme")
    items.to_csv(tmp_path / "items.csv", index=False)
    output = tmp_path / "plan.html"
    messages = eoq_command("report", tmp_path / "items.csv", "--plots", 0, "-o", output)[2]
    text = html.unescape(output.read_text(encoding="utf-8"))
    warnings = re.search('id="warnings">(.*?)</section>', text, re.S)[1]
    assert messages.count("left out of 2 row(s)") == warnings.count("left out of 2 row(s)") == 1
    assert re.search("<b>bad:</b> .*'see label' is not a number", warnings)
    assert re.search("not used:</b> .*supplier", warnings)


def test_the_unit_of_time_and_the_currency(tmp_path):
    table = replace(read_items(SHOP[:1].assign(unit_cost=2.5)), time_unit="year", currency="€")
    text = page(table, tmp_path, plots=0)
    assert "<b>€400</b> cost per year" in text
    assert "<b>€250</b> for one order of each" in text


def test_a_joint_plan(tmp_path, eoq_command):
    # Half the space halves both orders: the cost is 180,000/space + 2·space, with a slope of -6.
    plan = eoq.report(SHOP[:2], tmp_path / "plan.html", space=150, orders=99, plots=["salt"])
    text = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert plan["Q"].tolist() == pytest.approx([50, 100])
    assert "binds; one more unit is worth 6 per unit of time" in text
    assert "does not bind, with 69 to spare" in text
    plots = "".join(base64.b64decode(svg).decode() for svg in re.findall('base64,(.*?)"', text))
    assert "Stock: 50 units every 0.05" in plots
    assert ("joint plan" in plots, "optimum" in plots) == (True, False)


def test_both_commands_write_one_joint_page(tmp_path, eoq_command):
    # 1,000 a year at 4 cost 2,000·T to hold, and 20 + 60 an order: T = 0.2.
    SHOP[:1].to_csv(file := tmp_path / "items.csv", index=False)
    for command in ("joint", "report"):
        flags = "--shared-order-cost", 60, "--common-cycle", "--time-unit", "year"
        assert eoq_command(command, file, *flags, "-o", tmp_path / f"{command}.html")[0] == 0
    text = (tmp_path / "joint.html").read_text(encoding="utf-8")
    assert text == (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "an order goes out every 73 days" in text
    assert data(text)["rows"][0][2] == "every 73 days, order 200 units"


def test_a_joint_page_tells_the_conflict(tmp_path):
    # Five orders a year need room for 200.
    plan = eoq.report(SHOP[:1], tmp_path / "plan.html", space=100, orders=5)
    text = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert plan["status"].tolist() == ["infeasible"]
    assert "The limit on space would do at 200" in text
    with pytest.raises(eoq.InputError, match="is for a joint plan"):
        page(SHOP, tmp_path, time_limit=5)
