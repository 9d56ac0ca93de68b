"""A table with a date to each row or, on its side, to each column: its dates, header and columns."""
