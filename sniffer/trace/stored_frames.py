"""Reads the frames of one capture of a trace: all that are whole, each once, with a note of the rest."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.arrays import column_at
from sniffer.capture.frames import CLASSIC_BYTES, Frames
from sniffer.capture.source import Flaw, Gap, ReadNotes
from sniffer.language import Words
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, later_parts, opened, part_file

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


def stored_frames(
    folder: Path, capture: str, notes: ReadNotes, time_us: int = 0, total: int | None = None
) -> Iterator[Frames]:
    """Yields a capture's frames, which keep their numbers. `total` is their count, if it is finished.

    Closing a recording puts all frames in the first part and then deletes the others. That may have been
    killed halfway, or may happen while this reads: so where frames are missing, the first part is read again.
    """
    first, channels, errors, last_frame = (
        part_file(folder, capture, 0),
        dict[str, int](),
        list[DamagedFileError](),
        0,
    )

    def unread(path: Path) -> Iterator[Frames]:
        for frames in _file_frames(path, channels, time_us, errors):
            if frames.number[-1] > last_frame:
                yield frames.take(slice(int(frames.number.searchsorted(last_frame, "right")), None))

    def in_order() -> Iterator[Frames]:
        yield from unread(first)
        for path in later_parts(folder, capture) if total is None else ():
            for frames in unread(path):
                if frames.number[0] > last_frame + 1:
                    yield from unread(first)
                if frames.number[-1] > last_frame:
                    yield frames.take(slice(int(frames.number.searchsorted(last_frame, "right")), None))
        yield from unread(first) if total is None else ()

    for frames in in_order():
        _note_loss(notes, last_frame, int(frames.number[0]) - 1)
        last_frame = int(frames.number[-1])
        notes.progress = min(last_frame / total, 1) if total else 0
        yield frames
    if not last_frame:
        raise errors[0] if errors else DamagedFileError(f"{first}: holds no frames")
    _note_loss(notes, last_frame, total or 0)
    for error in errors:
        # A later part that has gone meanwhile was merged into the first.
        if not isinstance(error.__cause__, FileNotFoundError):
            notes.doubt(PASSED_OVER.format(error))


def _note_loss(notes: ReadNotes, before: int, last_lost: int) -> None:
    gap = Gap(Flaw.LOST_PART, before)
    # A trace that was made from a damaged one has the gap on record already.
    if last_lost > before and gap not in notes.gaps:
        notes.add_gap(gap)
        text = Words(
            "The trace lacks frames {} to {} of this capture.", "trace 中缺少此记录的第 {} 至 {} 帧。"
        )
        notes.doubt(text.format(before + 1, last_lost))
