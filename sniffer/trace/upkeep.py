"""Keeps a trace free of damaged captures, and of captures that are only the beginning of another."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import Flaw, ReadNotes
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, files_in, files_of, opened, table_file
from sniffer.trace.reader import StoredCapture, stored_row
from sniffer.trace.stored_frames import stored_frames
from sniffer.trace.writer import remove

_FIXED_TABLES = ("frames", "transfers", "sessions", "findings")
# A log that was still being written may end inside a line, and redaction hides all of an unfinished transfer.
_LOOSE_FRAMES = 16
_KEPT_ROWS = 1 << 16


def is_whole(folder: Path, stored: StoredCapture) -> bool:
    """Says whether every file of a finished capture is there, and passes its checksums."""
    if table_file(folder, "removed", stored.name).exists():
        # No new export could bring back the rows of the charges whose frames are gone.
        return True
    paths, frames = files_of(folder, stored.name), 0
    tables = {path.parent.relative_to(folder).as_posix() for path in paths}
    has_all = {*_FIXED_TABLES} <= tables and sum("/" in table for table in tables) >= len(
        stored.notes.get("tables", ())
    )
    try:
        for path in paths:
            with opened(path) as file:
                rows = sum(map(len, file.iter_batches()))
            frames += rows if path.parent == folder / "frames" else 0
    except DamagedFileError:
        return False
    return (
        has_all
        and frames == stored.row["frames"]
        and not any(found["flaw"] == Flaw.LOST_PART for found in stored.row["flaws"])
    )


def sound_frames(folder: Path, stored: StoredCapture) -> int:
    """Counts the frames of a stored capture that can still be read."""
    with suppress(DamagedFileError):
        return sum(map(len, _frames(folder, stored)))
    return 0


def _frames(folder: Path, stored: StoredCapture) -> Iterator[Frames]:
    return stored_frames(folder, stored.name, ReadNotes(), stored.time_us, stored.row["frames"])


def _begins_with(folder: Path, longer: StoredCapture, shorter: StoredCapture) -> bool:
    """Says whether one capture holds all frames of another, at its start."""
    rest, ahead = _frames(folder, longer), NO_FRAMES
    loose_after = shorter.row["frames"] - min(_LOOSE_FRAMES, shorter.row["frames"] // 2)
    for frames in _frames(folder, shorter):
        while len(ahead) < len(frames) and (more := next(rest, None)):
            ahead = Frames.concat([ahead, more])
        own, ahead = ahead.take(slice(len(frames))), ahead.take(slice(len(frames), None))
        if len(own) < len(frames) or not all(
            np.array_equal(getattr(own, column), getattr(frames, column))
            for column in ("time_us", "can_id", "flags")
        ):
            return False
        channels, others = (np.array(each.channel_names)[each.channel] for each in (own, frames))
        if ((channels != others) | (own.data != frames.data) & (frames.number <= loose_after)).any():
            return False
    return True


@lru_cache(_KEPT_ROWS)
def _start_of(path: Path, _version: int) -> tuple[int, bytes] | None:
    """Returns what two captures share if one begins with the other: their first frame and its time."""
    with suppress(DamagedFileError):
        stored = StoredCapture.read(path)
        with opened(table_file(path.parents[1], "frames", stored.name), schemas.FRAMES) as file:
            for batch in file.iter_batches(1, columns=["id", "data"]):
                return stored.time_us, str(batch.to_pylist()).encode()
    return None


def _relatives(folder: Path, own: StoredCapture) -> Iterator[StoredCapture]:
    def start_of(path: Path) -> tuple[int, bytes] | None:
        with suppress(OSError):
            return _start_of(path, path.stat().st_mtime_ns)
        return None

    start = start_of(table_file(folder, "captures", own.name))
    for path in files_in(folder / "captures") if start else ():
        other = stored_row(folder, path.stem) if path.stem != own.name and start_of(path) == start else None
        # With no time, only the name shows that two short logs are one.
        if (
            other
            and not other.is_recording
            and not table_file(folder, "removed", other.name).exists()
            and (own.row["has_time"] or other.row["source"] == own.row["source"])
        ):
            yield other


def drop_capture(folder: Path, name: str) -> None:
    """Removes a capture from all tables."""
    # The row goes last, so that the next export finds and removes what a crash leaves.
    remove(
        sorted(
            files_of(folder, name),
            key=lambda path: (path.parent.name == "captures", path.parent.name == "frames"),
        )
    )


def drop_earlier_recordings(folder: Path, name: str) -> None:
    """Removes the recordings of the same followed file whose frames this recording holds again."""
    if own := stored_row(folder, name):
        for other in _relatives(folder, own):
            with suppress(DamagedFileError):
                is_same = "recorder" in other.notes and other.row["source"] == own.row["source"]
                if is_same and _begins_with(folder, own, other):
                    drop_capture(folder, other.name)


def drop_shorter_selves(folder: Path, name: str) -> list[tuple[str, str]]:
    """Removes what is only the beginning of this capture, or this capture if it only begins another.

    Returns the name of each that was removed, with that of the one that holds it. This runs after a
    capture is written, so of two exports at the same time at least one sees both.
    """
    if (
        not (own := stored_row(folder, name))
        or own.is_recording
        or table_file(folder, "removed", name).exists()
    ):
        return []
    dropped = []
    for other in _relatives(folder, own):
        shorter, longer = sorted((own, other), key=lambda stored: int(stored.row["frames"]))
        with suppress(DamagedFileError):
            if shorter.row["frames"] < longer.row["frames"] and _begins_with(folder, longer, shorter):
                drop_capture(folder, shorter.name)
                dropped.append((shorter.name, longer.name))
                if shorter is own:
                    break
    return dropped
