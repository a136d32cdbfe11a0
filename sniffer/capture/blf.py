"""Reads Vector BLF files: the header, and the containers whose contents form one stream of objects."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, tzinfo

from zlib_ng import zlib_ng

from sniffer.capture.binary import Window
from sniffer.capture.blf_objects import BASE_HEADER, MAX_OBJECT_BYTES, SIGNATURE, ObjectReader
from sniffer.capture.frames import Frames
from sniffer.capture.source import Clock, Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.text import Read
from sniffer.capture.wallclock import to_epoch_us
from sniffer.language import say

FILE_SIGNATURE = b"LOGG"
BATCH_BYTES = 1 << 22

_FILE_HEADER = struct.Struct("<4sI8xQ16x8H16x")
_CONTAINER = 10
_CONTAINER_HEADER_BYTES = 32
_STORED, _DEFLATED = 0, 2
# Deflate can do no better than this.
_MOST_INFLATION, _USUAL_CONTAINER_BYTES = 1032, 1 << 17


def _skip_to_object(file: Window) -> bool:
    """Moves to the next object signature. Returns whether anything but padding was in the way."""
    had_content = False
    while len(ahead := file.peek(4096)) >= len(SIGNATURE):
        found = ahead.find(SIGNATURE)
        had_content |= any(file.take(found if found >= 0 else len(ahead) - len(SIGNATURE) + 1))
        if found >= 0:
            return had_content
    return any(file.take(len(ahead))) or had_content


def _start_us(fields: tuple[int, ...], zone: tzinfo | None) -> int | None:
    year, month, _weekday, day, hour, minute, second, millisecond = fields
    try:
        return to_epoch_us(datetime(year, month, day, hour, minute, second, millisecond * 1000), zone)
    except ValueError:
        # A file that was never closed has a date of zeros.
        return None


def _inflate(deflated: bytes, place: int) -> Iterator[bytes | None]:
    """Yields a container's content in pieces, and then None if the data is cut or damaged."""
    if len(deflated) * _MOST_INFLATION <= MAX_OBJECT_BYTES:
        # In one go, it takes the interpreter's lock from the analysis only once.
        with suppress(zlib_ng.error):  # type: ignore[arg-type]
            yield zlib_ng.decompress(deflated, bufsize=_USUAL_CONTAINER_BYTES + 1)
            return
    inflater, size = zlib_ng.decompressobj(), 0
    try:
        while not inflater.eof and (content := inflater.decompress(deflated, BATCH_BYTES)):
            if (size := size + len(content)) > MAX_OBJECT_BYTES:
                raise UnreadableError(
                    say(
                        f"the container at byte {place} inflates past the limit of {MAX_OBJECT_BYTES >> 20} "
                        "MiB",
                        f"第 {place} 字节处的数据块解压后超过 {MAX_OBJECT_BYTES >> 20} MiB 的上限",
                    )
                )
            yield content
            deflated = inflater.unconsumed_tail
    except zlib_ng.error:  # type: ignore[misc]
        pass
    if not inflater.eof:
        yield None


def _contents(file: Window, notes: ReadNotes) -> Iterator[bytes | None]:
    """Yields the stream of objects in pieces, with None where a part of it is lost."""
    while True:
        place = file.position
        if _skip_to_object(file):
            notes.add(Flaw.DAMAGED, place)
            yield None
        place = file.position
        header = file.peek(BASE_HEADER.size)
        if len(header) < BASE_HEADER.size:
            if header:
                notes.add(Flaw.TRUNCATED, place)
            return
        _, _, _, size, kind = BASE_HEADER.unpack(header)
        if (
            not (_CONTAINER_HEADER_BYTES if kind == _CONTAINER else BASE_HEADER.size)
            <= size
            <= MAX_OBJECT_BYTES
        ):
            file.take(1)
            continue
        whole = file.take(size)
        is_cut = len(whole) < size
        if is_cut:
            notes.add(Flaw.TRUNCATED, file.position)
        method = int.from_bytes(whole[16:18], "little")
        if kind != _CONTAINER:
            yield whole
        elif method == _STORED:
            yield whole[_CONTAINER_HEADER_BYTES:]
        else:
            for content in (
                _inflate(whole[_CONTAINER_HEADER_BYTES:], place) if method == _DEFLATED else [None]
            ):
                if content is None and not is_cut:
                    notes.add(Flaw.DAMAGED, place)
                yield content


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of a BLF file in batches."""
    file = Window(read_bytes)
    header = file.take(_FILE_HEADER.size)
    if len(header) < _FILE_HEADER.size:
        notes.add(Flaw.TRUNCATED, file.position)
        return
    _, header_size, file_size, *start = _FILE_HEADER.unpack(header)
    rest_of_header = file.peek(min(max(header_size - _FILE_HEADER.size, 0), 4096))
    file.take(len(rest_of_header.partition(SIGNATURE)[0]))
    start_us = _start_us(tuple(start), options.zone)
    notes.clock = Clock.RELATIVE if start_us is None else Clock.WALL
    objects = ObjectReader(start_us or 0, notes)
    pieces: list[bytes] = []
    waiting = 0
    for content in _contents(file, notes):
        pieces.append(content or b"")
        waiting += len(pieces[-1])
        if content is None or waiting >= BATCH_BYTES:
            yield objects.read(pieces, file.position)
            pieces, waiting = [], 0
        if content is None:
            objects.lose_thread()
    yield objects.read(pieces, file.position)
    if (objects.is_inside_object or file.position < file_size) and Flaw.TRUNCATED not in notes.flaws:
        notes.add(Flaw.TRUNCATED, file.position)
