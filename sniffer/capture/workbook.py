"""Reads Excel workbooks. Each sheet is read like a table of text, and the sheets follow one another."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from sniffer.capture.binary import spooled
from sniffer.capture.frames import Frames
from sniffer.capture.source import Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.table.reader import TableReader
from sniffer.capture.text import MAX_LINE_BYTES, OVERLONG_LINE, Read
from sniffer.capture.text_table import no_layout

ZIP_SIGNATURE, OLD_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_FILE_BYTES, MAX_INFLATED_BYTES, MAX_HELD_BYTES = 128 << 20, 512 << 20, 64 << 20
_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 100

Sheet = tuple[str, Iterable[Iterable[Any]]]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.12f}".rstrip("0")
    if isinstance(value, timedelta):
        value = (datetime.min + value % timedelta(days=1)).time()
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, time):
        return value.isoformat("milliseconds")
    text = value.isoformat() if isinstance(value, date) else "" if value is None else str(value)
    return " ".join(text.replace('"', "").split())


def _line(row: Iterable[Any]) -> str:
    line = "\t".join(map(_text, row))
    return f"{line if len(line) <= MAX_LINE_BYTES else OVERLONG_LINE}\n"


def _check_size(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise UnreadableError("this ZIP archive is no Excel workbook; unpack it, and name the logs in it")
    # Only the sheets are read as a stream.
    held = sum(
        member.file_size
        for member in members
        if not member.filename.startswith(("xl/worksheets/", "xl/media/"))
    )
    if held > MAX_HELD_BYTES or sum(member.file_size for member in members) > MAX_INFLATED_BYTES:
        limits = f"{MAX_INFLATED_BYTES >> 20} MiB unpacked, and {MAX_HELD_BYTES >> 20} MiB of shared text"
        raise UnreadableError(f"this workbook is past the limit of {limits}; save its sheet as CSV")


def _new_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    import openpyxl

    _check_size(file)
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        # Some writers state a wrong size.
        sheet.reset_dimensions()
        rows = (row[:_MOST_COLUMNS] for row in sheet.iter_rows(values_only=True))
        yield sheet.title, islice(rows, _MOST_ROWS)


def _old_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=file.read(), logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )

    def value(cell: Any) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment

    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        yield sheet.name, (map(value, row[:_MOST_COLUMNS]) for row in sheet.get_rows())
        book.unload_sheet(number)


def _lines(rows: Iterable[Iterable[Any]], notes: ReadNotes) -> Iterator[str]:
    count = 0
    try:
        for count, line in enumerate(map(_line, rows), 1):  # noqa: B007
            yield line
    except Exception:  # The libraries raise anything on a damaged sheet.
        notes.add(Flaw.DAMAGED_SHEET, count + 1)


def _sheets(file: IO[bytes]) -> Iterator[Sheet]:
    is_old = file.read(len(OLD_SIGNATURE)) == OLD_SIGNATURE
    file.seek(0)
    try:
        yield from _old_sheets(file) if is_old else _new_sheets(file)
    except UnreadableError:
        raise
    except Exception as error:  # The libraries raise anything on a damaged file.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise UnreadableError(f"this workbook is damaged, cut short or has a password ({cause})") from error


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of all sheets in batches."""
    reader = TableReader(notes, options)
    with spooled(read_bytes, MAX_FILE_BYTES, "workbook") as file:
        for title, rows in _sheets(file):
            yield from reader.read(_lines(rows, notes), f"sheet {title!r}: ")
    if not reader.has_found_layout:
        raise UnreadableError(
            "this workbook is damaged at its top" if notes.flaws else f"in its sheets, {no_layout(options)}"
        )
