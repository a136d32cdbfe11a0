"""The transfers of an attempt that went wrong."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.rules.registry import check
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import Ints, Mask, groups
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.edition import TransportName
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import SIDES, Message, Party
from sniffer.transport import j1939_tp
from sniffer.transport.reassembler import HOLE_US
from sniffer.transport.transfers import REGULAR_REMARKS, Fate, Remark, Transfers

# fmt: off
_J1939 = "6.5, SAE J1939-21"
TRANSPORT_NO_CTS = Rule("transport.no_cts", Severity.WARNING, _J1939,
    Words("An RTS was not answered", "请求发送（RTS）无应答"),
    Sentence("{party} did not answer the request to send {message} (RTS with no CTS).",
             "{party}没有应答 {message} 的发送请求（有 RTS，无 CTS）。",
             "CTS", Words("no answer", "无应答")))
TRANSPORT_STALLED = Rule("transport.stalled", Severity.WARNING, _J1939,
    Words("A transfer stopped halfway", "多包传输中途停止"),
    Sentence("A transfer of {message} stopped halfway, when it was the turn of {party}.",
             "{message} 的多包传输中途停止，当时应由{party}发送。",
             Words("the next frame of the transfer", "传输的下一帧"), Words("none", "无")))
TRANSPORT_ABORTED = Rule("transport.aborted", Severity.WARNING, _J1939,
    Words("A transfer was aborted", "多包传输被放弃"),
    Sentence("{reporter} aborted a transfer of {message} ({reason}).",
             "{reporter}放弃了 {message} 的多包传输（{reason}）。",
             Words("a whole transfer", "完整的传输"), "{measured}"))
TRANSPORT_NO_ACK = Rule("transport.no_ack", Severity.WARNING, _J1939,
    Words("Whole transfers keep going unacknowledged", "完整的多包传输屡次没有结束应答"),
    Sentence("{party} did not acknowledge whole transfers of {message}.",
             "{message} 已完整传输，{party}却没有发结束应答。",
             Words("an acknowledgement", "结束应答"), Words("none", "无")))
TRANSPORT_SLOW = Rule("transport.slow", Severity.WARNING, _J1939,
    Words("A node took more than 200 ms within a transfer", "多包传输中的响应超过 200 ms"),
    Sentence("{party} took {measured} within a transfer of {message}; the limit is {expected}.",
             "{party}在 {message} 的多包传输中用时 {measured}，限值为 {expected}。"))
TRANSPORT_MALFORMED = Rule("transport.malformed", Severity.WARNING, _J1939,
    Words("A transport frame is invalid", "传输协议帧无效"),
    Sentence("{party} sent a transport frame that is too short or has impossible content.",
             "{party}发出的传输协议帧过短或内容无效。",
             Words("a valid transport frame", "有效的传输协议帧"), Words("an invalid one", "无效帧")))
TRANSPORT_IRREGULAR = Rule("transport.irregular", Severity.WARNING, _J1939,
    Words("Packets are out of order, or sizes and counts disagree", "数据包乱序，或长度与包数不符"))
TRANSPORT_REPEATED = Rule("transport.repeated", Severity.INFO, _J1939,
    Words("A packet was sent twice", "数据包重复发送"),
    Sentence("A frame of a transfer of {message} was sent twice.",
             "{message} 的多包传输中有一帧重复发送。",
             Words("each frame once", "每帧一次"), Words("a frame twice", "有一帧两次")))
TRANSPORT_BROADCAST = Rule("transport.broadcast", Severity.INFO, _J1939,
    Words("A long message was sent as a BAM", "多包报文以广播（BAM）发送"),
    Sentence("{party} sent {message} as a broadcast (BAM) instead of with RTS and CTS.",
             "{party}以广播（BAM）而非 RTS/CTS 发送 {message}。",
             Words("RTS and CTS", "RTS 和 CTS"), "BAM"))
_NO_CTS_SILENT = Sentence(
    "A request to send {message} got no answer, as {party} had fallen silent.",
    "{message} 的发送请求没有得到应答，因为{party}已经静默。", "CTS", Words("no answer", "无应答"))
_NO_CTS_UNASKED = Sentence(
    "{party} kept sending no CTS for {message}; the packets came without it.",
    "{party}一直没有为 {message} 发 CTS，数据包未经允许就发出了。", "CTS", Words("no answer", "无应答"))
_BAD_CTS = Sentence(
    "{party} answered the request to send {message} with a CTS for a packet that does not exist.",
    "{party}应答 {message} 发送请求的 CTS 中，所要的包号不存在。",
    Words("a CTS for a packet of the message", "请求本报文数据包的 CTS"), Words("an invalid one", "无效帧"))
_OUT_OF_ORDER = Sentence(
    "The packets of {message} came out of order.", "{message} 的数据包乱序。",
    Words("packets in order", "按序的数据包"), Words("another order", "其他顺序"))
_BAD_PACKET = Sentence(
    "A packet of {message} has an impossible number or is too short.",
    "{message} 的一个数据包编号无效或过短。",
    Words("a whole packet of this message", "本报文的完整数据包"), Words("another packet", "其他数据包"))
_ODD_SIZE = Sentence(
    "The announced size of {message} fits one frame, or not its packet count.",
    "{message} 声明的长度单帧即可容纳，或与包数不符。",
    Words("9 to 1785 bytes in packets of 7", "9～1785 字节，每包 7 字节"),
    Words("another size or count", "其他长度或包数"))
_ACK_DIFFERS = Sentence(
    "The acknowledgement of {message} has another size, count or PGN than its RTS.",
    "{message} 的结束应答中，长度、包数或 PGN 与 RTS 不同。",
    Words("size, count and PGN of the RTS", "RTS 的长度、包数和 PGN"), Words("others", "其他值"))
# fmt: on

# A logger misses an acknowledgement now and then.
_FEWEST_UNACKNOWLEDGED, _LEAST_UNACKNOWLEDGED_SHARE = 3, 0.1
_RESTING_ON_ABSENCE = (TRANSPORT_NO_CTS, TRANSPORT_NO_ACK, TRANSPORT_SLOW, TRANSPORT_STALLED)
_IRREGULAR = {
    Remark.OUT_OF_ORDER: _OUT_OF_ORDER,
    Remark.BAD_PACKET: _BAD_PACKET,
    Remark.ODD_SIZE: _ODD_SIZE,
    Remark.ACK_DIFFERS: _ACK_DIFFERS,
}


def _is_judgeable(attempt: Attempt, transfers: Transfers) -> Mask:
    """Marks the transfers that can be judged. One left unfinished at a stop or a hole is nobody's fault."""
    session, halt = attempt.session, attempt.halt
    frames = session.dialogue.frame
    following = frames[np.minimum(frames.searchsorted(transfers.last_frame) + 1, len(frames) - 1)]
    is_judgeable: Mask = session.unheard_us(following) == session.unheard_us(transfers.first_frame)
    if halt:
        is_judgeable &= transfers.last_frame < halt.frame
        is_judgeable &= (transfers.first_clock_us < halt.clock_us - j1939_tp.RESPONSE_US) | (
            not session.is_timed
        )
    return is_judgeable


