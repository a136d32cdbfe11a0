"""Reads every log that has one frame on each line: it finds the columns, whatever tool wrote them."""
