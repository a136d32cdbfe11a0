"""The messages of GB/T 27930.2 that were not answered, or were aborted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer import j1939
from sniffer.analysis.findings import Finding, Rule, Sentence
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.transport.j1939 import (
    TRANSPORT_ABORTED,
    TRANSPORT_NO_ACK,
    TRANSPORT_NO_CTS,
    TRANSPORT_STALLED,
)
from sniffer.arrays import Mask, groups
from sniffer.language import Words
from sniffer.protocols.edition import TransportName
from sniffer.protocols.messages import SIDES, Party
from sniffer.transport.long_messages import PF_CONTROL, PF_RELIABLE
from sniffer.transport.transfers import Fate

# A logger misses an answer now and then, but then the sender does not repeat.
_FEWEST_REPEATS = 3
_ANY_PGI = 0xFF

# fmt: off
_NO_CTS_LONG = Sentence(
    "{party} did not answer the header of a long message.", "{party}没有应答长消息的首帧。")
_NO_ACK_SHORT = Sentence(
    "{party} did not acknowledge {message}, though it was repeated.",
    "{message} 多次重发，{party}仍未确认。")
_ABORTED_LONG = Sentence("{reporter} aborted a long message.", "{reporter}放弃了一条长消息。")
_STALLED_LONG = Sentence(
    "A long message from {reporter} stopped halfway.", "{reporter}的一条长消息中途停止。")
# fmt: on


def _about(rule: Rule, sentence: Sentence, party: Party | None, message: str | None = None) -> Finding:
    expected, measured = Words("an answer", "应答"), Words("none", "无")
    about = Finding(rule, party, message, expected=expected, measured=measured, own_sentence=sentence)
    return replace(about, rests_on_absence=rule is not TRANSPORT_ABORTED)


def _short(session: Session, index: int, side: Party) -> Iterator[Finding]:
    frames, formats = session.frames, j1939.page_and_format(session.frames.can_id)
    is_answer = (session.senders == 1 - index) & (formats == PF_CONTROL) & (frames.data & 0xFF == 0)
    rows = np.flatnonzero((session.senders == index) & (formats == PF_RELIABLE))
    for pgi, members in groups((frames.data[rows] & 0xFF).astype(np.int64)):
        named = frames.data >> 16 & 0xFF
        answers, own = np.flatnonzero(is_answer & ((named == pgi) | (named == _ANY_PGI))), rows[members]
        if len(unanswered := own[own > answers.max(initial=-1)]) >= _FEWEST_REPEATS:
            about = _about(TRANSPORT_NO_ACK, _NO_ACK_SHORT, side.peer, f"PGI{pgi:02X}")
            yield about.on(session.every_frame.take(unanswered))


def _long(session: Session, side: Party) -> Iterator[Finding]:
    transfers, address = session.transfers, session.family.addresses[side]
    openings = FrameTimes.of_openings(transfers)
    is_aborted = (transfers.fate == Fate.ABORTED) & (transfers.aborted_by == address)
    is_stalled = np.isin(transfers.fate, (Fate.SUPERSEDED, Fate.EXPIRED)) & (transfers.source == address)
    kinds: list[tuple[Finding, Mask]] = [
        (
            _about(TRANSPORT_NO_CTS, _NO_CTS_LONG, side),
            (transfers.fate == Fate.UNANSWERED) & (transfers.destination == address),
        ),
        (
            replace(
                _about(TRANSPORT_ABORTED, _ABORTED_LONG, None), subject=side, arguments={"reporter": side}
            ),
            is_aborted,
        ),
        (
            replace(
                _about(TRANSPORT_STALLED, _STALLED_LONG, None), subject=side, arguments={"reporter": side}
            ),
            is_stalled,
        ),
    ]
    yield from (finding.on(openings.take(is_hit)) for finding, is_hit in kinds if is_hit.any())


@check(
    TRANSPORT_NO_CTS,
    TRANSPORT_NO_ACK,
    TRANSPORT_ABORTED,
    TRANSPORT_STALLED,
    transport=TransportName.LONG_MESSAGES,
)
def check_long_messages(session: Session) -> Iterator[Finding]:
    """Finds the faults in a session's GB/T 27930.2 transfers."""
    if all(map(len, session.frames_of.values())):
        for index, side in enumerate(SIDES):
            yield from _short(session, index, side)
            yield from _long(session, side)
