import openpyxl
import pytest

from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.errors import InputError
from cpicast.resources.studies.tables.judgement_file import read_judgement_file
from cpicast.resources.studies.tables.node_names import NodeNames

NODES = NodeNames({"01": ComponentSpec(), "0733": ComponentSpec(tags=("core",))})


def read(tmp_path, components, nodes=NODES):
    rows = [f"2026-03,set,{value},Ann,fares,{component}" for value, component in enumerate(components)]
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


def test_a_number_that_may_have_lost_its_zero_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "kind", "value", "author", "reason", "component"])
    book.active.append(["2026-03", "add", 1, "Ann", "bread", 111])
    book.save(tmp_path / "views.xlsx")
    with pytest.raises(InputError, match="the number 111 may be the code 0111"):
        read_judgement_file(tmp_path / "views.xlsx", NodeNames(dict.fromkeys(["0111", "111"], ComponentSpec())))
