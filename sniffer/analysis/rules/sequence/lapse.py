"""The first lapse of an attempt that broke off, and a stop that got no answer."""

from collections.abc import Iterator

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.first_lapse import first_lapse
from sniffer.analysis.model.lapses import DEFAULT_TIMEOUT_US, SHORTEST_TIMEOUT_US, Lapse, LapseKind
from sniffer.analysis.model.moments import LAST_FRAME, Moment
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.sequence.modules import module_at
from sniffer.analysis.rules.timeout.blame import is_disturbed
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory

# fmt: off
SEQUENCE_LAPSE = Rule("sequence.lapse", Severity.ERROR, "table D.1",
    Words("A side stopped doing what it owed, before the charge broke off or after a stop",
          "充电中断之前或中止之后，一方没有按要求发送"))
_SENTENCES = {
    LapseKind.SILENT: Sentence(
        "{side} fell silent, and sent nothing for {measured}.",
        "{side}静默，{measured} 内没有发送任何报文。"),
    LapseKind.CEASED: Sentence(
        "{side} stopped sending {event}, and sent none for {measured}.",
        "{side}停止发送 {event} 达 {measured}。"),
    LapseKind.NOT_SENT: Sentence(
        "{side} owed {event}, and did not send it for {measured}.",
        "{side}应发送 {event}，却有 {measured} 没有发送。"),
    LapseKind.DEAF: Sentence(
        "{side} owed {event}, but went on with {previous} for {measured}, as if it had not heard the answer.",
        "{side}应发送 {event}，却继续发送 {previous} 达 {measured}，像是没有收到应答。"),
    LapseKind.RESTARTED: Sentence(
        "{side} went back to {event} with no stop or error message, as it does after a reset.",
        "{side}未发中止或错误报文就重新发送 {event}，像是发生了复位。"),
    LapseKind.RTS_IGNORED: Sentence(
        "{side} stopped answering the requests to send {event}, for {measured}.",
        "{side}有 {measured} 没有应答 {event} 的发送请求（RTS）。"),
    LapseKind.BAD_CTS: Sentence(
        "{side} answered the requests to send {event} with a malformed CTS, for {measured}.",
        "{side}有 {measured} 以无效的 CTS 应答 {event} 的发送请求。"),
    LapseKind.TRANSFER_HELD_UP: Sentence(
        "{side} held up or refused every transfer of {event} for {measured}.",
        "{side}有 {measured} 拖延或拒绝 {event} 的每次多包传输。"),
    LapseKind.TRANSFER_UNFINISHED: Sentence(
        "{side} finished none of its transfers of {event} for {measured}.",
        "{side}有 {measured} 没有完成 {event} 的任何一次多包传输。"),
}
_BOTH_SILENT = Sentence(
    "Both sides stopped sending what they owed at once, for {measured}.",
    "双方同时停止发送应发的报文，达 {measured}。")
_TOO_SHORT = Sentence(
    "The log lacks {event} for {measured}, but shows too little to say that this was the cause.",
    "记录中有 {measured} 没有 {event}，但不足以认定这就是原因。")
_AFTER_STOP = Sentence(
    "{side} owed {event} after the stop, and did not send it for {measured}.",
    "中止之后{side}应发送 {event}，却有 {measured} 没有发送。")
# fmt: on

_CATEGORIES = {
    LapseKind.SILENT: FaultCategory.CONTROLLER,
    LapseKind.RESTARTED: FaultCategory.CONTROLLER,
    LapseKind.DEAF: FaultCategory.RECEIVER,
    LapseKind.CEASED: FaultCategory.SOFTWARE,
    LapseKind.NOT_SENT: FaultCategory.SOFTWARE,
}


def _break_of(attempt: Attempt) -> Moment | None:
    """When the attempt ended: with a stop or an error, with a new handshake, or with the session."""
    session = attempt.session
    restart = session.dialogue.within(attempt.end_frame).first
    is_judged = attempt.is_followed_by_session or not session.family.latest.timers
    return attempt.halt or restart or (session.dialogue.last if is_judged else None)