class _Irregulars:
    """The transfers of one message from one side that are not plainly regular."""

    def __init__(
        self, attempt: Attempt, transfers: Transfers, message: Message | None, sender: Party
    ) -> None:
        self.attempt, self.session = attempt, attempt.session
        self.transfers, self.message, self.sender = transfers, message, sender
        self.is_judgeable = _is_judgeable(attempt, transfers)

    def about(self, rule: Rule, party: Party | None) -> Finding:
        return Finding(
            rule,
            party,
            self.message.code if self.message else None,
            rests_on_absence=rule in _RESTING_ON_ABSENCE,
        )

    def report(self, finding: Finding, is_hit: Mask) -> Iterator[Finding]:
        if is_hit.any():
            yield finding.on(FrameTimes.of_openings(self.transfers).take(is_hit))

    def is_from(self, addresses: Ints, side: Party) -> Mask:
        matches: Mask = self.is_judgeable & (addresses == self.session.family.addresses[side])
        return matches


def _is_receiver_silent(odd: _Irregulars) -> Mask:
    frames_of = odd.session.frames_of[odd.sender.peer]
    following = np.append(frames_of.clock_us, np.inf)[frames_of.frame.searchsorted(odd.transfers.first_frame)]
    is_silent: Mask = following - odd.transfers.first_clock_us > HOLE_US + odd.session.resolution_us
    return is_silent


