"""Turns the objects of a BLF stream into frames."""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sniffer.arrays import (
    Array,
    Bytes,
    Ints,
    Mask,
    as_slice,
    column_at,
    groups,
    is_among,
    sliced_groups,
    windows,
)
from sniffer.capture.frames import (
    CLASSIC_BYTES,
    ERROR,
    EXTENDED,
    FD,
    FD_BYTES,
    LOW_BYTES,
    MAX_ID,
    REMOTE,
    TRANSMITTED,
    Frames,
)
from sniffer.capture.lines import rounded_microseconds
from sniffer.capture.source import Flaw, Gap, ReadNotes

SIGNATURE = b"LOBJ"
BASE_HEADER = struct.Struct("<4sHHII")
MAX_OBJECT_BYTES = 1 << 26

_SIGNATURE_WORD = int.from_bytes(SIGNATURE, "little")
_HEADER_BYTES, _SECOND_HEADER_BYTES = 32, 40
_TEN_MICROSECONDS = 1
_CENTURY_US = 100 * 365 * 86_400 * 10**6
_CLASSIC_TYPES, _LOST_FRAMES_TYPES = (1, 86), (91, 125)
_CLASSIC_BODY_BYTES = 16
# Writers pad objects in several ways, none by more than this.
_MOST_PADDING = 31


def _flag(is_set: Array, flag: int) -> Bytes:
    flags: Bytes = (is_set != 0).view(np.uint8) * np.uint8(flag)
    return flags


def _frames(channel: Array, raw_id: Array, flags: Bytes, length: Array, data: Bytes) -> Frames:
    """Builds frames from the columns that every type of object has. `number` is the row for now."""
    present = length * (flags & REMOTE == 0)
    tails = {
        row: data[row, CLASSIC_BYTES : present[row]].tobytes() for row in np.flatnonzero(present > 8).tolist()
    }
    rows = np.arange(len(raw_id))
    head = column_at(data, 0, "<u8") & LOW_BYTES.take(present, mode="clip")
    flags = flags | _flag(raw_id >> 31, EXTENDED)
    return Frames(
        rows, rows, channel.astype(np.int32), raw_id & MAX_ID, flags, length.astype(np.uint8), head, (), tails
    )


def _header_sizes(headers: Bytes) -> Ints:
    """Returns where each body starts. Some writers state only the size of the base header."""
    least = np.where(column_at(headers, 6, "<u2") == 2, _SECOND_HEADER_BYTES, _HEADER_BYTES)
    sizes: Ints = np.maximum(column_at(headers, 4, "<u2"), least)
    return sizes


def _classic(body: Bytes, _: Bytes) -> Frames:
    # Each look at the rows goes through all of the stream, so the first four fields are fetched as one.
    fields = column_at(body, 0, "<u8").copy()
    channel, raw_id = fields.astype(np.uint16), (fields >> 32).astype(np.uint32)
    kind, dlc = (fields >> 16).astype(np.uint8), (fields >> 24).astype(np.uint8)
    flags = _flag(kind & 1, TRANSMITTED) | _flag(kind & 0x80, REMOTE)
    return _frames(channel, raw_id, flags, np.minimum(dlc, CLASSIC_BYTES), body[:, 8:])


def _fd(body: Bytes, _: Bytes) -> Frames:
    is_fd = body[:, 13] & 1
    flags = _flag(body[:, 2] & 1, TRANSMITTED) | _flag(body[:, 2] & 0x80, REMOTE) | _flag(is_fd, FD)
    length = np.where(is_fd, np.minimum(body[:, 14], FD_BYTES), np.minimum(body[:, 3], CLASSIC_BYTES))
    return _frames(column_at(body, 0, "<u2"), column_at(body, 4, "<u4"), flags, length, body[:, 20:])


def _fd_64(body: Bytes, headers: Bytes) -> Frames:
    kind = column_at(body, 12, "<u4")
    flags = _flag(body[:, 34], TRANSMITTED) | _flag(kind & 0x10, REMOTE) | _flag(kind & 0x1000, FD)
    # The object may hold fewer bytes than it declares; further fields may follow the data.
    sizes = column_at(headers, 8, "<u4")
    end = np.where(body[:, 35], np.minimum(body[:, 35], sizes), sizes) - _header_sizes(headers)
    length = np.minimum(body[:, 2], np.clip(end - 40, 0, FD_BYTES))
    length = np.where(kind & 0x10, np.minimum(body[:, 1], CLASSIC_BYTES), length)
    return _frames(body[:, 0], column_at(body, 4, "<u4"), flags, length, body[:, 40:])


