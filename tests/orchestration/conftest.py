import shutil
import sys

import pytest
from workshop import Workshop

from cpicast.orchestration.cli import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder. Returns the status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["cpicast", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    workshop = Workshop(tmp_path_factory.mktemp("undisturbed"))
    workshop.run()
    return workshop


@pytest.fixture
def copy(undisturbed, tmp_path):
    shutil.copytree(undisturbed.home, tmp_path / "home")
    return Workshop(tmp_path)
