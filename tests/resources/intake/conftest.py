import pytest
from workshop import STUDY

from cpicast.resources.intake.taking_in import take_in
from cpicast.resources.stores.home import Home
from cpicast.resources.studies.files import parse_study

TOY = parse_study(STUDY, "toy", {"name": "toy"})


@pytest.fixture
def folders(tmp_path):
    return Home.open(tmp_path / "home").folders("toy")


@pytest.fixture
def offer(folders, tmp_path):
    """Takes a table in as a file of `--input`."""

    def take(frame, name="data.csv", study=TOY, **options):
        frame.to_csv(tmp_path / name, index=False)
        return take_in(folders, study, [tmp_path / name], **options)

    return take
