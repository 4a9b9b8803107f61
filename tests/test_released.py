"""Whatever a release has offered is still there."""

import json
from pathlib import Path

from tests.surface import surface


def test_every_released_name_flag_and_column_remains():
    today, releases = surface(), sorted((Path(__file__).parent / "released").glob("*.json"))
    gone = [
        (release.stem, place, name)
        for release in releases
        for place, names in json.loads(release.read_text(encoding="utf-8")).items()
        for name in names
        if name not in today.get(place, ())
    ]
    assert releases and gone == []
