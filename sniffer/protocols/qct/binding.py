"""An id that a user who has QC/T 842 gives to one of its messages."""

import re
from dataclasses import replace
from typing import NamedTuple

from sniffer import j1939
from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.protocols.legacy import ADDRESSES
from sniffer.protocols.messages import Message
from sniffer.protocols.qct.messages import DEMAND_LAYOUTS, MESSAGES

_OPEN = {message.code: message for message in MESSAGES if not message.has_id}
_FORM = re.compile(r"(\w+)\s*=\s*(?:0x)?([01][0-9a-f]{7}|[0-9a-f]{7})\s*(?::\s*(\S+))?", re.IGNORECASE)
_TRANSPORT_FORMATS = (0xEB, 0xEC)


class Binding(NamedTuple):
    """The CAN id that `--bind` gives to one message."""

    code: str
    can_id: int
    layout: str | None = None

    @property
    def is_broadcast(self) -> bool:
        return j1939.page_and_format(self.can_id) & 0xFF >= j1939.FIRST_PDU2_FORMAT

    @property
    def message(self) -> Message:
        pgn = self.can_id >> 8 & (0x3FFFF if self.is_broadcast else 0x3FF00)
        bound = replace(
            _OPEN[self.code],
            pgn=pgn,
            priority=j1939.priority(self.can_id),
            has_id=True,
            is_bound=True,
            may_broadcast=True,
        )
        return replace(bound, signals=DEMAND_LAYOUTS[self.layout]) if self.layout else bound


def _trouble(binding: Binding, others: list[Binding]) -> str | None:
    if binding.code not in _OPEN:
        return say("the messages without an id are ", "没有 ID 的报文有 ") + ", ".join(_OPEN)
    if binding.layout and (binding.code != "DEMAND" or binding.layout not in DEMAND_LAYOUTS):
        return say("only DEMAND takes a layout, which is ", "只有 DEMAND 可指定布局，可选 ") + say(
            " or ", " 或 "
        ).join(DEMAND_LAYOUTS)
    message = binding.message
    assert message.sender
    own, peer = ADDRESSES[message.sender], ADDRESSES[message.sender.peer]
    is_addressed = binding.is_broadcast or j1939.destination(binding.can_id) in (peer, j1939.BROADCAST)
    if j1939.source(binding.can_id) != own or not is_addressed:
        return say(
            f"{binding.code} goes from 0x{own:02X} to 0x{peer:02X} or to all, which this id does not",
            f"{binding.code} 应由 0x{own:02X} 发往 0x{peer:02X} 或广播，此 ID 不是",
        )
    taken = [*(other for other in MESSAGES if other.has_id), *(other.message for other in others)]
    if rival := next((m for m in taken if (m.pgn, m.sender) == (message.pgn, message.sender)), None):
        return say(f"that is the id of {rival.code}", f"这是 {rival.code} 的 ID")
    return (
        say("that is an id of the J1939 transport", "这是 J1939 多包传输的 ID")
        if message.pgn >> 8 in _TRANSPORT_FORMATS
        else None
    )


def with_binding(bindings: tuple[Binding, ...], text: str, place: str) -> tuple[Binding, ...]:
    """Adds the binding in `text`. A later one for the same message replaces the earlier."""
    if not (found := _FORM.fullmatch(text.strip())):
        raise SnifferError(
            say(
                f"{place}: cannot read {text!r}; write a name and a 29-bit id in hex, as NAME=ID. The names "
                "are ",
                f"{place}：无法理解 {text!r}；请写成 NAME=ID，ID 为十六进制的 29 位标识符。名称可选 ",
            )
            + ", ".join(_OPEN)
        )
    binding = Binding(found[1].upper(), int(found[2], 16), found[3] and found[3].lower())
    others = [other for other in bindings if other.code != binding.code]
    if trouble := _trouble(binding, others):
        raise SnifferError(f"{place}: {text}: {trouble}")
    return (*others, binding)
