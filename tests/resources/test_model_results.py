import pandas as pd

from cpicast.resources.stores.model_results import ModelResults


def store(results, origins, fingerprint="a"):
    cells = pd.DataFrame({"target": "cpi", "origin": origins, "horizon": 1, "fingerprint": fingerprint, "status": "ok"})
    results.append({"cells": cells, "weights": cells[["target", "origin", "horizon"]].assign(made=fingerprint)})
    results.compact()
    results.publish(cells)
    return sum(name.endswith("/cells") for name in results.tables.files())


def test_new_months_are_merged_every_third_time_and_a_wide_revision_at_once(tmp_path):
    results = ModelResults(tmp_path)
    assert [store(results, origins) for origins in (range(60), [60], [61], [62], [63])] == [1, 2, 3, 1, 2]
    assert store(results, range(40, 64), "b") == 1


def test_rows_follow_what_another_process_stores_and_withdraws(tmp_path):
    reader, writer = ModelResults(tmp_path), ModelResults(tmp_path)
    store(writer, range(60))
    assert reader.rows("weights")["made"].tolist() == ["a"] * 60
    assert store(writer, [58], "b") == 2
    assert reader.rows("weights")["made"].tolist() == ["a"] * 58 + ["b", "a"]
    writer.withdraw(writer.cells().query("origin >= 2"))
    assert reader.rows("weights")["origin"].tolist() == [0, 1]
