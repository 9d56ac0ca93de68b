"""Readable names for series, groups and features."""

import re

from cpicast.assets.report.wording import Wording
from cpicast.models.data.dataset import Dataset

_FORM = re.compile(r"(gap|high|diff2?)|(lag|mean)(\d+)")


def series_label(dataset: Dataset, series: str, say: Wording) -> str:
    spec = dataset.targets.get(series) or dataset.predictors.get(series) or dataset.components.get(series)
    return say.name(spec.label if spec and spec.label else series)


def feature_label(dataset: Dataset, feature: str, series: str, say: Wording) -> str:
    """Models name a feature `series: term` or `series_form_form`; `m2_diff_lag1` is "Money, change, lag 1"."""
    label, rest = series_label(dataset, series, say), feature.removeprefix(series)
    if lag := re.fullmatch(r"lag_(\d+)", feature):
        return f"{label}, {say('forms.lag', months=lag[1])}"
    if not feature.startswith(series):
        return say.name(feature)
    if rest.startswith(": "):
        return f"{label}: {say.name(rest[2:])}"
    forms = [_FORM.fullmatch(part) for part in rest.split("_")[1:]]
    if rest[:1] not in ("", "_") or not all(forms):
        return say.name(feature)
    return ", ".join([label, *(say(f"forms.{form[1] or form[2]}", months=form[3]) for form in forms if form)])
