"""`cpicast ui`: Dagster's web server and daemon for one study."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from cpicast.models.errors import InputError
from cpicast.orchestration.opening import resolve_study, save_study
from cpicast.resources.atomic import write_atomically
from cpicast.resources.instance import instance_environment, open_instance
from cpicast.resources.intake.taking_in import take_in
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import HOME_VARIABLE, Home
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.files import is_data_file

HOST = "127.0.0.1"


def ui(reference: str, home_path: Path | None, port: int, offline: bool, jobs: int | None, cluster: str | None) -> int:
    home = Home.open(home_path)
    if is_data_file(reference) and home.folders(Path(reference).stem).saved_study.is_file():
        # As it was last run, with the target and the unit that were settled then.
        reference = Path(reference).stem
    study = resolve_study(reference, home)
    study.build_models()
    folders = home.folders(study.name)
    with socket.socket() as probe:
        if probe.connect_ex((HOST, port)) == 0:
            raise InputError(f"port {port} is in use; choose another with --port")
    if not VintageStore(folders.vintages).batches():
        # Which series and origins there are follows from the data.
        take_in(folders, study, offline=True)
    save_study(folders, study)
    open_instance(home).dispose()
    settings = {
        HOME_VARIABLE: home.root,
        "CPICAST_STUDY": study.name if is_data_file(reference) else reference,
        "CPICAST_OFFLINE": "1" if offline else "",
        "CPICAST_JOBS": jobs or "",
        "CPICAST_CLUSTER": cluster or "",
    }
    environment = os.environ | instance_environment(home) | {name: str(value) for name, value in settings.items()}
    workspace = home.dagster / f"workspace_{safe_name(study.name)}.yaml"
    write_atomically(workspace, _workspace(safe_name(study.name)).encode())
    print(f"Dagster for {study.name}: http://{HOST}:{port} (Ctrl+C stops it)", file=sys.stderr)
    command = [
        sys.executable,
        "-W",
        "ignore:Function `dev_command`",
        "-m",
        "dagster",
        "dev",
        "-w",
        str(workspace),
        "--host",
        HOST,
        "--port",
        str(port),
    ]
    # A shell starts background jobs with interrupts ignored. Dagster would inherit that, and ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return _wait(subprocess.Popen([*command, "--log-level", "warning"], env=environment))


def _workspace(location: str) -> str:
    return (
        "load_from:\n  - python_module:\n      module_name: cpicast.orchestration.definitions\n"
        f'      attribute: defs\n      location_name: "{location}"\n'
    )


def _wait(server: "subprocess.Popen[bytes]") -> int:
    """A service manager stops only this process, so the signal is passed on. Ctrl+C reaches the server by itself."""
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    while True:
        try:
            return server.wait()
        except KeyboardInterrupt:
            server.terminate()
