"""Reads the frames of one capture of a trace: all that are whole, each once, with a note of the rest."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.arrays import column_at
from sniffer.capture.frames import CLASSIC_BYTES, Frames
from sniffer.capture.source import Flaw, Gap, ReadNotes
from sniffer.language import Words, say
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, opened, parts_of, table_file
from sniffer.trace.removals import is_removed, read_removals

_BATCH_ROWS = 1 << 17
PASSED_OVER = Words("{}. What is whole was read.", "{}。完好的部分均已读取。")


def _frames(batch: pa.RecordBatch, channels: dict[str, int], constant_time_us: int) -> Frames:
    def numbers(name: str) -> Any:
        return arrow.to_numbers(batch[name])

    number, payloads, channel = numbers("frame"), arrow.to_ragged(batch["data"]), batch["channel"]
    indices = np.array(
        [channels.setdefault(name, len(channels)) for name in channel.dictionary.to_pylist()], np.int32
    )
    long_rows = np.flatnonzero(payloads.lengths > CLASSIC_BYTES).tolist()
    return Frames(
        number,
        np.full(len(batch), constant_time_us) if batch["timestamp"].null_count else numbers("timestamp"),
        indices[arrow.to_numbers(channel.indices)],
        numbers("id").astype(np.uint32),
        np.sum([numbers(name) * flag for name, flag in schemas.FLAG_COLUMNS.items()], axis=0).astype(
            np.uint8
        ),
        numbers("length").astype(np.uint8),
        column_at(payloads.to_rows(CLASSIC_BYTES), 0, "<u8"),
        tuple(channels),
        {int(number[row]): payloads[row][CLASSIC_BYTES:] for row in long_rows},
    )


def _file_frames(
    path: Path, channels: dict[str, int], time_us: int, errors: list[DamagedFileError]
) -> Iterator[Frames]:
    """Yields the row groups that are whole. The file is closed meanwhile, or Windows could not replace it."""
    try:
        with opened(path, schemas.FRAMES) as file:
            groups = file.num_row_groups
    except DamagedFileError as error:
        errors.append(error)
        return
    for group in range(groups):
        try:
            with opened(path, schemas.FRAMES) as file:
                batches = list(file.iter_batches(_BATCH_ROWS, [group])) if group < file.num_row_groups else []
        except DamagedFileError as error:
            errors.append(error)
        else:
            yield from (_frames(batch, channels, time_us) for batch in batches if len(batch))


def frame_span(path: Path) -> tuple[int, int] | None:
    """Returns the first and last number in a file of frames; None if it is empty or cannot be read."""
    with suppress(DamagedFileError), opened(path, schemas.FRAMES) as file:
        groups = (file.metadata.row_group(group) for group in range(file.num_row_groups))
        spans = [
            group.column(schemas.FRAMES.names.index("frame")).statistics for group in groups if group.num_rows
        ]
        return (spans[0].min, spans[-1].max) if spans else None
    return None


class _Parts:
    """Reads the files of one capture's frames in order, and hands out each frame once.

    A recorder merges parts: it puts their frames in the first of them, and then deletes the others. That may
    have been killed halfway, or may happen while this reads.
    """

    def __init__(self, time_us: int, last_frame: int) -> None:
        self.last_frame, self.errors = last_frame, list[DamagedFileError]()
        self._time_us, self._channels = time_us, dict[str, int]()

    def read(self, paths: list[Path], may_change: bool) -> Iterator[Frames]:
        for row, path in enumerate(paths):
            for frames in _file_frames(path, self._channels, self._time_us, self.errors):
                if may_change and frames.number[0] > self.last_frame + 1:
                    yield from self._merged_meanwhile(paths[:row])
                yield from self._unread(frames)
        yield from self._merged_meanwhile(paths) if may_change else ()

    def _merged_meanwhile(self, paths: list[Path]) -> Iterator[Frames]:
        if path := next(filter(Path.exists, reversed(paths)), None):
            for frames in _file_frames(path, self._channels, self._time_us, self.errors):
                yield from self._unread(frames)

    def _unread(self, frames: Frames) -> Iterator[Frames]:
        if frames.number[-1] > self.last_frame:
            start, self.last_frame = (
                int(frames.number.searchsorted(self.last_frame, "right")),
                int(frames.number[-1]),
            )
            yield frames.take(slice(start, None))


def stored_frames(
    folder: Path,
    capture: str,
    notes: ReadNotes,
    time_us: int = 0,
    total: int | None = None,
    first_frame: int = 1,
) -> Iterator[Frames]:
    """Yields a capture's frames, which keep their numbers. `total` is their count, if it is finished."""
    paths, last_frame = parts_of(folder, "frames", capture), first_frame - 1
    if last_frame:
        paths = [path for path in paths if (frame_span(path) or (0, first_frame))[1] >= first_frame]
    parts, removals = _Parts(time_us, last_frame), read_removals(folder, capture)

    def note_missing(before: int, last_missing: int) -> None:
        if last_missing <= before:
            return
        if not is_removed(removals, before + 1, last_missing):
            removals[:] = read_removals(folder, capture)
        if not is_removed(removals, before + 1, last_missing):
            _note_loss(notes, before, last_missing)

    for frames in parts.read(paths, may_change=total is None):
        note_missing(last_frame, int(frames.number[0]) - 1)
        last_frame = int(frames.number[-1])
        notes.progress = min(last_frame / total, 1) if total else 0
        yield frames
    if not last_frame and not (removals or read_removals(folder, capture)):
        missing = DamagedFileError(
            say(
                f"{table_file(folder, 'frames', capture)}: is missing, or holds no frames",
                f"{table_file(folder, 'frames', capture)}：缺失，或其中没有帧",
            )
        )
        raise parts.errors[0] if parts.errors else missing
    note_missing(last_frame, total or 0)
    for error in parts.errors:
        # A part that has gone meanwhile was merged into an earlier one.
        if not isinstance(error.__cause__, FileNotFoundError):
            notes.doubt(PASSED_OVER.format(error))


def _note_loss(notes: ReadNotes, before: int, last_lost: int) -> None:
    gap = Gap(Flaw.LOST_PART, before)
    # A trace that was made from a damaged one has the gap on record already.
    if gap not in notes.gaps:
        notes.add_gap(gap)
        text = Words(
            "The trace lacks frames {} to {} of this capture.", "trace 中缺少此记录的第 {} 至 {} 帧。"
        )
        notes.doubt(text.format(before + 1, last_lost))
