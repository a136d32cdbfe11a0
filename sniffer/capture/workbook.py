"""Reads Excel workbooks. Each sheet is read like a table of text, and the sheets follow one another."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from sniffer.capture.binary import spooled
from sniffer.capture.frames import Frames
from sniffer.capture.source import Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.text import BLOCK_BYTES, MAX_LINE_BYTES, OVERLONG_LINE, Read, raw_blocks
from sniffer.capture.text_table import no_layout
from sniffer.language import say

ZIP_SIGNATURE, OLD_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_FILE_BYTES, MAX_INFLATED_BYTES, MAX_HELD_BYTES = 128 << 20, 512 << 20, 64 << 20
_MOST_ROWS, _MOST_COLUMNS, _BLOCK_ROWS = 1 << 20, 100, 1 << 15

_ERROR_CELL = b't="e"'
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Za-z]{2,3}\d|[A-Za-z]?\d{8})""")

Sheet = tuple[str, Iterable[Iterable[Any]]]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.replace('"', "").split())
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.12f}".rstrip("0")
    if isinstance(value, timedelta):
        value = (datetime.min + value % timedelta(days=1)).time()
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, time):
        return value.isoformat("milliseconds")
    return value.isoformat() if isinstance(value, date) else "" if value is None else str(value)


def _line(row: Iterable[Any]) -> str:
    line = "\t".join(map(_text, row))
    return f"{line if len(line) <= MAX_LINE_BYTES else OVERLONG_LINE}\n"


def _check_size(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise UnreadableError(
            say(
                "this ZIP archive is no Excel workbook; unpack it, and name the logs in it",
                "此 ZIP 压缩包不是 Excel 工作簿；请解压后指定其中的日志",
            )
        )
    # Only the sheets are read as a stream.
    held = sum(
        member.file_size
        for member in members
        if not member.filename.startswith(("xl/worksheets/", "xl/media/"))
    )
    if held > MAX_HELD_BYTES or sum(member.file_size for member in members) > MAX_INFLATED_BYTES:
        limits = say(
            f"{MAX_INFLATED_BYTES >> 20} MiB unpacked, and {MAX_HELD_BYTES >> 20} MiB of shared text",
            f"解压后 {MAX_INFLATED_BYTES >> 20} MiB，共享文本 {MAX_HELD_BYTES >> 20} MiB",
        )
        raise UnreadableError(
            say(
                f"this workbook is past the limit of {limits}; save its sheet as CSV",
                f"此工作簿超过上限（{limits}）；请把工作表另存为 CSV",
            )
        )


def _is_plain(file: IO[bytes]) -> bool:
    """Says whether all sheets are at most 26 columns wide, and free of error values such as #N/A.

    calamine holds a sheet as a full grid, so one far cell could take all memory. It reads an error as empty.
    """
    with zipfile.ZipFile(file) as archive:
        for name in (name for name in archive.namelist() if name.startswith("xl/") and name.endswith(".xml")):
            with archive.open(name) as part:
                rest = b""
                while block := part.read(BLOCK_BYTES):
                    if _FAR_CELL.search(text := rest + block) or _ERROR_CELL in text:
                        return False
                    rest = block[-32:]
    return True


def _fast_sheets(file: IO[bytes]) -> list[Sheet] | None:
    """Reads the sheets with calamine, which is ten times as fast as openpyxl; None if it cannot."""
    try:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        if not _is_plain(file):
            return None
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = list(map(book.get_sheet_by_name, names))
    except Exception:  # openpyxl may still read up to the damage, or say what is wrong.
        return None
    # It leaves out empty columns on the left, which `--columns` counts.
    return [(sheet.name, _padded(sheet.iter_rows(), sheet.start[1])) for sheet in sheets if sheet.start]


def _padded(rows: Iterable[list[Any]], count: int) -> Iterable[list[Any]]:
    return ([""] * count + row for row in rows) if count else rows


def _new_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    _check_size(file)
    if (sheets := _fast_sheets(file)) is not None:
        yield from sheets
        return
    import openpyxl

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


def _blocks(rows: Iterable[Iterable[Any]], notes: ReadNotes) -> Iterator[bytes]:
    lines, count = [], 0
    try:
        for count, line in enumerate(map(_line, rows), 1):
            lines.append(line)
            if not count % _BLOCK_ROWS:
                yield "".join(lines).encode(errors="replace")
                lines.clear()
    except Exception:  # The libraries raise anything on a damaged sheet.
        notes.add(Flaw.DAMAGED_SHEET, count + 1)
    if lines:
        yield "".join(lines).encode(errors="replace")


def _sheets(file: IO[bytes]) -> Iterator[Sheet]:
    is_old = file.read(len(OLD_SIGNATURE)) == OLD_SIGNATURE
    file.seek(0)
    try:
        yield from _old_sheets(file) if is_old else _new_sheets(file)
    except UnreadableError:
        raise
    except Exception as error:  # The libraries raise anything on a damaged file.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise UnreadableError(
            say(
                f"this workbook is damaged, cut short or has a password ({cause})",
                f"此工作簿已损坏、不完整或有密码（{cause}）",
            )
        ) from error


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of all sheets in batches."""
    # It is slow to import, and the other formats do not need it.
    from sniffer.capture.table.reader import TableReader

    reader = TableReader(notes, options)
    with spooled(raw_blocks(read_bytes), MAX_FILE_BYTES, say("workbook", "工作簿")) as file:
        for title, rows in _sheets(file):
            yield from reader.read(_blocks(rows, notes), say(f"sheet {title!r}: ", f"工作表 {title!r}："))
    if not reader.has_found_layout:
        raise UnreadableError(
            say("this workbook is damaged at its top", "此工作簿的开头已损坏")
            if notes.flaws
            else say(f"in its sheets, {no_layout(options)}", f"在各工作表中，{no_layout(options)}")
        )
