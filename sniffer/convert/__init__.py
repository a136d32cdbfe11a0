"""A capture as a file for other tools."""
