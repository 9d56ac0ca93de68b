"""Reasons that several families of models give in their notes, and for a missing forecast."""

from cpicast.models.notices import Notice

NONE = Notice("none_used", "none")
NO_PREDICTOR = Notice("no_predictor_available", "no predictor is available")
CONSTANT_TARGET = Notice("target_is_constant", "the target is constant")
SAME_EVERY_YEAR = Notice("target_same_every_year", "the target is constant, or the same every year")
SERIES_ENDED = Notice("predictor_has_ended", "it has ended")
SERIES_CONSTANT = Notice("predictor_is_constant", "it is constant")


def too_few_values(needed: int) -> Notice:
    return Notice("predictor_too_short", "fewer than {needed} values", needed=needed)


def series_left_out(series: str, reason: str) -> Notice:
    return Notice("predictor_left_out", "left out {series}: {reason}", series=series, reason=reason)
