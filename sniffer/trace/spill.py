"""Parks the pieces of many tables in one file, and gives them back table by table."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO

import pyarrow as pa


class Spill:
    """Holds tables in an open scratch file, by name."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def add(self, name: str, table: pa.Table) -> None:
        content = pa.BufferOutputStream()
        with pa.ipc.new_stream(content, table.schema) as stream:
            stream.write_table(table)
        self._places[name].append((self._file.seek(0, 2), self._file.write(content.getvalue())))

    def tables(self, name: str) -> Iterator[pa.Table]:
        """Yields the pieces of one table in the order in which they came."""
        for start, size in self._places.get(name, ()):
            self._file.seek(start)
            yield pa.ipc.open_stream(self._file.read(size)).read_all()
