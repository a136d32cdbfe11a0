"""Reads the DBC files that the user names."""

import logging
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sniffer.decoding.foreign import LABEL_SUFFIX
from sniffer.decoding.layout import Layout, tabled_field
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.protocols import EDITIONS, FAMILIES
from sniffer.protocols.messages import Coding, Message, Signal

if TYPE_CHECKING:
    from cantools.database import can

_MOST_BYTES, _LONGEST_MESSAGE = 32 << 20, 1785
_KEY_COLUMNS = ("capture", "session", "frame", "timestamp", "time_s", "sender")
_PLACE = re.compile(r"line (\d+), column (\d+)")


class UserDbc(NamedTuple):
    """A DBC file that the user named. It holds only text, so that it can be sent to another process."""

    name: str
    """The name that is shown in place of a protocol's."""
    text: str


def _free(name: str, taken: set[str]) -> str:
    while name.lower() in taken:
        name += "_"
    taken.add(name.lower())
    return name


def _signal(signal: "can.Signal", taken: set[str]) -> Signal:
    """Converts a DBC signal. `taken` holds the names of the message's columns so far, in lower case."""
    choices = (
        {raw: str(label) for raw, label in (signal.choices or {}).items()} if not signal.is_float else {}
    )
    # A measurement with a few special codes keeps its number.
    is_measured = bool(signal.unit) or (signal.scale, signal.offset) != (1, 0) or signal.is_multiplexer
    label_key = _free(signal.name + LABEL_SUFFIX, taken) if choices and is_measured else None
    coding = Coding(signal.scale, signal.offset, signal.unit or "", choices=choices, label_key=label_key)
    key = _free(signal.name, taken) if signal.name.lower() in _KEY_COLUMNS else signal.name
    comment = (signal.comment or "").strip()
    is_title = 0 < len(comment) <= 20 and not comment.isascii()
    return Signal(signal.start, signal.length, None, key, signal.name, comment if is_title else key, coding)


def _check(message: "can.Message") -> None:
    if message.length > _LONGEST_MESSAGE:
        raise ValueError(f"{message.name} has more than {_LONGEST_MESSAGE} bytes")
    if len({signal.name for signal in message.signals}) < len(message.signals):
        raise ValueError(f"{message.name} has two signals of one name")
    for signal in message.signals:
        start = signal.start ^ 7 if signal.byte_order == "big_endian" else signal.start
        if not 0 < signal.length <= 64 or (signal.is_float and signal.length not in (32, 64)):
            raise ValueError(
                f"{message.name}.{signal.name} has {signal.length} bits, which cannot be read as a number"
            )
        if start + signal.length > 8 * message.length:
            raise ValueError(
                f"{message.name}.{signal.name} does not fit the message's {message.length} bytes"
            )


@cache
def user_layouts(dbc: UserDbc) -> tuple[Layout, ...]:
    from cantools.database import can

    # It would warn of every id that stands twice, on the screen.
    logging.getLogger("cantools").setLevel(logging.ERROR)
    database = can.Database(strict=False, sort_signals=None)
    database.add_dbc_string(dbc.text)
    found = {}
    for described in database.messages:
        _check(described)
        taken = {*_KEY_COLUMNS, *(signal.name.lower() for signal in described.signals)}
        signals, code = tuple(_signal(signal, taken) for signal in described.signals), described.name
        code += f"_{described.frame_id:X}" * (code.lower() in found)
        title = (described.comment or "").strip() or code
        message = Message(
            code, title, title, 0, 0, None, described.length, described.cycle_time or None, "", signals
        )
        found[code.lower()] = Layout(
            message, {signal.key: tabled_field(signal) for signal in signals}, described
        )
    return tuple(found.values())


def _text(content: bytes) -> str:
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16", "replace")
    for encoding in ("utf-8-sig", "gb18030"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("cp1252", "replace")


def _read(path: Path, name: str) -> UserDbc:
    with naming_os_errors(path, "read it"), path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise SnifferError(f"{path}: too large to be a DBC file")
    dbc = UserDbc(name, re.sub("\r\n?", "\n", _text(content)))
    try:
        layouts = user_layouts(dbc) if dbc.text.strip() else ()
    except Exception as error:
        # cantools raises whatever its parser runs into.
        place = _PLACE.search(str(error))
        cause = f"invalid syntax at line {place[1]}, column {place[2]}" if place else str(error)[:200]
        raise SnifferError(f"{path}: not a DBC file that can be read: {cause}") from None
    last = dbc.text.rstrip().rpartition("\n")[2].split()
    if last[:1] == ["SG_"] and not any(
        field.signal.name in last for found in layouts for field in found.fields.values()
    ):
        raise SnifferError(f"{path}: the file is cut short at line {dbc.text.rstrip().count(chr(10)) + 1}")
    if not layouts:
        raise SnifferError(f"{path}: this DBC file defines no message")
    return dbc


def read_dbcs(paths: Iterable[Path]) -> Iterator[UserDbc]:
    """Reads the user's DBC files. Each is named after its file, in a way that is safe as a folder's name."""
    taken = {*EDITIONS, *(family.name for family in FAMILIES)}
    for path in dict.fromkeys(paths):
        name = re.sub(r"[^\w.\-]", "_", path.stem).strip("._")[:64] or "dbc"
        while name.lower() in taken:
            name += "-user"
        taken.add(name.lower())
        yield _read(path, name)
