"""Other machines: what is refused before the install, and models whose libraries are missing or cannot load."""

import json
import os
import platform
import runpy
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet
from workshop import Workshop, cli

from cpicast.models.learning import libraries

ROOT = Path(__file__).parents[1]


def refusal(monkeypatch, system="linux", machine="x86_64", python=(3, 11), libc=("glibc", "2.28"), mac="14.0"):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(sys, "version_info", python)
        patch.setattr(platform, "machine", lambda: machine)
        patch.setattr(platform, "libc_ver", lambda: libc)
        patch.setattr(platform, "mac_ver", lambda: (mac,))
        try:
            runpy.run_path(str(ROOT / ".ci/check_python"))
        except SystemExit as stop:
            return stop.code
    return None


@pytest.mark.parametrize("minor", range(10, 16))
def test_make_pip_and_dagster_admit_the_same_pythons(monkeypatch, minor):
    ours = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    admitted = f"3.{minor}" in SpecifierSet(ours)
    assert admitted == (refusal(monkeypatch, python=(3, minor)) is None)
    assert not admitted or f"3.{minor}" in SpecifierSet(metadata.metadata("dagster")["Requires-Python"])


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        ({"system": "darwin", "python": (3, 14)}, "make PYTHON=python3.13"),
        ({"system": "darwin", "machine": "arm64", "mac": "13.6"}, "macOS 14 or newer"),
        ({"libc": ("glibc", "2.17")}, "glibc 2.28"),
        ({"libc": ("", "")}, "glibc 2.28"),
        ({"machine": "armv7l"}, "x86-64 or aarch64"),
        ({"system": "darwin", "python": (3, 13), "mac": "10.16"}, None),
        ({"system": "darwin", "machine": "arm64", "python": (3, 14)}, None),
        ({"system": "win32", "machine": "AMD64"}, None),
    ],
)
def test_make_says_what_a_machine_lacks(monkeypatch, machine, words):
    said = refusal(monkeypatch, **machine)
    assert words in said if words else said is None


@pytest.mark.parametrize(
    ("system", "machine", "name", "error", "words"),
    [
        ("darwin", "arm64", "lightgbm", OSError("Library not loaded: @rpath/libomp.dylib"), "brew install libomp"),
        ("darwin", "x86_64", "xgboost", ValueError("\nIt could not be loaded.\nLikely causes"), "brew install libomp"),
        ("darwin", "x86_64", "torch", ModuleNotFoundError("No module named 'torch'"), "no build for Intel Macs"),
        ("darwin", "arm64", "xgboost", ModuleNotFoundError("No module named 'xgboost'"), "install cpicast again"),
        ("linux", "x86_64", "lightgbm", OSError("libgomp.so.1: cannot open shared object file"), "libgomp1"),
        ("win32", "AMD64", "torch", OSError("Error loading c10.dll"), "Visual C++"),
    ],
)
def test_the_remedy_is_that_of_the_machine(monkeypatch, system, machine, name, error, words):
    def broken(_):
        raise error

    with monkeypatch.context() as patch, pytest.raises(ImportError) as raised:
        patch.setattr(libraries, "import_module", broken)
        patch.setattr(sys, "platform", system)
        patch.setattr(platform, "machine", lambda: machine)
        libraries.library(name)
    assert words in str(raised.value) and "\n" not in str(raised.value)


def test_a_model_without_its_library_fails_alone_and_is_made_up_for_later(tmp_path):
    needs = {"lightgbm": "lightgbm", "xgboost": "xgboost", "catboost": "catboost", "bagging": "shap", "ann": "torch"}
    workshop, broken = Workshop(tmp_path), tmp_path / "broken"
    broken.mkdir()
    for name in needs.values():
        (broken / f"{name}.py").write_text("raise OSError('a runtime is missing')")
    path = os.pathsep.join(filter(None, [str(broken), os.environ.get("PYTHONPATH")]))
    options = ["--models", ",".join(["naive", *needs]), "--origins", "2018-06", "--horizons", "1", "--jobs", "1"]
    done = cli(*workshop.arguments(*options), PYTHONPATH=path)
    assert done.returncode == 0, done.stderr
    assert set(workshop.table("forecasts")["model"]).isdisjoint(needs) and json.loads(done.stdout)["forecast"]
    for model, name in needs.items():
        (line,) = [one for one in done.stderr.splitlines() if one.startswith(f"{model}: 1 cells failed")]
        assert f"{name} cannot be loaded; " in line and line.endswith("(a runtime is missing)")
    assert workshop.run(models=["lightgbm"], origins="2018-06", horizons=[1]).failed == 0
    assert "lightgbm" in set(workshop.table("forecasts")["model"])
