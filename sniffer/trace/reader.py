"""Opens the captures of a stored trace. Their frames are read again; everything else follows from them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sniffer import arrow
from sniffer.arrays import column_at
from sniffer.capture.frames import CLASSIC_BYTES, Frames
from sniffer.capture.source import Capture, Clock, Flaw, ReadNotes
from sniffer.errors import SnifferError
from sniffer.trace import schemas
from sniffer.trace.writer import ROW_GROUP_ROWS, table_file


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


def _capture(folder: Path, row: dict[str, Any], time_us: int) -> Capture:
    path = table_file(folder, "frames", row["capture"])

    def read(notes: ReadNotes) -> Iterator[Frames]:
        notes.clock = Clock(row["clock"])
        for found in row["flaws"]:
            notes.add(Flaw(found["flaw"]), found["first_place"], found["count"])
        channels: dict[str, int] = {}
        with _opened(path, schemas.FRAMES) as file:
            if file.metadata.num_rows != row["frames"]:
                raise SnifferError(
                    f"{path}: holds {file.metadata.num_rows} of the capture's {row['frames']} frames"
                )
            for batch in file.iter_batches(ROW_GROUP_ROWS):
                frames = _frames(batch, channels, time_us)
                notes.progress = int(frames.number[-1]) / row["frames"]
                yield frames

    return Capture(
        row["source"], row["format"], read, lambda: row["sha256"], row["timezone"], row["chosen_protocol"]
    )


def _capture_files(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / "captures").glob("*.parquet") if path.name[0] not in "._")


def require_known_format(folder: Path) -> None:
    """Tables that hold files of two formats, or another program's, would no longer read as one."""
    for path in _capture_files(folder)[:1]:
        with _opened(path, schemas.CAPTURES):
            pass


def open_trace(folder: Path) -> list[Capture]:
    """In the order of their start."""
    rows: list[tuple[int, dict[str, Any]]] = []
    for path in _capture_files(folder):
        with _opened(path, schemas.CAPTURES) as file:
            for batch in file.iter_batches():
                stamps = arrow.to_numbers(batch["timestamp"]).tolist()
                rows += zip(stamps, batch.drop_columns(["timestamp"]).to_pylist(), strict=True)
    if not rows:
        raise SnifferError(
            f"{folder}: this folder is not a sniffer trace; name a log file, or a folder that export wrote"
        )
    return [
        _capture(folder, row, time_us)
        for time_us, row in sorted(rows, key=lambda pair: (pair[0], pair[1]["source"]))
    ]
