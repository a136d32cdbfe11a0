"""What starts and ends each message."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from sniffer.analysis import catalog
from sniffer.analysis.attempts import Attempt
from sniffer.analysis.findings import Finding, Rule, Severity, cite, duration
from sniffer.analysis.rules.waits import EARLY_MARGIN
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Moment, earliest
from sniffer.arrays import SECOND_US
from sniffer.protocols.flow import Event, Step, Trigger
from sniffer.protocols.messages import Party, Phase

# No reaction time is set. A message that was due may trail by a period with its tolerance, or this long.
_TRAILING_US, _PERIOD_TOLERANCE = 100_000, 1.1
# Adapters with two channels or an echo may swap frames that are this close.
_SWAP_US = 2000


def _about(attempt: Attempt, rule: Rule, step: Step) -> Finding:
    side = attempt.session.family.sender_of(step.event)
    edition = attempt.session.traffic.edition(side)
    return Finding(
        rule,
        rule.id,
        side,
        step.event.code,
        clause=cite(edition, edition.sequence_clause),
        graded=None if edition.is_sequence_binding else Severity.INFO,
        subject=str(step.event),
        details={"step": step},
    )


def _lagging(attempt: Attempt, awaited: Trigger, side: Party) -> Moment | None:
    """The latest message by which a side shows that it has not yet got as far as `awaited`."""
    family = attempt.session.family
    codes = {event.code for event in awaited.events}
    steps = takewhile(lambda step: step.event.code not in codes, family.latest.steps)
    earlier = [step.event for step in steps if family.sender_of(step.event) is side]
    return max(filter(None, (attempt.sent(event).last for event in earlier)), default=None)


def _is_unprompted_by_right(attempt: Attempt, step: Step, first: Moment) -> bool:
    session = attempt.session
    if first.frame == attempt.first_frame or (attempt.errors and attempt.errors[0].at < first):
        return True
    if not step.unprompted_after_s or not attempt.halt:
        return False
    patience_us = step.unprompted_after_s * SECOND_US * EARLY_MARGIN - session.resolution_us
    return not session.is_timed or first.clock_us - attempt.halt.clock_us >= patience_us


def _early(attempt: Attempt, step: Step, side: Party) -> Iterator[Finding]:
    session = attempt.session
    first = attempt.sent(step.event).first
    if not step.starts or not first or not attempt.opens_with_handshake:
        return
    prompt = attempt.when(step.starts, side)
    if (prompt and prompt < first) or _is_unprompted_by_right(attempt, step, first):
        return
    # An earlier prompt may lie before the log's start, unless the other side has yet to get there.
    proof = (
        prompt if prompt and not session.may_be_older(first) else _lagging(attempt, step.starts, side.peer)
    )
    if not proof or proof < first or (session.is_timed and proof.clock_us - first.clock_us <= _SWAP_US):
        return
    lead = duration(prompt.clock_us - first.clock_us) if prompt and session.is_timed else ""
    yield replace(
        _about(attempt, catalog.SEQUENCE_EARLY, step),
        at=first,
        frames=(first.frame, proof.frame),
        expected=f"after {step.starts}",
        measured=f"{lead} before".strip(),
    )


def _late(attempt: Attempt, step: Step, side: Party) -> Iterator[Finding]:
    session = attempt.session
    track = attempt.leftovers(step.event) if step.ends_in_next_attempt else attempt.sent(step.event)
    if not step.ends or not session.is_timed or not len(track) or not (end := attempt.when(step.ends, side)):
        return
    message = session.traffic.edition(side).by_code[step.event.code]
    # A slow message that is due is not sent a whole period later.
    allowed_us = max(min(1000 * (message.period_ms or 0), SECOND_US) * _PERIOD_TOLERANCE, _TRAILING_US)
    # A message that began after its end, as a stop that is answered late, gets its time from there.
    since_us = max(end.clock_us, int(track.clock_us[0]))
    late = track.take(track.clock_us > since_us + allowed_us + session.resolution_us)
    if late.last and len(late) > message.needs_transport:
        yield replace(
            _about(attempt, catalog.SEQUENCE_LATE, step),
            at=late.first,
            frames=tuple(sorted({end.frame, late.at(0).frame, late.last.frame})),
            expected=duration(allowed_us),
            measured=duration(late.last.clock_us - end.clock_us),
        )


def _needs(step: Step, event: Event) -> bool:
    return step.starts is not None and any(part in (event, Event(event.code)) for part in step.starts.events)


def _missing(attempt: Attempt, steps: tuple[Step, ...]) -> Iterator[Finding]:
    """A mandatory message that is absent although the log holds the dialogue before and after it."""
    session = attempt.session
    firsts = [attempt.sent(step.event).first or attempt.received(step.event).first for step in steps]
    for position, step in enumerate(steps):
        if firsts[position] or step.may_be_skipped or step.phase is Phase.END:
            continue
        sender = session.family.sender_of(step.event)
        before = _lagging(attempt, step.event, sender) or max(filter(None, firsts[:position]), default=None)
        later = range(position + 1, len(steps))
        after = earliest(firsts[other] for other in later if _needs(steps[other], step.event))
        if not before or not after or after < before or (attempt.halt and attempt.halt < after):
            continue
        is_all_heard = session.heard_us(before, after) == after.clock_us - before.clock_us
        if is_all_heard and not session.may_be_older(after):
            about = _about(attempt, catalog.SEQUENCE_MISSING, step)
            yield replace(about, party=None, at=after, frames=(before.frame, after.frame))


def check(attempt: Attempt) -> Iterator[Finding]:
    session = attempt.session
    if session.unrecorded_side:
        return
    for side in session.family.addresses:
        for step in session.traffic.edition(side).steps:
            if session.family.sender_of(step.event) is side:
                yield from _early(attempt, step, side)
                yield from _late(attempt, step, side)
    if attempt.opens_with_handshake:
        yield from _missing(attempt, session.traffic.protocol.steps)


def check_retries(session: Session, attempts: list[Attempt]) -> Iterator[Finding]:
    most = session.traffic.edition(Party.CHARGER).most_retries
    retries = [attempt for attempt in attempts if attempt.is_retry]
    if most is not None and len(retries) > most and (at := retries[most].cut(session.dialogue).first):
        code = session.roles.restart.code
        yield Finding(
            catalog.SEQUENCE_RETRIES,
            "sequence.retries",
            Party.CHARGER,
            code,
            at,
            (at.frame,),
            expected=str(most),
            measured=str(len(retries)),
        )
