"""The reference items and their known optima."""

import csv
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "reference"
TEXT = {"model", "goal", "price_breaks", "discount", "regime"}


def _read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return {
            row["name"]: {
                key: cell if key in TEXT else float(cell)
                for key, cell in row.items()
                if cell and key != "name"
            }
            for row in csv.DictReader(file)
        }


def reference(name):
    """(item name, item, expected row) for each item of `examples`, `edges` or `general`."""
    expected = _read(FOLDER / f"{name}.expected.csv")
    return [(key, item, expected[key]) for key, item in _read(FOLDER / f"{name}.csv").items()]
