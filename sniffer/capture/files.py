"""Opens a capture file, telling its format by its content."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from sniffer.capture import asc, blf, candump
from sniffer.capture.frames import Frames
from sniffer.capture.source import Capture, Flaw, ReadNotes
from sniffer.capture.text import MAX_LINE_BYTES, Read, line_blocks
from sniffer.capture.wallclock import parse_timezone
from sniffer.errors import SnifferError, naming_os_errors

_GZIP_SIGNATURE = b"\x1f\x8b"
_SAMPLE_BYTES = 1 << 18
_SAMPLE_LINES = 2000


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[Read, ReadNotes, tzinfo | None], Iterator[Frames]]


def _by_lines(recognises: Callable[[list[bytes]], bool]) -> Callable[[bytes], bool]:
    def recognises_sample(sample: bytes) -> bool:
        lines = b"".join(line_blocks(io.BytesIO(sample).read)).splitlines(keepends=True)
        return recognises([line for line in lines[:_SAMPLE_LINES] if len(line) <= MAX_LINE_BYTES])

    return recognises_sample


FORMATS = (
    Format("blf", lambda sample: sample.startswith(blf.FILE_SIGNATURE), blf.read),
    Format("candump", _by_lines(candump.recognises), candump.read),
    Format("asc", _by_lines(asc.recognises), asc.read),
)


@contextmanager
def _opened(path: Path, notes: ReadNotes) -> Iterator[Read]:
    with naming_os_errors(path, "read it"), path.open("rb") as file:
        size = max(path.stat().st_size, 1)
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_SIGNATURE) else file
        has_failed = False

        def read(count: int) -> bytes:
            nonlocal has_failed
            pieces = []
            try:
                # In pieces, so that a cut archive still gives what came before the cut.
                while count and not has_failed and (piece := stream.read1(count)):
                    pieces.append(piece)
                    count -= len(piece)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                has_failed = True
                notes.add(Flaw.TRUNCATED if isinstance(error, EOFError) else Flaw.DAMAGED, file.tell())
            notes.progress = file.tell() / size
            return b"".join(pieces)

        yield read


def _why_no_frames(notes: ReadNotes) -> str:
    for flaw, found in notes.flaws.items():
        if flaw is Flaw.UNREADABLE_LINE:
            return f": {found.count} of its lines could not be read, the first at line {found.first_place}"
        if flaw is not Flaw.OVERRUN:
            return f": it is {flaw} at byte {found.first_place}"
    return ""


def _detect(path: Path) -> Format:
    if not path.is_file():
        raise SnifferError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
    notes = ReadNotes()
    with _opened(path, notes) as read:
        sample = read(_SAMPLE_BYTES)
    if not sample.strip():
        raise SnifferError(f"{path}: the file is empty{_why_no_frames(notes)}")
    for known in FORMATS:
        if known.recognises(sample):
            return known
    raise SnifferError(f"{path}: not a log in a format that sniffer reads (Vector ASC, BLF, candump -l)")


def open_file(path: Path, timezone: str | None = None) -> Capture:
    zone = parse_timezone(timezone)
    with naming_os_errors(path, "read it"):
        found = _detect(path)

    def read(notes: ReadNotes) -> Iterator[Frames]:
        has_frames = False
        with _opened(path, notes) as read_bytes:
            for frames in filter(len, found.read(read_bytes, notes, zone)):
                has_frames = True
                yield frames
        if not has_frames:
            raise SnifferError(f"{path}: this {found.name} file holds no CAN frames{_why_no_frames(notes)}")

    def sha256() -> str:
        with naming_os_errors(path, "read it"), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return Capture(str(path), found.name, read, sha256, timezone)
