"""Opens the captures of a stored trace. Their frames are read again; everything else follows from them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sniffer import arrow
from sniffer.capture.frames import Frames
from sniffer.capture.source import Capture, Clock, Excerpt, Flaw, Gap, ReadNotes, StoredSession
from sniffer.errors import WRITING_TRACE, SnifferError, error_at, naming_os_errors
from sniffer.language import Words, say
from sniffer.trace import schemas
from sniffer.trace.files import (
    DamagedFileError,
    ForeignFileError,
    capture_names,
    files_in,
    opened,
    parts_of,
    read_table,
    table_file,
)
from sniffer.trace.removals import read_removals
from sniffer.trace.stored_frames import PASSED_OVER, stored_frames


@dataclass(frozen=True)
class StoredCapture:
    """A capture's row in `captures`, with the notes that are stored beside it."""

    row: dict[str, Any]
    time_us: int
    notes: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "StoredCapture":
        with opened(path, schemas.CAPTURES) as file:
            notes = json.loads(file.schema_arrow.metadata.get(schemas.NOTES_KEY, "{}"))
            for batch in file.iter_batches():
                row = batch.drop_columns(["timestamp"]).to_pylist()[0]
                return cls(row, int(arrow.to_numbers(batch["timestamp"])[0]), notes)
        raise DamagedFileError(say(f"{path}: holds no row", f"{path}：其中没有记录"))

    @property
    def name(self) -> str:
        return str(self.row["capture"])

    @property
    def is_recording(self) -> bool:
        """Whether it is a recording that is still running, or was killed."""
        return self.row["frames"] is None

    @property
    def is_unfinished(self) -> bool:
        """Whether it is such a recording, or was made from one."""
        return self.is_recording or any(found["flaw"] == Flaw.UNFINISHED for found in self.row["flaws"])


def _gaps(path: Path, notes: ReadNotes) -> list[Gap]:
    try:
        with opened(path, schemas.GAPS.remove(schemas.GAPS.get_field_index("channel"))) as file:
            rows = [row for batch in file.iter_batches() for row in batch.to_pylist()]
    except DamagedFileError as error:
        if path.exists():
            notes.doubt(PASSED_OVER.format(error))
        return []
    return [Gap(Flaw(row["cause"]), row["frame"], row.get("channel")) for row in rows]


def stored_row(folder: Path, name: str) -> StoredCapture | None:
    """Returns a capture's row, or None if the trace has no sound one."""
    try:
        return StoredCapture.read(table_file(folder, "captures", name))
    except DamagedFileError:
        return None


def _excerpt(folder: Path, stored: StoredCapture) -> Excerpt:
    sessions, has_time = [], bool(stored.row["has_time"])
    for path in parts_of(folder, "sessions", stored.name):
        with suppress(DamagedFileError):
            table = read_table(path, columns=[*StoredSession._fields, "start_s"])
            has_time |= table["start_s"].null_count < len(table)
            sessions += [StoredSession(**row) for row in table.drop_columns("start_s").to_pylist()]
    return Excerpt(stored.time_us, has_time, sessions, read_removals(folder, stored.name))


def stored_capture(
    folder: Path, stored: StoredCapture, doubts: Sequence[Words] = (), first_frame: int = 1
) -> Capture:
    """Returns one capture of a trace, from a frame on."""
    row = stored.row

    def read(notes: ReadNotes) -> Iterator[Frames]:
        notes.clock, notes.gaps = Clock(row["clock"]), _gaps(table_file(folder, "gaps", stored.name), notes)
        for key in stored.notes.keys() & set(schemas.NOTES):
            setattr(notes, key, stored.notes[key])
        for text in (*(Words(*pair) for pair in stored.notes.get("doubts", ())), *doubts):
            notes.doubt(text)
        for found in row["flaws"]:
            notes.add(Flaw(found["flaw"]), found["first_place"], found["count"])
        if first_frame > 1 or table_file(folder, "removed", stored.name).exists():
            notes.excerpt = _excerpt(folder, stored)
        last_frame = first_frame - 1
        for frames in stored_frames(folder, stored.name, notes, stored.time_us, row["frames"], first_frame):
            last_frame = int(frames.number[-1])
            yield frames
        if stored.is_recording:
            notes.add(Flaw.UNFINISHED, last_frame)

    settings = row["timezone"], row["chosen_protocol"], stored.is_unfinished
    return Capture(row["source"], row["format"], read, lambda: row["sha256"], *settings)


def _first_frames(folder: Path, name: str) -> Frames:
    """Raises if the capture has none, unless its recorder has removed them."""
    return next(stored_frames(folder, name, ReadNotes()), Frames.blank(1))


def _without_its_row(folder: Path, name: str) -> StoredCapture:
    """Stands in for a damaged file in `captures`, if the frames of that capture are there."""
    time_us = int(_first_frames(folder, name).time_us[0])
    row = dict.fromkeys(schemas.CAPTURES.names) | {
        "capture": name,
        "sha256": name,
        "format": "trace",
        "flaws": [],
    }
    source = str(table_file(folder, "frames", name))
    is_recording = (
        len(parts_of(folder, "frames", name)) > 1 or not table_file(folder, "sessions", name).exists()
    )
    more = {"source": source, "clock": Clock.RELATIVE, "frames": None if is_recording else 0}
    return StoredCapture(row | more, time_us, {})


def _require_frames(folder: Path, stored: StoredCapture) -> None:
    if not stored.is_recording and stored.row["format"] != "live":
        with opened(table_file(folder, "frames", stored.name), schemas.FRAMES):
            return
    _first_frames(folder, stored.name)


def require_trace_folder(folder: Path) -> None:
    """Refuses a folder with tables of a later format or of another program: they cannot be added to."""
    with naming_os_errors(folder, WRITING_TRACE):
        if folder.exists() and not folder.is_dir():
            raise error_at(folder, "is a file; -o needs a folder", "是文件；-o 需要文件夹")
        foreign = None
        for path in files_in(folder / "captures"):
            try:
                StoredCapture.read(path)
                return
            except DamagedFileError as error:
                foreign = error if isinstance(error, ForeignFileError) else foreign
        if foreign:
            raise foreign


def open_trace(folder: Path) -> list[Capture]:
    """Returns the captures of a trace, in the order of their start. The first tells of any damaged file."""
    found, errors = [], []
    for path in (table_file(folder, "captures", name) for name in capture_names(folder)):
        try:
            _require_frames(folder, stored := StoredCapture.read(path))
            found.append(stored)
        except DamagedFileError as error:
            errors.append(error)
            with suppress(DamagedFileError):
                found.append(_without_its_row(folder, path.stem))
    if not found:
        not_one = say(
            f"{folder}: this folder is not a sniffer trace; name a log file, or a folder that sniffer wrote",
            f"{folder}：此文件夹不是 sniffer 的 trace；请指定日志文件，或 sniffer 写出的文件夹",
        )
        raise errors[0] if errors else SnifferError(not_one)
    found.sort(key=lambda stored: (stored.time_us, stored.row["source"]))
    doubts = [PASSED_OVER.format(error) for error in errors]
    return [stored_capture(folder, stored, [] if place else doubts) for place, stored in enumerate(found)]
