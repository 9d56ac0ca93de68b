"""From a file's bytes to its cells: encodings, delimited text, workbooks and statistical cubes."""
