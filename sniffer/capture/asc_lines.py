"""The grammar of one line of a Vector ASC file."""

import re
from typing import NamedTuple

from sniffer.capture.frames import (
    CLASSIC_BYTES,
    ERROR,
    EXTENDED,
    FD,
    FD_BYTES,
    MAX_ID,
    MAX_STANDARD_ID,
    REMOTE,
    TRANSMITTED,
)
from sniffer.capture.lines import FrameLine, OtherLine, Places, Span, nanoseconds


class Bases(NamedTuple):
    """Holds the base of the ids and that of the data bytes, each 16 or 10."""

    ids: int
    data: int


def _pattern(source: bytes) -> re.Pattern[bytes]:
    return re.compile(source, re.VERBOSE | re.IGNORECASE)


TIMED = _pattern(rb"\s*(?P<seconds>-?\d{1,12})(?:[.,](?P<fraction>\d{1,18}))?\s+")
_UNTIMED = _pattern(
    rb"(?:\xef\xbb\xbf)?\s*(?:$|//|date\s|base\s|(?:no\s+)?internal\s+events|(?:begin|end)\s+triggerblock)"
)
_CLASSIC = _pattern(
    rb"""(?P<channel>\d{1,5})\s+(?P<id>\S+)\s+(?:\S+\s+)??(?P<direction>Rx|Tx|TxRq)\s+
    (?: (?P<marker>d)\s+(?P<dlc>[0-9A-F]{1,2}) | r(?:\s+(?P<asked>[0-9A-F]{1,2}))? )(?=\s|$)"""
)
_FD_END = rb"\s+(?:\S+\s+)??[01]\s+[01]\s+(?:d\s+)?(?P<dlc>[0-9A-F]{1,2})\s+(?P<size>\d{1,2})(?=\s|$)"
_FD_FORMS = (
    _pattern(rb"CANFD\s+(?P<channel>\d{1,5})\s+(?P<direction>Rx|Tx|TxRq)\s+(?P<id>\S+)" + _FD_END),
    _pattern(rb"CANFD\s+(?P<channel>\d{1,5})\s+(?P<id>\S+)\s+(?P<direction>Rx|Tx|TxRq)" + _FD_END),
)
_ERROR_FRAME = _pattern(rb"(?:CANFD\s+)?(?P<channel>\d{1,5})\s+(?:(?:Rx|Tx)\s+)?ErrorFrame\b")
# J1939TP repeats data that the file already holds as frames.
_EVENT = _pattern(
    rb"""(?:CANFD\s+)?Start\s+of\s+measurement
    | (?:CAN(?:FD)?\s+)?\d+\s+(?:Statistic:|Status:|J1939TP\b|OverloadFrame\b)
    | (?:Li|L\d+|ETH|Fr|M\d+)\s | log\s+(?:trigger|direct) | (?:SV|Comment|TriggerEvent|TFS):
    | .*\sGMGroup: | \S+\s+:="""
)
_IDS = {16: _pattern(rb"(?:0x)?([0-9A-F]{1,8})(x?)"), 10: _pattern(rb"(\d{1,10})(x?)")}
_STATED_ID = _pattern(rb"\sID\s*=\s*(\d{1,10})(x?)(?=\s|$)")
# The D of "ID" is a hex digit, so a line's shape does not vouch for it.
_ID_KEYWORD_SHAPE = _pattern(rb"\sI[0-9A-F]")
_BYTES = {16: _pattern(rb"\s+([0-9A-F]{1,2})(?=\s|$)"), 10: _pattern(rb"\s+(\d{1,3})(?=\s|$)")}
_FD_FLAGS = _pattern(rb"\s+\d+\s+\d+\s+([0-9A-F]{1,8})\s")
_FD_FLAG, _FD_REMOTE_FLAG = 0x1000, 0x10


def written_numbers(text: bytes) -> tuple[bytes, list[bytes]] | None:
    """Returns the id and the data bytes of a frame's line as they are written, or None for another line.

    The id is empty where the line states it again at its end, since a name may then stand in its place.
    """
    timed = TIMED.match(text)
    line = timed and next(
        filter(None, (form.match(text, timed.end()) for form in (_CLASSIC, *_FD_FORMS))), None
    )
    if not line:
        return None
    count = min(int(line["dlc"] or b"0", 16), CLASSIC_BYTES) if line.re is _CLASSIC else int(line["size"])
    return b"" if _STATED_ID.search(text, line.end()) else line["id"], text[line.end() :].split()[:count]


def parse_line(text: bytes, bases: Bases) -> FrameLine | OtherLine | None:
    """Parses one line whose numbers are in `bases`. Returns None if it is unreadable."""
    timed = TIMED.match(text)
    if not timed:
        return OtherLine() if _UNTIMED.match(text) else None
    time_ns = nanoseconds(timed["seconds"], timed["fraction"])
    if time_ns is None:
        return None
    start = timed.end()
    if line := _CLASSIC.match(text, start):
        return _classic_frame(text, timed, line, time_ns, bases)
    if line := _ERROR_FRAME.match(text, start):
        return FrameLine(time_ns, _channel(line), 0, ERROR, 0, b"")
    for form in _FD_FORMS:
        if line := form.match(text, start):
            return _fd_frame(text, line, time_ns, bases)
    return OtherLine(time_ns) if _EVENT.match(text, start) else None


