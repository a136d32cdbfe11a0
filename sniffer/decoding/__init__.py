"""Protocol tables to DBC files, and DBC files to columns of signals."""