def _fails_charge(attempt: Attempt, lapse: Lapse) -> bool:
    """Whether a lapse fails the charge even if no side calls the end a fault."""
    if not lapse.party or not lapse.is_sure:
        return False
    length_us, stop = attempt.session.heard_us(lapse.since, lapse.until), attempt.stop
    if stop and attempt.stops[0].at == attempt.halt:
        # A side may pause its own messages as it stops, and the logger may have missed the other's stop.
        is_reaction = stop.side is not lapse.party and not stop.is_only_answer
        return is_reaction and length_us >= SHORTEST_TIMEOUT_US
    has_broken = attempt.halt or attempt.is_followed_by_session or attempt.end_frame != LAST_FRAME
    return length_us >= (SHORTEST_TIMEOUT_US if has_broken else DEFAULT_TIMEOUT_US)


def _category(attempt: Attempt, lapse: Lapse) -> FaultCategory:
    if lapse.party and lapse.is_sure:
        return _CATEGORIES.get(lapse.kind, FaultCategory.TRANSPORT)
    is_unseen = lapse.party and attempt.session.may_be_older(lapse.since)
    return FaultCategory.RECORDING if is_unseen else FaultCategory.WIRING


@check(SEQUENCE_LAPSE)
def check_lapse(attempt: Attempt) -> Iterator[Finding]:
    """Offers the first lapse to `verdict/cause.py`, which weighs it against the sides' own reports."""
    if not (until := _break_of(attempt)) or not (lapse := first_lapse(attempt, until)):
        return
    length_us = lapse.until.clock_us - lapse.since.clock_us
    # A dead node and a broken wire both give error frames, and the rules on timeouts weigh those.
    if is_disturbed(attempt, until, length_us + SECOND_US):
        return
    party = lapse.party if lapse.is_sure else None
    sentence = _BOTH_SILENT if not lapse.party else _SENTENCES[lapse.kind] if party else _TOO_SHORT
    report = attempt.errors[0] if attempt.errors and attempt.errors[0].at == until else None
    yield Finding(
        SEQUENCE_LAPSE,
        party,
        lapse.event.code if lapse.party else None,
        lapse.since,
        (lapse.since.frame,),
        expected=Words("what the sequence asks for", "流程要求的报文")
        if lapse.kind is LapseKind.RESTARTED
        else str(lapse.event),
        measured=duration(attempt.session.elapsed_us(lapse.since, lapse.until)),
        own_sentence=sentence,
        arguments={
            "side": lapse.party,
            "event": lapse.event,
            "previous": lapse.previous,
            "module": module_at(attempt, lapse.since),
        },
        category=_category(attempt, lapse),
        announced=report.announced if report else (),
        lapse=lapse,
        breaks_charge=_fails_charge(attempt, lapse),
        is_only_candidate=True,
    )


@check(SEQUENCE_LAPSE)
def check_ending(attempt: Attempt) -> Iterator[Finding]:
    """Finds the first message of an ordinary end that a side still owed while the other kept waiting."""
    session, stop = attempt.session, attempt.stop
    if not stop or stop.at != attempt.halt or stop.faults or not session.is_timed or session.unrecorded_side:
        return
    steps = session.traffic.protocol.owed_at_end
    firsts = [attempt.sent(step.event).first for step in steps]
    place = next((place for place, first in enumerate(firsts) if not first), None)
    if place is None or session.may_be_older(stop.at):
        return
    event, since = steps[place].event, max(filter(None, firsts), default=stop.at)
    side = session.family.sender_of(event)
    has_gone_on = any(firsts[later] for later in range(place, len(steps)) if steps[later].starts)
    until = attempt.cut(session.frames_of[side.peer]).last
    if has_gone_on or not until or not session.family.latest.by_code[event.code].has_id:
        return
    if session.heard_us(since, until) - session.resolution_us >= DEFAULT_TIMEOUT_US // 2:
        is_silent = not len(attempt.cut(session.frames_of[side]).after(since))
        yield Finding(
            SEQUENCE_LAPSE,
            side,
            event.code,
            since,
            (since.frame, until.frame),
            expected=str(event),
            measured=duration(session.elapsed_us(since, until)),
            own_severity=Severity.WARNING,
            own_sentence=_AFTER_STOP,
            arguments={"side": side, "event": event},
            category=FaultCategory.CONTROLLER if is_silent else FaultCategory.SOFTWARE,
            lapse=Lapse(side, LapseKind.NOT_SENT, event, since, until, 0),
        )
