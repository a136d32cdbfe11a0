"""The tables of a trace as CSV files or as a workbook. No text in them can become a formula."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

import pyarrow as pa

from sniffer.analysis.analyzer import Analyzer
from sniffer.capture.source import Clock
from sniffer.trace.tables import Piece
from sniffer.wording.plain import printable

Cell = str | int | float | bool | None
Sheet = tuple[str, list[str], Iterator[list[Cell]]]
"""A part of a table: its name, its header, and some of its rows."""

SHEET_ROWS = 1_048_575
_NAME_LENGTH, _CELL_LENGTH, _CHUNK = 27, 32_767, 4096
_FIRST = ("sessions", "findings")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _cell(value: Any) -> Cell:
    if isinstance(value, bytes):
        return value.hex(" ").upper()
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    return printable(value) if isinstance(value, str) else value


def _wall_clock(time_us: int | None, analyzer: Analyzer, zone: tzinfo | None) -> str | None:
    if time_us is None or analyzer.notes.clock is Clock.RELATIVE:
        return None
    return (_EPOCH + timedelta(microseconds=time_us)).astimezone(zone).isoformat(" ", "microseconds")


def _columns(table: pa.Table, analyzer: Analyzer, zone: tzinfo | None) -> Iterator[tuple[str, list[Cell]]]:
    for field, column in zip(table.schema, table.columns, strict=True):
        if field.name == "timestamp":
            stamps = column.cast(pa.int64()).to_pylist()
            yield field.name, [_wall_clock(stamp, analyzer, zone) for stamp in stamps]
            if not {"time_s", "start_s", "source"} & set(table.column_names) or "pgn" in table.column_names:
                yield "time_s", list(map(analyzer.stream.seconds, stamps))
        elif field.name == "id" and "is_extended" in table.column_names:
            # Without the prefix, Excel reads 181056E5 as a number.
            yield field.name, [f"0x{can_id:X}" for can_id in column.to_pylist()]
        elif field.name != "capture":
            notes = field.metadata or {}
            remarks = [notes[b"unit"].decode()] if b"unit" in notes else []
            remarks += ["assumed"] * (b"assumed" in notes)
            title = field.name + f" [{', '.join(remarks)}]" * bool(remarks)
            yield printable(title), list(map(_cell, column.to_pylist()))


def sheets(pieces: Iterable[Piece], analyzer: Analyzer, zone: tzinfo | None) -> Iterator[Sheet]:
    for name, table in pieces:
        for start in range(0, max(len(table), 1), _CHUNK):
            titles, columns = zip(*_columns(table.slice(start, _CHUNK), analyzer, zone), strict=True)
            rows = map(list, zip(*columns, strict=True))
            yield "-".join(reversed(name.split("/")[1:])) or name, list(titles), rows


def _inert(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠")) else cell


def write_csv(folder: Path, parts: Iterable[Sheet]) -> None:
    folder.mkdir()
    writers: dict[str, Callable[[Iterable[Cell]], object]] = {}
    with ExitStack() as stack:
        for name, header, rows in parts:
            if name not in writers:
                # Without the mark, Excel reads the local code page.
                file = stack.enter_context(
                    (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="")
                )
                writers[name] = csv.writer(file).writerow
                writers[name](map(_inert, header))
            for row in rows:
                writers[name](map(_inert, row))


def write_xlsx(path: Path, parts: Iterable[Sheet]) -> None:
    """Writes the tables as a workbook. One with more rows than Excel takes goes on in another sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def append(sheet: Any, row: Iterable[Cell]) -> None:
        cells: list[Any] = list(row)
        for place, value in enumerate(cells):
            if isinstance(value, str) and value.startswith(("=", "#")):
                cells[place] = WriteOnlyCell(sheet, value[:_CELL_LENGTH])
                cells[place].data_type = "s"
        sheet.append(cells)

    book = Workbook(write_only=True)
    open_sheets: dict[str, Any] = {}
    counts: dict[str, int] = {}

    def begin(name: str, header: list[str]) -> None:
        title = name[:_NAME_LENGTH].translate(str.maketrans("[]:*?/\\'", "________"))
        sheet = book.create_sheet(title, _FIRST.index(name) if name in _FIRST else None)
        sheet.freeze_panes = "A2"
        append(sheet, header)
        open_sheets[name], counts[name] = sheet, 0

    for name, header, rows in parts:
        if name not in open_sheets:
            begin(name, header)
        for row in rows:
            if counts[name] == SHEET_ROWS:
                begin(name, header)
            append(open_sheets[name], row)
            counts[name] += 1
    book.save(path)
