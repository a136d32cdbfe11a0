"""Parquet out and in."""
