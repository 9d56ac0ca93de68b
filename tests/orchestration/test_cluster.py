"""Fitting on a Dask cluster of real worker processes."""

import pytest
from distributed import LocalCluster
from workshop import STUDY, Workshop, assert_same_tables

from cpicast.models.errors import InputError
from cpicast.resources.workers import cluster

# On its first visit to one origin it kills the worker that it runs in.
DOOMED = """
import os, pathlib, signal

def forecast(history):
    fuse = pathlib.Path(__file__).with_name("fuse")
    if str(history.index[-1]) == "2018-02" and fuse.exists():
        fuse.unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return [history.iloc[-6:].median()] * 12
"""
SETTINGS = """
doomed = { use = "doomed:forecast" }
all = { use = "inverse_mse", members = ["doomed", "elastic_net", "ols_ar1"] }
"""


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(tmp_path):
    local, spread = (Workshop(tmp_path / name, STUDY + SETTINGS) for name in ("local", "spread"))
    for workshop in (local, spread):
        (workshop.folder / "doomed.py").write_text(DOOMED)
    local.run_command("--models", "all", "--jobs", "2")
    (spread.folder / "fuse").touch()
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as running:
        assert spread.run_command("--models", "all", "--cluster", running.scheduler_address)["failed"] == 0
    assert not (spread.folder / "fuse").exists()
    assert_same_tables(spread, local)


def test_an_address_where_nobody_answers_is_named(monkeypatch):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as running:
        address = running.scheduler_address
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match=f"--cluster {address}: no Dask scheduler"):
        cluster.ClusterPool(address).connect()
