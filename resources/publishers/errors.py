"""How a download fails."""


class PublisherError(Exception):
    """A publisher gave no usable answer. The message is a sentence for the user and holds no API key."""


class NotPublished(PublisherError):
    """The site works, but there is no such file: it answered 404, or with a web page in place of the file."""
