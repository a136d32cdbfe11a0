"""Length, priority, fill and version of each message."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from sniffer import j1939
from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, cite
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.traffic import DecodedMessages
from sniffer.analysis.rules.registry import check
from sniffer.arrays import Mask, is_among
from sniffer.capture.frames import CLASSIC_BYTES
from sniffer.decoding.converters import SWAPPED_V1_1
from sniffer.language import Text, Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Converter, Message, Signal

# fmt: off
FORMAT_LENGTH = Rule("format.length", Severity.WARNING, "7.10",
    Words("A message has the wrong length", "报文长度错误"),
    Sentence("{message} has {measured} instead of {expected}.",
             "{message} 的长度为 {measured}，应为 {expected}。"))
FORMAT_PRIORITY = Rule("format.priority", Severity.WARNING, "9",
    Words("A message has the wrong priority", "报文优先权错误"),
    Sentence("{message} has priority {measured} instead of {expected}.",
             "{message} 的优先权为 {measured}，应为 {expected}。"))
FORMAT_NO_TRANSPORT = Rule("format.no_transport", Severity.WARNING, "6.5",
    Words("A long message was cut to one frame", "多包报文被截为单帧"),
    Sentence("{message} came as one frame of {measured}; its {expected} need the transport.",
             "{message} 以 {measured}的单帧发出；它有 {expected}，须用多包传输。"))
FORMAT_VERSION = Rule("format.version", Severity.INFO, "10.1",
    Words("A protocol version is unknown or written backwards", "协议版本号未知或字节顺序颠倒"),
    Sentence("{message} gives its version as {measured}, which is not how {expected} is written.",
             "{message} 的版本号写作 {measured}，不是 {expected} 的写法。"))
FORMAT_FILL = Rule("format.fill", Severity.INFO, "7.9",
    Words("Unused bits are not ones", "未定义的位没有填 1"),
    Sentence("Unused bits of {message} are not ones: {measured} instead of {expected}.",
             "{message} 未定义的位没有填 1：{measured}，应为 {expected}。"))
# fmt: on
BYTES, OR = Words("{} bytes", "{} 字节"), Words(" or ", " 或 ")


def about_messages(
    found: DecodedMessages, rule: Rule, is_wrong: Mask, expected: Text, measured: Text
) -> Finding:
    """One finding for some of these messages."""
    clause = cite(found.edition, found.message.clause)
    about = Finding(rule, found.sender, found.message.code, expected=expected, measured=measured)
    return replace(about, clause=clause).on(found.arrivals.times.take(is_wrong))


def _lengths(session: Session, found: DecodedMessages, readings: list[Message]) -> Iterator[Finding]:
    message, lengths = found.message, found.arrivals.payloads.lengths
    expected = BYTES.format(message.length)
    is_cut = ~found.arrivals.is_long if message.needs_transport else np.zeros(len(lengths), bool)
    if is_cut.any():
        yield about_messages(
            found, FORMAT_NO_TRANSPORT, is_cut, expected=expected, measured=BYTES.format(lengths[is_cut][0])
        )
    if message.is_variable and message.amend:
        return
    if message.is_variable:
        entry = max(field.stride for field in found.decoded.layout.fields.values()) // 8
        is_wrong, expected = (
            (lengths % entry != 0) & (lengths != CLASSIC_BYTES),
            Words("a multiple of {} bytes", "整数倍的 {} 字节").format(entry),
        )
    else:
        accepted = [length for other in readings for length in (other.length, *other.other_lengths)]
        accepted += [] if found.edition.fill_clause else range(min(accepted), CLASSIC_BYTES + 1)
        is_wrong = ~(is_among(lengths, set(accepted)) | is_cut)
        if session.traffic.is_padded:
            is_wrong &= found.arrivals.is_long
    for length in sorted(set(lengths[is_wrong].tolist())):
        finding = about_messages(
            found, FORMAT_LENGTH, is_wrong & (lengths == length), expected, BYTES.format(length)
        )
        yield replace(finding, own_severity=Severity.INFO if length == message.doubtful_length else None)


def _priorities(found: DecodedMessages, readings: list[Message]) -> Iterator[Finding]:
    priorities = j1939.priority(found.arrivals.can_id)
    accepted = [priority for other in readings for priority in (other.priority, *other.other_priorities)]
    # The transport has its own priority, and the message's does not show.
    is_wrong = ~is_among(priorities, accepted) & ~found.arrivals.is_long
    if is_wrong.any():
        expected, measured = str(found.message.priority), str(priorities[is_wrong][0])
        yield replace(about_messages(found, FORMAT_PRIORITY, is_wrong, expected, measured), clause=None)


def _bits(signals: Iterable[Signal]) -> int:
    return reduce(or_, ((1 << signal.bits) - 1 << signal.start for signal in signals), 0)


def _fill(found: DecodedMessages) -> Iterator[Finding]:
    message, size = found.message, found.message.length
    if message.is_variable or size > CLASSIC_BYTES or not found.edition.fill_clause:
        return
    whole = (1 << 8 * size) - 1
    mask = whole & ~_bits(message.signals) & ~sum(1 << bit for bit in message.free_bits)
    always_set, _ = found.decoded.common_bits
    if always_set & mask == mask:
        return
    words = found.decoded.payloads.words(0).view(np.uint64)
    is_wrong = (words & mask != mask) & (found.decoded.lengths >= size)
    if is_wrong.any():
        first = int(words[is_wrong][0]) & whole
        # A sender that fills with zeros also does so where only a later edition has flags.
        later = _bits(flag for flag in message.signals if flag.is_optional and not first & _bits([flag]))
        expected, measured = (
            word.to_bytes(size, "little").hex(" ").upper() for word in (first | mask | later, first)
        )
        finding = about_messages(found, FORMAT_FILL, is_wrong, expected, measured)
        yield replace(finding, clause=cite(found.edition, found.edition.fill_clause))


def _versions(session: Session, found: DecodedMessages) -> Iterator[Finding]:
    versions = [edition.version for edition in session.family.editions]
    known = [*versions, "SC1"]
    for field in found.decoded.layout.fields.values():
        if field.signal.coding.converter is Converter.VERSION:
            raw = found.decoded.raw(field.key)
            is_unknown = raw.is_given & np.array(
                [text not in known for text in found.decoded.texts(field.key)]
            )
            is_odd = is_unknown | raw.is_given & (raw.values == int.from_bytes(SWAPPED_V1_1, "little"))
            if is_odd.any():
                measured = int(raw.values[is_odd][0]).to_bytes(field.bits // 8, "little").hex(" ").upper()
                finding = about_messages(found, FORMAT_VERSION, is_odd, OR.join(versions), measured)
                may_be_refused = found.message.code == session.roles.restart_answer.code
                explained = frozenset([FaultCategory.RECOGNITION] * may_be_refused)
                yield replace(finding, category=FaultCategory.VERSION, may_explain=explained)


@check(FORMAT_LENGTH, FORMAT_PRIORITY, FORMAT_NO_TRANSPORT, FORMAT_VERSION, FORMAT_FILL)
def check_formats(session: Session) -> Iterator[Finding]:
    """Checks each message's length, priority, transport, version and fill bits."""
    for found in session.traffic.messages:
        readings = session.traffic.readings(found.sender, found.message.code)
        if found.message.is_form_known:
            yield from _lengths(session, found, readings)
            yield from _priorities(found, readings)
            yield from _fill(found)
        yield from _versions(session, found)
