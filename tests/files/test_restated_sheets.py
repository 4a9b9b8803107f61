"""Random items, restated in random units, headers and layouts, give the clean file's plan."""

import csv
import random

import pandas as pd
import pytest
import xlsxwriter

import eoq_pyomo as eoq
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.options import FileOptions
from tests import items

DAYS = {"day": 1, "week": 7, "month": 365 / 12, "year": 365}
EVERY = {"day": "Daily", "week": "Weekly", "month": "Monthly", "year": "Annual"}
# A parameter's range by the year, its power of time, whether it is a share, and a buyer's headers.
PARAMETERS = {
    "demand_base": ((500, 9000), -1, False, ["Demand", "Usage", "Units sold"]),
    "order_cost": ((20, 200), 0, False, ["Ordering cost", "Setup cost", "Cost per order"]),
    "unit_cost": ((2, 40), 0, False, ["Unit cost", "Purchase price"]),
    "holding_rate": ((0.1, 0.4), -1, True, ["Carrying rate", "Holding rate"]),
    "demand_slope": ((10, 300), -2, False, ["Demand slope"]),
    "deterioration_rate": ((0.05, 0.9), -1, True, ["Spoilage", "Spoilage rate"]),
    "credit_period": ((0.03, 0.2), 1, False, ["Credit period", "Payment terms"]),
    "interest_charged": ((0.05, 0.2), -1, True, ["Interest rate", "Interest charged"]),
    "min_order_quantity": ((50, 400), 0, False, ["MOQ", "Minimum order"]),
    "shelf_life": ((0.9, 2), 1, False, ["Shelf life"]),
    "lead_time": ((0.01, 0.1), 1, False, ["Lead time", "Delivery time"]),
}
CAUSES = ("may mean", "--time-unit")


def restated(rng, name, values, unit, own_words, places):
    """A column's header, its entry in the row of units, and its cells with their formats."""
    _, power, is_share, words = PARAMETERS[name]
    label = rng.choice(words) if own_words else name
    place = rng.choice(places) if power else "nowhere"
    if name == "demand_base" and not unit:
        place = rng.choice([each for each in places if each != "nowhere"])
    period = rng.choice(list(DAYS)) if place != "nowhere" else unit
    if place == "nowhere" and power and not unit:
        return restated(rng, name, values, unit, own_words, [p for p in places if p != "nowhere"])
    percent = is_share and place != "nowhere" and rng.random() < 0.6
    scale = (365 / DAYS[period or "year"]) ** power * (100 if percent else 1)
    figures = [value * scale for value in values]
    text = f"{period}s" if power > 0 else rng.choice([f"per {period}", f"/{period}", f"a {period}"])
    text = "% " * percent + text
    if place == "header":
        forms = [f"{label} ({text})", f"{label} [{text}]", f"{label} {text}".replace(" ", "_")]
        forms += [f"{EVERY[period]} {label.lower()}{' %' * percent}"] * (power < 0)
        return rng.choice(forms), "", figures
    if place == "cell":
        return label, "", [f"{figure!r} {text}" for figure in figures]
    if place == "format":
        return label, "", [(figure, f'0.0 "{text}"') for figure in figures]
    return label, text * (place == "row"), figures


def sheet(seed, folder):
    """The clean items by the year, a file that restates them, and the options that go with it."""
    rng = random.Random(seed)
    names = list(PARAMETERS)[:4] + rng.sample(list(PARAMETERS)[4:], rng.randrange(6))
    goods = rng.sample(["milk", "Total wheat bread", "00123", "Crème", "tea, green", "Price"], 4)
    clean = {name: [rng.uniform(*PARAMETERS[name][0]) for _ in goods] for name in names}
    unit, own_words, form = rng.choice([None, *DAYS]), rng.random() < 0.6, rng.choice(",;\tx")
    places = ["header", "cell", "nowhere", *["row"] * rng.randrange(2), *["format"] * (form == "x")]
    rows = [["Spring plan"]] * rng.randrange(2)
    for block in rng.choice([[slice(0, 4)], [slice(0, 2), slice(2, 4)]]):
        order = rng.sample(names, len(names))
        columns = [restated(rng, n, clean[n][block], unit, own_words, places) for n in order]
        header = ["SKU" if own_words else "name", *(column[0] for column in columns)]
        units = ["", *(column[1] for column in columns)]
        rows += rng.choice([[header, units], [units, header]]) + [["Fresh"]] * rng.randrange(2)
        rows += [list(row) for row in zip(goods[block], *(c[2] for c in columns), strict=True)]
        if rng.random() < 0.4:
            sums = [sum(c[2]) if isinstance(c[2][0], float) else "" for c in columns]
            rows.append([rng.choice(["Total", "Subtotal", "Fresh Total"]), *sums])
    rows += [["Prices exclude tax"]] * rng.randrange(2)
    path = folder / ("sheet.xlsx" if form == "x" else "sheet.csv")
    save(rows, path, form)
    return pd.DataFrame({"name": goods, **clean}), path, unit


def save(rows, path, form):
    if form != "x":
        width = max(map(len, rows))
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=form).writerows(
                row + [""] * (width - len(row)) for row in rows
            )
        return
    with xlsxwriter.Workbook(path) as book:
        page = book.add_worksheet()
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                page.write(at, column, value, book.add_format({"num_format": shown}))


def read_or_refused(path, unit):
    try:
        return read_items(path, FileOptions(time_unit=unit))
    except eoq.InputError as error:
        assert any(cause in str(error) for cause in CAUSES), error
        return None


def test_a_restated_sheet_gives_the_clean_figures_or_says_why_not(tmp_path):
    read = 0
    for seed in range(200):
        clean, path, unit = sheet(seed, tmp_path)
        if (table := read_or_refused(path, unit)) is None:
            continue
        read += 1
        assert (table.names, table.faults, table.remarks) == (list(clean["name"]), {}, {}), seed
        for name in clean.columns[1:]:
            expected = clean[name] * (365 / DAYS[table.time_unit]) ** PARAMETERS[name][1]
            assert table.columns[name] == pytest.approx(expected.to_numpy(), rel=1e-12), (
                seed,
                name,
            )
    assert read > 100


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", items.sweep(range(40), range(4)))
def test_a_restated_sheet_gives_the_clean_plan(tmp_path, seed):
    clean, path, unit = sheet(seed, tmp_path)
    if table := read_or_refused(path, unit):
        plan, right = eoq.solve_table(path, time_unit=unit), eoq.solve_table(clean)
        years = DAYS[table.time_unit] / 365
        assert list(plan["status"]) == list(right["status"])
        for column, scale in (("Q", 1), ("T", years), ("objective", 1 / years)):
            assert list(plan[column] * scale) == pytest.approx(
                list(right[column]), rel=1e-6, nan_ok=True
            )
