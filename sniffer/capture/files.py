"""Opens a capture file, telling its format by its content."""

import atexit
import gzip
import io
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sniffer.capture import archive, asc, blf, candump, crtd, mf4, pcap, slcan, text_table, trc, workbook
from sniffer.capture.archive import ALWAYS_INFLATED, MOST_INFLATION
from sniffer.capture.frames import Frames
from sniffer.capture.hashing import sha256_of
from sniffer.capture.source import Capture, Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.text import MAX_LINE_BYTES, Read, line_blocks
from sniffer.capture.wallclock import parse_timezone
from sniffer.errors import READING, SnifferError, error_at, naming_os_errors
from sniffer.language import Words, say

STDIN = "-"
GZIP_SIGNATURE = b"\x1f\x8b"
SAMPLE_BYTES = 1 << 18
_SAMPLE_LINES = 2000


@dataclass(frozen=True)
class Format:
    """A file format has a name, a test for the first bytes of a file, and a reader."""

    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[Read, ReadNotes, Options], Iterator[Frames]]
    is_text: bool = True


def _by_start(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda sample: sample.startswith(signatures)


def _by_lines(recognises: Callable[[list[bytes]], bool]) -> Callable[[bytes], bool]:
    def recognises_sample(sample: bytes) -> bool:
        lines = b"".join(line_blocks(io.BytesIO(sample).read)).splitlines(keepends=True)
        return recognises([line for line in lines[:_SAMPLE_LINES] if len(line) <= MAX_LINE_BYTES])

    return recognises_sample


FORMATS = (
    Format("blf", _by_start(blf.FILE_SIGNATURE), blf.read, is_text=False),
    Format("pcap", _by_start(*pcap.CLASSIC_SIGNATURES), pcap.read, is_text=False),
    Format("pcapng", _by_start(pcap.NG_SIGNATURE), pcap.read, is_text=False),
    Format("mf4", _by_start(*mf4.SIGNATURES), mf4.read, is_text=False),
    Format("xlsx", _by_start(workbook.ZIP_SIGNATURE), workbook.read, is_text=False),
    Format("xls", _by_start(workbook.OLD_SIGNATURE), workbook.read, is_text=False),
    Format("candump", _by_lines(candump.recognises), candump.read),
    Format("trc", _by_lines(trc.recognises), trc.read),
    Format("asc", _by_lines(asc.recognises), asc.read),
    Format("crtd", _by_lines(crtd.recognises), crtd.read),
    Format("slcan", slcan.recognises, slcan.read),
    Format("table", lambda _: True, text_table.read),
)


@cache
def _copy_of_stdin() -> Path:
    """Saves standard input to a file, since a log is read three times: for format, hash and frames."""
    if sys.stdin is None or sys.stdin.isatty():
        raise error_at(STDIN, "no log is piped in", "管道中没有日志")
    folder = tempfile.mkdtemp(prefix="sniffer-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with (
        naming_os_errors(STDIN, Words("cannot keep a copy of it", "无法保存其副本")),
        Path(folder, "stdin").open("wb") as copy,
    ):
        shutil.copyfileobj(sys.stdin.buffer, copy)
    return Path(copy.name)


@contextmanager
def _opened(path: Path, name: str, notes: ReadNotes) -> Iterator[Read]:
    """Opens a file, gzipped or not, and gives a function that reads it and notes progress and damage."""
    with naming_os_errors(name, READING), archive.opened(path) as file:
        size, packed = archive.sizes(path)
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP_SIGNATURE) else file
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
            notes.progress = file.tell() / max(size, 1)
            limit = max(ALWAYS_INFLATED, MOST_INFLATION * min(file.tell(), packed))
            if not has_failed and stream.tell() > limit:
                raise UnreadableError(
                    say(
                        f"it inflates to more than the limit of {MOST_INFLATION} times its size",
                        f"解压后超过原大小 {MOST_INFLATION} 倍的上限",
                    )
                )
            return b"".join(pieces)

        try:
            yield read
        except UnreadableError as error:
            raise SnifferError(f"{name}: {error}") from error


def _why_no_frames(notes: ReadNotes) -> str:
    for flaw, found in notes.flaws.items():
        if flaw is Flaw.UNREADABLE_LINE:
            return say(
                f": {found.count} of its lines could not be read, the first at line {found.first_place}",
                f"：有 {found.count} 行无法读取，第一处在第 {found.first_place} 行",
            )
        if flaw in (Flaw.DAMAGED, Flaw.TRUNCATED):
            return say(
                f": it is {flaw} at byte {found.first_place}",
                f"：在第 {found.first_place} 字节处损坏或被截断",
            )
    return ""


def sample_of(path: Path) -> bytes:
    """Returns the first bytes of a file, unpacked if it is gzipped."""
    with _opened(path, str(path), ReadNotes()) as read:
        return read(SAMPLE_BYTES)


def format_of(sample: bytes) -> Format:
    return next(known for known in FORMATS if known.recognises(sample))


def _detect(path: Path, name: str) -> Format:
    if not path.is_file() and not archive.member_at(path):
        raise SnifferError(
            name
            + (
                say(": not a regular file", "：不是普通文件")
                if path.exists()
                else say(": no such file", "：没有此文件")
            )
        )
    notes = ReadNotes()
    with _opened(path, name, notes) as read:
        sample = read(SAMPLE_BYTES)
    if not sample.strip():
        raise error_at(name, f"the file is empty{_why_no_frames(notes)}", f"文件为空{_why_no_frames(notes)}")
    return format_of(sample)


def open_file(
    path: Path, timezone: str | None = None, columns: str | None = None, source: str | None = None
) -> Capture:
    """Detects the format of a file and returns it as a capture.

    The path "-" is standard input. `source` is the name to show, if the file is only a copy.
    """
    options, name = Options(parse_timezone(timezone), columns), source or str(path)
    path = _copy_of_stdin() if str(path) == STDIN else path
    with naming_os_errors(name, READING):
        found = _detect(path, name)

    def read(notes: ReadNotes) -> Iterator[Frames]:
        has_frames = False
        with _opened(path, name, notes) as read_bytes:
            for frames in filter(len, found.read(read_bytes, notes, options)):
                has_frames = True
                yield frames
        if not has_frames:
            raise error_at(
                name,
                f"this {found.name} file holds no CAN frames{_why_no_frames(notes)}",
                f"此 {found.name} 文件中没有 CAN 帧{_why_no_frames(notes)}",
            )

    def sha256() -> str:
        with naming_os_errors(name, READING):
            return sha256_of(path)

    return Capture(name, found.name, read, sha256, timezone)
