"""Records frames as they come, so that the folder is a readable trace at every moment.

Each save writes the newest part anew and gives it its name only once it is on the disk. So no file is ever
half written, no frame is in two files, and a day of charging makes 1,440 of them, not 86,400.
"""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.channel import NO_SESSION
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import Capture, Clock, Gap, ReadNotes
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.language import speaking
from sniffer.trace.files import later_parts, part_file, table_file
from sniffer.trace.stored_frames import stored_frames
from sniffer.trace.tables import Piece, Tables, capture_id, captures_table, frames_table, gaps_table
from sniffer.trace.writer import parquet_writer, patiently, write_capture

SAVES_PER_PART, _FULL_PART_FRAMES = 60, 30_000
_SAVING_PATIENCE_S = 0.15


def new_identity() -> str:
    """Returns a random `sha256` for a recording, which has no content to hash when it begins."""
    return secrets.token_hex(32)


def recorded_capture(folder: Path, source: str, sha256: str, protocol: str | None) -> Capture:
    name = capture_id(sha256)
    return Capture(source, "live", partial(stored_frames, folder, name), lambda: sha256, protocol=protocol)


def _sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and some file systems refuse to sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Recording:
    """A capture that is being written to a trace while its frames come in."""

    def __init__(
        self,
        folder: Path,
        capture: Capture,
        clock: Clock,
        options: AnalysisOptions | None = None,
        language: str = "en",
    ) -> None:
        self._options, self._language = options, language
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

    def add(self, frames: Frames, gaps: Sequence[Gap] = ()) -> None:
        for gap in gaps:
            self._notes.add_gap(gap)
            self._are_notes_saved = False
        if len(frames):
            self._start_us = int(frames.time_us[0]) if frames.number[0] == 1 else self._start_us
            self._unsaved.append(frames)

    def save(self) -> None:
        """Writes the frames so far to the disk. After an `OSError` nothing is lost, and it can be retried."""
        self._notice_move()
        if self._unsaved:
            self._unsaved = [Frames.concat(self._unsaved)]
            self._save_frames(self._unsaved[0])
            self._unsaved.clear()
        if self.saved_frames and not self._are_notes_saved:
            if self._notes.gaps:
                self._write(table_file(self.folder, "gaps", self._name), gaps_table(self._name, self._notes))
            row = captures_table(self._capture, self._capture.sha256(), self._notes, self._start_us, None)
            self._write(table_file(self.folder, "captures", self._name), row)
            self._are_notes_saved = True

    def close(self) -> None:
        """Turns what was saved into the tables that `export` writes."""
        if not self.saved_frames:
            return
        analyzer = Analyzer(self._capture, self._options)
        analyzer.notes = self._notes
        with speaking(self._language):
            write_capture(self.folder, self._name, self._checked_pieces(analyzer))
        _sync_folder(self.folder / "frames")
        with naming_os_errors(
            self.folder, f"delete frames/{self._name}_*.parquet, whose frames are now there twice"
        ):
            for path in reversed(later_parts(self.folder, self._name)):
                patiently(partial(path.unlink, missing_ok=True))

    def _checked_pieces(self, analyzer: Analyzer) -> Iterator[Piece]:
        yield from Tables(analyzer, self._capture.sha256()).pieces()
        if (lost := self.saved_frames - analyzer.stream.frame_count) > 0:
            self.saved_frames -= lost
            # The parts stay as they are, since what is damaged in them may yet be rescued.
            raise SnifferError(f"{self.folder}: {lost:,} saved frames were removed or damaged")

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
            raise OSError(error.errno, f"its folder has gone ({error.strerror})") from error
        self.moved_after, self.saved_frames = self.last_saved - kept, 0
        self._unsaved[:0] = [self._part_frames] if kept else []
        self._latest_file, self._are_notes_saved = None, False
        self._begin_part()

    def _save_frames(self, new: Frames) -> None:
        if self._part_saves >= SAVES_PER_PART or len(self._part_frames) >= _FULL_PART_FRAMES:
            self._begin_part()
        try:
            self._write_part(new)
        except PermissionError:
            if not self._part_saves:
                raise
            # On Windows, a file that some program has open cannot be replaced.
            self._begin_part()
            self._write_part(new)

    def _begin_part(self) -> None:
        self._part, self._part_frames, self._part_saves = self._part + 1, NO_FRAMES, 0

    def _write_part(self, new: Frames) -> None:
        frames = Frames.concat([self._part_frames, new])
        table = frames_table(self._name, frames, np.full(len(frames), NO_SESSION), has_time=True)
        self._write(path := part_file(self.folder, self._name, self._part), table)
        self._part_frames, self._part_saves = frames, self._part_saves + 1
        self.saved_frames += len(new)
        self.last_saved, self._latest_file = int(frames.number[-1]), path

    def _write(self, path: Path, table: pa.Table) -> None:
        scratch = self.folder / f"_writing-{self._name}.tmp"
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with parquet_writer(scratch, table.schema) as writer:
                writer.write_table(table)
            patiently(partial(scratch.replace, path), _SAVING_PATIENCE_S)
        finally:
            scratch.unlink(missing_ok=True)
        _sync_folder(path.parent)
