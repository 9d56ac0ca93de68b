"""Showing what the sensor could not take in as a failed check, since its tick would look like any idle one."""

from collections.abc import Sequence

from dagster import AssetCheckEvaluation, AssetCheckKey, AssetCheckSeverity, SensorEvaluationContext

from cpicast.assets.checks import REFUSALS, description_of, in_words
from cpicast.assets.keys import asset_key
from cpicast.resources.studies.study import Study


def show_refusals(context: SensorEvaluationContext, study: Study, refusals: Sequence[str], command: str) -> None:
    """Only when they are not what the check already says."""
    key, words = asset_key(study, "vintage"), description_of(refusals, command)
    last = context.instance.get_latest_asset_check_evaluation_record(AssetCheckKey(key, REFUSALS))
    # A run that failed before its checks leaves them planned, with no result.
    said = last.evaluation.description if last and isinstance(last.evaluation, AssetCheckEvaluation) else None
    if words == said:
        return
    if words:
        context.log.warning(in_words(refusals))
    evaluation = AssetCheckEvaluation(key, REFUSALS, not words, {}, None, AssetCheckSeverity.WARN, words)
    context.instance.report_runless_asset_event(evaluation)
