"""SQL over a study's result tables, through an in-memory DuckDB that can reach no file."""

import re

import duckdb
import pandas as pd

from cpicast.models.errors import InputError
from cpicast.resources.stores.results import Results

_TOKEN = re.compile(rb"\w+|.", re.DOTALL)


def query(results: Results, statement: str, parameters: list[object] | None = None) -> pd.DataFrame:
    """A `?` in the statement takes the next of `parameters`, which thus stays a value whatever it holds."""
    names = results.table_names()
    with duckdb.connect(config={"enable_external_access": False}) as connection:
        try:
            kinds = [one.type for one in connection.extract_statements(statement)]
            if kinds != [duckdb.StatementType.SELECT] and not _is_one_pivot(statement):
                raise InputError("a query is one SELECT or PIVOT; results are changed by running the study only")
            words = set(re.findall(r"\w+", statement.lower()))
            # Loading a table checks its files, so only those that the query may mean are loaded.
            for name in [name for name in names if name in words] or names:
                if len((table := results.exported(name)).columns):
                    connection.register(name, table)
            return connection.execute(statement, parameters).df()
        except duckdb.Error as error:
            raise InputError(f"the query failed: {error}\nThe tables: {', '.join(names)}") from None


def _is_one_pivot(statement: str) -> bool:
    """DuckDB turns a PIVOT into several statements, the first of which finds its columns. So the words must tell."""
    text = statement.encode()
    tokens = [
        match[0].lower() if kind == duckdb.token_type.keyword else text[start : start + 1]
        for start, kind in duckdb.tokenize(statement)
        if kind != duckdb.token_type.comment and (match := _TOKEN.match(text, start))
    ]
    while tokens and tokens[-1] == b";":
        tokens.pop()
    pivots = {b"pivot", b"pivot_wider"}
    opens_a_query = bool(tokens) and tokens[0] in {*pivots, b"select", b"with", b"from", b"("}
    return (
        opens_a_query and not pivots.isdisjoint(tokens) and {b";", b"insert", b"update", b"delete"}.isdisjoint(tokens)
    )
