"""Loading a study's definitions again when its assets or partitions change, as when a new CPI extends the grid."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from cpicast.assets.upkeep.last_command import state_of_files
from cpicast.models.errors import InputError
from cpicast.models.memo import digest
from cpicast.orchestration.definitions import series_and_models
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.studies.files import study_text
from cpicast.resources.studies.finding import resolve_study

_INTERVAL_SECONDS = 1.0
_RELOAD_SECONDS = 300
_RELOAD = "mutation($name: String!) { reloadRepositoryLocation(repositoryLocationName: $name) { __typename } }"


class Reloader:
    """Of one study. `reference` is how its code location finds it."""

    def __init__(self, folders: StudyFolders, reference: str) -> None:
        self.folders, self.reference = folders, reference
        self._files, self._loaded = self._state_of_files(), self._version()

    def _state_of_files(self) -> str:
        """Cheap to ask, unlike the version."""
        folders = self.folders
        models, batches = (sorted(folder.glob("*")) for folder in (folders.results / "models", folders.vintages))
        return digest(models, batches, state_of_files([Path(self.reference), folders.saved_study, folders.upkeep]))

    def _version(self) -> str | None:
        """None while the study's file has a fault, since the definitions that are loaded are better than none."""
        try:
            study = resolve_study(self.reference, self.folders.home)[0]
            listed = series_and_models(self.folders, study)
        except InputError:
            return None
        return digest(study_text(study), listed.series, list(listed.models), listed.horizons, sorted(listed.origins))

    def reload_if_changed(self, address: str) -> None:
        if (files := self._state_of_files()) == self._files:
            return
        if (version := self._version()) not in (None, self._loaded):
            request = {"query": _RELOAD, "variables": {"name": safe_name(self.folders.study)}}
            httpx.post(f"{address}/graphql", json=request, timeout=_RELOAD_SECONDS, trust_env=False).raise_for_status()
            self._loaded = version
        self._files = files


@contextmanager
def reloading(studies: Mapping[StudyFolders, str], address: str) -> Iterator[None]:
    """Meanwhile a thread watches these studies, each with its reference, for the web server at this address."""
    reloaders, stop = [Reloader(folders, reference) for folders, reference in studies.items()], threading.Event()

    def watch() -> None:
        while not stop.wait(_INTERVAL_SECONDS):
            for reloader in reloaders:
                # The server may still be starting, or a file may be replaced just now. The next round asks again.
                with suppress(httpx.HTTPError, OSError):
                    reloader.reload_if_changed(address)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
