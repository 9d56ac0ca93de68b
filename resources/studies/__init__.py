"""The study file: its keys, its draft from a data file, the files that it names, and the built-in studies."""
