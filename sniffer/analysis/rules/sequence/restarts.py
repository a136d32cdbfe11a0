"""New handshakes: too many of them, or one that nothing called for."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.figures import AllAttempts
from sniffer.analysis.rules.registry import check
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party

# fmt: off
SEQUENCE_BROKEN_OFF = Rule("sequence.broken_off", Severity.ERROR, "8",
    Words("A new handshake began with no stop or error message before it", "未发中止或错误报文即重新握手"),
    Sentence("{party} went back to the handshake with no stop or error message.",
             "{party}未发中止或错误报文就回到握手阶段。",
             Words("a stop or error message", "中止或错误报文"), Words("a new handshake", "重新握手")))
SEQUENCE_RETRIES = Rule("sequence.retries", Severity.WARNING, "table C.1 note 2",
    Words("More than three new handshakes", "重新握手超过三次"),
    Sentence("{party} began {measured} new handshakes; it should give up after {expected}.",
             "{party}重新握手 {measured} 次；应在 {expected} 次后放弃。"))
_BROKEN_OFF_UNSEEN = Sentence(
    "The dialogue broke off with no stop or error message, and began anew.",
    "通信在没有中止或错误报文的情况下中断，随后重新开始。",
    Words("a stop or error message", "中止或错误报文"), Words("a new handshake", "重新握手"))
# fmt: on


@check(SEQUENCE_BROKEN_OFF)
def check_restart(attempt: Attempt) -> Iterator[Finding]:
    """Finds a new handshake that nothing called for."""
    session = attempt.session
    last = attempt.cut(session.dialogue).last
    if (
        attempt.halt
        or not last
        or session.is_at_rest(last)
        or not all(len(attempt.cut(frames_of)) for frames_of in session.frames_of.values())
    ):
        return
    # Whatever happened in a silence, the log does not show it.
    unseen = Finding(
        SEQUENCE_BROKEN_OFF,
        at=last,
        frames=(last.frame,),
        own_severity=Severity.WARNING,
        own_sentence=_BROKEN_OFF_UNSEEN,
    )
    restart, opening = session.dialogue.within(attempt.end_frame).first, session.traffic.raw.next_opening
    if restart and not session.has_hole(last, restart):
        has_charged = bool(len(attempt.charging))
        yield replace(
            unseen,
            own_sentence=None,
            party=session.family.sender_of(session.roles.restart),
            message=session.roles.restart.code,
            at=restart,
            frames=(last.frame, restart.frame),
            own_severity=None if has_charged else Severity.WARNING,
            breaks_charge=has_charged,
            category=FaultCategory.CONTROLLER,
        )
    elif not restart and opening and opening.clock_us - last.clock_us <= session.hole_us and session.is_timed:
        yield replace(
            unseen,
            own_sentence=None,
            party=session.traffic.sender_of(opening.can_id, True),
            own_severity=None,
            frames=(last.frame, opening.frame),
            breaks_charge=True,
            category=FaultCategory.CONTROLLER,
        )
    elif restart or attempt.is_followed_by_session:
        yield unseen


@check(SEQUENCE_RETRIES)
def check_retries(whole: AllAttempts) -> Iterator[Finding]:
    """Finds more new handshakes than the standard allows."""
    session, attempts = whole.session, whole.attempts
    most = session.traffic.edition(Party.CHARGER).most_retries
    retries = [attempt for attempt in attempts if attempt.is_retry]
    if most is not None and len(retries) > most and (at := retries[most].cut(session.dialogue).first):
        yield Finding(
            SEQUENCE_RETRIES,
            Party.CHARGER,
            session.roles.restart.code,
            at,
            (at.frame,),
            expected=str(most),
            measured=str(len(retries)),
        )
