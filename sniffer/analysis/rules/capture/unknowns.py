"""What the references leave open about a charge: its protocol, the ids of its messages, or their codings."""

from collections.abc import Iterator

import numpy as np

from sniffer.analysis.findings import Finding, Severity, duration
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules import registry
from sniffer.analysis.rules.registry import Sentence
from sniffer.arrays import groups
from sniffer.capture.frames import written_id
from sniffer.protocols.messages import SIDES

# fmt: off
CAPTURE_UNKNOWN_ID = registry.rule("capture.unknown_id", Severity.INFO, None,
    "A side sends an id that may be a message of its protocol", "一方发送了未知 ID，可能是本协议的报文")
CAPTURE_UNKNOWN_PROTOCOL = registry.rule("capture.unknown_protocol", Severity.WARNING, None,
    "A dialogue does not show which protocol it speaks", "无法确定通信所用的协议")
CAPTURE_BOUND_UNSEEN = registry.rule("capture.bound_unseen", Severity.WARNING, None,
    "An id that was given with --bind never comes", "用 --bind 指定的 ID 从未出现")
CAPTURE_ASSUMED = registry.rule("capture.assumed", Severity.INFO, None,
    "Values rest on a coding that no source gives", "数值所用的编码没有出处，只是假定")
# fmt: on

_MOST_IDS = 24


def _unknown_ids(session: Session) -> Iterator[Finding]:
    rows = np.flatnonzero(session.traffic.is_unknown_frame & (session.senders >= 0))
    for can_id, members in groups(session.frames.can_id[rows])[:_MOST_IDS]:
        own, name = rows[members], written_id(can_id, True)
        times = session.every_frame.take(own)
        period_us = float(np.median(np.diff(times.clock_us))) if len(own) > 1 and session.is_timed else 0
        lengths = " or ".join(map(str, np.unique(session.frames.length[own])))
        yield Finding(
            CAPTURE_UNKNOWN_ID,
            "capture.unknown_id.periodic" if period_us else "capture.unknown_id",
            measured=f"{lengths} bytes",
            subject=name,
            details={"id": name, "side": SIDES[session.senders[own[0]]], "period": duration(period_us)},
        ).on(times)


def check(session: Session) -> Iterator[Finding]:
    if not session.family.name:
        wording = "capture.unknown_protocol" + ".v2" * session.family.has_own_transport
        yield Finding(CAPTURE_UNKNOWN_PROTOCOL, wording)
    if session.family.lacks_ids and not session.family.has_own_transport:
        yield from _unknown_ids(session)
    errors = [event.code for events in session.roles.errors.values() for event in events]
    for code in (code for code in session.bound_but_unseen if code not in errors):
        yield Finding(CAPTURE_BOUND_UNSEEN, "capture.bound_unseen", message=code)
    for found in session.traffic.messages:
        if keys := found.decoded.layout.assumed:
            details = {"flags": [found.message.by_key[key] for key in keys]}
            yield Finding(CAPTURE_ASSUMED, "capture.assumed", message=found.message.code, details=details)


registry.SENTENCES |= {
    "capture.unknown_id": Sentence(
        "{id} from {side} is no known message: {measured}.", "{side}发送的 {id} 不是已知报文：{measured}。"
    ),
    "capture.unknown_id.periodic": Sentence(
        "{id} from {side} is no known message: {measured}, every {period}.",
        "{side}发送的 {id} 不是已知报文：{measured}，周期 {period}。",
    ),
    "capture.unknown_protocol": Sentence(
        "These frames between 0xE5 and 0xF4 do not show which protocol they are, so they are left raw. Name "
        "it with --protocol szdb29.8, qct842 or gbt27930-2010-draft.",
        "0xE5 与 0xF4 之间的这些帧不足以确定协议，因此按原始数据显示。请用 --protocol szdb29.8、qct842 或 "
        "gbt27930-2010-draft 指定。",
    ),
    "capture.bound_unseen": Sentence(
        "The id that was bound to {message} never comes, so that was not judged. Check the id.",
        "指定给 {message} 的 ID 从未出现，因此未作判断。请核对该 ID。",
    ),
    "capture.unknown_protocol.v2": Sentence(
        "This traffic has the design of GB/T 27930.2 but not its tables, as ChaoJi has. It is shown raw; "
        "the first byte is the PGI.",
        "这些报文的结构与 GB/T 27930.2 相同但定义不同（如 ChaoJi），按原始数据显示，首字节为 PGI。",
    ),
    "capture.assumed": Sentence(
        "In {message}, these codings are only assumed, and were not judged: {flags}.",
        "{message} 中以下信号的编码只是假定，未作判断：{flags}。",
    ),
}
