"""`cpicast export` and `cpicast sql`."""

import sys
from pathlib import Path

from cpicast.orchestration.opening import stored_shelf
from cpicast.resources.csv_output import write_csv
from cpicast.resources.queries import query
from cpicast.resources.results import Results


def export(study: str, table: str, home: Path | None) -> None:
    write_csv(Results(stored_shelf(study, home)).existing_table(table), sys.stdout)


def sql(study: str, statement: str, home: Path | None) -> None:
    write_csv(query(Results(stored_shelf(study, home)), statement), sys.stdout)
