"""Helpers that give binary readers a stream to peek into, or a file to seek in."""

import io
from collections.abc import Iterable

from sniffer.capture.source import UnreadableError
from sniffer.capture.text import Read
from sniffer.language import say


class Window:
    """A window moves forward over a stream of bytes, and can look ahead without consuming them."""

    def __init__(self, read_bytes: Read) -> None:
        self._read = read_bytes
        self._buffer = b""
        self._start = 0
        self.position = 0

    def peek(self, count: int) -> bytes:
        while len(self._buffer) - self._start < count and (more := self._read(max(count, 1 << 20))):
            self._buffer, self._start = self._buffer[self._start :] + more, 0
        return self._buffer[self._start : self._start + count]

    def take(self, count: int) -> bytes:
        taken = self.peek(count)
        self._start += len(taken)
        self.position += len(taken)
        return taken


def spooled(blocks: Iterable[bytes], limit: int, what: str) -> io.BytesIO:
    """Copies a stream into memory, for a reader that needs all of it. The file may have come gzipped."""
    file = io.BytesIO()
    for block in blocks:
        if file.write(block) and file.tell() > limit:
            raise UnreadableError(
                say(
                    f"this {what} is larger than the limit of {limit >> 20} MiB",
                    f"此 {what} 超过 {limit >> 20} MiB 的上限",
                )
            )
    file.seek(0)
    return file
