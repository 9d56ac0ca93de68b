"""The tree and the tags that `cpicast init` drafts from COICOP codes, against what Eurostat publishes."""

import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.components.basket import Basket
from cpicast.models.components.nodes import Nodes
from cpicast.models.data.basket.coicop import kinds_of, parents_of
from cpicast.models.data.vintages import histories
from cpicast.models.errors import InputError
from cpicast.orchestration.commands.files import init
from cpicast.resources.readers import read_file
from cpicast.resources.studies.basket.drafting import coded_series, draft_tree
from cpicast.resources.studies.files import load_study

KINDS = {"FOOD": "food", "NRG": "energy", "IGD_NNRG": "goods", "SERV": "services"}
DIVISIONS = [f"{number:02}" for number in range(1, 13)]


def test_the_older_rules_put_each_code_in_eurostats_aggregate():
    listed = pd.read_csv(shared("baskets", "EA", "special_aggregates.csv"), dtype=str)
    listed = listed[listed["aggregate"].isin(KINDS)]
    expected = {code: {KINDS[name]} for name, code in zip(listed["aggregate"], listed["code"], strict=True)}
    assert kinds_of(dict.fromkeys(expected), 1999) == expected


def test_the_newer_rules_give_the_weights_of_eurostats_aggregates():
    table = pd.read_csv(shared("baskets", "EA", "ecoicop2_weights.csv.gz"))
    weights = table.pivot(index=["geo", "time"], columns="coicop18", values="values")
    tree = draft_tree(coded_series([code for code in weights if len(code) <= len("CP01111")]), "TOTAL")
    for code, tag in KINDS.items():
        tagged = weights[[node.code for node in tree.nodes if tag in node.tags]].sum(axis=1)
        np.testing.assert_allclose(tagged, weights[code], atol=0.15)


def test_a_code_lies_under_the_narrowest_that_holds_it():
    assert parents_of(["07", "07.1.1"]) == {"07": None, "07.1.1": "07"}
    assert parents_of(["CP071", "CP0712-0714", "CP0713", "CP07131"]) == {
        "CP071": None,
        "CP0712-0714": "CP071",
        "CP0713": "CP0712-0714",
        "CP07131": "CP0713",
    }


def test_init_drafts_a_study_whose_tags_give_the_published_aggregates(tmp_path):
    indices = shared("baskets", "EA", "indices.csv.gz")
    init(indices, tmp_path / "ea.toml", None, None, None, shared("baskets", "EA", "weights.csv"))
    dataset = load_study(tmp_path / "ea.toml").dataset(histories(read_file(indices).frame))
    snapshot = dataset.snapshot("TOTAL", dataset.origins("TOTAL")[-2])
    nodes = Nodes.of(snapshot, Basket.of_items(snapshot))
    for code, tag in (("TOT_X_NRG_FOOD", "core"), ("SERV", "services"), ("FOOD", "food")):
        index = dataset.latest(code)
        published = 100 * np.diff(np.log(index.values[index.months <= snapshot.origin]))[-96:]
        assert np.abs(nodes.chained[-96:, nodes.names.index(tag)] - published).mean() < 0.005


def test_divisions_alone_get_only_the_tags_that_they_can_give(tmp_path, capsys):
    headings = ["00 All items", *(f"{code} - Division {code}" for code in DIVISIONS)]
    months = pd.period_range("2020-01", periods=30, freq="M", name="date")
    pd.DataFrame({name: 100 + np.arange(30.0) for name in headings}, months).to_csv(tmp_path / "cpi.csv")
    (tmp_path / "weights.csv").write_text("code,2020\n" + "".join(f"{code},1\n" for code in DIVISIONS))
    init(tmp_path / "cpi.csv", None, None, "level", None)
    assert "left out: core, energy, goods, services" in capsys.readouterr().err
    dataset = load_study(tmp_path / "cpi.toml").dataset(histories(read_file(tmp_path / "cpi.csv").frame))
    assert sorted(dataset.series) == headings
    assert {name: spec.tags for name, spec in dataset.components.items() if spec.tags} == dict.fromkeys(
        ("01", "02"), ("food",)
    )
    assert dataset.components["03"].label == "Division 03"
    (tmp_path / "cpi.toml").unlink()
    with pytest.raises(InputError, match=r"cpi_tree\.csv exists already"):
        init(tmp_path / "cpi.csv", None, None, "level", None)
