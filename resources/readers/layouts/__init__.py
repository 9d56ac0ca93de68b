"""Publishers' own files, recognised by their content."""

from cpicast.resources.readers.document import Document
from cpicast.resources.readers.reading import Reading


def read_layout(document: Document) -> Reading | None:
    """Read a file in a publisher's layout; None when no such layout is recognised."""
    return None
