"""Describes where the parts of a frame stand in a line, and reads them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sniffer.capture.frames import (
    CLASSIC_BYTES,
    ERROR,
    EXTENDED,
    EXTENDED_BIT,
    FD,
    FD_LENGTHS,
    MAX_ID,
    MAX_STANDARD_ID,
    REMOTE,
    TRANSMITTED,
)
from sniffer.capture.table import cells as read
from sniffer.capture.table.cells import ByteCoding, FrameMark, IdCoding
from sniffer.capture.table.headers import Header
from sniffer.capture.table.splitting import STANDARD_ID_DIGITS, LineSplitter
from sniffer.capture.table.stamps import PLAIN_NUMBER, StampCoding
from sniffer.language import say
from sniffer.protocols import known_id

Cells = Sequence[str]
_EXCEL_DIGITS, _LONGEST_CHANNEL_NAME, _LONGEST_SHOWN_NAME = 15, 64, 40
# In a line of text, a long id or several bytes tell a frame from a remark with numbers in it.
# A frame without data must have few cells from where its data would stand.
_SURE_ID_DIGITS, _SURE_BYTES, _MOST_CELLS_FROM_EMPTY_DATA = 7, 3, 3
_REMOTE_BIT, _ERROR_BIT = 1 << 30, 1 << 29
# Plain numbers, because arithmetic on flags of an enum is slow.
_SENT, _EXTENDED, _REMOTE, _ERROR, _FD, NOT_ON_BUS = (
    int(FrameMark[name]) for name in ("SENT", "EXTENDED", "REMOTE", "ERROR", "FD", "NOT_ON_BUS")
)


def cell_at(cells: Cells, column: int) -> str:
    """Returns a cell, or "" if the row is too short. A negative column counts from the end."""
    return cells[column] if -len(cells) <= column < len(cells) else ""


@dataclass(frozen=True)
class DataColumns:
    """Says where the data bytes and their length stand in a row, and how they are written."""

    column: int
    coding: ByteCoding = ByteCoding.HEX
    singles: tuple[int, ...] = ()
    """The column of each byte, if each has its own."""
    length: int | None = None
    """The column of the length, if it has one of its own."""
    length_leads: bool = False
    """The length stands before the bytes, and looks like one."""
    is_packed: bool = False
    """Nothing stands between the bytes."""

    @property
    def columns(self) -> tuple[int, ...]:
        return self.singles or (self.column,)

    @property
    def has_length(self) -> bool:
        return self.length is not None or self.length_leads

    def bytes_in(self, cells: Cells) -> bytes | None:
        if not self.singles:
            return read.read_bytes(cell_at(cells, self.column), self.coding)
        values = []
        for column in self.singles:
            if column >= len(cells) or (value := read.read_byte(cells[column], self.coding)) is None:
                break
            values.append(value)
        return bytes(values)

    def stated_in(self, cells: Cells) -> int | None:
        return None if self.length is None else read.read_length(cell_at(cells, self.length))

    def payload(self, cells: Cells) -> bytes | None:
        """Returns the row's data, cut to its stated length, or None if bytes are missing or unreadable."""
        data, stated = self.bytes_in(cells), self.stated_in(cells)
        if self.length_leads and data:
            data, stated = data[1:], data[0]
        if stated is None:
            # With no length, an empty cell is more often a lost one than an empty frame.
            is_whole = data and self.length is None and len(data) in FD_LENGTHS
            return data if is_whole else None
        if not stated:
            return b""
        digits = read.cleaned(cell_at(cells, self.column)) if self.coding is ByteCoding.HEX else ""
        if 2 <= len(digits) < 2 * stated and digits.isdecimal() and digits[0] != "0" and not self.singles:
            # Excel took the bytes for a number, and dropped its leading zeros. It rounds long ones.
            is_exact = len(digits) <= _EXCEL_DIGITS and digits.isascii()
            is_restored = self.is_packed and is_exact and stated <= CLASSIC_BYTES
            return bytes.fromhex(digits.zfill(2 * stated)) if is_restored else None
        if data and CLASSIC_BYTES < stated < len(FD_LENGTHS) and len(data) == FD_LENGTHS[stated]:
            return data
        return data[:stated] if data and stated <= len(data) and stated in FD_LENGTHS else None


