"""Adds a capture to a trace. No other capture is touched, and a failure leaves no half of it."""

import os
import shutil
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sniffer.errors import naming_os_errors
from sniffer.trace.tables import Piece

_ROW_GROUP_BYTES, _MOST_WAITING_GROUPS = 4 << 20, 3
_RETRY_PAUSE_S = 0.05
_COUNTING_COLUMNS = ("frame", "timestamp", "first_frame", "last_frame")
# A dictionary costs these more time than the compression does, and saves no room.
_PLAIN_COLUMNS = ("session", "id", "length", "data", "payload", "source", "destination", "pgn", "size")


def table_file(folder: Path, table: str, capture: str) -> Path:
    return folder / table / f"{capture}.parquet"


def part_file(folder: Path, capture: str, part: int) -> Path:
    """Returns the path of one part of a running recording. The first has the name of the finished file."""
    return table_file(folder, "frames", f"{capture}_{part:06}" if part else capture)


def _leaves(name: str, kind: pa.DataType) -> list[str]:
    if pa.types.is_list(kind):
        return _leaves(f"{name}.list.element", kind.value_type)
    if pa.types.is_struct(kind):
        return [leaf for field in kind for leaf in _leaves(f"{name}.{field.name}", field.type)]
    return [name]


@contextmanager
def parquet_writer(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    """Opens a Parquet file for writing, and makes sure that it is on the disk when the block ends."""
    counting = [column for column in schema.names if column in _COUNTING_COLUMNS]
    coded = [field for field in schema if field.name not in (*counting, *_PLAIN_COLUMNS)]
    # Buffered by Arrow, because each write to a Python file takes the interpreter's lock from the analysis.
    with path.open("wb") as file, pa.BufferedOutputStream(pa.PythonFile(file, "w"), 1 << 19) as buffered:
        with pq.ParquetWriter(
            buffered,
            schema,
            compression="zstd",
            write_page_checksum=True,
            use_dictionary=[leaf for field in coded for leaf in _leaves(field.name, field.type)],
            column_encoding=dict.fromkeys(counting, "DELTA_BINARY_PACKED"),
            write_statistics=[
                column for column in ("session", "frame", "timestamp") if column in schema.names
            ],
        ) as writer:
            yield writer
        buffered.flush()
        file.flush()
        os.fsync(file.fileno())


def patiently(step: Callable[[], object], patience_s: float = 5) -> None:
    """Retries a file operation. On Windows, a virus scanner or a reader may hold a file for a moment."""
    for _ in range(round(patience_s / _RETRY_PAUSE_S)):
        try:
            step()
            return
        except PermissionError:
            time.sleep(_RETRY_PAUSE_S)
    step()


class _Files:
    """One Parquet file per table, written on a second thread."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._held: dict[str, list[pa.Table]] = defaultdict(list)
        self._held_bytes: dict[str, int] = defaultdict(int)
        self._writing: deque[Future[None]] = deque()
        self.paths: dict[str, Path] = {}

    def write_all(self, pieces: Iterable[Piece]) -> None:
        with ThreadPoolExecutor(1, "writer") as thread:
            for name, table in pieces:
                self._held[name].append(table)
                self._held_bytes[name] += table.get_total_buffer_size()
                if self._held_bytes[name] >= _ROW_GROUP_BYTES:
                    self._hand_over(name, thread)
            for name in list(self._held):
                self._hand_over(name, thread)
            for write in self._writing:
                write.result()

    def _hand_over(self, name: str, thread: ThreadPoolExecutor) -> None:
        while len(self._writing) >= _MOST_WAITING_GROUPS:
            self._writing.popleft().result()
        self._held_bytes[name] = 0
        self._writing.append(thread.submit(self._write, name, self._held.pop(name)))

    def _write(self, name: str, tables: list[pa.Table]) -> None:
        table = pa.concat_tables(tables)
        if name not in self._writers:
            self._writers[name] = self._open(name, table.schema)
        if len(table):
            # Parquet gives up its dictionary if the chunks of a column each bring their own.
            self._writers[name].write_table(table.unify_dictionaries())

    def _open(self, name: str, schema: pa.Schema) -> pq.ParquetWriter:
        self.paths[name] = self._folder / f"{len(self.paths)}.tmp"
        return self._stack.enter_context(parquet_writer(self.paths[name], schema))


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    # On Windows, files from a folder of `tempfile` stay unreadable to other users when they are moved out.
    scratch = parent / f"_writing-{uuid.uuid4().hex[:8]}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_capture(folder: Path, capture: str, pieces: Iterator[Piece]) -> None:
    """Writes all tables of a capture into a trace.

    The file in `captures` gets its name last: a capture is in the trace once that file exists.
    """
    # An input that gives no frames fails here, before anything is created.
    pieces = chain([next(pieces)], pieces)
    with naming_os_errors(folder, "write the trace"), scratch_folder(folder) as scratch:
        with ExitStack() as stack:
            files = _Files(scratch, stack)
            files.write_all(pieces)
        names = sorted(files.paths, key=lambda name: name == "captures")
        for name in names:
            (folder / name).mkdir(parents=True, exist_ok=True)
        for name in names:
            patiently(partial(files.paths[name].replace, table_file(folder, name, capture)))
