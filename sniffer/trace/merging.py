"""Merges the sealed parts of a recording into larger files, in which each frame has its session."""

from collections import deque
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.sessions.channel import NO_SESSION
from sniffer.arrays import NO_ROWS, Ints
from sniffer.arrow import whole_numbers
from sniffer.capture.source import RemovalCause
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, opened, part_number, parts_of, read_table
from sniffer.trace.removals import put_frames, remove_frames, without
from sniffer.trace.stored_frames import frame_span
from sniffer.trace.writer import patiently, remove

_MOST_MERGED_FRAMES = 250_000


def redo_frame(path: Path) -> int | None:
    """Returns from where the analysis must be done again after a crash; None if the part is unmerged."""
    with suppress(DamagedFileError), opened(path) as file:
        return int(file.schema_arrow.metadata.get(schemas.REDO_KEY, 0)) or None
    return None


class PartMerger:
    """Looks after the `frames` of one recording, from the moment that a part is sealed."""

    def __init__(self, folder: Path, capture: str) -> None:
        self._folder, self._capture = folder, capture
        self.unwanted: set[int] = set()
        """The sessions whose frames are removed as they are merged."""
        self.merged_frame = self.labelled_frame = 0
        self._labels: deque[tuple[Ints, Ints]] = deque()
        self._merged: dict[Path, tuple[int, int]] = {}
        """The span of each merged file."""

    def resume(self) -> None:
        """Takes over the merged files of a recorder that was killed, and deletes the parts that they hold."""
        for path in parts_of(self._folder, "frames", self._capture):
            if span := frame_span(path):
                if span[1] <= self.merged_frame:
                    remove([path])
                elif redo_frame(path):
                    self._merged[path], self.merged_frame = span, span[1]

    def label(self, numbers: Ints, sessions: Ints) -> None:
        """Takes the sessions of the next frames."""
        if len(numbers):
            self._labels.append((numbers, sessions))
            self.labelled_frame = int(numbers[-1])

    def merge(self, sealed_frame: int, has_time: bool, redo_from: int) -> None:
        """Merges the parts that are sealed and labelled. After an `OSError`, it can be called again."""
        run: dict[Path, pa.Table] = {}
        after, first_frame, last_frame = max(map(part_number, self._merged), default=-1), 0, 0
        for path in parts_of(self._folder, "frames", self._capture):
            if part_number(path) <= after or not (span := frame_span(path)):
                continue
            if span[1] > min(sealed_frame, self.labelled_frame):
                break
            if span[1] <= self.merged_frame:
                remove([path])
                continue
            # A reader finds lost frames only between files.
            if run and (span[0] != last_frame + 1 or span[1] - first_frame > _MOST_MERGED_FRAMES):
                self._write(run, has_time, redo_from)
                run = {}
            with suppress(DamagedFileError):
                run[path] = read_table(path, schemas.FRAMES)
                first_frame, last_frame = first_frame if len(run) > 1 else span[0], span[1]
        if run:
            self._write(run, has_time, redo_from)

    def remove_session(self, session: int, first_frame: int, last_frame: int) -> None:
        """Removes the frames of a charge that has ended, oldest first."""
        self.unwanted.add(session)
        for path, span in list(self._merged.items()):
            if span[0] <= last_frame and span[1] >= first_frame:
                with suppress(DamagedFileError):
                    remove_frames(path, self._capture, lambda _, own: own == session, RemovalCause.KEEP)

    def _sessions_of(self, numbers: Ints) -> Ints:
        own = [pair for pair in self._labels if pair[0][0] <= numbers[-1]] or [(NO_ROWS, NO_ROWS)]
        known, sessions = (np.concatenate(column) for column in zip(*own, strict=True))
        found: Ints = np.append(sessions, NO_SESSION)[known.searchsorted(numbers)]
        return found

    def _write(self, run: dict[Path, pa.Table], has_time: bool, redo_from: int) -> None:
        frames = pa.concat_tables(run.values())
        numbers = whole_numbers(frames, "frame")
        sessions = self._sessions_of(numbers)
        columns = dict(zip(frames.column_names, frames.columns, strict=True))
        columns["session"] = arrow.numbers(sessions, pa.int32(), sessions != NO_SESSION)
        columns |= {} if has_time else {"timestamp": pa.nulls(len(frames), arrow.TIMESTAMP)}
        mark = {schemas.REDO_KEY: str(min(redo_from, int(numbers[-1]) + 1))}
        frames = pa.table(columns, schemas.FRAMES.with_metadata(schemas.FRAMES.metadata | mark))
        unwanted = list(self.unwanted)
        frames = without(
            self._folder, self._capture, frames, lambda _, own: np.isin(own, unwanted), RemovalCause.KEEP
        )
        first, *others = run
        put_frames(first, frames)
        self.merged_frame = int(numbers[-1])
        self._merged[first] = int(numbers[0]), self.merged_frame
        for path in others:
            patiently(partial(path.unlink, missing_ok=True))
        while self._labels and self._labels[0][0][-1] <= self.merged_frame:
            self._labels.popleft()
