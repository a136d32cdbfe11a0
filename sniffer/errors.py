"""The one exception that users see."""

from collections.abc import Iterator
from contextlib import contextmanager


class SnifferError(Exception):
    """The job cannot be done. The message is one line that names the file and the cause."""


@contextmanager
def naming_os_errors(path: object, action: str) -> Iterator[None]:
    """Turn a failure of the file system into a `SnifferError` about `path`."""
    try:
        yield
    except OSError as error:
        raise SnifferError(f"{path}: cannot {action}: {error.strerror or error}") from error
