import errno
import json
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.files.writing import FORMATS, atomic, check_output, to_csv, to_json, write_table

NAMES = ["00123", "NA", "Crème", "=1+1", "+a", "-5", "@x", "'=quoted", "'plain", 'a,"b"\nc', "a\rb"]
NAMES += ["<r>&</r>", "{=A1}", "https://example.org"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permission bits")


@pytest.mark.parametrize("format", FORMATS)
def test_names_and_numbers_survive_a_round_trip(tmp_path, format):
    demand = np.random.default_rng(0).lognormal(0, 20, len(NAMES))
    frame = pd.DataFrame({"name": NAMES, "demand_base": demand, "=note": NAMES})
    write_table(frame, tmp_path / f"plan.{format}")
    table = read_items(tmp_path / f"plan.{format}")
    assert table.names == table.extra["=note"].tolist() == NAMES
    assert table.columns["demand_base"].tolist() == demand.tolist()
    assert os.listdir(tmp_path) == [f"plan.{format}"]


def test_csv_guards_text_but_not_numbers():
    frame = pd.DataFrame({"name": ["-5", None], "@a": [-1.5, np.nan], "b": ["-18", "4"]})
    frame["c"] = pd.Categorical([" =A1", "-18"])
    assert to_csv(frame) == "name,'@a,b,c\n'-5,-1.5,-18,' =A1\n,,4,'-18\n"


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one(tmp_path):
    for name, start in (("Crème", b"\xef\xbb\xbfname"), ("Cream", b"name")):
        write_table(pd.DataFrame({"name": [name]}), tmp_path / "plan.txt", "csv")
        assert (tmp_path / "plan.txt").read_bytes().startswith(start)


def test_xlsx_cells_have_the_right_types(tmp_path):
    day = pd.Timestamp("2025-01-31")
    cells = {"=h": "=1+1", "code": "00123", "T": 0.1 + 0.2, "t1": np.nan, "id": 10**17 + 1}
    write_table(pd.DataFrame([cells | {"day": day, "ok": True}]), tmp_path / "plan.XLSX")
    with open(tmp_path / "plan.XLSX", "rb") as file:
        sheet = openpyxl.load_workbook(file).active
    expected = ["=1+1", "00123", 0.1 + 0.2, None, str(10**17 + 1), day, True]
    assert [cell.value for cell in sheet[2]] == expected
    assert sheet["A1"].data_type == sheet["A2"].data_type == "s"
    assert sheet.freeze_panes == "A2"


def test_json_is_strict():
    frame = pd.DataFrame({"T": [np.nan, np.inf], "n": pd.array([1, None], dtype="Int64")})
    rows = [{"T": None, "n": 1}, {"T": None, "n": None}]
    assert json.loads(to_json(frame)) == rows
    assert json.loads(to_json(frame[:0])) == []
    data = {"gap": np.float64("nan"), "prices": {"space": np.int64(2)}, "items": frame}
    assert json.loads(to_json(data)) == {"gap": None, "prices": {"space": 2}, "items": rows}


@posix
def test_the_input_is_never_the_output(tmp_path, monkeypatch):
    source = tmp_path / "items.csv"
    source.write_text("x")
    (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    for name in ("items.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="is the input file"):
            check_output(tmp_path / name, source)
    with source.open() as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        with pytest.raises(InputError, match="is the input file"):
            check_output(source, "-")
    check_output(tmp_path / "plan.csv", source)
    check_output(source, pd.DataFrame())


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("plan.xls", 1, r"extension is not known; use one of \.csv"),
        ("none/plan.csv", 1, "folder .* does not exist"),
        (".", 1, "is a folder"),
        ("plan.xlsx", 1_048_576, "a sheet holds 1,048,575 rows"),
    ],
)
def test_an_output_that_cannot_be_written(tmp_path, name, rows, message):
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, rows=rows)


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, InputError)]
)
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    with pytest.raises(raised, match="stopped"), atomic(path) as temporary:
        temporary.write_text("half")
        raise fault("stopped")
    assert (os.listdir(tmp_path), path.read_text()) == (["plan.csv"], "old")


@posix
def test_permissions_are_the_usual_ones_or_those_of_the_old_file(tmp_path):
    path, usual = tmp_path / "plan.csv", tmp_path / "usual"
    usual.touch()
    write_table(pd.DataFrame({"T": [1]}), path)
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o640)
    write_table(pd.DataFrame({"T": [2]}), path)
    assert path.stat().st_mode & 0o777 == 0o640


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    end = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_table(pd.DataFrame({"T": [1]}), tmp_path / "pipe", "csv")
    assert os.read(end, 100) == b"T\n1\n"
    os.close(end)


def test_more_columns_than_a_sheet_holds(tmp_path):
    with pytest.raises(InputError, match=r"holds 16,384 columns, not 16,385\. Write CSV"):
        write_table(pd.DataFrame(np.zeros((1, 16_385))), tmp_path / "plan.xlsx")
    assert os.listdir(tmp_path) == []
    check_output(tmp_path / "plan.xlsx", columns=16_384)
    check_output(tmp_path / "plan.csv", columns=16_385)


@pytest.mark.parametrize("format", FORMATS)
def test_a_disk_that_fills_at_the_last_moment_keeps_the_old_file(tmp_path, monkeypatch, format):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / f"plan.{format}"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_table(pd.DataFrame({"a": [1]}), path)
    assert (os.listdir(tmp_path), path.read_text()) == ([path.name], "old")


OUT_OF_ROOM = """
import gc, resource, pandas
from eoq_pyomo.errors import InputError
from eoq_pyomo.files import sheet_writing, writing

resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
for format, rows in [*((format, 5000) for format in writing.FORMATS), ("xlsx", 1)]:
    for path in (f"plan.{format}", "/dev/full"):
        try:
            writing.write_table(pandas.DataFrame({"a": range(rows)}), path, format)
        except InputError as error:
            print(error)
        gc.collect()
"""

if sys.platform == "linux":

    def test_running_out_of_room_is_one_clear_error(tmp_path):
        names = {f"plan.{format}" for format in FORMATS}
        for name in names:
            (tmp_path / name).write_text("old")
        script = f"import os, eoq_pyomo; os.chdir({str(tmp_path)!r})" + OUT_OF_ROOM
        run = subprocess.run(
            [sys.executable, "-B", "-c", script],
            capture_output=True,
            text=True,
            env=os.environ | {"TMPDIR": str(tmp_path)},
        )
        assert (run.stderr, run.stdout.count("cannot be written")) == ("", 10)
        assert f"in the temporary folder {tmp_path}." in run.stdout
        assert {p.name: p.read_text() for p in tmp_path.iterdir()} == dict.fromkeys(names, "old")

    @pytest.mark.parametrize("format", FORMATS)
    def test_a_full_device(format):
        with pytest.raises(InputError, match="/dev/full cannot be written: No space left"):
            write_table(pd.DataFrame({"a": [1]}), "/dev/full", format)

    @pytest.mark.parametrize("arguments", [["solve", "--example"], ["--help"]])
    def test_a_full_standard_output(arguments):
        with open("/dev/full", "w") as full:
            command = [sys.executable, "-m", "eoq_pyomo", *arguments]
            run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
        assert run.returncode == 2
        assert run.stderr.endswith("The output cannot be written: No space left on device.\n")
        assert "Traceback" not in run.stderr
