"""Putting the name of a series, a file or a month to what was found about it."""

from cpicast.models.notices import Notice


def about(subject: str, finding: str) -> str:
    return Notice("about", "{subject}: {finding}", subject=subject, finding=finding)


def with_detail(subject: str, detail: str) -> str:
    return Notice("with_detail", "{subject} ({detail})", subject=subject, detail=detail)


def about_series(series: str, finding: str) -> str:
    return Notice("about_series", "series {name!r}: {finding}", name=series, finding=finding)
