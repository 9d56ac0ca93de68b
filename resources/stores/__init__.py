"""What a home keeps: vintages, results, the archive and reports, and queries over them."""
