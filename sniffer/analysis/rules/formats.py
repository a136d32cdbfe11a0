"""Length, priority, fill and version of each message."""

from collections.abc import Iterator

import numpy as np

from sniffer import j1939
from sniffer.analysis import catalog
from sniffer.analysis.findings import Finding, Rule, Severity, cite
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Track
from sniffer.analysis.traffic import Messages
from sniffer.arrays import Mask
from sniffer.capture.frames import CLASSIC_BYTES
from sniffer.decoding.converters import SWAPPED_V1_1
from sniffer.protocols.messages import Converter, Message


def report(found: Messages, rule: Rule, is_wrong: Mask, **more: object) -> Finding:
    """One finding for some of these messages."""
    settings = {"wording": rule.id, "clause": cite(found.edition, found.message.clause)} | more
    finding = Finding(rule, party=found.sender, message=found.message.code, **settings)  # type: ignore[arg-type]
    return finding.on(Track(found.arrivals.frame, found.arrivals.clock_us).take(is_wrong))


def _lengths(session: Session, found: Messages, readings: list[Message]) -> Iterator[Finding]:
    message, lengths = found.message, found.decoded.lengths
    expected = f"{message.length} bytes"
    is_cut = ~found.arrivals.is_long & message.needs_transport
    if is_cut.any():
        yield report(
            found,
            catalog.FORMAT_NO_TRANSPORT,
            is_cut,
            expected=expected,
            measured=f"{lengths[is_cut][0]} bytes",
        )
    if message.is_variable:
        entry = max(field.stride for field in found.decoded.layout.fields.values()) // 8
        is_wrong, expected = (
            (lengths % entry != 0) & (lengths != CLASSIC_BYTES),
            f"a multiple of {entry} bytes",
        )
    else:
        accepted = [length for other in readings for length in (other.length, *other.other_lengths)]
        is_wrong = (
            ~np.isin(lengths, accepted) & ~is_cut & (found.arrivals.is_long | (not session.traffic.is_padded))
        )
    for length in np.unique(lengths[is_wrong]).tolist():
        graded = Severity.INFO if length == message.doubtful_length else None
        is_this = is_wrong & (lengths == length)
        yield report(
            found,
            catalog.FORMAT_LENGTH,
            is_this,
            expected=expected,
            measured=f"{length} bytes",
            graded=graded,
        )


def _priorities(found: Messages, readings: list[Message]) -> Iterator[Finding]:
    priorities = j1939.priority(found.arrivals.can_id)
    accepted = [priority for other in readings for priority in (other.priority, *other.other_priorities)]
    # The transport has its own priority, and the message's does not show.
    is_wrong = ~np.isin(priorities, accepted) & ~found.arrivals.is_long
    if is_wrong.any():
        yield report(
            found,
            catalog.FORMAT_PRIORITY,
            is_wrong,
            expected=str(found.message.priority),
            measured=str(priorities[is_wrong][0]),
            clause=None,
        )


def _fill_mask(message: Message) -> int:
    if message.is_variable or message.length > CLASSIC_BYTES:
        return 0
    used = sum(1 << bit for bit in message.free_bits)
    for signal in message.signals:
        used |= (1 << signal.bits) - 1 << signal.start
    return (1 << 8 * message.length) - 1 & ~used


def _fill(found: Messages) -> Iterator[Finding]:
    mask = _fill_mask(found.message)
    if not mask:
        return
    size = found.message.length
    words = found.decoded.word(0).view(np.uint64)
    is_wrong = (words & mask != mask) & (found.decoded.lengths >= size)
    if is_wrong.any():
        first = int(words[is_wrong][0]) & (1 << 8 * size) - 1
        expected, measured = (
            word.to_bytes(size, "little").hex(" ").upper() for word in (first | mask, first)
        )
        clause = cite(found.edition, found.edition.fill_clause)
        yield report(
            found, catalog.FORMAT_FILL, is_wrong, expected=expected, measured=measured, clause=clause
        )


def _versions(session: Session, found: Messages) -> Iterator[Finding]:
    known = [edition.version for edition in session.family.editions]
    for field in found.decoded.layout.fields.values():
        if field.signal.coding.converter is Converter.VERSION:
            raw = found.decoded.raw(field.key)
            is_odd = raw.values == int.from_bytes(SWAPPED_V1_1, "little")
            is_odd |= np.array([text not in known for text in found.decoded.texts(field.key)])
            if (is_odd := is_odd & raw.is_given).any():
                measured = int(raw.values[is_odd][0]).to_bytes(field.bits // 8, "little").hex(" ").upper()
                yield report(
                    found, catalog.FORMAT_VERSION, is_odd, expected=" or ".join(known), measured=measured
                )


def check(session: Session) -> Iterator[Finding]:
    for found in session.traffic.messages:
        readings = session.traffic.readings(found.sender, found.message.code)
        yield from _lengths(session, found, readings)
        yield from _priorities(found, readings)
        yield from _fill(found)
        yield from _versions(session, found)
