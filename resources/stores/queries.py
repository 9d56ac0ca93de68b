"""SQL over a study's result tables, through an in-memory DuckDB that can reach no file."""

import re

import duckdb
import pandas as pd

from cpicast.models.errors import InputError
from cpicast.resources.stores.results import Results


def query(results: Results, statement: str, parameters: list[object] | None = None) -> pd.DataFrame:
    """A `?` in the statement takes the next of `parameters`, which thus stays a value whatever it holds."""
    names = results.table_names()
    with duckdb.connect(config={"enable_external_access": False}) as connection:
        try:
            parsed = connection.extract_statements(statement)
            if len(parsed) != 1 or parsed[0].type != duckdb.StatementType.SELECT:
                raise InputError("a query is one SELECT; results are changed by running the study only")
            words = set(re.findall(r"\w+", statement.lower()))
            # Loading a table checks its files, so only those that the query may mean are loaded.
            for name in [name for name in names if name in words] or names:
                if len((table := results.table(name)).columns):
                    connection.register(name, table)
            return connection.execute(statement, parameters).df()
        except duckdb.Error as error:
            raise InputError(f"the query failed: {error}\nThe tables: {', '.join(names)}") from None
