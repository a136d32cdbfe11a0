"""What the references leave open about a charge: its protocol, the ids of its messages, or their codings."""

from collections.abc import Iterator

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.format import BYTES, OR
from sniffer.analysis.rules.registry import check
from sniffer.arrays import groups
from sniffer.capture.frames import written_id
from sniffer.language import Words
from sniffer.protocols.edition import TransportName
from sniffer.protocols.messages import SIDES

# fmt: off
CAPTURE_UNKNOWN_ID = Rule("capture.unknown_id", Severity.INFO, None,
    Words("A side sends an id that may be a message of its protocol",
          "一方发送了未知 ID，可能是本协议的报文"),
    Sentence("{id} from {side} is no known message: {measured}.",
             "{side}发送的 {id} 不是已知报文：{measured}。"))
CAPTURE_UNKNOWN_PROTOCOL = Rule("capture.unknown_protocol", Severity.WARNING, None,
    Words("A dialogue does not show which protocol it speaks", "无法确定通信所用的协议"))
CAPTURE_BOUND_UNSEEN = Rule("capture.bound_unseen", Severity.WARNING, None,
    Words("An id that was given with --bind never comes", "用 --bind 指定的 ID 从未出现"),
    Sentence("The id that was bound to {message} never comes, so that was not judged. Check the id.",
             "指定给 {message} 的 ID 从未出现，因此未作判断。请核对该 ID。"))
CAPTURE_ASSUMED = Rule("capture.assumed", Severity.INFO, None,
    Words("Values rest on a coding that no source gives", "数值所用的编码没有出处，只是假定"),
    Sentence("In {message}, these codings are only assumed, and were not judged: {flags}.",
             "{message} 中以下信号的编码只是假定，未作判断：{flags}。"))
_UNKNOWN_ID_PERIODIC = Sentence(
    "{id} from {side} is no known message: {measured}, every {period}.",
    "{side}发送的 {id} 不是已知报文：{measured}，周期 {period}。")
# fmt: on

_MOST_IDS = 24


@check(CAPTURE_UNKNOWN_PROTOCOL, CAPTURE_BOUND_UNSEEN, CAPTURE_ASSUMED)
def check_unknowns(session: Session) -> Iterator[Finding]:
    """Reports an unknown protocol, a bound id that never came, and codings that are only assumed."""
    if why := session.family.why_raw:
        yield Finding(CAPTURE_UNKNOWN_PROTOCOL, own_sentence=why)
    errors = [event.code for events in session.roles.errors.values() for event in events]
    for code in (code for code in session.bound_but_unseen if code not in errors):
        yield Finding(CAPTURE_BOUND_UNSEEN, message=code)
    for found in session.traffic.messages:
        if keys := found.decoded.layout.assumed:
            arguments = {"flags": [found.message.by_key[key] for key in keys]}
            yield Finding(CAPTURE_ASSUMED, message=found.message.code, arguments=arguments)


@check(CAPTURE_UNKNOWN_ID, transport=TransportName.J1939)
def check_ids(session: Session) -> Iterator[Finding]:
    """Describes each unknown id that a side sent, in a protocol whose ids are not all known."""
    if not session.family.lacks_ids:
        return
    rows = np.flatnonzero(session.traffic.is_unknown_frame & (session.senders >= 0))
    for can_id, members in groups(session.frames.can_id[rows])[:_MOST_IDS]:
        own, name = rows[members], written_id(can_id, True)
        times = session.every_frame.take(own)
        period_us = float(np.median(times.steps_us)) if len(own) > 1 and session.is_timed else 0
        lengths = OR.join(np.unique(session.frames.length[own]))
        yield Finding(
            CAPTURE_UNKNOWN_ID,
            measured=BYTES.format(lengths),
            subject=name,
            arguments={"id": name, "side": SIDES[session.senders[own[0]]], "period": duration(period_us)},
            own_sentence=_UNKNOWN_ID_PERIODIC if period_us else None,
        ).on(times)