class TimeColumn(NamedTuple):
    """Describes a column that may hold the time of each frame, or its place in the recording."""

    column: int
    coding: StampCoding
    is_named: bool
    stated_unit_s: float | None = None
    date_column: int | None = None
    fraction_unit_s: float | None = None
    """The unit of the next column, if that one holds the fraction of the second."""
    is_row_number: bool = False
    """It only tells the order in which the rows were recorded."""

    def read(self, cells: Cells) -> float:
        cell = cell_at(cells, self.column)
        value = self.coding.read(cell if self.date_column is None else self.with_date(cells))
        if self.fraction_unit_s:
            value += PLAIN_NUMBER.read(cell_at(cells, self.column + 1)) / round(1 / self.fraction_unit_s)
        return value

    def with_date(self, cells: Cells) -> str:
        date = "" if self.date_column is None else cell_at(cells, self.date_column).strip().partition(" ")[0]
        return f"{date} {cell_at(cells, self.column)}"


class RowFrame(NamedTuple):
    """Holds the CAN frame in one row, without its time and channel."""

    can_id: int
    flags: int
    length: int
    data: bytes


def fits_its_id(frame: RowFrame) -> bool:
    """Says whether a frame is a known message with its right length, or padded to 8 bytes."""
    known = known_id(frame.can_id)
    return known is not None and frame.length in (*known.lengths, CLASSIC_BYTES)


