"""Results in words, and as the records that JSON and Parquet share."""