def _is_fatal(odd: _Irregulars, is_ignored: Mask) -> Mask:
    """Marks the transfers after which the message never came through again, and an error message followed."""
    if not odd.message or not odd.message.needs_transport or not odd.attempt.errors:
        return np.zeros_like(is_ignored)
    latest = odd.attempt.received(Event(odd.message.code)).before(odd.attempt.halt).last
    is_since: Mask = is_ignored & (odd.transfers.first_frame > (latest.frame if latest else 0))
    return is_since if not latest or is_since.sum() > 1 else np.zeros_like(is_ignored)


def _unanswered(odd: _Irregulars) -> Iterator[Finding]:
    is_ignored, is_silent = odd.transfers.is_ignored & odd.is_judgeable, _is_receiver_silent(odd)
    finding = odd.about(TRANSPORT_NO_CTS, odd.sender.peer)
    symptom = replace(finding, own_sentence=_NO_CTS_SILENT, is_symptom=True, own_severity=Severity.INFO)
    is_fatal = _is_fatal(odd, is_ignored & ~is_silent)
    yield from odd.report(symptom, is_ignored & is_silent)
    yield from odd.report(_as_fatal(finding), is_fatal)
    yield from odd.report(finding, is_ignored & ~is_silent & ~is_fatal)
    unasked = odd.session.transfers.first_frame[odd.session.is_sent_unasked]
    yield from odd.report(
        replace(finding, own_sentence=_NO_CTS_UNASKED), np.isin(odd.transfers.first_frame, unasked)
    )


def _as_fatal(finding: Finding) -> Finding:
    category = FaultCategory.TRANSPORT
    return replace(finding, own_severity=Severity.ERROR, category=category, may_explain=frozenset([category]))


def _bad_cts(odd: _Irregulars) -> Iterator[Finding]:
    finding = replace(odd.about(TRANSPORT_MALFORMED, odd.sender.peer), own_sentence=_BAD_CTS)
    is_bad = odd.transfers.has(Remark.BAD_CTS)
    is_fatal = _is_fatal(odd, is_bad & (odd.transfers.is_whole == 0))
    yield from odd.report(_as_fatal(finding), is_fatal)
    yield from odd.report(finding, is_bad & ~is_fatal)


def _stalled(odd: _Irregulars) -> Iterator[Finding]:
    is_stalled = np.isin(odd.transfers.fate, (Fate.SUPERSEDED, Fate.EXPIRED)) & ~odd.transfers.has(
        Remark.BAD_CTS
    )
    for side in SIDES:
        yield from odd.report(
            odd.about(TRANSPORT_STALLED, side), is_stalled & odd.is_from(odd.transfers.turn, side)
        )


def _aborted(odd: _Irregulars) -> Iterator[Finding]:
    transfers = odd.transfers
    for side in SIDES:
        is_aborted = odd.is_from(transfers.aborted_by, side) & ~transfers.is_ignored
        # The other rules speak of why a sender gave these up.
        is_aborted &= ~transfers.is_unacknowledged & ~transfers.has(Remark.BAD_CTS)
        may_refuse = side is not odd.sender and odd.message and odd.message.is_optional
        for reason in np.unique(transfers.abort_reason[is_aborted]).tolist():
            # A side that gives up waiting is not at fault, and the log may hold what it missed.
            party = None if reason in (j1939_tp.TIMEOUT_REASON, j1939_tp.NO_REASON) else side
            finding = replace(
                odd.about(TRANSPORT_ABORTED, party),
                measured=Words("reason {}", "原因 {}").format(reason),
                subject=f"{side} {reason}",
                own_severity=Severity.INFO if may_refuse else None,
                arguments={"reporter": side, "reason": reason},
            )
            yield from odd.report(finding, is_aborted & (transfers.abort_reason == reason))


def _is_reported_missing(odd: _Irregulars) -> bool:
    flags = {flag.key for error in odd.attempt.errors[:1] for flag in error.flags}
    awaited = {timer.awaited.code for timer in odd.session.family.latest.timers if timer.flag in flags}
    return odd.message is not None and odd.message.code in awaited