@dataclass(frozen=True)
class TableLayout:
    """Says how a table's lines are split into cells, and which column holds each part of a frame."""

    splitter: LineSplitter
    header: Header
    can_id: int
    id_coding: IdCoding
    data: DataColumns
    times: tuple[TimeColumn, ...] = ()
    channel: int | None = None
    device: int | None = None
    marks: tuple[int, ...] = ()
    switches: dict[int, FrameMark] = field(default_factory=dict)
    """The columns of true or false, each with the mark that true stands for."""
    vocabulary: frozenset[str] = frozenset()
    """In lines of text, the words that were seen before the data of frames."""

    @property
    def frame_columns(self) -> tuple[int, ...]:
        """Lists every column that `marks_in` and `frame` read. They also depend on the number of cells."""
        length = () if self.data.length is None else (self.data.length,)
        return self.can_id, self.data.column, *self.data.singles, *length, *self.marks, *self.switches

    def channel_in(self, cells: Cells) -> str:
        columns = (column for column in (self.device, self.channel) if column is not None)
        names = (read.cleaned(cell_at(cells, column)) for column in columns)
        return "/".join(name.removesuffix(".0")[:_LONGEST_CHANNEL_NAME] for name in names) or "1"

    def marks_in(self, cells: Cells) -> int:
        marks = 0
        for column in self.marks:
            marks |= int(read.read_marks(cell_at(cells, column)) or 0)
        for column, mark in self.switches.items():
            marks |= int(mark) * read.is_true(cell_at(cells, column))
        return marks

    def frame(self, cells: Cells, marks: int = 0) -> RowFrame | None:
        """Returns the frame in a row, or None if it holds none."""
        raw_id = read.read_id(cell_at(cells, self.can_id), self.id_coding)
        flags = TRANSMITTED if marks & _SENT else 0
        if marks & _ERROR or (raw_id and raw_id & ~MAX_ID == _ERROR_BIT):
            return RowFrame((raw_id or 0) & MAX_ID, flags | ERROR, 0, b"")
        if raw_id is None or raw_id & _ERROR_BIT or self.can_id == self.data.column % len(cells):
            return None
        can_id = raw_id & MAX_ID
        if can_id > MAX_STANDARD_ID or marks & _EXTENDED or raw_id & EXTENDED_BIT:
            flags |= EXTENDED
        data = self.data.payload(cells)
        # In a line of text, the word may belong to a remark.
        if raw_id & _REMOTE_BIT or (marks & _REMOTE and (self.splitter.has_columns or not data)):
            return RowFrame(can_id, flags | REMOTE, min(self.data.stated_in(cells) or 0, CLASSIC_BYTES), b"")
        if data is None or not (self.splitter.has_columns or self._is_no_remark(cells, data)):
            return None
        flags |= FD if marks & _FD or len(data) > CLASSIC_BYTES else 0
        return RowFrame(can_id, flags, len(data), data)

    def _is_no_remark(self, cells: Cells, data: bytes) -> bool:
        """Tells a frame from a remark in a line of text: "voltage 400 50" has an id and a byte too."""
        can_id = cell_at(cells, self.can_id)
        if len(can_id) >= _SURE_ID_DIGITS or can_id[:2].lower() == "0x":
            return True
        ends_early = len(cells) <= self.data.column + _MOST_CELLS_FROM_EMPTY_DATA
        has_length = self.data.has_length and (bool(data) or ends_early)
        if len(can_id) < STANDARD_ID_DIGITS:
            return has_length and bool(data)
        return has_length or len(data) >= _SURE_BYTES

    def cells(self, line: str) -> list[str]:
        """Cuts a line into cells. In text, an id of two digits has run into the bytes that follow it."""
        cells = self.splitter.split(line)
        if not self.splitter.has_columns and 0 <= self.can_id < len(cells) - 1 and " " in cells[self.can_id]:
            cells[self.can_id : self.can_id + 1] = cells[self.can_id].split(" ", 1)
        return cells

    def strange_words(self, line: str) -> int:
        """Counts the words before a line's data that no sampled frame had there."""
        return sum(word not in self.vocabulary for word in self.splitter.prose(line, self.data.column))

    def is_prose(self, line: str, frame: RowFrame, marks: int) -> bool:
        """Says whether a line only happens to have numbers where a frame has them.

        The more it looks like a frame, the more of its words may be new.
        """
        if self.splitter.has_columns or marks & _ERROR or fits_its_id(frame):
            return False
        return self.strange_words(line) > (self.data.has_length or frame.length == CLASSIC_BYTES)

    def place(self, column: int) -> str:
        """Names a column for the user, by the number that --columns takes and by its header."""
        name = self.header.name(column)[:_LONGEST_SHOWN_NAME]
        return (str(column + 1) if column >= 0 else str(column)) + (f" ({name})" if name else "")

    @property
    def data_place(self) -> str:
        """Names the data's column or columns for the user."""
        singles = self.data.singles
        return f"{singles[0] + 1}-{singles[-1] + 1}" if singles else self.place(self.data.column)

    def as_option(self) -> str:
        """Spells out the --columns option that gives this reading."""
        length = "" if self.data.length is None else f",length={self.place(self.data.length).split()[0]}"
        return f"--columns id={self.place(self.can_id).split()[0]},data={self.data_place.split()[0]}{length}"

    def described(self) -> Iterator[str]:
        """Yields the phrases that tell the user how the table was read."""
        data = self.data
        yield str(self.splitter.name)
        id_coding = say(
            f" in {self.id_coding}",
            "，十进制" if self.id_coding is IdCoding.DECIMAL else "，左对齐的十六进制",
        ) * (self.id_coding is not IdCoding.HEX)
        yield f"{say('id', 'ID')}={self.place(self.can_id)}{id_coding}"
        coding = say(
            f" in {data.coding}", "，十进制" if data.coding is ByteCoding.DECIMAL else "，Base64"
        ) * (data.coding is not ByteCoding.HEX)
        yield f"{say('data', '数据')}={self.data_place}{coding}"
        if data.has_length:
            yield (
                say("length before the data", "长度在数据之前")
                if data.length is None
                else f"{say('length', '长度')}={self.place(data.length)}"
            )
        if self.channel is not None:
            yield f"{say('channel', '通道')}={self.place(self.channel)}"
        if self.device is not None:
            yield say(
                f"a bus for each value of {self.place(self.device)}",
                f"{self.place(self.device)} 的每个取值是一条总线",
            )
