"""`cpicast export` and `cpicast sql`."""

import sys
from pathlib import Path

from cpicast.resources.csv_output import write_csv
from cpicast.resources.stores.queries import query
from cpicast.resources.stores.results import Results
from cpicast.resources.studies.finding import stored_folders


def export(study: str, table: str, home: Path | None) -> None:
    write_csv(Results(stored_folders(study, home)).existing_table(table), sys.stdout)


def sql(study: str, statement: str, home: Path | None) -> None:
    write_csv(query(Results(stored_folders(study, home)), statement), sys.stdout)
