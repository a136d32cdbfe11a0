"""Where a recording or a report goes if the user names no place."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_uses_documents = ContextVar("uses_documents", default=False)


@contextmanager
def saving_to_documents(is_wanted: bool = True) -> Iterator[None]:
    token = _uses_documents.set(is_wanted or _uses_documents.get())
    try:
        yield
    finally:
        _uses_documents.reset(token)


def documents_folder() -> Path:
    from platformdirs import user_documents_path

    return user_documents_path() / "sniffer"


def output_folder() -> Path:
    """Returns the current folder, unless the user did not choose that or may not write to it."""
    return documents_folder() if _uses_documents.get() or not os.access(".", os.W_OK) else Path()
