"""Charges with chosen faults, as frames in a log file. Nothing here touches a bus."""
