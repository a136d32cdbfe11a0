"""Finds frames, messages and names in what people paste from a chat, a log or a back office."""

import re
import unicodedata
from dataclasses import dataclass

from sniffer import j1939
from sniffer.analysis.rules import RULES
from sniffer.capture.frames import CLASSIC_BYTES, MAX_ID
from sniffer.protocols import EDITIONS, FAMILIES

_CODES = {message.code for edition in EDITIONS.values() for message in edition.messages}
_LONG_CODES = {
    message.code
    for edition in EDITIONS.values()
    for message in edition.messages
    if message.needs_transport or message.is_variable
}
_LINKS = {
    destination << 8 | source
    for family in FAMILIES
    for source in family.side_at
    for destination in (*family.side_at, j1939.BROADCAST)
    if source != destination
}
# Dates, times, and a stated length.
_NO_DATA = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?|(?<![\w.])\d+(?:[:.]\d+)+(?![0-9A-F])|(?:len(?:gth)?|dlc|size|长度)\s*[:=]?\s*(?:0x)?\d+|\[\d\d?\]",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    r"(?P<rule>[a-z]+\.[a-z_0-9]+)|(?P<word>[0-9A-Za-z]+)(?P<hash>#)?|(?P<other>[^\W_]+?|[。;!?])"
)
_HEX = re.compile(r"(?:0x)?([0-9a-f]+)[hx]?", re.IGNORECASE)
_ID_DIGITS, _STANDARD_ID_DIGITS = 8, 3


@dataclass
class Pasted:
    """A frame, a message given by its code, bytes with neither, or only a name."""

    name: str | None = None
    """The code of a message, or the id of a rule."""
    can_id: int | None = None
    is_extended: bool = True
    data: bytes = b""


def _dialogue_id(digits: str) -> int | None:
    """Returns the id that these digits spell, if it is one between a charger and a vehicle."""
    is_id = len(digits) in (_ID_DIGITS - 1, _ID_DIGITS) and int(digits, 16) <= MAX_ID
    return int(digits, 16) if is_id and int(digits, 16) & 0xFFFF in _LINKS else None


class _Reader:
    """Takes words one by one. Bytes belong to the id or the code before them, until another word comes."""

    def __init__(self) -> None:
        self.found: list[Pasted] = []
        self._open: Pasted | None = None

    def end_line(self) -> None:
        # A long message is often pasted over several lines.
        if (self._open and self._open.data and self._open.can_id is not None) or (
            self._open and self._open.data and self._open.name and self._open.name not in _LONG_CODES
        ):
            self._open = None

    def take(self, token: re.Match[str]) -> None:
        word = token["word"] or ""
        digits = found[1] if (found := _HEX.fullmatch(word)) else ""
        if token["rule"] in RULES:
            self.found.append(Pasted(token["rule"]))
            self._open = None
        elif word.upper() in _CODES:
            if not self._open or self._open.data or self._open.can_id is None:
                self._begin(Pasted(word.upper()))
        elif digits and not self._is_english(word):
            self._take_digits(digits, bool(token["hash"]))
        elif self._open and self._open.data:
            self._open = None

    def _is_english(self, word: str) -> bool:
        """Such as "be" or "faced". Bytes like "aa" and "ff" are no words."""
        is_within_data = len(word) == 2 and self._open and self._open.data
        return word.isalpha() and word.islower() and len(set(word)) > 1 and not is_within_data

    def _take_digits(self, digits: str, has_hash: bool) -> None:
        awaits_data = self._open and self._open.can_id is not None and not self._open.data
        if has_hash and len(digits) in (_STANDARD_ID_DIGITS, _ID_DIGITS) and int(digits, 16) <= MAX_ID:
            self._begin(Pasted(None, int(digits, 16), len(digits) == _ID_DIGITS))
        elif (can_id := _dialogue_id(digits[:_ID_DIGITS])) is not None and not (
            awaits_data and digits[_ID_DIGITS:]
        ):
            self._begin(Pasted(None, can_id))
            self._add(digits[_ID_DIGITS:])
        else:
            self._add(digits)

    def _add(self, digits: str) -> None:
        if digits and not len(digits) % 2:
            item = self._open or self._begin(Pasted())
            item.data += bytes.fromhex(digits)
            # An id may be written as four bytes too.
            if item.can_id is None and len(item.data) == 4 and (can_id := _dialogue_id(item.data.hex())):
                item.name, item.can_id, item.data = None, can_id, b""

    def _begin(self, item: Pasted) -> Pasted:
        # A code before an id only labels it, and bare digits there are its number in a list.
        before = self._open
        if before and before.can_id is None and item.can_id is not None and not (before.name and before.data):
            self.found.pop()
        self.found.append(item)
        self._open = item
        return item


def _without_length(item: Pasted) -> Pasted:
    """Many tools print the length before the data."""
    if item.can_id is not None and len(item.data) == CLASSIC_BYTES + 1 and item.data[0] == CLASSIC_BYTES:
        item.data = item.data[1:]
    return item


def pasted_in(text: str) -> list[Pasted]:
    """Returns the frames and messages in a text; if it has none, the names, or else the bare bytes."""
    reader = _Reader()
    for line in unicodedata.normalize("NFKC", text).splitlines():
        for token in _TOKEN.finditer(_NO_DATA.sub(" ", line)):
            reader.take(token)
        reader.end_line()
    found = list(map(_without_length, reader.found))
    named = [item for item in found if item.name or item.can_id is not None]
    return (
        [item for item in named if item.data]
        or [item for item in found if len(item.data) > CLASSIC_BYTES]
        or named
        or found
    )
