"""Readers that turn capture files into batches of CAN frames, with one module for each file format."""
