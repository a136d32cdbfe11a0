"""The Python API. `sniffer/__init__.py` exports what is public of it."""
