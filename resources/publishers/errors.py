"""How a download fails."""

from cpicast.models.notices import Notice

BY_HAND = Notice("download_by_hand", "Download it in a browser and give it with --input.")


class PublisherError(Exception):
    """A publisher gave no usable answer. The message is a sentence for the user and holds no API key."""


class NotPublished(PublisherError):
    """The site works, but there is no such file: it answered 404, or with a web page in place of the file."""


def failure_at(place: str, cause: str) -> str:
    """The sentence for a host or an address, from a cause such as "cannot be reached"."""
    return Notice("failure_at", "{place} {cause}.", place=place, cause=cause)


def host_as_asked(host: str, mirror: str) -> str:
    return Notice("through_the_mirror", "{host} (through the mirror)", host=host) if mirror else host
