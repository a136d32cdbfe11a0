"""The tables of a trace as CSV files or as a workbook. No text in them can become a formula."""

import csv
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.message_list import MessageLister
from sniffer.analysis.selection import Selection
from sniffer.capture.source import Clock
from sniffer.convert.headers import chinese_headers
from sniffer.language import is_chinese, say
from sniffer.trace import schemas
from sniffer.trace.charging import assumed_in, charging_pieces
from sniffer.trace.spill import Spill
from sniffer.trace.tables import Piece, Tables
from sniffer.wording.frame_text import line_text
from sniffer.wording.glossary import term
from sniffer.wording.plain import printable

Cell = str | int | float | bool | None
Sheet = tuple[str, Iterator[Sequence[Cell]]]
"""A table's name and its rows, of which the first is the header."""

SHEET_ROWS = 1_048_575
_NAME_LENGTH, _CELL_LENGTH, _CHUNK = 27, 32_767, 4096
_FIRST = ("sessions", "findings", "messages", "charging")
_MESSAGES = schemas.keyed(
    [pa.field(name, pa.string()) for name in ("channel", "sender", "message", "name", "text")]
)
_WORD_COLUMNS = ("outcome", "stopped_by", "blame", "severity", "party")
_NAME_COLUMNS = ("channel", "message")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _message_pieces(analyzer: Analyzer, lister: MessageLister, progress: Progress) -> Iterator[Piece]:
    """Yields a row for each message, in words."""
    lines = lister.of(progress)
    while chunk := list(islice(lines, _CHUNK)):
        rows = []
        for line in chunk:
            message = line.layout.message if line.layout else None
            keys = "", line.session or None, line.frame, line.time_us if analyzer.stream.has_time else None
            names = (
                (message.code, say(message.name, message.chinese)) if message else (f"0x{line.can_id}", None)
            )
            cells = *keys, line.channel, line.sender and term(line.sender), *names, line_text(line)
            rows.append(dict(zip(_MESSAGES.names, cells, strict=True)))
        yield "messages", arrow.from_records(rows, _MESSAGES.set(0, pa.field("capture", pa.string())))


def pieces(analyzer: Analyzer, sha256: str, selection: Selection, is_for_people: bool) -> Iterator[Piece]:
    """Yields the tables of a trace, and the two that only a spreadsheet has."""
    more = partial(_message_pieces, analyzer, MessageLister()), partial(charging_pieces, analyzer, "")
    return Tables(analyzer, sha256, is_for_people).pieces(selection, more)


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


def _columns(
    table: pa.Table, analyzer: Analyzer, zone: tzinfo | None, is_translated: bool
) -> Iterator[tuple[str, list[Cell]]]:
    assumed = assumed_in([table])
    for field, column in zip(table.schema, table.columns, strict=True):
        if pa.types.is_timestamp(field.type):
            stamps = column.cast(pa.int64()).to_pylist()
            yield field.name, [_wall_clock(stamp, analyzer, zone) for stamp in stamps]
            if field.name != "timestamp":
                continue
            if not {"time_s", "start_s", "source"} & set(table.column_names) or "pgn" in table.column_names:
                yield "time_s", list(map(analyzer.stream.seconds, stamps))
        elif field.name == "id" and "is_extended" in table.column_names:
            # Without the prefix, Excel reads 181056E5 as a number.
            yield field.name, [f"0x{can_id:X}" for can_id in column.to_pylist()]
        elif field.name not in ("capture", "cause_text_zh"):
            notes = field.metadata or {}
            remarks = [notes[b"unit"].decode()] if b"unit" in notes else []
            remarks += [term("assumed") if is_translated else "assumed"] * (
                b"assumed" in notes or field.name in assumed
            )
            values = column.to_pylist()
            is_label = pa.types.is_dictionary(field.type) and field.name not in _NAME_COLUMNS
            if is_translated and (is_label or field.name in _WORD_COLUMNS):
                values = [value and term(value) for value in values]
            yield field.name + f" [{', '.join(remarks)}]" * bool(remarks), list(map(_cell, values))


def sheets(
    each: Iterable[Piece], analyzer: Analyzer, zone: tzinfo | None, is_for_people: bool
) -> Iterator[Sheet]:
    """Yields one whole table after the other, so that only one file or sheet need be open."""
    is_translated = is_for_people and is_chinese()

    def rows(name: str, tables: Iterable[pa.Table]) -> Iterator[Sequence[Cell]]:
        headers = chinese_headers(name, analyzer) if is_translated else {}
        for place, table in enumerate(tables):
            for start in range(0, max(len(table), 1), _CHUNK):
                titles, columns = zip(
                    *_columns(table.slice(start, _CHUNK), analyzer, zone, is_translated), strict=True
                )
                if not place and not start:
                    parts = (title.partition(" [") for title in titles)
                    yield [printable(headers.get(key, key) + "".join(unit)) for key, *unit in parts]
                yield from zip(*columns, strict=True)

    with tempfile.TemporaryFile() as file:
        spill, names = Spill(file), dict[str, None]()
        for name, table in each:
            spill.add(name, table)
            names[name] = None
        for name in sorted(names, key=lambda name: (*_FIRST, name).index(name)):
            yield "-".join(reversed(name.split("/")[1:])) or name, rows(name, spill.tables(name))


def _inert(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠")) else cell


def write_csv(folder: Path, tables: Iterable[Sheet]) -> None:
    folder.mkdir()
    for name, rows in tables:
        # Without the mark, Excel reads the local code page.
        with (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows(map(_inert, row) for row in rows)


def write_xlsx(path: Path, tables: Iterable[Sheet]) -> None:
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
    for name, rows in tables:
        header, ahead = next(rows), list(islice(rows, 1))
        while True:
            title = name[:_NAME_LENGTH].translate(str.maketrans("[]:*?/\\'", "________"))
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in chain([header], islice(chain(ahead, rows), SHEET_ROWS)):
                append(sheet, row)
            # An open sheet holds a temporary file open.
            sheet.close()
            if not (ahead := list(islice(rows, 1))):
                break
    book.save(path)
