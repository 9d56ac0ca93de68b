from types import SimpleNamespace

import pandas as pd
import pytest

from cpicast.models.errors import InputError
from cpicast.resources.stores.queries import query

TABLE = pd.DataFrame({"model": ["a", "a", "б;"], "horizon": [1, 2, 1], "mom": [0.1, 0.2, 0.3]})
RESULTS = SimpleNamespace(table_names=lambda: ["forecasts"], exported=lambda name: TABLE)
PIVOT = "PIVOT forecasts ON horizon USING sum(mom)"


@pytest.mark.parametrize(
    "statement",
    [
        f"{PIVOT} ORDER BY model",
        f"-- by horizon;\n{PIVOT.lower()} order by model;",
        f"WITH wide AS ({PIVOT}) SELECT * FROM wide WHERE model IN ('a', 'б;') ORDER BY model",
    ],
)
def test_a_pivot_is_a_query(statement):
    assert query(RESULTS, statement).set_index("model")["1"].to_dict() == {"a": 0.1, "б;": 0.3}


@pytest.mark.parametrize("statement", [f"CREATE TABLE wide AS {PIVOT}", f"{PIVOT}; DROP VIEW forecasts", ""])
def test_a_pivot_lets_no_other_statement_in(statement):
    with pytest.raises(InputError, match="one SELECT or PIVOT"):
        query(RESULTS, statement)
