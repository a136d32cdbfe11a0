"""Cuts the text of a DBC file into statements, so that a flaw in one spoils no other."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# A string spans lines only if a semicolon follows it. So one that is never closed ends with its line.
_PIECE = re.compile(
    r"""(?P<comment>(?://|\#)[^\n]*)
    | (?P<text>(?=[^\s;])
        (?: "(?:\\"|[^"\n])*+" | "(?:\\"|[^"])*+"(?=\s*;)
          | (?!//|\sSG_\s[^\n:"]{1,200}:\s*\d+\|) [^\n;] )*+ )
      (?P<end>;)?""",
    re.VERBOSE,
)
_KEYWORD = re.compile(
    r"""(?: VERSION | FILTER | NS_(?:DESC_)? | B[SU]_ | BO_(?:TX_BU_)? | SG_(?:MUL_VAL_)? | CM_
          | VAL_(?:TABLE_)? | BA_(?:DEF_){0,2}(?:REL_|SGTYPE_)? | BU_(?:BO|EV|SG)_REL_ | CAT_(?:DEF_)?
          | EV_(?:DATA_)? | ENVVAR_DATA_ | SGTYPE_(?:VAL_)? | SIG_(?:GROUP|TYPE_REF|VALTYPE)_
          | SIGTYPE_VALTYPE_ )(?!\w)""",
    re.VERBOSE,
)
_WHOLE = {"BO_": re.compile(r":\s*\w+\s+\S"), "SG_": re.compile(r'"\s*[^\s"][^"]*(?<!,)$')}
_MOST_LINES_OF_A_SIGNAL = 20


class Statement(NamedTuple):
    """A statement is a keyword and what follows it, without the closing semicolon."""

    line: int
    keyword: str
    """Empty for text that is no statement."""
    rest: str


def _goes_on(keyword: str, pieces: list[str]) -> bool:
    if whole := _WHOLE.get(keyword):
        return len(pieces) < _MOST_LINES_OF_A_SIGNAL and not whole.search(" ".join(pieces).strip())
    return keyword not in ("", "VERSION", "BS_")


def statements(text: str) -> Iterator[Statement]:
    """Yields the statements in order. The bare keywords that `NS_` lists are none."""
    line, position, first_line, keyword, is_open = 1, 0, 0, "", False
    pieces: list[str] = []
    for found in _PIECE.finditer(text):
        if not (piece := (found["text"] or "").strip(" \t\x1a\0")):
            continue
        line, position = line + text.count("\n", position, found.start()), found.start()
        start = _KEYWORD.match(piece)
        if is_open and (not start or (keyword == "NS_" and start[0] == piece)) and _goes_on(keyword, pieces):
            pieces.append(piece)
        else:
            if pieces:
                yield Statement(first_line, keyword, " ".join(pieces).strip())
            first_line, keyword = line, start[0] if start else ""
            pieces = [piece[len(keyword) :]]
        is_open = not found["end"]
    if pieces:
        yield Statement(first_line, keyword, " ".join(pieces).strip())
