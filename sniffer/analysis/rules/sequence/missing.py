"""Mandatory messages that never come, and that no timer waits for."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.lapses import DEFAULT_TIMEOUT_US
from sniffer.analysis.model.moments import Moment, earliest
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.sequence.early_late import about
from sniffer.language import Words
from sniffer.protocols.flow import Event, Step
from sniffer.protocols.messages import Phase

# fmt: off
SEQUENCE_MISSING = Rule("sequence.missing", Severity.WARNING, "table D.1",
    Words("The dialogue went on without a mandatory message", "缺少必须项报文而流程仍继续"),
    Sentence("The dialogue went on without {step.event}: it was skipped, or the logger missed it.",
             "没有 {step.event} 而流程仍继续：该报文被跳过，或被记录仪漏记。",
             "{step.event}", Words("not in the log", "记录中没有")))
_MISSING_THROUGHOUT = Sentence(
    "{party} never sent {step.event} in {measured} of charging.",
    "充电的 {measured} 内，{party}始终未发送 {step.event}。", "{step.event}", "{measured}")
_MISSING_STATISTICS = Sentence(
    "The log goes on to the next charge without {step.event}.",
    "没有 {step.event}，记录就进入了下一次充电。", "{step.event}", Words("not in the log", "记录中没有"))
# fmt: on


def _needs(step: Step, event: Event) -> bool:
    return step.starts is not None and any(part.covers(event) for part in step.starts.events)


def _passed_over(attempt: Attempt, step: Step, before: Moment, after: Moment) -> Iterator[Finding]:
    """Reports a message that the other side acted on, so the logger may just have missed it."""
    session = attempt.session
    sender = session.family.sender_of(step.event)
    if step.phase is not Phase.END:
        before = attempt.latest_short_of(Event(step.event.code), sender) or before
    is_all_heard = not session.has_hole(before, after)
    is_after_error = attempt.errors and attempt.errors[0].at < after
    if before < after and is_all_heard and not is_after_error and not session.may_be_older(after):
        finding = about(attempt, SEQUENCE_MISSING, step)
        yield replace(finding, party=None, at=after, frames=(before.frame, after.frame))


def _absent_while_charging(attempt: Attempt, step: Step) -> Iterator[Finding]:
    session = attempt.session
    start = attempt.charging.first
    last_word = session.frames_of[session.family.sender_of(step.event)].before(attempt.charging.last).last
    length_us = session.heard_us(start, last_word) if start and last_word else 0
    if start and last_word and length_us > DEFAULT_TIMEOUT_US + session.resolution_us:
        yield replace(
            about(attempt, SEQUENCE_MISSING, step),
            own_sentence=_MISSING_THROUGHOUT,
            at=start,
            frames=(start.frame, last_word.frame),
            measured=duration(length_us),
        )


def _absent_statistics(attempt: Attempt, step: Step) -> Iterator[Finding]:
    stop = attempt.stop
    if stop and attempt.is_followed_by_session and len(attempt.charging) and not attempt.errors:
        finding = about(attempt, SEQUENCE_MISSING, step)
        yield replace(
            finding, own_sentence=_MISSING_STATISTICS, party=None, at=stop.at, frames=(stop.at.frame,)
        )


@check(SEQUENCE_MISSING)
def check_missing(attempt: Attempt) -> Iterator[Finding]:
    """Finds the mandatory messages that an attempt skipped."""
    session = attempt.session
    if session.unrecorded_side or not attempt.opens_with_handshake:
        return
    steps = session.traffic.protocol.steps
    firsts = [attempt.sent(step.event).first or attempt.received(step.event).first for step in steps]
    # A stop on a fault is drawn with no answer and no statistics.
    is_fault = any(stop.faults for stop in attempt.stops)
    for position, step in enumerate(steps):
        if step.event.code in session.bound_but_unseen:
            continue
        if firsts[position] or step.may_be_skipped or (step.phase is Phase.END and is_fault):
            continue
        later = range(position + 1, len(steps))
        after = earliest(
            firsts[other] for other in later if firsts[other] and _needs(steps[other], step.event)
        )
        # The two stop messages come in either order.
        earlier = filter(None, firsts if step.phase is Phase.END else firsts[:position])
        before = max((first for first in earlier if after and first < after), default=None)
        if before and after:
            yield from _passed_over(attempt, step, before, after)
        elif step.phase is Phase.CHARGING:
            yield from _absent_while_charging(attempt, step)
        elif step.phase is Phase.END and step.starts:
            yield from _absent_statistics(attempt, step)
