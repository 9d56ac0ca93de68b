"""Files that hold many countries, read for one of them and under the ids of its study."""

from contextlib import suppress

from cpicast.resources.readers.by_country.countries import Country
from cpicast.resources.readers.by_country.oil_bulletin import read_oil_bulletin
from cpicast.resources.readers.by_country.statistics import read_statistics
from cpicast.resources.readers.document import Document, SeveralFiles
from cpicast.resources.readers.reading import Reading


def read_for_country(country: Country, name: str, data: bytes) -> Reading | None:
    """None unless this is a file of Eurostat, the BIS, the IMF or the Oil Bulletin.

    Raises NotASeriesFile if it is one and has nothing of this country.
    """
    document = Document(name, data)
    with suppress(SeveralFiles):
        return read_oil_bulletin(document, country) or read_statistics(document, country)
    return None
