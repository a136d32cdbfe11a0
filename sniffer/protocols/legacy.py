"""What the protocols between 0xE5 and 0xF4 share, and what tells them apart. All of that is inferred."""

from collections.abc import Iterable

from sniffer import j1939
from sniffer.arrays import Mask, is_among
from sniffer.language import Words
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import Event, Roles
from sniffer.protocols.messages import SIDES, FrameColumns, Message, Party

ADDRESSES = {Party.CHARGER: 0xE5, Party.BMS: 0xF4}
_PF_TP_CM, _RTS = 0xEC, 0x10


def sent_by(frames: FrameColumns, side: Party, formats: Iterable[int]) -> Mask:
    """Marks the frames that one side sends to the other with one of these PDU formats."""
    is_on_link = frames.can_id & 0xFFFF == ADDRESSES[side.peer] << 8 | ADDRESSES[side]
    matches: Mask = is_on_link & is_among(j1939.page_and_format(frames.can_id), formats)
    return matches


def announced(frames: FrameColumns, pgn: int, sizes: Iterable[int]) -> Mask:
    """Marks the vehicle's TP.CM RTS frames that announce this PGN in one of these sizes."""
    is_request = sent_by(frames, Party.BMS, [_PF_TP_CM]) & (frames.data & 0xFF == _RTS)
    matches: Mask = is_request & (frames.data >> 40 == pgn) & is_among(frames.data >> 8 & 0xFFFF, sizes)
    return matches


def with_current(frames: FrameColumns, lowest: int, highest: int) -> Mask:
    """Marks the BCL, BCS and CCS frames whose raw current lies in a range.

    Two protocols give these messages the same ids and layout, but their raw currents lie far apart.
    """
    has_one = sent_by(frames, Party.BMS, (0x10, 0x11)) | sent_by(frames, Party.CHARGER, [0x14])
    raw = frames.data >> 16 & 0xFFFF
    matches: Mask = has_one & (frames.length >= 5) & (raw >= lowest) & (raw <= highest)
    return matches


def is_no_elcon_command(frames: FrameColumns) -> Mask:
    """Marks the frames that are not an Elcon charger's command.

    That command has BCP's id, and 0 or 1 where BCP has its charge level and its voltage.
    """
    matches: Mask = (frames.data >> 32 & 0xFF > 1) | (frames.data >> 40 & 0xFFFF > 1)
    return matches


def without_id(code: str, name: str, chinese: str, sender: Party) -> Message:
    """Makes a message whose id and layout are not known."""
    return Message(code, name, chinese, 0, 0, sender, 8, None, "", has_id=False, is_form_known=False)


_ANY = {side: Event(side.name) for side in SIDES}
UNDECIDED = Family(
    name="",
    addresses=ADDRESSES,
    editions=(
        Edition(
            "", "", "", tuple(without_id(side.name, "", "", side) for side in SIDES), steps=(), timers=()
        ),
    ),
    roles=Roles(
        _ANY[Party.CHARGER],
        _ANY[Party.BMS],
        _ANY[Party.BMS],
        _ANY[Party.CHARGER],
        _ANY,
        dict.fromkeys(SIDES, ()),
    ),
    why_raw=Words(
        "These frames between 0xE5 and 0xF4 do not show which protocol they are, so they are left raw. Name "
        "it with --protocol szdb29.8, qct842 or gbt27930-2010-draft.",
        "0xE5 与 0xF4 之间的这些帧不足以确定协议，因此按原始数据显示。请用 --protocol szdb29.8、qct842 或 "
        "gbt27930-2010-draft 指定。",
    ),
)
"""Stands in for the protocol of a dialogue that does not show its own. It knows no message."""
