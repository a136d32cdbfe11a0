"""The table `removed`, which says what frames a recorder has deleted, and the deleting itself."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.sessions.channel import NO_SESSION
from sniffer.arrays import Ints, Mask, groups
from sniffer.arrow import whole_numbers
from sniffer.capture.source import Removal, RemovalCause
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, read_table, table_file
from sniffer.trace.tables import removed_table
from sniffer.trace.writer import patiently, replace_file

FrameChoice = Callable[[Ints, Ints], Mask]
"""Marks frames by their numbers and their sessions."""


def read_removals(folder: Path, capture: str) -> list[Removal]:
    """Returns what was removed of a capture. Without a sound record, that counts as lost."""
    with suppress(DamagedFileError):
        table = read_table(table_file(folder, "removed", capture), schemas.REMOVED)
        columns = [whole_numbers(table, name).tolist() for name in schemas.REMOVED.names[2:]]
        return [
            Removal(RemovalCause(cause), session or None, *others)
            for cause, session, *others in zip(table["cause"].to_pylist(), *columns, strict=True)
        ]
    return []


def is_removed(removals: list[Removal], first_frame: int, last_frame: int) -> bool:
    """Says whether the removals account for all frames between these two numbers."""
    for removal in sorted(removals, key=lambda removal: removal.first_frame):
        if removal.first_frame <= first_frame <= removal.last_frame:
            first_frame = removal.last_frame + 1
    return first_frame > last_frame


def _with(removals: list[Removal], new: Removal) -> list[Removal]:
    """Adds a removal. It extends one of the same charge, or one outside charges that it follows directly."""
    for row, old in reversed(list(enumerate(removals))):
        is_next = old.first_frame <= new.first_frame <= old.last_frame + 1
        if (old.cause, old.session) == (new.cause, new.session) and (new.session or is_next):
            first, last = (
                min(old, new, key=lambda r: r.first_frame),
                max(old, new, key=lambda r: r.last_frame),
            )
            both = first._replace(last_frame=last.last_frame, end_us=last.end_us)
            return [*removals[:row], both, *removals[row + 1 :]]
    return [*removals, new]


def without(
    folder: Path, capture: str, frames: pa.Table, select: FrameChoice, cause: RemovalCause
) -> pa.Table:
    """Returns the frames that are not selected, once the others are on record as removed."""
    number, sessions, time_us = (whole_numbers(frames, name) for name in ("frame", "session", "timestamp"))
    if not len(gone := np.flatnonzero(is_gone := select(number, sessions))):
        return frames
    removals = read_removals(folder, capture)
    for session, rows in groups(sessions[gone]):
        ends = gone[rows[[0, -1]]]
        own = None if session == NO_SESSION else session
        removals = _with(removals, Removal(cause, own, *number[ends].tolist(), *time_us[ends].tolist()))
    replace_file(table_file(folder, "removed", capture), removed_table(capture, removals))
    return frames.filter(arrow.numbers(~is_gone, pa.bool_()))


def put_frames(path: Path, frames: pa.Table) -> None:
    """Writes a file of frames anew, or deletes it if none is left."""
    if len(frames):
        replace_file(path, frames)
    else:
        patiently(lambda: path.unlink(missing_ok=True))


def remove_frames(path: Path, capture: str, select: FrameChoice, cause: RemovalCause) -> None:
    """Takes the selected frames out of one file of a recording."""
    frames = read_table(path, schemas.FRAMES)
    if (kept := without(path.parents[1], capture, frames, select, cause)) is not frames:
        put_frames(path, kept)
