"""Filing a command's runs under the code location that `cpicast ui` serves, so that the UI can re-execute them.

Dagster has no public way to do so, which is one reason why pyproject.toml pins its minor version.
"""

from collections.abc import Iterable

from dagster import DagsterInstance, DagsterRun
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin

_REPOSITORY = "__repository__"
"""What Dagster calls the one repository of a `Definitions`."""


def file_under(location: str, runs: Iterable[DagsterRun], instance: DagsterInstance) -> None:
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), _REPOSITORY)
    for run in runs:
        if run.remote_job_origin is None:
            instance.run_storage.replace_job_origin(run, RemoteJobOrigin(repository, run.job_name))
