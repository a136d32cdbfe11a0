"""Gives the tables of an older trace the columns that came later, so that old and new files read as one."""

import os
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sniffer.errors import naming_os_errors
from sniffer.language import Words
from sniffer.trace import schemas
from sniffer.trace.writer import parquet_writer, patiently

_WIDENED = {"sessions": schemas.SESSIONS, "findings": schemas.FINDINGS, "gaps": schemas.GAPS}


def _widened(path: Path, schema: pa.Schema) -> pa.Table | None:
    """Returns a file's table with the missing columns added; None if it lacks none, or is not sniffer's."""
    with path.open("rb") as handle:
        file = pq.ParquetFile(handle, page_checksum_verification=True)
        stored = file.schema_arrow
        is_ours = (
            schemas.VERSION_KEY in (stored.metadata or {}) and stored.names == schema.names[: len(stored)]
        )
        if not is_ours or len(stored) == len(schema):
            return None
        table = file.read()
    added = [pa.nulls(len(table), field.type) for field in list(schema)[len(stored) :]]
    return pa.Table.from_arrays(
        [*table.columns, *added],
        schema=schema.with_metadata(schema.metadata | {schemas.MIGRATED_KEY: "true"}),
    )


def migrate(folder: Path) -> None:
    """Adds the missing columns to a trace, as nulls.

    Each file is replaced whole, so after a crash this can simply run again.
    """
    for name, schema in _WIDENED.items():
        for path in sorted((folder / name).glob("[!._]*.parquet")):
            scratch = folder / f"_writing-{name}-{path.stem}-{os.getpid()}.tmp"
            with naming_os_errors(path, Words("cannot add the new columns to it", "无法加入新的列")):
                try:
                    if (table := _widened(path, schema)) is not None:
                        with parquet_writer(scratch, table.schema) as writer:
                            writer.write_table(table)
                        patiently(partial(scratch.replace, path))
                except pa.ArrowException:
                    # A damaged file concerns its own capture only, and exporting that again repairs it.
                    continue
                finally:
                    scratch.unlink(missing_ok=True)
