"""Opens the captures of a stored trace. Their frames are read again; everything else follows from them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sniffer import arrow
from sniffer.arrays import column_at
from sniffer.capture.frames import CLASSIC_BYTES, Frames
from sniffer.capture.source import Capture, Clock, Flaw, Gap, ReadNotes
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.trace import schemas
from sniffer.trace.writer import part_file, table_file

_BATCH_ROWS = 1 << 17


@contextmanager
def _opened(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as handle:
            file = pq.ParquetFile(handle, page_checksum_verification=True)
            version = (file.schema_arrow.metadata or {}).get(schemas.VERSION_KEY, b"")
            if version.isdigit() and int(version) > schemas.FORMAT_VERSION:
                raise SnifferError(
                    f"{path}: trace format {int(version)} is newer than this sniffer; upgrade it"
                )
            stored = dict(zip(file.schema_arrow.names, file.schema_arrow.types, strict=True))
            if not version.isdigit() or any(stored.get(field.name) != field.type for field in schema):
                raise SnifferError(f"{path}: not a table of a sniffer trace")
            yield file
    except (OSError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        raise SnifferError(f"{path}: cannot read this part of the trace: {cause}") from error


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


def _batches(file: pq.ParquetFile, channels: dict[str, int], time_us: int) -> Iterator[Frames]:
    return (_frames(batch, channels, time_us) for batch in file.iter_batches(_BATCH_ROWS))


def _finished_frames(path: Path, total: int, time_us: int, notes: ReadNotes) -> Iterator[Frames]:
    with _opened(path, schemas.FRAMES) as file:
        if file.metadata.num_rows != total:
            raise SnifferError(f"{path}: holds {file.metadata.num_rows} of the capture's {total} frames")
        for frames in _batches(file, {}, time_us):
            notes.progress = int(frames.number[-1]) / total
            yield frames


def _part_frames(path: Path, channels: dict[str, int], time_us: int) -> Iterator[Frames]:
    """Reads one part of a recording. On Windows, keeping it open would stop the recording from closing."""
    with _opened(path, schemas.FRAMES) as file:
        batches = _batches(file, channels, time_us)
        if file.metadata.num_rows > _BATCH_ROWS:
            yield from batches
        rest = list(batches)
    yield from rest


def recorded_frames(folder: Path, capture: str, time_us: int = 0) -> Iterator[Frames]:
    """The parts of a recording, each frame once.

    Closing puts all frames in the first part and then deletes the others. It may have been killed
    between the two, or may happen while this reads: so the first part is read again at the end.
    """
    channels: dict[str, int] = {}
    later = takewhile(Path.exists, (part_file(folder, capture, part) for part in count(1)))
    first, last_frame = part_file(folder, capture, 0), 0
    for path in chain([first], later, [first]):
        try:
            for frames in _part_frames(path, channels, time_us):
                if frames.number[0] <= last_frame + 1 <= frames.number[-1]:
                    yield frames.take(slice(last_frame + 1 - int(frames.number[0]), None))
                    last_frame = int(frames.number[-1])
        except SnifferError:
            if path == first or path.exists():
                raise


def _unfinished_frames(folder: Path, capture: str, time_us: int, notes: ReadNotes) -> Iterator[Frames]:
    last_frame = 0
    for frames in recorded_frames(folder, capture, time_us):
        last_frame = int(frames.number[-1])
        yield frames
    notes.add(Flaw.UNFINISHED, last_frame)


def _gaps(path: Path) -> list[Gap]:
    if not path.exists():
        return []
    with _opened(path, schemas.GAPS) as file:
        rows = [row for batch in file.iter_batches() for row in batch.to_pylist()]
    return [Gap(Flaw(row["cause"]), row["frame"]) for row in rows]


def _capture(folder: Path, row: dict[str, Any], time_us: int) -> Capture:
    name = row["capture"]

    def read(notes: ReadNotes) -> Iterator[Frames]:
        notes.clock, notes.gaps = Clock(row["clock"]), _gaps(table_file(folder, "gaps", name))
        for key in row["notes"].keys() & set(schemas.NOTES):
            setattr(notes, key, row["notes"][key])
        for found in row["flaws"]:
            notes.add(Flaw(found["flaw"]), found["first_place"], found["count"])
        if row["frames"] is None:
            return _unfinished_frames(folder, name, time_us, notes)
        return _finished_frames(table_file(folder, "frames", name), row["frames"], time_us, notes)

    return Capture(
        row["source"], row["format"], read, lambda: row["sha256"], row["timezone"], row["chosen_protocol"]
    )


def require_trace_folder(folder: Path) -> None:
    """Refuses a folder with tables of another format or program, which would no longer read as one."""
    with naming_os_errors(folder, "write the trace"):
        if folder.exists() and not folder.is_dir():
            raise SnifferError(f"{folder}: is a file; -o needs a folder")
        for path in _capture_files(folder)[:1]:
            with _opened(path, schemas.CAPTURES):
                pass


def _capture_files(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / "captures").glob("*.parquet") if path.name[0] not in "._")


def open_trace(folder: Path) -> list[Capture]:
    """Returns the captures of a trace, in the order of their start."""
    rows: list[tuple[int, dict[str, Any]]] = []
    for path in _capture_files(folder):
        with _opened(path, schemas.CAPTURES) as file:
            for batch in file.iter_batches():
                stamps = arrow.to_numbers(batch["timestamp"]).tolist()
                more = {"notes": json.loads(file.schema_arrow.metadata.get(schemas.NOTES_KEY, "{}"))}
                rows += zip(
                    stamps, (row | more for row in batch.drop_columns(["timestamp"]).to_pylist()), strict=True
                )
    if not rows:
        raise SnifferError(
            f"{folder}: this folder is not a sniffer trace; name a log file, or a folder that sniffer wrote"
        )
    return [
        _capture(folder, row, time_us)
        for time_us, row in sorted(rows, key=lambda pair: (pair[0], pair[1]["source"]))
    ]