def _channel(line: re.Match[bytes]) -> str:
    return str(int(line["channel"]))


def _data_spans(text: bytes, start: int, count: int, base: int) -> list[Span] | None:
    """Returns where each of `count` data bytes stands, or None if one is missing or may be cut."""
    spans = []
    for _ in range(count):
        byte = _BYTES[base].match(text, start)
        if not byte or int(byte[1], base) > 0xFF:
            return None
        spans.append(byte.span(1))
        start = byte.end()
    if spans and start == len(text):
        # The file ends on this byte: if another digit could follow, the line may have been cut.
        digits = text[spans[-1][0] :]
        is_odd_zero = base == 16 and len(spans) > 1 and all(end - start == 2 for start, end in spans[:-1])
        if len(digits) < (2 if base == 16 else 3) and 0 < int(digits, base) * base + is_odd_zero <= 0xFF:
            return None
    return spans


def _identifier(text: bytes, line: re.Match[bytes], base: int) -> tuple[re.Match[bytes], int] | None:
    """Returns the id and its base. A message's name may stand in its place, and may look like a number."""
    written = _IDS[base].fullmatch(text, *line.span("id"))
    if written and (written[2] or line.groupdict().get("marker") is None):
        return written, base
    if stated := _STATED_ID.search(text, line.end()):
        return (stated, 10) if stated.end() < len(text) or not written else (written, base)
    return (written, base) if written else None


def _flags(line: re.Match[bytes], identifier: re.Match[bytes]) -> int:
    return (EXTENDED if identifier[2] else 0) | (TRANSMITTED if line["direction"].lower() == b"tx" else 0)


def _frame(
    line: re.Match[bytes], time_ns: int, can_id: int, flags: int, length: int, data: bytes
) -> FrameLine:
    flags |= EXTENDED if can_id > MAX_STANDARD_ID else 0
    return FrameLine(time_ns, _channel(line), can_id & MAX_ID, flags, length, data)


def _id_range(flags: int, marked: bool) -> range:
    """Returns the ids that get the same flags. Without the x, an id's size decides if it is extended."""
    if not flags & EXTENDED:
        return range(MAX_STANDARD_ID + 1)
    return range(0 if marked else MAX_STANDARD_ID + 1, MAX_ID + 1)


def _classic_frame(
    text: bytes, timed: re.Match[bytes], line: re.Match[bytes], time_ns: int, bases: Bases
) -> FrameLine | OtherLine | None:
    if line["direction"].lower() == b"txrq":
        return OtherLine(time_ns)
    found = _identifier(text, line, bases.ids)
    if not found:
        return None
    identifier, id_base = found
    can_id, flags = int(identifier[1], id_base), _flags(line, identifier)
    length = min(int(line["dlc"] or line["asked"] or b"0", 16), CLASSIC_BYTES)
    if not line["marker"]:
        return _frame(line, time_ns, can_id, flags | REMOTE, length, b"")
    spans = _data_spans(text, line.end(), length, bases.data)
    if spans is None:
        return None
    frame = _frame(line, time_ns, can_id, flags, length, bytes(int(text[a:b], bases.data) for a, b in spans))
    if not timed["fraction"] or timed["seconds"].startswith(b"-") or can_id > MAX_ID:
        return frame
    fixed = [line.span("channel"), line.span("marker"), line.span("dlc")]
    fixed += [word.span() for word in _ID_KEYWORD_SHAPE.finditer(text, line.end())]
    ids = _id_range(frame.flags, marked=bool(identifier[2]))
    stamp = timed.span("seconds"), timed.span("fraction")
    places = Places(*stamp, identifier.span(1), id_base, spans, bases.data, fixed, ids)
    return FrameLine(time_ns, frame.channel, can_id, frame.flags, length, frame.data, places)


def _fd_frame(text: bytes, line: re.Match[bytes], time_ns: int, bases: Bases) -> FrameLine | OtherLine | None:
    if line["direction"].lower() == b"txrq":
        return OtherLine(time_ns)
    found = _identifier(text, line, bases.ids)
    length = int(line["size"])
    spans = _data_spans(text, line.end(), length, bases.data)
    if not found or spans is None or length > FD_BYTES:
        return None
    identifier, id_base = found
    flags = _flags(line, identifier)
    # These lines also carry classic frames; the field after the data tells which.
    stated = _FD_FLAGS.match(text, spans[-1][1] if spans else line.end())
    kind = int(stated[1], 16) if stated else _FD_FLAG
    if kind & _FD_FLAG or length > CLASSIC_BYTES:
        flags |= FD
    elif kind & _FD_REMOTE_FLAG and not length:
        flags, length = flags | REMOTE, min(int(line["dlc"], 16), CLASSIC_BYTES)
    data = bytes(int(text[a:b], bases.data) for a, b in spans)
    return _frame(line, time_ns, int(identifier[1], id_base), flags, length, data)
