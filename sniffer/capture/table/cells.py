"""Reads single cells as an id, a length, bytes or marks. Most cells repeat, so the results are cached."""

import base64
import binascii
import re
from enum import IntFlag, StrEnum, auto
from functools import lru_cache

CACHED_CELLS = 1 << 16
# An id is a 32-bit word. A controller's register may hold its 29 bits at the top.
_ID_LIMIT, _MOST_DECIMAL_ID_DIGITS, _LEFT_ALIGNED_SHIFT = 2**32, 10, 3
_FEWEST_GROUP_DIGITS = 4
_HEX_ID = re.compile(r"(?:0x)?([0-9a-f]{1,8})[xh]?", re.IGNORECASE)
_LENGTH = re.compile(r"\[?(?:0x([0-9a-f]{1,2})|0*(\d{1,2}))\]?", re.IGNORECASE)
_BYTE_SEPARATORS = re.compile(r"[\s,;:\-]+")
_HEX_BYTE = re.compile(r"(?:0x)?([0-9a-f]{1,2})h?", re.IGNORECASE)
_PACKED = re.compile(r"(?:0x)?((?:[0-9a-f]{2})+)", re.IGNORECASE)
# Java has no unsigned byte, so its loggers write negative ones.
_NEGATIVE = re.compile(r"(?<![\w\-])-\d")
_SIGNED_BYTE = re.compile(r"-?[0-9]{1,3}")
CHANNEL_NAME = re.compile(
    r"(?:ch|v?can|slcan|通道)_?\d{1,3}|[a-d1-9]号?枪|(?:枪|gun_?)[a-d1-9]", re.IGNORECASE
)


class IdCoding(StrEnum):
    """Says how a table writes its CAN ids."""

    HEX = "hex"
    DECIMAL = "decimal"
    LEFT_ALIGNED = "hex, left-aligned"


class ByteCoding(StrEnum):
    """Says how a table writes its data bytes."""

    HEX = "hex"
    DECIMAL = "decimal"
    BASE64 = "base64"


class FrameMark(IntFlag):
    """A mark is what a word such as "Tx" or "remote" says about a frame.

    Tools swap the names of these columns, so only the words count.
    """

    SENT = auto()
    RECEIVED = auto()
    EXTENDED = auto()
    STANDARD = auto()
    REMOTE = auto()
    ERROR = auto()
    FD = auto()
    NOT_ON_BUS = auto()
    PLAIN = auto()


_MARK_WORDS = {
    FrameMark.SENT: "发送 發送 tx t send sent transmit",
    FrameMark.RECEIVED: "接收 rx recv receive received",
    FrameMark.EXTENDED: "扩展帧 扩展 擴展幀 ext exd extend extended xtd x",
    FrameMark.STANDARD: "标准帧 标准 標準幀 std standard s",
    FrameMark.REMOTE: "远程帧 远程 遠程幀 rtr remote xr sr",
    FrameMark.ERROR: "错误帧 errorframe",
    FrameMark.FD: "canfd can-fd canfd加速",
    FrameMark.NOT_ON_BUS: "失败 发送失败 failed txrq",
    FrameMark.PLAIN: "数据帧 数据 數據幀 成功 发送成功 data frame can success ok",
}
MARKS = {word: mark for mark, words in _MARK_WORDS.items() for word in words.split()}


def _whole(cell: str) -> str:
    """Cleans a cell and drops a final ".0": a spreadsheet or pandas may have written 10 as 10.0."""
    return cleaned(cell).removesuffix(".0")


def cleaned(cell: str) -> str:
    """Strips spaces, brackets, and the quotes or "=" that keep Excel from reading a cell as a number."""
    return cell.strip().lstrip("='").strip('"[]() \0') if cell else cell


@lru_cache(CACHED_CELLS)
def read_id(cell: str, coding: IdCoding) -> int | None:
    """Returns the id in a cell, or None. The flags that SocketCAN keeps in the three highest bits stay."""
    cell = _whole(cell)
    if coding is IdCoding.DECIMAL:
        is_number = cell.isascii() and cell.isdigit() and len(cell) <= _MOST_DECIMAL_ID_DIGITS
        return int(cell) if is_number and int(cell) < _ID_LIMIT else None
    found = _HEX_ID.fullmatch(cell)
    return int(found[1], 16) >> _LEFT_ALIGNED_SHIFT * (coding is IdCoding.LEFT_ALIGNED) if found else None


@lru_cache(CACHED_CELLS)
def read_length(cell: str) -> int | None:
    found = _LENGTH.fullmatch(_whole(cell))
    return None if not found else int(found[1], 16) if found[1] else int(found[2])


@lru_cache(CACHED_CELLS)
def read_byte(cell: str, coding: ByteCoding) -> int | None:
    cell = _whole(cell)
    if coding is ByteCoding.DECIMAL:
        return int(cell) & 0xFF if _SIGNED_BYTE.fullmatch(cell) and -0x80 <= int(cell) <= 0xFF else None
    found = _HEX_BYTE.fullmatch(cell)
    return int(found[1], 16) if found else None


@lru_cache(CACHED_CELLS)
def read_bytes(cell: str, coding: ByteCoding) -> bytes | None:
    """Returns the bytes in a cell, whether packed or separated, or None if it holds anything else."""
    if coding is ByteCoding.BASE64:
        try:
            return base64.b64decode(cell.strip(), validate=True)
        except (binascii.Error, ValueError):
            return None
    cell = _whole(cell).removeprefix("x|").removeprefix("X|")
    words = [word for word in _BYTE_SEPARATORS.split(cell) if word]
    if _NEGATIVE.search(cell):
        words = cell.replace(",", " ").replace(";", " ").split()
    # Packed digits may come in groups of one size; only the last may be shorter.
    is_packed = len(words) == 1 or (
        len(set(map(len, words[:-1]))) == 1 and _FEWEST_GROUP_DIGITS <= len(words[0]) >= len(words[-1])
    )
    if is_packed and coding is ByteCoding.HEX and (packed := _PACKED.fullmatch("".join(words))):
        return bytes.fromhex(packed[1])
    values = [read_byte(word, coding) for word in words]
    return None if None in values else bytes(value or 0 for value in values)


@lru_cache(CACHED_CELLS)
def read_marks(cell: str) -> FrameMark | None:
    """Returns the marks in a cell, or None if it has a word that is no mark."""
    marks = [MARKS.get(word) for word in cleaned(cell).lower().replace("error frame", "errorframe").split()]
    return None if None in marks else FrameMark(sum({mark or 0 for mark in marks}))


def is_true(cell: str) -> bool:
    return _whole(cell).lower() in ("1", "t", "true", "yes", "y", "是")
