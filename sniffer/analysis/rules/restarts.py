"""New handshakes: too many of them, or one that nothing called for."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis import catalog
from sniffer.analysis.attempts import Attempt
from sniffer.analysis.findings import Finding, Severity
from sniffer.analysis.session import Session
from sniffer.protocols.concerns import Concern
from sniffer.protocols.messages import Party


def check(attempt: Attempt) -> Iterator[Finding]:
    session = attempt.session
    last = attempt.cut(session.dialogue).last
    if attempt.halt or not last or not all(len(attempt.cut(talk)) for talk in session.talk.values()):
        return
    # Whatever happened in a silence, the log does not show it.
    unseen = Finding(
        catalog.SEQUENCE_BROKEN_OFF,
        "sequence.broken_off.unseen",
        at=last,
        frames=(last.frame,),
        graded=Severity.WARNING,
    )
    restart = session.dialogue.within(attempt.end_frame).first
    if restart and not session.has_hole(last, restart):
        has_charged = bool(len(attempt.charging))
        yield replace(
            unseen,
            wording="sequence.broken_off",
            party=session.family.sender_of(session.roles.restart),
            message=session.roles.restart.code,
            at=restart,
            frames=(last.frame, restart.frame),
            graded=None if has_charged else Severity.WARNING,
            breaks_charge=has_charged,
            concern=Concern.CONTROLLER,
        )
    elif restart or attempt.is_followed_by_session:
        yield unseen


def check_retries(session: Session, attempts: list[Attempt]) -> Iterator[Finding]:
    most = session.traffic.edition(Party.CHARGER).most_retries
    retries = [attempt for attempt in attempts if attempt.is_retry]
    if most is not None and len(retries) > most and (at := retries[most].cut(session.dialogue).first):
        yield Finding(
            catalog.SEQUENCE_RETRIES,
            "sequence.retries",
            Party.CHARGER,
            session.roles.restart.code,
            at,
            (at.frame,),
            expected=str(most),
            measured=str(len(retries)),
        )
