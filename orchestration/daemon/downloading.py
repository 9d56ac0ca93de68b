"""The job that the schedules launch. It only stores what is new; the sensor then recomputes what that affects."""

from collections.abc import Sequence

from dagster import (
    DagsterInstance,
    Failure,
    Field,
    JobDefinition,
    OpExecutionContext,
    RunRequest,
    RunsFilter,
    in_process_executor,
    job,
    op,
)

from cpicast.models.phrases import first_few
from cpicast.orchestration.jobs import STUDY_TAG, console_level
from cpicast.resources.intake.polling import take_downloads
from cpicast.resources.studies.study import Study

DOWNLOAD_JOB = "download"
BROUGHT_TAG = "cpicast/brought"
"""The series that have a new vintage."""


def download_job(study: Study) -> JobDefinition:
    keys = Field([str], default_value=list(study.downloads), description="Which of the study's `downloads` to ask.")

    @op(name="ask_publishers", config_schema={"keys": keys}, required_resource_keys={"home"})
    def ask_publishers(context: OpExecutionContext) -> None:
        intake = take_downloads(context.resources.home.folders(study.name), study, context.op_config["keys"])
        for notice in intake.notices:
            context.log.warning(notice)
        if intake.added:
            context.instance.add_run_tags(context.run_id, {BROUGHT_TAG: first_few(intake.added, 3)})
        elif intake.failed:
            raise Failure(" ".join(f"{why}." for why in intake.failed.values()))

    @job(
        name=DOWNLOAD_JOB,
        description="Asks the publishers and stores what is new. A new CPI brings all the other downloads with it.",
        executor_def=in_process_executor,
        run_tags={STUDY_TAG: study.name},
    )
    def download() -> None:
        ask_publishers()

    return download


def download_request(study: Study, keys: Sequence[str], tags: dict[str, str]) -> RunRequest:
    config = console_level("ERROR") | {"ops": {"ask_publishers": {"config": {"keys": list(keys)}}}}
    return RunRequest(run_config=config, tags={STUDY_TAG: study.name} | tags)


def forget_empty_polls(study: Study, instance: DagsterInstance) -> None:
    """Most polls bring nothing. The newest of them stays, to show why."""
    polls = instance.get_runs(RunsFilter(job_name=DOWNLOAD_JOB, tags={STUDY_TAG: study.name}))
    for run in [run for run in polls if run.is_finished and BROUGHT_TAG not in run.tags][1:]:
        instance.delete_run(run.run_id)
