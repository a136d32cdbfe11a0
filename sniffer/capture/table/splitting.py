"""Defines the ways to cut a line into cells."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from sniffer.capture.table.cells import CACHED_CELLS, CHANNEL_NAME, MARKS, FrameMark
from sniffer.language import Text, Words
from sniffer.protocols import known_id

_DATE = r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}日?"
_STAMP = (
    rf"(?:{_DATE}[\sT_,;]{{1,3}})?(?:[上下]午\s?)?\d{{1,2}}:\d{{1,2}}(?::\d{{1,2}})?"
    r"(?:(?:[.:]\d{1,9}){1,2}|,\d{3,9}(?=[\s\])]))?(?:\s?[AP]M|Z|[+-]\d\d:?\d\d)?(?![\w:])"
)
# Two pairs of digits are two bytes.
_DECIMAL_COMMA = r"(?<![\w,])(?!\d\d,\d\d(?!\d))\d{1,12},\d{1,9}(?![\w,])"
_WORD = r"""[^\s,;|#:=\[\](){}<>"'\0：，]+"""
_TOKEN = re.compile(rf"{_STAMP}|{_DECIMAL_COMMA}|{_WORD}", re.IGNORECASE)
# A short word of the letters a to f, such as "add", is no number.
_NUMBER = re.compile(
    r"0x[0-9a-f]+|[0-9a-f]{2}|[0-9a-f]{4,}|(?=[a-f]*\d)[0-9a-f]+[xh]?|[-+]?\d+(?:[.,]\d+)?(?:[mu]?s)?|.*\d:\d.*",
    re.IGNORECASE,
)
_JOINED = re.compile(r"([0-9a-f]{8})((?:[0-9a-f]{2}){1,8})", re.IGNORECASE)
_SPACED_CELL = re.compile(r"[0-9a-f]{2}(?: [0-9a-f]{2})+(?!\S)|\S+", re.IGNORECASE)
_NO_LETTER = re.compile(r"[\W\d_]+")
_WIDE_GAP = re.compile(r" {3,}|\t")
# The hex digits of an 11-bit and of a 29-bit id.
STANDARD_ID_DIGITS, EXTENDED_ID_DIGITS = 3, 8
# Longer lines are not sampled or mended, and only this much of one is searched for a header.
LONGEST_LINE, MOST_COLUMNS = 4000, 100


@dataclass(frozen=True)
class LineSplitter:
    """Cuts a line into cells in one way: at a delimiter, or by picking the values out of text."""

    name: Text
    split: Callable[[str], list[str]]
    has_columns: bool = True
    """If false, the cells are the values in a line, and a last one with the words that mark the frame."""
    prose: Callable[[str, int], list[str]] = lambda line, column: []
    """Returns the words that stand before a value in a line of text, without their digits."""


def _delimited(delimiter: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter))
    except csv.Error:
        return line.split(delimiter)


def _tabbed(usual_cells: int, line: str) -> list[str]:
    """Cuts at tabs. In a row that was edited by hand, spaces may stand for one."""
    if len(cells := _delimited("\t", line)) >= usual_cells:
        return cells
    respaced = _SPACED_CELL.findall(line)
    return respaced if len(respaced) == usual_cells else cells


def between_tabs(usual_cells: int) -> LineSplitter:
    """Returns the splitter for a table of tabs whose rows mostly have this many cells."""
    return replace(DELIMITED["\t"], split=partial(_tabbed, usual_cells))


@lru_cache(CACHED_CELLS)
def _kind(token: str, byte: re.Pattern[str]) -> str:
    if byte.fullmatch(token):
        return "0x byte" if token[:2].lower() == "0x" else "byte"
    if (joined := _JOINED.fullmatch(token)) and known_id(int(joined[1], 16)):
        return "joined"
    if _NUMBER.fullmatch(token) or CHANNEL_NAME.fullmatch(token):
        return "value"
    return "prose" if MARKS.get(token.lower()) in (None, FrameMark.PLAIN, FrameMark.NOT_ON_BUS) else "mark"


def _values(byte: re.Pattern[str], line: str, prose: list[tuple[int, str]] | None = None) -> list[str]:
    """Picks the values out of a line of text. Bytes in a row become one cell.

    Prose is left out, so that it may differ from line to line. `prose` gets it, by the next value's column.
    """
    cells: list[str] = []
    marks, before, may_be_data = [], "", False
    for token in _TOKEN.findall(line):
        if token == "-":
            continue
        kind = _kind(token, byte)
        if kind == "mark":
            marks.append(token)
        elif kind == "joined":
            cells += token[:EXTENDED_ID_DIGITS], token[EXTENDED_ID_DIGITS:]
        elif kind == before and may_be_data and kind.endswith("byte"):
            cells[-1] += f" {token}"
        elif kind != "prose":
            cells.append(token)
            may_be_data |= kind == "value" and len(token) >= STANDARD_ID_DIGITS
        elif prose is not None:
            prose.append((len(cells), token))
        before = kind
    return [*cells, " ".join(marks)]


def _in_aligned_columns(byte: re.Pattern[str], line: str) -> list[str]:
    """Works like `_values`, but a wide gap ends the bytes: a count or a period after it looks like one."""
    return _values(byte, _WIDE_GAP.sub(" _ ", line))


def _prose(byte: re.Pattern[str], line: str, column: int) -> list[str]:
    found: list[tuple[int, str]] = []
    count = len(_values(byte, line, found))
    words = (_NO_LETTER.sub("", token) for place, token in found if place <= column + count * (column < 0))
    # An ordinal's ending, as in "21st", is part of its number.
    return [word.lower() for word in words if word not in ("", "st", "nd", "rd", "th")]


def _words(
    name: Text, byte: str, split: Callable[[re.Pattern[str], str], list[str]] = _values
) -> LineSplitter:
    pattern = re.compile(byte, re.IGNORECASE)
    return LineSplitter(name, partial(split, pattern), False, partial(_prose, pattern))


_DELIMITERS = {
    "\t": Words("tabs", "制表符"),
    ",": Words("commas", "逗号"),
    ";": Words("semicolons", "分号"),
    "\0": Words("NUL bytes", "空字节"),
    "|": Words("bars", "竖线"),
}
DELIMITED = {
    delimiter: LineSplitter(
        Words("cells between {}", "以{}分隔的单元格").format(name), partial(_delimited, delimiter)
    )
    for delimiter, name in _DELIMITERS.items()
}
WORDS = (
    _words(Words("values in lines of text", "文本行中的各个值"), r"(?:0x)?[0-9a-f]{2}"),
    _words(Words("values in lines of text", "文本行中的各个值"), r"(?:0x)?[0-9a-f]{1,2}"),
    _words(Words("values in lines of text", "文本行中的各个值"), r"-?\d{1,3}"),
    _words(Words("values in aligned text", "对齐文本中的各个值"), r"(?:0x)?[0-9a-f]{2}", _in_aligned_columns),
)
