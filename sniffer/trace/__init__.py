"""Writes and reads traces: folders of Parquet tables."""
