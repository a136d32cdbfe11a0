"""Breaks text into lines. Rich breaks only at spaces, which leaves Chinese in ragged halves."""

import re

from rich.cells import cell_len, chop_cells
from rich.text import Text

_WIDE, _OPENING, _CLOSING = "\u3000-\u9fff\uff00-\uffef", "（“", "，。；：、）”"
_AMOUNT = r"\(?\d[\d.]* (?:%|m?s|min|[VA]|kWh?)(?![A-Za-z])[.,;:)]*"
# What stays together: an amount, a Chinese character or a word, with the punctuation that clings to it.
_UNIT = re.compile(rf"[{_OPENING}]*(?:{_AMOUNT}|[{_WIDE}]|[^\s{_OPENING}{_WIDE}]+|$)[{_CLOSING}]*")


def wrapped(text: Text, first_width: int, width: int | None = None) -> list[Text]:
    plain, starts, room = text.plain, [0], max(first_width, 2)
    width = max(width or first_width, 2)
    for unit in _UNIT.finditer(plain):
        if unit[0] and cell_len(plain[starts[-1] : unit.end()]) > room:
            starts += [unit.start()] if unit.start() > starts[-1] else []
            room = width
            for piece in chop_cells(unit[0], width)[:-1]:
                starts.append(starts[-1] + len(piece))
    lines = list(text.divide(starts[1:]))
    for line in lines:
        line.rstrip()
    return lines
