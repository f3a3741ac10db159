"""A folder of results: its files, its receipt and summary.csv, written and loaded."""
