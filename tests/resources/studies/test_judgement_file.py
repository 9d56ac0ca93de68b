import pytest

from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.errors import InputError
from cpicast.resources.studies.tables.judgement_file import read_judgement_file
from cpicast.resources.studies.tables.node_names import NodeNames

NODES = NodeNames({"01": ComponentSpec(), "0733": ComponentSpec(tags=("core",))})


def read(tmp_path, components, nodes=NODES):
    rows = [f"2026-03,set,1,Ann,fares,{component}" for component in components]
    (tmp_path / "views.csv").write_text("\n".join(["date,kind,value,author,reason,component", *rows]))
    return read_judgement_file(tmp_path / "views.csv", nodes)


def test_each_node_may_have_a_figure_for_one_month(tmp_path):
    found = read(tmp_path, ["0733", "Core", ""])
    assert [one.component for one in found.judgements.values()] == ["0733", "core", None]
    assert len(read(tmp_path, ["0733", "01"], None).judgements) == 2


@pytest.mark.parametrize("components", [["core", "CORE"], ["", "headline"]])
def test_one_node_may_not_have_two(tmp_path, components):
    with pytest.raises(InputError, match="line 3: 2026-03 is fixed twice"):
        read(tmp_path, components)


def test_an_unknown_component_is_kept_for_the_run_to_refuse(tmp_path):
    assert list(read(tmp_path, ["0734"]).subjects.values()) == [["0734"]]
