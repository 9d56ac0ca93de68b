"""Kill the whole daemon at a random moment of each month's refresh. A restart alone must end in the current forecast.

PYTHONPATH=tests/support python benchmarks/unattended/daemon_kills.py [KILLS [SEED]]
"""

import random
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
from workshop import COMMAND, Workshop, assert_same_tables, data, wait_for

from cpicast.resources.stores.home import Home
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.stores.vintage_store import VintageStore

FIRST = pd.Period("2018-01")


def start(workshop: Workshop) -> psutil.Popen:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["--home", str(workshop.home), "--port", str(port), "--offline", "--jobs", "1"]
    return psutil.Popen([*COMMAND, "ui", str(workshop.study), *options], stdout=subprocess.DEVNULL)


def kill(daemon: psutil.Popen) -> int:
    """As a power cut would: all are frozen first, so that none sees another die."""
    frozen: set[psutil.Process] = set()
    while found := {daemon, *daemon.children(recursive=True)} - frozen:
        for process in found:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        frozen |= found
    for process in frozen:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    daemon.wait()
    return len(frozen)


def main(kills: int = 10, seed: int = 0) -> None:
    moments, seconds = random.Random(seed), 0.0
    with tempfile.TemporaryDirectory() as folder:
        workshop = Workshop(Path(folder, "killed [50%25]"), frame=data(str(FIRST)))
        workshop.run()
        folders, daemon = Home.open(workshop.home).folders("toy"), start(workshop)
        store = VintageStore(folders.vintages)
        with workshop.instance() as instance:

            def is_current() -> bool:
                stamp = report_stamp(folders)
                is_reported = stamp is not None and list(stamp.batches) == store.batches()
                return is_reported and all(run.is_finished for run in instance.get_runs())

            try:
                # The first month is left alone, to see how long a refresh takes.
                for number in range(kills + 1):
                    month, before = str(FIRST + number + 1), len(store.batches())
                    data(month).to_csv(folders.home.inbox / "data.csv", index=False)
                    wait_for(lambda before=before: len(store.batches()) > before, "the sensor", 900)
                    began, said = time.monotonic(), "undisturbed"
                    if number:
                        time.sleep(moment := moments.uniform(0, seconds))
                        state = "done" if is_current() else instance.get_runs(limit=1)[0].status.name
                        said = f"{kill(daemon)} processes killed at {moment:.0f} of {seconds:.0f} s, last run {state}"
                        daemon = start(workshop)
                    wait_for(is_current, "the current forecast", 900)
                    seconds = seconds or time.monotonic() - began
                    issues = workshop.table("archive").query("origin == @month")["issue"].nunique()
                    assert issues == 1, f"{issues} issues from {month}"
                    print(f"{month}: {said}: the forecast is current and was issued once", flush=True)
            finally:
                kill(daemon)
        undisturbed = Workshop(Path(folder, "undisturbed"), frame=data(month))
        undisturbed.run()
        assert_same_tables(workshop, undisturbed)
    print(f"After {kills} kills the tables equal those of one undisturbed run")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
