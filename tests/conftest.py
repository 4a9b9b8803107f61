import importlib.util
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from eoq_pyomo.cli import main
from eoq_pyomo.models import MODELS

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def need(present, what):
    """Skip for want of an optional solver, except in CI, which has them all."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need_module(name):
    need(importlib.util.find_spec(name), name)


@pytest.fixture
def ipopt_program(tmp_path, monkeypatch):
    """An `ipopt` on PATH: the real one, or POUNCE, which speaks the same protocol."""
    pounce = importlib.util.find_spec("pounce")
    program = shutil.which("ipopt") or (
        pounce and shutil.which("pounce", path=Path(pounce.origin).parent / "bin")
    )
    need(program, "an ipopt or pounce program")
    folder = tmp_path / "bin"
    folder.mkdir()
    (folder / "ipopt").symlink_to(program)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder / "ipopt"


@pytest.fixture(params=["ipopt", "cyipopt", pytest.param("ipopt-exe", marks=pytest.mark.slow)])
def route(request):
    if request.param == "cyipopt":
        need_module("cyipopt")
    if request.param == "ipopt-exe":
        request.getfixturevalue("ipopt_program")
    return request.param


@pytest.fixture
def eoq_command(capfd):
    """Runs the command in this process, and gives its exit status, output and messages."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capfd.readouterr()

    return run


@pytest.fixture(autouse=True)
def forget_defined_models():
    built_in = dict(MODELS)
    yield
    MODELS.clear()
    MODELS.update(built_in)
