"""What starts and ends each message."""

from collections.abc import Iterator

from sniffer.analysis import catalog
from sniffer.analysis.attempts import Attempt
from sniffer.analysis.findings import Finding, Rule, Severity, cite, duration
from sniffer.analysis.rules.waits import EARLY_MARGIN
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Moment, earliest
from sniffer.arrays import SECOND_US
from sniffer.protocols.flow import Event, Step
from sniffer.protocols.messages import Party, Phase

# No reaction time is set. A message that was due may trail by a period with its tolerance, or this long.
_TRAILING_US, _PERIOD_TOLERANCE = 100_000, 1.1
# Adapters with two channels or an echo may swap frames that are this close.
_SWAP_US = 2000


def _finding(attempt: Attempt, rule: Rule, step: Step, **more: object) -> Finding:
    side = attempt.session.family.sender_of(step.event)
    edition = attempt.session.traffic.edition(side)
    graded = None if edition.is_sequence_binding else Severity.INFO
    settings = {"party": side, "graded": graded, "details": {"step": step}} | more
    clause = cite(edition, edition.sequence_clause)
    return Finding(rule, rule.id, message=step.event.code, clause=clause, subject=str(step.event), **settings)  # type: ignore[arg-type]


def _earlier_talk(attempt: Attempt, step: Step, side: Party) -> Moment | None:
    """The latest message by which a side shows that it has not yet reached this step's prompt."""
    assert step.starts
    family = attempt.session.family
    codes = {event.code for event in step.starts.events}
    steps = family.latest.steps
    position = min(n for n, other in enumerate(steps) if other.event.code in codes)
    earlier = [other.event for other in steps[:position] if family.sender_of(other.event) is side]
    return max(filter(None, (attempt.sent(event).last for event in earlier)), default=None)


def _early(attempt: Attempt, step: Step, side: Party) -> Iterator[Finding]:
    session = attempt.session
    first = attempt.sent(step.event).first
    if not step.starts or not first or session.may_be_older(first) or not attempt.opens_with_handshake:
        return
    if attempt.errors and attempt.errors[0].at < first:
        return
    if step.unprompted_after_s and attempt.halt:
        patience_us = step.unprompted_after_s * SECOND_US * EARLY_MARGIN - session.resolution_us
        if not session.is_timed or first.clock_us - attempt.halt.clock_us >= patience_us:
            return
    prompt = attempt.when(step.starts, side)
    proof = prompt or _earlier_talk(attempt, step, side.peer)
    if not proof or proof < first or (session.is_timed and proof.clock_us - first.clock_us <= _SWAP_US):
        return
    yield _finding(
        attempt,
        catalog.SEQUENCE_EARLY,
        step,
        at=first,
        frames=(first.frame, proof.frame),
        expected=f"after {step.starts}",
        measured=f"{duration(prompt.clock_us - first.clock_us)} before"
        if prompt and session.is_timed
        else "before",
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
        yield _finding(
            attempt,
            catalog.SEQUENCE_LATE,
            step,
            at=late.first,
            frames=tuple(sorted({end.frame, late.at(0).frame, late.last.frame})),
            expected=duration(allowed_us),
            measured=duration(late.last.clock_us - end.clock_us),
        )


def _missing(attempt: Attempt, steps: list[Step]) -> Iterator[Finding]:
    """A mandatory message that is absent although the log holds the dialogue before and after it."""
    session = attempt.session
    firsts = [attempt.sent(step.event).first or attempt.received(step.event).first for step in steps]
    for position, step in enumerate(steps):
        if (
            firsts[position]
            or step.may_be_skipped
            or step.phase is Phase.END
            or not attempt.opens_with_handshake
        ):
            continue
        before = max(filter(None, firsts[:position]), default=None)
        prompted = [first for first, other in zip(firsts, steps, strict=True) if _needs(other, step.event)]
        after = earliest(prompted)
        if (
            before
            and after
            and before < after
            and session.heard_us(before, after) == after.clock_us - before.clock_us
        ):
            yield _finding(
                attempt,
                catalog.SEQUENCE_MISSING,
                step,
                party=None,
                at=after,
                frames=(before.frame, after.frame),
            )


def _needs(step: Step, event: Event) -> bool:
    return bool(step.starts) and any(part in (event, Event(event.code)) for part in step.starts.events)  # type: ignore[union-attr]


def check(attempt: Attempt) -> Iterator[Finding]:
    session = attempt.session
    if session.unrecorded_side:
        return
    for side in session.family.addresses:
        for step in session.traffic.edition(side).steps:
            if session.family.sender_of(step.event) is side:
                yield from _early(attempt, step, side)
                yield from _late(attempt, step, side)
    yield from _missing(attempt, list(session.traffic.protocol.steps))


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
