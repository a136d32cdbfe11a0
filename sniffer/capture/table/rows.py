"""Classifies one line of a table: a frame, a line that is known to hold none, or an unreadable one.

This defines how a table is read. `bulk.py` only finds the same results faster.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from sniffer.capture.table.inference import COMMENT_STARTS, header_of, names_a_message
from sniffer.capture.table.layout import NOT_ON_BUS, Cells, RowFrame, TableLayout, cell_at
from sniffer.capture.table.splitting import LONGEST_LINE
from sniffer.capture.text import OVERLONG_LINE

_LONGEST_REMARK = 1000
_DROP_COUNT = re.compile(r"\s*DROPCOUNT:\s+dropped\s", re.IGNORECASE)
# What a frame's line has and a remark seldom does: a long id, or bytes in a row.
_LIKE_A_FRAME = re.compile(
    r"(?<![\w.\-])(?:0x)?(?=\d*[a-f])[0-9a-f]{7,}|(?<![\w:.\-])(?:[0-9a-f]{2}[ ,\t]){2}[0-9a-f]{2}(?![\w:])",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"(?i)\d:\d\d:\d\d.*[^\W\d_]{2}|^\s*(?:插枪|拔枪|充电开始|充电结束)|message log size|^[\W_]*$"
)


# Excel's error values, such as #N/A, start no comment.
_COMMENT = re.compile(r"\s*(?://|#(?!N/A|[A-Z/0]+[!?]|###+[,;\t]))")
_HALF_A_BYTE = re.compile(r"(?<![0-9a-f.:])[0-9a-f]{2}[ ,;\t]+([0-9a-f])$", re.IGNORECASE)


class Row(NamedTuple):
    """Holds all that one line says of its frame."""

    frame: RowFrame
    channel: str
    stamps: tuple[float, ...]
    """The raw value of each time column of the layout."""


class NoFrame(Enum):
    """Says why a line gives no frame."""

    OTHER = auto()
    """It is empty, or a comment, a header or a remark of the logger."""
    TITLE = auto()
    """It would be a title before the first frame, and is unreadable after it."""
    UNREADABLE = auto()
    NOT_SENT = auto()
    OVERRUN = auto()
    """The logger says that it lost frames here."""
    OTHER_HEADER = auto()
    """A header that differs from the layout's. After the first frame, it begins a new table."""


def parse_line(layout: TableLayout, text: str) -> Row | NoFrame:
    """Reads one line, given without its end."""
    if _COMMENT.match(text):
        return NoFrame.OTHER
    if _DROP_COUNT.match(text):
        return NoFrame.OVERRUN
    cells = layout.cells(text)
    marks = layout.marks_in(cells)
    frame = layout.frame(cells, marks)
    if not frame:
        return _why_no_frame(layout, text, cells)
    if layout.is_prose(text, frame, marks):
        return NoFrame.OTHER if layout.strange_words(text) > 1 else NoFrame.UNREADABLE
    if marks & NOT_ON_BUS:
        return NoFrame.NOT_SENT
    return Row(frame, layout.channel_in(cells), tuple(column.read(cells) for column in layout.times))


def _why_no_frame(layout: TableLayout, text: str, cells: Cells) -> NoFrame:
    if text == OVERLONG_LINE:
        return NoFrame.UNREADABLE
    if not text.strip(' \t,;\0"\x1a'):
        return NoFrame.OTHER
    if (header := header_of(text[:LONGEST_LINE], layout.splitter)).weight:
        is_other = layout.header.weight and header.names != layout.header.names
        return NoFrame.OTHER_HEADER if is_other else NoFrame.OTHER
    is_comment, has_columns = text.lstrip().startswith(COMMENT_STARTS), layout.splitter.has_columns
    if layout.strange_words(text[:LONGEST_LINE]) > 1 and not names_a_message(text[:LONGEST_LINE]):
        return NoFrame.OTHER
    if _LIKE_A_FRAME.search(text):
        return NoFrame.OTHER if is_comment and not has_columns else NoFrame.UNREADABLE
    has_id = (
        has_columns and cell_at(cells, layout.can_id).strip() and cell_at(cells, layout.data.column).strip()
    )
    return (
        NoFrame.OTHER
        if is_comment or (not has_id and _REMARK.search(text[:_LONGEST_REMARK]))
        else NoFrame.TITLE
    )


def is_cut(layout: TableLayout, text: str, frame: RowFrame, line_before: str, shortest: int) -> bool:
    """Says whether a last line without a line end was cut short.

    It is compared with the row before it, and with the shortest earlier frame of the same id.
    """
    cells, before, data = layout.cells(text), layout.cells(line_before), layout.data
    if not frame.data or (not data.has_length and frame.length < shortest):
        return True
    if (digit := _HALF_A_BYTE.search(text)) and int(digit[1], 16) == frame.data[-1]:
        return True
    last = len(cells) - 1 - (not layout.splitter.has_columns)
    if data.singles[: frame.length][-1:] == (last,) and len(cells[last].strip()) == 1:
        return True
    needed = [
        layout.can_id,
        layout.channel or 0,
        *(time.column for time in layout.times if not time.is_row_number),
    ]
    return any(
        column < 0
        or (column >= last and len(cell_at(cells, column).strip()) < len(cell_at(before, column).strip()))
        for column in needed
    ) or (data.column < 0 and len(cells) < len(before))
