"""Adds a capture to a trace. No other capture is touched, and a failure leaves no half of it."""

import os
import shutil
import time
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sniffer.errors import WRITING_TRACE, naming_os_errors
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, files_of, opened, table_file
from sniffer.trace.spill import Spill
from sniffer.trace.tables import Piece

_ROW_GROUP_BYTES, _MOST_WAITING_GROUPS = 2 << 20, 8
# A column takes about this much memory before its first value.
_MOST_OPEN_FILES, _MOST_HELD_BYTES, _COLUMN_BYTES = 32, 48 << 20, 1000
_RETRY_PAUSE_S = 0.05
_COUNTING_COLUMNS = ("frame", "timestamp", "first_frame", "last_frame")
# A dictionary costs these more time than the compression does, and saves no room.
_PLAIN_COLUMNS = ("session", "id", "length", "data", "payload", "source", "destination", "pgn", "size")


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
    # Arrow would count the runs of a flag, which takes longer than compressing its bits.
    flags = [field.name for field in schema if pa.types.is_boolean(field.type)]
    coded = [field for field in schema if field.name not in (*counting, *flags, *_PLAIN_COLUMNS)]
    # Buffered by Arrow, because each write to a Python file takes the interpreter's lock from the analysis.
    with path.open("wb") as file, pa.BufferedOutputStream(pa.PythonFile(file, "w"), 1 << 19) as buffered:
        with pq.ParquetWriter(
            buffered,
            schema,
            compression="zstd",
            write_page_checksum=True,
            use_dictionary=[leaf for field in coded for leaf in _leaves(field.name, field.type)],
            column_encoding=dict.fromkeys(counting, "DELTA_BINARY_PACKED") | dict.fromkeys(flags, "PLAIN"),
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
    """Writes one Parquet file for each table, on a second thread.

    That thread gets finished tables. To make them, it would keep taking the interpreter's lock from the
    analysis, which costs more than it saves.

    Only the first tables that fill a row group stay open. The others wait in one scratch file until the end,
    so that thousands of them need neither open files nor memory.
    """

    def __init__(self, folder: Path, stack: ExitStack, thread: ThreadPoolExecutor) -> None:
        self._folder, self._stack, self._thread = folder, stack, thread
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._held: dict[str, list[pa.Table]] = defaultdict(list)
        self._held_bytes: Counter[str] = Counter()
        self._spill = Spill(stack.enter_context((folder / "spill").open("w+b")))
        self._writing: deque[Future[None]] = deque()
        self.paths: dict[str, Path] = {}
        self.schemas: dict[str, pa.Schema] = {}

    def write_all(self, pieces: Iterable[Piece]) -> None:
        total, begun = 0, set[str]()
        for name, table in pieces:
            if name not in self.paths:
                self.paths[name] = self._folder / f"{len(self.paths)}.tmp"
                self.schemas[name] = table.schema
            self._held[name].append(table)
            size = table.get_total_buffer_size() + _COLUMN_BYTES * len(table.schema)
            self._held_bytes[name] += size
            if (total := total + size) > _MOST_HELD_BYTES or self._held_bytes[name] >= _ROW_GROUP_BYTES:
                for full in list(self._held) if total > _MOST_HELD_BYTES else [name]:
                    total -= self._held_bytes.pop(full)
                    self._hand_over(full)
                    begun.add(full)
        for name in sorted(begun):
            self._writing.append(self._thread.submit(self._finish, name, self._held.pop(name, [])))
        # The other thread has not touched the remaining tables, and this one has nothing else to do.
        for name in list(self._held):
            self._finish(name, self._held.pop(name))
        for write in self._writing:
            write.result()

    def _hand_over(self, name: str) -> None:
        while len(self._writing) >= _MOST_WAITING_GROUPS:
            self._writing.popleft().result()
        self._writing.append(self._thread.submit(self._write, name, self._held.pop(name)))

    def _write(self, name: str, tables: list[pa.Table]) -> None:
        if name not in self._writers and name not in self._spill and len(self._writers) < _MOST_OPEN_FILES:
            self._writers[name] = self._stack.enter_context(self._open(name))
        if name in self._writers:
            _write_group(self._writers[name], tables)
        else:
            self._spill.add(name, pa.concat_tables(tables))

    def _finish(self, name: str, tables: list[pa.Table]) -> None:
        with nullcontext(self._writers[name]) if name in self._writers else self._open(name) as writer:
            group: list[pa.Table] = []
            for table in chain(self._spill.tables(name), tables):
                group.append(table)
                if sum(each.get_total_buffer_size() for each in group) >= _ROW_GROUP_BYTES:
                    _write_group(writer, group)
                    group.clear()
            _write_group(writer, group)

    def _open(self, name: str) -> AbstractContextManager[pq.ParquetWriter]:
        return parquet_writer(self.paths[name], self.schemas[name])


def _write_group(writer: pq.ParquetWriter, tables: list[pa.Table]) -> None:
    if any(map(len, tables)):
        # Parquet gives up its dictionary if the chunks of a column each bring their own.
        writer.write_table(pa.concat_tables(tables).unify_dictionaries())


@contextmanager
def scratch_folder(parent: Path, owner: str = "") -> Iterator[Path]:
    # On Windows, files from a folder of `tempfile` stay unreadable to other users when they are moved out.
    scratch = parent / f"_writing-{owner}{uuid.uuid4().hex[:8]}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _fits(table_folder: Path, capture: str, schema: pa.Schema) -> bool:
    """Says whether the other captures in a table of a user's message have this definition of it."""
    for path in (path for path in table_folder.glob("[!._]*.parquet") if path.stem != capture):
        with suppress(DamagedFileError), opened(path) as file:
            stored = file.schema_arrow
            # Format 2 has no hash, so its columns must tell.
            definition = stored.metadata.get(schemas.LAYOUT_KEY, schema.metadata[schemas.LAYOUT_KEY])
            return bool(
                definition == schema.metadata[schemas.LAYOUT_KEY]
                and stored.names == schema.names
                and stored.types == schema.types
            )
    return True


def _place(folder: Path, name: str, capture: str, draft: Path, schema: pa.Schema) -> Path:
    """Moves a finished file into its table. Another version of a user's message gets a table of its own."""

    def move(source: Path, table: str) -> Path:
        (target := table_file(folder, table, capture)).parent.mkdir(parents=True, exist_ok=True)
        patiently(partial(source.replace, target))
        return target

    if schemas.LAYOUT_KEY not in schema.metadata:
        return move(draft, name)
    if _fits(folder / name, capture, schema):
        draft = move(draft, name)
        # Another export may have brought its own version at the same moment.
        if _fits(folder / name, capture, schema):
            return draft
    return move(draft, schemas.table_of_version(name, schema.metadata[schemas.LAYOUT_KEY].decode()))


def write_capture(
    folder: Path,
    capture: str,
    pieces: Iterator[Piece],
    is_wanted: Callable[[], bool] = lambda: True,
    thread: ThreadPoolExecutor | None = None,
) -> list[Path]:
    """Writes all tables of a capture into a trace, in place of any that it had, and returns their files.

    The file in `captures` gets its name last: a capture is in the trace once that file exists. `is_wanted` is
    asked when all is written, and may leave the trace as it was. `thread` does the writing, and is shut
    down with that.
    """
    # An input that gives no frames fails here, before anything is created.
    pieces = chain([next(pieces)], pieces)
    with naming_os_errors(folder, WRITING_TRACE), scratch_folder(folder, f"{capture}-") as scratch:
        # The thread ends before its files are closed.
        with ExitStack() as stack, thread or ThreadPoolExecutor(1, "writer") as writing:
            files = _Files(scratch, stack, writing)
            files.write_all(pieces)
        if not is_wanted():
            return []
        earlier = files_of(folder, capture) if table_file(folder, "captures", capture).exists() else []
        names = sorted(files.paths, key=lambda name: name == "captures")
        for name in names:
            (folder / name).mkdir(parents=True, exist_ok=True)
        placed = [_place(folder, name, capture, files.paths[name], files.schemas[name]) for name in names]
        remove(set(earlier) - set(placed))
        return placed


def _sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and some file systems refuse to sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def replace_file(path: Path, table: pa.Table, patience_s: float = 5) -> None:
    """Writes one file of a fixed table anew. It gets its name only once it is whole and on the disk."""
    scratch = path.parents[1] / f"_writing-{path.parent.name}-{path.stem}.tmp"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with parquet_writer(scratch, table.schema) as writer:
            _write_group(writer, [table])
        patiently(partial(scratch.replace, path), patience_s)
    finally:
        scratch.unlink(missing_ok=True)
    _sync_folder(path.parent)


def remove(paths: Iterable[Path]) -> None:
    """Deletes files of a trace, and the folder of a table that has no other: no tool reads an empty one."""
    for path in paths:
        patiently(partial(path.unlink, missing_ok=True))
        with suppress(OSError):
            path.parent.rmdir()
