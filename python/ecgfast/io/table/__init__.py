"""Recordings that are tables: text, Parquet, data frames and arrays."""
