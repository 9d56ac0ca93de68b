"""The reader of any table, whoever made it: it finds the dates, the headings and the values."""
