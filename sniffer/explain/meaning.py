"""Decodes what was pasted, with the decoder and the transport of a log."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sniffer import j1939
from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.message_list import ListedMessage, list_messages
from sniffer.capture.collector import Collector
from sniffer.capture.frames import CLASSIC_BYTES, EXTENDED, written_id
from sniffer.capture.source import Capture
from sniffer.decoding.layout import layouts
from sniffer.errors import SnifferError, error_at
from sniffer.explain.pasted import Pasted
from sniffer.language import say
from sniffer.protocols import DEFAULT_FAMILY, EDITIONS, FAMILIES, FAMILY_OF
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.messages import Message, Party
from sniffer.ragged import Ragged
from sniffer.transport import j1939_tp
from sniffer.wording.frame_text import signals_of, signals_text
from sniffer.wording.glossary import listed
from sniffer.wording.plain import counted

_CHANNEL, _PACKET_BYTES = "1", 7


class Explained(NamedTuple):
    """One message, and what else the reader should know of it."""

    line: ListedMessage
    remarks: Sequence[str] = ()


def families_for(protocol: str | None) -> Sequence[Family]:
    """The protocols to try, the likeliest first."""
    return [FAMILY_OF[protocol]] if protocol else FAMILIES


def routes_of(item: Pasted, protocol: str | None) -> list[tuple[Family, Message, Party]]:
    """Returns each message that has this code or id."""
    return [
        (family, message, side)
        for family in families_for(protocol)
        for message, side in family.routes
        if message.code == item.name
        or (
            item.can_id is not None
            and not (family.can_id(message, side) ^ item.can_id) & j1939.WITHOUT_PRIORITY
            and (message.pgi is None or item.data[:1] == bytes([message.pgi]))
        )
    ]


def _edition(family: Family, message: Message, side: Party, data: bytes, protocol: str | None) -> Edition:
    shown = family.detect({message.code: Ragged.of([data])}, False).get(side) if family.detect else None
    edition = EDITIONS[protocol] if protocol else shown or family.latest
    return edition if message.code in edition.by_code else family.latest


def _whole(item: Pasted, place: int, protocol: str | None) -> Explained:
    """Decodes a message that came by its code, or by its id with all its bytes."""
    if not (routes := routes_of(item, protocol)):
        if item.can_id is None:
            raise SnifferError(
                say(
                    f"{item.name} has no known id in {protocol or 'any protocol'}",
                    f"{item.name} 在所选协议中没有已知的 ID",
                )
            )
        return Explained(
            ListedMessage(place, 0, 0, _CHANNEL, written_id(item.can_id, item.is_extended), item.data, None)
        )
    family, message, side = routes[0]
    edition = _edition(family, message, side, item.data, protocol)
    layout, can_id = layouts(edition)[message.code], item.can_id or family.can_id(message, side)
    origin = place, 0, 0, _CHANNEL, written_id(can_id, True), item.data, side
    line = ListedMessage(*origin, edition.name, layout, signals_of(layout, item.data))
    others = dict.fromkeys(other.latest.name for other, _, _ in routes if other is not family)
    hint = say(
        "Other protocols have it too. To read it so, add --protocol with: ",
        "其他协议也有此报文，可用 --protocol 指定：",
    )
    return Explained(line, [hint + listed(others)] if others and family is not DEFAULT_FAMILY else [])


def _by_length(data: bytes, place: int, protocol: str | None) -> Explained | None:
    """Takes bytes without a name for the one long message that has their length."""
    family = families_for(protocol)[0]
    long = (m for edition in family.editions for m in edition.messages if m.needs_transport and not m.variant)
    if len(codes := {m.code for m in long if len(data) == m.length}) != 1:
        return None
    line, _ = _whole(Pasted(code := codes.pop(), data=data), place, protocol)
    text = say(
        f"Nothing names it. Only {code} has {len(data)} bytes, so it is taken for that.",
        f"未注明报文名称。只有 {code} 是 {len(data)} 字节，故按它解析。",
    )
    return Explained(line, [text])


def _of_packets(frames: list[tuple[int, Pasted]], protocol: str | None) -> Explained | None:
    """Joins the packets of one transfer whose request to send was not pasted."""
    is_packet = all(j1939.page_and_format(item.can_id or 0) == j1939_tp.PF_TP_DT for _, item in frames)
    if not is_packet or [item.data[0] for _, item in frames] != list(range(1, len(frames) + 1)):
        return None
    data = b"".join(item.data[1:] for _, item in frames)
    sizes = range(max(len(data.rstrip(b"\xff")), len(data) - _PACKET_BYTES + 1), len(data) + 1)
    return next(filter(None, (_by_length(data[:size], frames[-1][0], protocol) for size in sizes)), None)


def _of_frames(frames: list[tuple[int, Pasted]], protocol: str | None) -> Iterator[Explained]:
    if joined := _of_packets(frames, protocol):
        yield joined
        return
    collector = Collector()
    for _, item in frames:
        collector.add(0, _CHANNEL, item.can_id or 0, EXTENDED * item.is_extended, len(item.data), item.data)
    batch = collector.take()
    capture = Capture("text", "text", lambda _: iter([batch]), str, protocol=protocol)
    for line in list_messages(Analyzer(capture, judges=False).read()):
        place, item = frames[line.frame - 1]
        # One frame alone begins no charge of a legacy protocol, so a log would leave it unknown.
        is_alone = not line.layout and not line.note and line.data == item.data
        yield _whole(item, place, protocol) if is_alone else Explained(line._replace(frame=place))


def _on_length(line: ListedMessage) -> Iterator[str]:
    if not line.layout or (message := line.layout.message).is_variable or not message.is_form_known:
        return
    if len(line.data) < message.shortest or len(line.data) > max(
        message.length, *message.other_lengths, CLASSIC_BYTES
    ):
        given = counted(len(line.data), "byte", "字节")
        yield say(
            f"It has {given}, but {message.code} has {message.length}.",
            f"共 {given}，而 {message.code} 应为 {message.length} 字节。",
        )


def _on_editions(line: ListedMessage) -> Iterator[str]:
    """Says what the same bytes mean in the protocol's other editions, where that differs."""
    if not line.layout or not line.protocol or not line.signals:
        return
    code = line.layout.message.code
    for edition in FAMILY_OF[line.protocol].editions:
        if edition.name == line.protocol:
            continue
        if not (layout := layouts(edition).get(code)):
            yield say(f"{edition.title} has no {code}.", f"{edition.title} 没有 {code}。")
            continue
        own, theirs = line.signals, signals_of(layout, line.data)
        parts = []
        if other := {
            key: value for key, value in theirs.items() if value is not None and own.get(key) != value
        }:
            parts.append(signals_text(layout, other))
        if lacking := [
            line.layout.fields[key].signal for key in own if key not in theirs and own[key] is not None
        ]:
            parts.append(
                say("it lacks ", "没有") + listed(say(signal.name, signal.chinese) for signal in lacking)
            )
        if parts:
            yield say(f"In {edition.title}: {'; '.join(parts)}.", f"按 {edition.title}：{'；'.join(parts)}。")


def explained(items: list[Pasted], protocol: str | None) -> list[Explained]:
    """Returns the messages in the order of the text. `frame` counts what was pasted."""
    found, frames = [], []
    for place, item in enumerate(items, 1):
        if item.can_id is not None and len(item.data) <= CLASSIC_BYTES:
            frames.append((place, item))
        elif item.name or item.can_id is not None:
            found.append(_whole(item, place, protocol))
        elif guessed := _by_length(item.data, place, protocol):
            found.append(guessed)
        else:
            data = item.data.hex(" ").upper()
            raise error_at(
                data,
                "which message is this? Put its code or id first, as in: BST 00 00 04 00",
                "这是哪条报文？请在前面加上报文代号或 ID，例如 BST 00 00 04 00",
            )
    found += _of_frames(frames, protocol) if frames else ()
    found.sort(key=lambda each: each.line.frame)
    return [Explained(line, [*remarks, *_on_length(line), *_on_editions(line)]) for line, remarks in found]
