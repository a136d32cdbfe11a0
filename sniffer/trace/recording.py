"""Saves frames as they come, so that the folder is a readable trace at every moment.

Each save writes the newest part anew and gives it its name only once it is on the disk. So no file is ever
half written, and no frame is in two files. A part that will not be written again is sealed; from then on it
belongs to `keeper.py`, which adds all other tables.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from sniffer.analysis.sessions.channel import NO_SESSION
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import Capture, Clock, Gap, ReadNotes
from sniffer.errors import system_cause
from sniffer.language import say
from sniffer.trace.files import part_name, table_file
from sniffer.trace.reader import stored_capture, stored_row
from sniffer.trace.stored_frames import stored_frames
from sniffer.trace.tables import capture_id, captures_table, frames_table, gaps_table
from sniffer.trace.writer import replace_file

SAVES_PER_PART, FULL_PART_FRAMES = 20, 30_000
_SAVING_PATIENCE_S = 0.15


def recorded_capture(folder: Path, source: str, sha256: str, protocol: str | None) -> Capture:
    """Returns the capture that a tap is about to record. Reading it gives what has been saved by then."""
    name = capture_id(sha256)

    def read(notes: ReadNotes) -> Iterator[Frames]:
        stored = stored_row(folder, name)
        return stored_capture(folder, stored).read(notes) if stored else stored_frames(folder, name, notes)

    return Capture(source, "live", read, lambda: sha256, protocol=protocol)


@dataclass(frozen=True)
class Retention:
    """The options --keep and --max-disk, which say what a recorder may remove."""

    keeps_only_failed: bool = False
    max_disk_bytes: int | None = None
    began_ns: int = field(default_factory=time.time_ns)
    """When the recorder was started, which orders its recordings whatever their stamps say."""


class Recording:
    """A capture that is being written to a trace while its frames come in."""

    def __init__(
        self,
        folder: Path,
        capture: Capture,
        clock: Clock,
        retention: Retention | None = None,
    ) -> None:
        self._retention = retention or Retention()
        self.sealed_frame = 0
        """The last frame of the parts that are sealed."""
        self.saved_frames = self.last_saved = 0
        """How many frames are in the folder, and the number of the last."""
        self.moved_after: int | None = None
        """The last frame that went with the folder, if that was moved or removed meanwhile."""
        self.folder, self._capture = folder, capture
        self._name = capture_id(capture.sha256())
        self._notes = ReadNotes(clock)
        self._are_notes_saved = False
        self._start_us = 0
        self._unsaved: list[Frames] = []
        self._part, self._part_frames, self._part_saves = 0, NO_FRAMES, 0
        self._latest_file: Path | None = None

    def add(self, frames: Frames, gaps: Sequence[Gap] = (), notes: ReadNotes | None = None) -> None:
        """Takes the next frames, with the tap's new gaps or all notes of a followed file."""
        if notes:
            # These two change with every other line, and only the closed recording needs them.
            self._are_notes_saved &= replace(notes, other_lines=0, layouts=[]) == replace(
                self._notes, other_lines=0, layouts=[]
            )
            self._notes = notes
        for gap in gaps:
            self._notes.add_gap(gap)
            self._are_notes_saved = False
        if len(frames):
            self._start_us = int(frames.time_us[0]) if frames.number[0] == 1 else self._start_us
            self._unsaved.append(frames)

    def save(self) -> None:
        """Writes the frames so far to the disk. After an `OSError` nothing is lost, and it can be retried."""
        self._notice_move()
        while len(waiting := Frames.concat(self._unsaved)):
            self._unsaved = [waiting]
            self._save_frames(waiting.take(slice(FULL_PART_FRAMES)))
            self._unsaved = [waiting.take(slice(FULL_PART_FRAMES, None))]
            self._save_notes()
        self._save_notes()
        # A save with nothing new counts too, so that the last part of a charge is soon sealed.
        self._part_saves += bool(len(self._part_frames))
        if self._part_saves >= SAVES_PER_PART:
            self._begin_part()

    def _save_notes(self) -> None:
        if self.saved_frames and not self._are_notes_saved:
            if self._notes.gaps:
                self._write(table_file(self.folder, "gaps", self._name), gaps_table(self._name, self._notes))
            row = captures_table(
                self._capture,
                self._capture.sha256(),
                self._notes,
                self._start_us,
                None,
                recorder=asdict(self._retention),
            )
            self._write(table_file(self.folder, "captures", self._name), row)
            self._are_notes_saved = True

    def _notice_move(self) -> None:
        """Begins anew, with the frames that are still in memory, if the folder has gone with its files."""
        if (
            not self._latest_file
            or self._latest_file.exists()
            or table_file(self.folder, "captures", self._name).exists()
        ):
            return
        kept = len(self._part_frames)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            # A pulled drive may come back with all that it held.
            raise OSError(
                error.errno,
                say(
                    f"its folder has gone ({system_cause(error)})",
                    f"其文件夹已不存在（{system_cause(error)}）",
                ),
            ) from error
        self.moved_after = self.last_saved = self.last_saved - kept
        self.saved_frames = 0
        self._unsaved[:0] = [self._part_frames] if kept else []
        self._latest_file, self._are_notes_saved = None, False
        self._begin_part()

    def _save_frames(self, new: Frames) -> None:
        try:
            self._write_part(new)
        except PermissionError:
            if not len(self._part_frames):
                raise
            # On Windows, a file that some program has open cannot be replaced.
            self._begin_part()
            self._write_part(new)
        if len(self._part_frames) >= FULL_PART_FRAMES:
            self._begin_part()

    def _begin_part(self) -> None:
        self._part, self._part_frames, self._part_saves = self._part + 1, NO_FRAMES, 0
        self.sealed_frame = self.last_saved

    def _write_part(self, new: Frames) -> None:
        frames = Frames.concat([self._part_frames, new])
        table = frames_table(self._name, frames, np.full(len(frames), NO_SESSION), has_time=True)
        self._write(path := table_file(self.folder, "frames", part_name(self._name, self._part)), table)
        self._part_frames = frames
        self.saved_frames += len(new)
        self.last_saved, self._latest_file = int(frames.number[-1]), path

    def _write(self, path: Path, table: pa.Table) -> None:
        replace_file(path, table, _SAVING_PATIENCE_S)
