"""Hashes a log. That takes about as long as sniffer's imports, so a command may do both at once.

This module must import nothing that is slow to load.
"""

import hashlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from sniffer.capture import archive

# Twice for each piece, the thread waits 5 ms for the interpreter's lock, which imports hardly ever release.
_PIECE_BYTES, _SMALLEST_PIECE_BYTES = 1 << 24, 1 << 16
_begun: dict[Path, Future[str]] = {}


def _sha256(path: Path, is_unwanted: Event) -> str:
    digest = hashlib.sha256()
    with archive.opened(path) as file:
        piece = memoryview(bytearray(min(max(archive.sizes(path)[0], _SMALLEST_PIECE_BYTES), _PIECE_BYTES)))
        while not is_unwanted.is_set() and (count := file.readinto(piece)):
            digest.update(piece[:count])
    return digest.hexdigest()


def sha256_of(path: Path) -> str:
    """Returns the SHA-256 of a file, or of a member of an archive."""
    begun = _begun.pop(path, None)
    return begun.result() if begun and not begun.exception() else _sha256(path, Event())


@contextmanager
def hashing_ahead(path: Path) -> Iterator[None]:
    """Hashes a regular file on another thread, for the first `sha256_of` inside the block."""
    is_unwanted = Event()
    with ThreadPoolExecutor(1, "hash") as thread:
        _begun[path] = thread.submit(_sha256, path, is_unwanted)
        try:
            yield
        finally:
            _begun.pop(path, None)
            is_unwanted.set()
