"""Reads the rows of a trace's charges straight from its tables, without a frame."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import tzinfo
from pathlib import Path
from typing import Any

import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.sessions.wall_clock import WallClock
from sniffer.capture.source import Clock, ReadNotes
from sniffer.language import Words
from sniffer.trace import schemas
from sniffer.trace.files import DamagedFileError, capture_names, files_in, opened
from sniffer.trace.reader import stored_row
from sniffer.wording.tally import ChargeRow

_AS_STORED = ("channel", "outcome", "blame", "cause", "partial", "charger", "maker", "vin", "energy_kwh")
_COLUMNS = [*_AS_STORED, "start_time", "cause_text", "cause_text_zh", "timestamp"]
_THREADS = 2


def _read(path: Path) -> pa.Table | None:
    """Returns None for a file that is damaged, or that an earlier format has left without some values."""
    try:
        with opened(path) as file:
            is_migrated = schemas.MIGRATED_KEY in file.metadata.metadata
            table = file.read(_COLUMNS, use_threads=False)
    except DamagedFileError:
        return None
    return None if is_migrated or table.num_columns < len(_COLUMNS) else table


class StoredCharges:
    """The charges of one trace, by capture."""

    def __init__(self, folder: Path, left_out: Collection[str] = ()) -> None:
        self._folder, names = folder, set(capture_names(folder)) - set(left_out)
        paths = [path for path in files_in(folder / "sessions") if path.stem[:16] in names]
        with ThreadPoolExecutor(_THREADS) as threads:
            tables = list(threads.map(_read, paths))
        self._tables: dict[str, list[Any]] = defaultdict(list)
        for path, table in zip(paths, tables, strict=True):
            self._tables[path.stem[:16]].append(table)
        self.unread = {name for name in names if any(t is None for t in self._tables.get(name, [None]))}
        """The captures without sound rows of today's format. They must be analysed."""
        self.count = len(names) - len(self.unread)

    def rows(self, zone: tzinfo | None, with_source: bool) -> Iterator[ChargeRow]:
        """The day is that of the zone in which the trace was written, unless one is given."""
        own = [
            (name, table)
            for name, tables in self._tables.items()
            if name not in self.unread
            for table in tables
        ]
        if not own:
            return
        whole = pa.concat_tables(table for _, table in own)
        columns = {name: whole[name].to_pylist() for name in _COLUMNS[:-1]}
        # Each costs the opening of a file, and only --by folder needs it.
        found = {name: stored_row(self._folder, name) if with_source else None for name, _ in own}
        sources = [
            str(stored.row["source"] if (stored := found[name]) else self._folder)
            for name, table in own
            for _ in range(len(table))
        ]
        for place, time_us in enumerate(arrow.whole_numbers(whole, "timestamp").tolist()):
            row = {name: column[place] for name, column in columns.items()}
            yield ChargeRow(
                sources[place],
                cause_text=row["cause_text"] and Words(row["cause_text"], row["cause_text_zh"]),
                day=_day(row["start_time"], time_us, zone),
                **{name: row[name] for name in _AS_STORED},
            )


def _day(start_time: str | None, time_us: int, zone: tzinfo | None) -> str | None:
    if start_time and not zone:
        return start_time[:10]
    clock = WallClock.of(ReadNotes(Clock.UTC), time_us, zone)
    return start.date().isoformat() if clock and (start := clock.at(0)) else None
