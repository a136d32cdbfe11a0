"""Reads what the name of a column says, in Chinese or English."""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache

from sniffer.capture.table.cells import CACHED_CELLS, cleaned


class Role(StrEnum):
    """A role is what a column holds."""

    ID = "id"
    DATA = "data"
    LENGTH = "length"
    TIME = "time"
    CHANNEL = "channel"
    DEVICE = "device"
    """An adapter or a plug, which may have several channels."""
    EXTENDED = "extended"
    REMOTE = "remote"
    ERROR = "error"
    OTHER = "other"
    """A column that is known to have none of the other roles, such as a row number."""


# The first that matches counts. A name is in lower case, without spaces and what it has in brackets.
_NAMES = {
    Role.OTHER: "序号|编号|行号|index|idx|no|nr|num|number|seq|line|count|名称|name|txtype|(group|node).*",
    Role.DEVICE: "(设备|device|充电枪|枪|gun|connector|port).*",
    Role.CHANNEL: "(源|can)?通道号?|(can|bus)?(channel|chn|chan|ch)(id|no)?|bus|interface",
    Role.ID: "(帧|报文|消息)?(can)?id号?|标识符"
    "|(make)?(can|frame|message|msg|arbitration|arb)?(id|identifier)",
    Role.LENGTH: "(数据|帧|报文)?长度|字节数|dlc|(data)?(len|length|size)",
    Role.DATA: "(帧|报文|原始|can)?数据(域|场|内容)?|(raw|frame|can)?(data(bytes?|field)?|payload|bytes)"
    "|(d|b|db|data|byte|数据|字节)[01]",
    Role.TIME: ".*(时间|时刻|日期|time|stamp|tick|date).*|t|sys[mu]s|"
    "seconds?|[mu]s|(tv)?[mun]?secs?|[毫微]?秒",
    Role.EXTENDED: "(is)?(extended|ext|ide)(id)?",
    Role.REMOTE: "(is)?(remote|rtr)(frame)?",
    Role.ERROR: "(is)?error(frame)?",
}
_PATTERNS = {role: re.compile(f"(?:{names})(?:hex|dec)?") for role, names in _NAMES.items()}
_NO_PART_OF_A_NAME = re.compile(r"[(\[（].*|[\s_.#:/\-]")
_UNIT = re.compile(r"(?<![a-z0-9.])(\d+(?:\.\d+)?)?\s*(ns|[uµμ]s|ms|s|sec|纳秒|微秒|毫秒|秒)(?![a-z])")
# A millisecond, a microsecond and a nanosecond, in seconds.
MS_S, US_S, NS_S = 1e-3, 1e-6, 1e-9
# Microseconds have the most spellings, so they are the default of each look-up.
_SECONDS = {"ns": NS_S, "纳秒": NS_S, "ms": MS_S, "毫秒": MS_S, "s": 1, "sec": 1, "秒": 1}
_LONGEST_NAME = 80


@lru_cache(CACHED_CELLS)
def role_of(name: str) -> Role | None:
    plain = _NO_PART_OF_A_NAME.sub("", name.strip().strip("\"'").lower()[:_LONGEST_NAME])
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(plain)), None)


def fraction_unit(name: str) -> float | None:
    """Returns the unit in seconds of a column named like a fraction of a second ("usec"), else None."""
    found = re.fullmatch(r"(?:tv_?)?([mun毫微])(?:s|secs?|秒)", name.lower())
    return {"m": MS_S, "毫": MS_S, "n": NS_S}.get(found[1], US_S) if found else None


def unit_named(name: str) -> float | None:
    """Returns the time unit that a name such as "Time (ms)" states, in seconds, else None."""
    found = _UNIT.search(name.lower()[:_LONGEST_NAME])
    return float(found[1] or 1) * _SECONDS.get(found[2], US_S) if found else None


class Header:
    """Holds the column names of a table, and the role that each name suggests. It may be empty."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.names = [name.strip().strip('"') for name in names]
        self._roles = list(map(role_of, self.names))

    @property
    def weight(self) -> int:
        """Says how sure it is that these cells are a header: the number of roles, or 0 if they are none."""
        roles = set(filter(None, self._roles))
        return len(roles) if len(roles) > 1 and roles & {Role.ID, Role.DATA} else 0

    def named(self, role: Role) -> list[int]:
        return [column for column, found in enumerate(self._roles) if found is role]

    def allows(self, column: int, role: Role) -> bool:
        """Says whether the column's name leaves it free to have this role."""
        return not 0 <= column < len(self._roles) or self._roles[column] in (role, None)

    def name(self, column: int) -> str:
        return self.names[column] if 0 <= column < len(self.names) else ""

    def column(self, name: str) -> int | None:
        return next(
            (n for n, own in enumerate(self.names) if cleaned(own).lower() == cleaned(name).lower()), None
        )