def _error(channel: Array) -> Frames:
    return replace(
        Frames.blank(len(channel)),
        channel=channel.astype(np.int32),
        flags=np.full(len(channel), ERROR, np.uint8),
    )


# Object type: the fewest and the most bytes of its body that are read, and how.
_BODIES: dict[int, tuple[int, int, Callable[[Bytes, Bytes], Frames]]] = {
    **dict.fromkeys(_CLASSIC_TYPES, (_CLASSIC_BODY_BYTES, _CLASSIC_BODY_BYTES, _classic)),
    100: (84, 84, _fd),
    101: (40, 104, _fd_64),
    2: (2, 2, lambda body, _: _error(column_at(body, 0, "<u2"))),
    73: (2, 2, lambda body, _: _error(column_at(body, 0, "<u2"))),
    104: (1, 1, lambda body, _: _error(body[:, 0])),
}


def _signatures(stream: Bytes) -> Ints:
    starts = np.flatnonzero(stream[: max(len(stream) - BASE_HEADER.size + 1, 0)] == SIGNATURE[0])
    found: Ints = starts[column_at(windows(stream, starts, 4), 0, "<u4") == _SIGNATURE_WORD]
    return found


def _aligned_signatures(stream: Bytes) -> Ints:
    """Finds the signatures at multiples of 4 bytes.

    That is a quarter of the work, and finds them all in the files of most writers.
    """
    words = stream[: max(len(stream) - BASE_HEADER.size + 4, 0) // 4 * 4].view("<u4")
    return 4 * np.flatnonzero(words == _SIGNATURE_WORD)


def _outermost(starts: Ints, ends: Ints) -> Mask:
    """Marks the starts that lie inside no earlier object, since data may hold the signature too."""
    keep = np.ones(len(starts), bool)
    for row in np.flatnonzero(ends[:-1] > starts[1:]).tolist():
        if keep[row]:
            keep[row + 1 : np.searchsorted(starts, ends[row])] = False
    return keep


class _Objects(NamedTuple):
    """Lists the whole objects that were found in a piece of the stream."""

    starts: Ints
    headers: Bytes
    rest: int
    """Where the bytes begin that the next call may complete."""
    skipped: Ints
    """The number of bytes skipped before each object, and before the rest."""

    @property
    def fills_stream(self) -> bool:
        """Says whether the objects lie so close that no other signature has room between them."""
        return bool(self.skipped.max() < len(SIGNATURE) and not self.skipped[-1])


def _objects_at(stream: Bytes, starts: Ints) -> _Objects:
    headers = windows(stream, starts, _HEADER_BYTES)
    sizes = column_at(headers, 8, "<u4").astype(np.int64)
    ends = starts + sizes
    is_sound = (sizes >= np.maximum(column_at(headers, 4, "<u2"), BASE_HEADER.size)) & (
        sizes <= MAX_OBJECT_BYTES
    )
    rows = np.flatnonzero(is_sound)
    rows = rows[_outermost(starts[as_slice(rows)], ends[as_slice(rows)])]
    is_unfinished = len(rows) and ends[rows[-1]] > len(stream)
    whole = as_slice(rows[:-1] if is_unfinished else rows)
    ends = np.append(0, ends[whole])
    rest = int(starts[rows[-1]] if is_unfinished else max(ends[-1], len(stream) - BASE_HEADER.size + 1))
    return _Objects(starts[whole], headers[whole], rest, np.append(starts[whole], rest) - ends)


def _classic_rows(stream: Bytes) -> tuple[Bytes, Bytes] | None:
    """Views headers and bodies as rows, if the stream is nothing but classic frames with one base header.

    That is what most writers make of a healthy bus, and needs no search and no copy.
    """
    if len(stream) < BASE_HEADER.size:
        return None
    base = stream[: BASE_HEADER.size]
    signature, _, _, size, kind = BASE_HEADER.unpack(base.tobytes())
    body = int(_header_sizes(base[None])[0])
    fits = body + _CLASSIC_BODY_BYTES <= size <= min(len(stream), MAX_OBJECT_BYTES)
    if signature != SIGNATURE or kind not in _CLASSIC_TYPES or not fits:
        return None
    rows = stream[: len(stream) // size * size].reshape(-1, size)
    halves = (column_at(rows, offset, "<u8") for offset in (0, 8))
    is_alike = all((half == half[0]).all() for half in halves)
    if not is_alike or not base.tobytes().startswith(stream[rows.size :][: BASE_HEADER.size].tobytes()):
        return None
    return rows, rows[:, body:]


class ObjectReader:
    """Reads the stream of BLF objects as frames, piece by piece.

    An object that straddles two containers is carried over to the next call.
    """

    def __init__(self, start_us: int, notes: ReadNotes) -> None:
        self._start_us = start_us
        self._notes = notes
        self._rest = b""
        self._has_thread = True
        self._channels: dict[int, int] = {}
        self._next_frame = 1

    @property
    def is_inside_object(self) -> bool:
        return SIGNATURE in self._rest

    def lose_thread(self) -> None:
        """Notes that a part of the stream is missing, so what follows does not continue what came before."""
        self._rest, self._has_thread = b"", False

    def read(self, pieces: list[bytes], file_position: int) -> Frames:
        stream = np.frombuffer(b"".join([self._rest, *pieces]), np.uint8)
        if not (alike := _classic_rows(stream)):
            return self._read_mixed(stream, file_position)
        headers, bodies = alike
        self._rest, self._has_thread = stream[headers.size :].tobytes(), True
        return self._placed(_classic(bodies, headers), headers)

    def _read_mixed(self, stream: Bytes, file_position: int) -> Frames:
        starts, headers = self._whole_objects(stream, file_position)
        kinds = column_at(headers, 12, "<u4")
        body_starts = starts + _header_sizes(headers)
        body_sizes = starts + column_at(headers, 8, "<u4") - body_starts
        parts = []
        for kind, rows in groups(kinds):
            if kind in _BODIES:
                fewest, most, read_bodies = _BODIES[kind]
                is_whole = body_sizes[rows] >= fewest
                if not is_whole.all():
                    self._notes.add(Flaw.DAMAGED, file_position, int((~is_whole).sum()))
                    rows = rows[is_whole]
                own = as_slice(rows)
                part = read_bodies(windows(stream, body_starts[own], most), headers[own])
                parts.append(
                    replace(part, number=rows, tails={int(rows[r]): t for r, t in part.tails.items()})
                )
        frames = Frames.concat(parts or [Frames.blank(0)])
        if len(parts) > 1:
            frames = frames.take(np.argsort(frames.number, kind="stable"))
        for row in np.flatnonzero(is_among(kinds, _LOST_FRAMES_TYPES)).tolist():
            self._notes.add_gap(
                Gap(Flaw.OVERRUN, self._next_frame - 1 + int(np.searchsorted(frames.number, row)))
            )
        return self._placed(frames, headers)

    def _whole_objects(self, stream: Bytes, file_position: int) -> tuple[Ints, Bytes]:
        found = _objects_at(stream, _aligned_signatures(stream))
        if not found.fills_stream:
            found = _objects_at(stream, _signatures(stream))
        if damaged := int((found.skipped[0 if self._has_thread else 1 :] > _MOST_PADDING).sum()):
            self._notes.add(Flaw.DAMAGED, file_position, damaged)
        self._has_thread |= bool(len(found.starts))
        self._rest = stream[found.rest :].tobytes()
        return found.starts, found.headers

    def _placed(self, frames: Frames, headers: Bytes) -> Frames:
        """Gives the frames their times, channels and numbers in the capture."""
        # Signed: frames from before the trigger have negative times.
        headers = headers[as_slice(frames.number)]
        ticks = column_at(headers, 24, "<i8")
        time_us = rounded_microseconds(ticks)
        if (is_coarse := column_at(headers, 16, "<u4") == _TEN_MICROSECONDS).any():
            time_us = np.where(is_coarse, np.clip(ticks, -_CENTURY_US // 10, _CENTURY_US // 10) * 10, time_us)
        np.clip(time_us, -_CENTURY_US, _CENTURY_US, time_us)
        time_us += self._start_us
        channel = np.empty(len(frames), np.int32)
        for number, rows in sliced_groups(frames.channel.astype(np.uint16)):
            channel[rows] = self._channels.setdefault(number, len(self._channels))
        frames = replace(frames, time_us=time_us, channel=channel)
        frames = frames.numbered_from(self._next_frame, [str(number) for number in self._channels])
        self._next_frame += len(frames)
        return frames
