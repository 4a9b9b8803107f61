"""The package works when installed outside the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    for name in ("eoq_pyomo", "data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
        run("git", *step, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_has_its_data_and_templates(source, tmp_path):
    (tmp_path / "source").mkdir()
    site, options = tmp_path / "site", ["--no-deps", "--no-build-isolation", "--no-index"]
    run(sys.executable, "-m", "pip", "install", *options, "-t", site, source(tmp_path / "source"))

    def python(*arguments):
        return run(sys.executable, *arguments, cwd=site)

    assert python("-c", "import eoq_pyomo; print(eoq_pyomo.__file__)").startswith(str(site))
    assert python("-m", "eoq_pyomo", "solve", "--example").count(" solved ") == 13
    assert "reproduced" in python("-m", "eoq_pyomo", "audit")
    python("-m", "eoq_pyomo", "report", site / "eoq_pyomo/data/examples.csv", "-o", "report.html")
    assert "backlog_credit_3" in (site / "report.html").read_text(encoding="utf-8")
