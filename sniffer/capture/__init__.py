"""Frames in: one module per file format."""
