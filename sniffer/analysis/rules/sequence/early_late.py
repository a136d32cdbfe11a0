"""What starts and ends each message."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, cite, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.waits import EARLY_MARGIN
from sniffer.analysis.rules.registry import check
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.flow import Step, Trigger
from sniffer.protocols.messages import Party
from sniffer.transport.reassembler import HOLE_US

# fmt: off
SEQUENCE_EARLY = Rule("sequence.early", Severity.WARNING, "table D.1",
    Words("A message began before what starts it", "报文早于其开始发送条件"),
    Sentence("{party} began {step.event} before it had {step.starts}.",
             "{party}在 {step.starts} 之前就开始发送 {step.event}。"))
SEQUENCE_LATE = Rule("sequence.late", Severity.WARNING, "table D.1",
    Words("A message went on after what ends it", "报文在结束发送条件之后仍在发送"),
    Sentence("{party} went on with {step.event} for {measured} after {step.ends}.",
             "出现 {step.ends} 之后，{party}仍发送 {step.event} 达 {measured}。"))
# fmt: on

# No reaction time is set. A message that was due may trail by a period with its tolerance, or this long.
_TRAILING_US, _PERIOD_TOLERANCE = 100_000, 1.1
# Adapters with two channels or an echo may swap frames that are this close.
_SWAP_US = 2000


def about(attempt: Attempt, rule: Rule, step: Step) -> Finding:
    """Starts a finding about one step of the sequence."""
    side = attempt.session.family.sender_of(step.event)
    edition = attempt.session.traffic.edition(side)
    return Finding(
        rule,
        side,
        step.event.code,
        clause=cite(edition, edition.sequence_clause or ""),
        own_severity=None if edition.is_sequence_binding else Severity.INFO,
        subject=str(step.event),
        step=step,
        rests_on_absence=rule is not SEQUENCE_LATE,
    )


def _is_unprompted_by_right(attempt: Attempt, step: Step, first: Moment) -> bool:
    session = attempt.session
    if first.frame == attempt.first_frame or (attempt.errors and attempt.errors[0].at < first):
        return True
    if not step.unprompted_after_s or not attempt.halt:
        return False
    patience_us = step.unprompted_after_s * SECOND_US * EARLY_MARGIN - session.resolution_us
    return not session.is_timed or first.clock_us - attempt.halt.clock_us >= patience_us


def _proof_of_lead(
    attempt: Attempt, starts: Trigger, side: Party, first: Moment, prompt: Moment | None
) -> Moment | None:
    """A frame so far behind `first` that the prompt cannot have come before it."""
    session = attempt.session
    is_blind = session.may_be_older(first)
    if is_blind:
        # The prompt may lie before the log, unless the other side still lags behind.
        proof, least_lead_us = attempt.latest_short_of(starts, side.peer), HOLE_US + session.resolution_us
    elif prompt:
        proof, least_lead_us = prompt, _SWAP_US
    else:
        proof, least_lead_us = attempt.latest_short_of(starts, side.peer), _TRAILING_US
    if not proof or proof < first:
        return None
    is_proven = proof.clock_us - first.clock_us > least_lead_us if session.is_timed else not is_blind
    return proof if is_proven else None


def _early(attempt: Attempt, step: Step, side: Party) -> Iterator[Finding]:
    session = attempt.session
    first = attempt.sent(step.event).first
    if not step.starts or not first or not attempt.opens_with_handshake:
        return
    prompt = attempt.when(step.starts, side)
    if (prompt and prompt < first) or _is_unprompted_by_right(attempt, step, first):
        return
    if not (proof := _proof_of_lead(attempt, step.starts, side, first, prompt)):
        return
    lead = duration(session.elapsed_us(first, prompt)) if prompt and session.is_timed else ""
    yield replace(
        about(attempt, SEQUENCE_EARLY, step),
        at=first,
        frames=(first.frame, proof.frame),
        expected=Words("after {}", "在 {} 之后").format(step.starts.words),
        measured=Words(f"{lead} before".strip(), f"提前 {lead}".strip()),
    )


def _late(attempt: Attempt, step: Step, side: Party) -> Iterator[Finding]:
    session = attempt.session
    times = attempt.leftovers(step.event) if step.ends_in_next_attempt else attempt.sent(step.event)
    if not step.ends or not session.is_timed or not len(times) or not (end := attempt.when(step.ends, side)):
        return
    message = session.traffic.edition(side).by_code[step.event.code]
    # A slow message that is due is not sent a whole period later.
    allowed_us = max(min(1000 * (message.period_ms or 0), SECOND_US) * _PERIOD_TOLERANCE, _TRAILING_US)
    # A message that began after its end, as a stop that is answered late, gets its time from there.
    since_us = max(end.clock_us, int(times.clock_us[0]))
    late = times.take(times.clock_us > since_us + allowed_us + session.resolution_us)
    if late.last and len(late) > message.needs_transport:
        yield replace(
            about(attempt, SEQUENCE_LATE, step),
            at=late.first,
            frames=tuple(sorted({end.frame, late.at(0).frame, late.last.frame})),
            expected=duration(allowed_us),
            measured=duration(attempt.session.elapsed_us(end, late.last)),
        )


@check(SEQUENCE_EARLY, SEQUENCE_LATE)
def check_order(attempt: Attempt) -> Iterator[Finding]:
    """Finds messages that are sent before what starts them, or after what ends them."""
    session = attempt.session
    if session.unrecorded_side:
        return
    for side in session.family.addresses:
        for step in session.traffic.edition(side).steps:
            if session.family.sender_of(step.event) is side:
                yield from _early(attempt, step, side)
                yield from _late(attempt, step, side)
