"""Frames to sessions, and sessions to findings and a verdict."""
