"""Classifies each line of a table: a frame, a line that is known to hold none, or an unreadable one."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from math import inf
from operator import itemgetter

from sniffer.capture.source import Flaw, ReadNotes
from sniffer.capture.table.inference import COMMENT_STARTS, header_of
from sniffer.capture.table.layout import NOT_ON_BUS, Cells, RowFrame, TableLayout, cell_at
from sniffer.capture.table.splitting import LONGEST_LINE
from sniffer.capture.text import OVERLONG_LINE

_MOST_IDS, _MOST_REMEMBERED, _LONGEST_REMARK = 10_000, 4096, 1000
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


class PendingLines:
    """Holds the lines that are still to be read. It can look ahead, and take a line back."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._rest = iter(lines)
        self.number = 0
        self.has_more = True

    def __iter__(self) -> Iterator[str]:
        self.has_more = False
        return self._rest

    def peek(self, count: int) -> list[str]:
        ahead = list(islice(self._rest, count))
        self._rest = chain(ahead, self._rest)
        return ahead

    def go_back_to(self, line: str, number: int) -> None:
        self._rest, self.number, self.has_more = chain([line], self._rest), number - 1, True


def _remembering(layout: TableLayout) -> Callable[[Cells], tuple[int, RowFrame | None]]:
    """Returns a cached reader of a row's marks and frame.

    Most rows repeat an earlier one in all the cells that those come from.
    """

    def read(cells: Cells) -> tuple[int, RowFrame | None]:
        marks = layout.marks_in(cells)
        return marks, layout.frame(cells, marks)

    key_of = itemgetter(*layout.frame_columns)
    known: dict[object, tuple[int, RowFrame | None]] = {}

    def recall(cells: Cells) -> tuple[int, RowFrame | None]:
        try:
            key = len(cells), key_of(cells)
        except IndexError:
            return read(cells)
        if not (found := known.get(key)):
            if len(known) >= _MOST_REMEMBERED:
                known.clear()
            found = known[key] = read(cells)
        return found

    return recall


def frames_of(layout: TableLayout, lines: PendingLines, notes: ReadNotes) -> Iterator[tuple[Cells, RowFrame]]:
    """Yields each frame with its row's cells, up to a header that differs from the layout's."""
    split, read, before = layout.splitter.split, _remembering(layout), None
    shortest: dict[int, int] = {}
    for number, line in enumerate(lines, lines.number + 1):
        text = line.rstrip("\r\n")
        cells = split(text)
        marks, frame = (0, None) if _COMMENT.match(text) else read(cells)
        if frame and before and not line.endswith("\n") and _is_cut(layout, text, frame, before, shortest):
            notes.add(Flaw.UNREADABLE_LINE, number)
        elif frame and not marks & NOT_ON_BUS:
            before = cells
            if frame.length < shortest.get(frame.can_id, inf) and len(shortest) < _MOST_IDS:
                shortest[frame.can_id] = frame.length
            yield cells, frame
        elif frame:
            notes.add(Flaw.NOT_SENT, number)
        elif before and _is_other_header(layout, text):
            lines.go_back_to(line, number)
            return
        elif _is_no_frame(layout, text, is_at_the_top=before is None):
            notes.other_lines += 1
        else:
            notes.add(Flaw.UNREADABLE_LINE, number)


def _is_other_header(layout: TableLayout, text: str) -> bool:
    header = header_of(text[:LONGEST_LINE].lstrip("\ufeff"), layout.splitter)
    return bool(layout.header.weight and header.weight and header.names != layout.header.names)


def _is_no_frame(layout: TableLayout, text: str, is_at_the_top: bool) -> bool:
    """Says whether a line is empty, a comment, a title, a header, or a remark of the logger."""
    if text == OVERLONG_LINE:
        return False
    if not text.strip(' \t,;\0"\x1a') or _COMMENT.match(text):
        return True
    if header_of(text[:LONGEST_LINE], layout.splitter).weight:
        return True
    if _LIKE_A_FRAME.search(text):
        return text.lstrip().startswith(COMMENT_STARTS) and not layout.splitter.has_columns
    if is_at_the_top or text.lstrip().startswith(COMMENT_STARTS):
        return True
    cells = layout.splitter.split(text) if layout.splitter.has_columns else []
    has_id = bool(cell_at(cells, layout.can_id).strip() and cell_at(cells, layout.data.column).strip())
    return not has_id and bool(_REMARK.search(text[:_LONGEST_REMARK]))


def _is_cut(layout: TableLayout, text: str, frame: RowFrame, before: Cells, shortest: dict[int, int]) -> bool:
    """Says whether a last line without a line end was cut short.

    It is compared with the row before it, and with earlier frames of the same id.
    """
    cells, data = layout.splitter.split(text), layout.data
    if not frame.data or (not data.has_length and frame.length < shortest.get(frame.can_id, 0)):
        return True
    if (digit := _HALF_A_BYTE.search(text)) and int(digit[1], 16) == frame.data[-1]:
        return True
    last = len(cells) - 1 - (not layout.splitter.has_columns)
    if data.singles[: frame.length][-1:] == (last,) and len(cells[last].strip()) == 1:
        return True
    needed = [layout.can_id, layout.channel or 0, *(time.column for time in layout.times)]
    return any(
        column < 0
        or (column >= last and len(cell_at(cells, column).strip()) < len(cell_at(before, column).strip()))
        for column in needed
    ) or (data.column < 0 and len(cells) < len(before))
