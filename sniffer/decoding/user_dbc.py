"""Reads the DBC files that the user names."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sniffer.capture.text import whole_text
from sniffer.decoding.dbc_messages import DbcMessages, DbcRemark
from sniffer.decoding.foreign import LABEL_SUFFIX
from sniffer.decoding.layout import Layout, tabled_field
from sniffer.errors import READING, error_at, naming_os_errors
from sniffer.language import Words
from sniffer.protocols import EDITIONS, FAMILIES
from sniffer.protocols.messages import Coding, Message, Signal

if TYPE_CHECKING:
    from cantools.database import can

_MOST_BYTES, _MOST_REMARKS, _LONGEST_CODE_BYTES = 32 << 20, 20, 200
_KEY_COLUMNS = ("capture", "session", "frame", "timestamp", "time_s", "sender")
_UNSAFE_IN_A_PATH = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^\.|[. ]$')


class UserDbc(NamedTuple):
    """A DBC file that the user named. It holds only text, so that it can be sent to another process."""

    name: str
    """The name that is shown in place of a protocol's."""
    text: str
    file_name: str = ""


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


@cache
def _loaded(dbc: UserDbc) -> DbcMessages:
    return DbcMessages(dbc.text)


def _worst_first(dbc: UserDbc) -> list[DbcRemark]:
    return sorted(set(_loaded(dbc).remarks), key=lambda remark: (not remark.costs_message, remark.line))


def dbc_remarks(dbc: UserDbc) -> list[Words]:
    """Says what was left out of a DBC file or read leniently. Lost messages come first."""
    remarks, at_line = _worst_first(dbc), Words("{}, line {}: {}.", "{} 第 {} 行：{}。")
    texts = [at_line.format(dbc.file_name, remark.line, remark.text) for remark in remarks[:_MOST_REMARKS]]
    if rest := remarks[_MOST_REMARKS:]:
        more = Words(
            "{}: {} more flaws, from line {} on; {} of them cost a message.",
            "{}：另有 {} 处问题，始于第 {} 行；其中 {} 处导致报文被略去。",
        )
        first, lost = min(remark.line for remark in rest), sum(remark.costs_message for remark in rest)
        texts.append(more.format(dbc.file_name, len(rest), first, lost))
    return texts


def _code(name: str) -> str:
    """Returns a message's name as it can also name a file or a folder."""
    return _UNSAFE_IN_A_PATH.sub("_", name.encode()[:_LONGEST_CODE_BYTES].decode(errors="ignore"))


@cache
def user_layouts(dbc: UserDbc) -> tuple[Layout, ...]:
    found = {}
    for described in _loaded(dbc).messages:
        taken = {*_KEY_COLUMNS, *(signal.name.lower() for signal in described.signals)}
        signals, code = tuple(_signal(signal, taken) for signal in described.signals), _code(described.name)
        code += f"_{described.frame_id:X}" * (code.lower() in found)
        title = (described.comment or "").strip() or code
        message = Message(
            code, title, title, 0, 0, None, described.length, described.cycle_time or None, "", signals
        )
        found[code.lower()] = Layout(
            message, {signal.key: tabled_field(signal) for signal in signals}, described
        )
    return tuple(found.values())


def _read(path: Path, name: str) -> UserDbc:
    with naming_os_errors(path, READING), path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise error_at(path, "too large to be a DBC file", "太大，不像是 DBC 文件")
    dbc = UserDbc(name, re.sub("\r\n?", "\n", whole_text(content).replace("\ufeff", "")), path.name)
    if user_layouts(dbc):
        return dbc
    for line, text, _ in _worst_first(dbc)[:1]:
        raise error_at(
            path,
            f"not a DBC file with a message that can be read: line {line}: {text}",
            f"不是含有可读报文的 DBC 文件：第 {line} 行：{text}",
        )
    raise error_at(path, "this DBC file defines no message", "此 DBC 文件没有定义报文")


def read_dbcs(paths: Iterable[Path]) -> Iterator[UserDbc]:
    """Reads the user's DBC files. Each is named after its file, in a way that is safe as a folder's name."""
    taken = {*EDITIONS, *(family.name for family in FAMILIES)}
    for path in dict.fromkeys(paths):
        name = re.sub(r"[^\w.\-]", "_", path.stem).strip("._")[:64] or "dbc"
        while name.lower() in taken:
            name += "-user"
        taken.add(name.lower())
        yield _read(path, name)
