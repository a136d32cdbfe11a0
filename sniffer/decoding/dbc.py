"""Writes the DBC of an edition from its tables."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from typing import Any

from cantools.database import can
from cantools.database.can.formats.dbc import DbcAttribute, DbcAttributeDefinition, DbcSpecifics
from cantools.database.conversion import BaseConversion

from sniffer.decoding.layout import dbc_message_name, dbc_signal_prefix
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.messages import SIDES, Converter, Message, Party, Signal

_NODES = {Party.CHARGER: "Charger", Party.BMS: "BMS"}
_CONVERTER_NOTES = {
    Converter.TEXT: ("ASCII, first character in the lowest byte", "ASCII，首字符在最低字节"),
    Converter.VERSION: ("byte 1 minor, bytes 2-3 major", "第1字节为次版本号，第2-3字节为主版本号"),
    Converter.SOFTWARE: ("build, day, month, two bytes of year", "编译流水号、日、月、年（两字节）"),
    Converter.BCD_DATE: ("BCD: day, month, year", "压缩BCD码：日、月、年"),
    Converter.BCD_TIME: ("BCD: second, minute, hour, day, month, year", "压缩BCD码：秒、分、时、日、月、年"),
}
_TRANSPORT_NOTE = ("above 8 bytes it is sent with the J1939 transport", "超过8字节时使用J1939传输协议")
_ASSUMED_NOTE = ("ASSUMED: no source gives this coding", "假定：编码没有出处")
_AMENDED_NOTE = ("sniffer also reads other forms of it", "sniffer还会按其他形式解读")
_PGI = "pgi"
_PAGES_NOTE = ("provisional; a long message must be reassembled first", "暂定；长消息须先重组")
_VARIABLE_NOTE = ("variable length: the last signals repeat", "长度可变，末尾信号重复")


def _comment(parts: list[tuple[str, str]], in_chinese: bool) -> str:
    return ("；" if in_chinese else "; ").join(part[in_chinese] for part in parts)


def _signals(signal: Signal, receiver: Party, in_chinese: bool) -> Iterator[can.Signal]:
    coding = signal.coding
    note = [_CONVERTER_NOTES[coding.converter]] if coding.converter in _CONVERTER_NOTES else []
    note += [_ASSUMED_NOTE] * coding.is_assumed
    for index, (name, start, bits) in enumerate(signal.pieces):
        number = f" {index + 1}" if signal.repeat else ""
        low, high = coding.limits or (coding.offset, round((2**bits - 1) * coding.scale + coding.offset, 6))
        yield can.Signal(
            name,
            start,
            bits,
            conversion=BaseConversion.factory(
                coding.scale, coding.offset, OrderedDict(coding.choices) or None
            ),
            minimum=low,
            maximum=high,
            unit=coding.unit or None,
            comment=_comment([(signal.name + number, signal.chinese + number), *note], in_chinese),
            receivers=[_NODES[receiver]],
            spn=signal.spn + index if signal.spn and signal.repeat else signal.spn,
        )


def _message(family: Family, message: Message, sender: Party, in_chinese: bool) -> can.Message:
    notes = [
        (
            message.name
            + f" (clause {message.clause})" * bool(family.latest.sequence_clause and message.clause),
            message.chinese,
        )
    ]
    notes += [_AMENDED_NOTE] if message.amend else []
    notes += [_VARIABLE_NOTE] if message.is_variable else []
    notes += [_TRANSPORT_NOTE] if message.is_variable or message.needs_transport else []
    return can.Message(
        family.can_id(message, sender),
        dbc_message_name(message, sender),
        message.length,
        [piece for signal in message.signals for piece in _signals(signal, sender.peer, in_chinese)],
        comment=_comment(notes, in_chinese),
        senders=[_NODES[sender]],
        cycle_time=message.period_ms,
        is_extended_frame=True,
        protocol="j1939",
        unused_bit_pattern=0xFF,
        strict=False,
    )


def _multiplexed(family: Family, pages: list[Message], sender: Party, in_chinese: bool) -> can.Message:
    signals = []
    for page in pages:
        for signal in (piece for own in page.signals for piece in _signals(own, sender.peer, in_chinese)):
            signal.name = dbc_signal_prefix(page) + signal.name
            signal.multiplexer_signal, signal.multiplexer_ids = _PGI, [page.pgi or 0]
            signals.append(signal)
    titles: OrderedDict[int, Any] = OrderedDict(
        (page.pgi or 0, page.chinese if in_chinese else page.name) for page in pages
    )
    selector = can.Signal(_PGI, 0, 8, conversion=BaseConversion.factory(1, 0, titles), is_multiplexer=True)
    return can.Message(
        family.can_id(pages[0], sender),
        dbc_message_name(pages[0], sender),
        max(8, *(page.length for page in pages)),
        [selector, *signals],
        comment=_comment([_PAGES_NOTE], in_chinese),
        senders=[_NODES[sender]],
        is_extended_frame=True,
        unused_bit_pattern=0xFF,
        strict=False,
    )


def _j1939_attributes() -> DbcSpecifics:
    """Defines the J1939 attributes, without which cantools does not write `protocol="j1939"`."""
    stated = {"ProtocolType": "J1939", "BusType": "CAN"}
    definitions: OrderedDict[str, Any] = OrderedDict(
        (name, DbcAttributeDefinition(name, "", None, "STRING")) for name in stated
    )
    attributes: OrderedDict[str, Any] = OrderedDict(
        (name, DbcAttribute(value, definitions[name])) for name, value in stated.items()
    )
    formats = ["StandardCAN", "ExtendedCAN", "reserved", "J1939PG"]
    definitions["VFrameFormat"] = DbcAttributeDefinition(
        "VFrameFormat", "ExtendedCAN", "BO_", "ENUM", choices=formats
    )
    return DbcSpecifics(attributes=attributes, attribute_definitions=definitions)


def dbc_text(family: Family, edition: Edition, in_chinese: bool = False) -> str:
    """Returns the text of an edition's DBC file."""
    messages = [
        _message(family, message, sender, in_chinese)
        for message in edition.messages
        for sender in SIDES
        if message.has_id and message.pgi is None and not message.variant and message.sender in (sender, None)
    ]
    pages = defaultdict(list)
    for message, sender in family.routes:
        if message.pgi is not None:
            pages[message.pgn, sender].append(message)
    messages += [_multiplexed(family, own, sender, in_chinese) for (_, sender), own in pages.items()]
    nodes = [can.Node(name) for name in _NODES.values()]
    version = f"{edition.full_title}, generated by sniffer"
    # The strict check for overlapping signals takes seconds on BMV; the tests run it on the result.
    database = can.Database(messages, nodes, version=version, dbc_specifics=_j1939_attributes(), strict=False)
    return database.as_dbc_string(sort_signals=None)