def _unacknowledged(odd: _Irregulars, total: int) -> Iterator[Finding]:
    is_hit = odd.transfers.is_unacknowledged & odd.transfers.has(Remark.ANSWERED) & odd.is_judgeable
    if is_hit.sum() >= max(_FEWEST_UNACKNOWLEDGED, _LEAST_UNACKNOWLEDGED_SHARE * total):
        finding = replace(odd.about(TRANSPORT_NO_ACK, odd.sender.peer), category=FaultCategory.TRANSPORT)
        explained = frozenset(
            [FaultCategory.RECEIVER, FaultCategory.RECOGNITION, FaultCategory.PARAMETERS]
            * _is_reported_missing(odd)
        )
        yield from odd.report(replace(finding, may_explain=explained), is_hit)


def _slow(odd: _Irregulars) -> Iterator[Finding]:
    transfers, sender = odd.transfers, odd.sender
    # Where the log lacks a frame, a wait spans two.
    is_complete = (
        odd.is_judgeable & (transfers.is_whole == 1) & ~transfers.has(Remark.RECOVERED | Remark.NOT_ALLOWED)
    )
    for side, waits in ((sender, transfers.sender_wait_us), (sender.peer, transfers.receiver_wait_us)):
        if (is_slow := is_complete & (waits > j1939_tp.RESPONSE_US + odd.session.resolution_us)).any():
            expected, measured = duration(j1939_tp.RESPONSE_US), duration(int(waits[is_slow][0]))
            finding = replace(odd.about(TRANSPORT_SLOW, side), expected=expected, measured=measured)
            yield from odd.report(finding, is_slow)


def _misshapen(odd: _Irregulars) -> Iterator[Finding]:
    transfers, sender = odd.transfers, odd.sender
    is_repeated = transfers.has(Remark.RETRANSMITTED | Remark.DUPLICATE)
    yield from odd.report(odd.about(TRANSPORT_MALFORMED, sender), transfers.fate == Fate.MALFORMED)
    yield from odd.report(odd.about(TRANSPORT_BROADCAST, sender), transfers.has(Remark.BAM))
    yield from odd.report(odd.about(TRANSPORT_REPEATED, None), is_repeated)
    # Frames of two transfers may have been taken for one where the log lacks some.
    is_sure = odd.is_judgeable & (transfers.fate != Fate.INCOMPLETE)
    for remark, sentence in _IRREGULAR.items():
        finding = odd.about(TRANSPORT_IRREGULAR, sender.peer if remark is Remark.ACK_DIFFERS else sender)
        yield from odd.report(replace(finding, own_sentence=sentence), transfers.has(remark) & is_sure)


@check(
    *_RESTING_ON_ABSENCE,
    TRANSPORT_ABORTED,
    TRANSPORT_MALFORMED,
    TRANSPORT_IRREGULAR,
    TRANSPORT_REPEATED,
    TRANSPORT_BROADCAST,
    transport=TransportName.J1939,
)
def check_transfers(attempt: Attempt) -> Iterator[Finding]:
    """Finds the faults in an attempt's J1939 transfers (TP.CM and TP.DT)."""
    session = attempt.session
    transfers, routes = session.transfers, session.traffic.transfer_routes
    # Transfers that are left over from before a restart were that restart's doing.
    first_frame = attempt.first_frame
    if session.leftover_codes and not first_frame:
        restart = attempt.sent(session.roles.restart).first
        first_frame = restart.frame if restart else attempt.end_frame
    rows = np.arange(*transfers.first_frame.searchsorted((first_frame, attempt.end_frame)))
    is_plain = (transfers.fate[rows] == Fate.CONFIRMED) & (transfers.remarks[rows] == REGULAR_REMARKS)
    is_plain &= (
        np.maximum(transfers.sender_wait_us[rows], transfers.receiver_wait_us[rows]) <= j1939_tp.RESPONSE_US
    )
    others = rows[~is_plain & session.is_own_transfer[rows]]
    for key, members in groups(routes[others].astype(np.int64) << 8 | transfers.source[others]):
        route, sender = key >> 8, session.family.side_at[key & 0xFF]
        message = None if route == NO_ROUTE else session.family.routes[route][0]
        odd = _Irregulars(attempt, transfers.take(others[members]), message, sender)
        if not session.unrecorded_side:
            yield from _unanswered(odd)
            yield from _stalled(odd)
        yield from _bad_cts(odd)
        yield from _aborted(odd)
        yield from _unacknowledged(odd, total=int((routes[rows] == route).sum()))
        yield from _slow(odd)
        yield from _misshapen(odd)
