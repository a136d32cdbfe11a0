"""Whose fault it is that a message did not come. Its sender is only the first suspect."""

from sniffer.analysis.findings import Blame, WhyMissing
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.lapses import LapseKind, failed_transfers, is_usable, whose_failure
from sniffer.analysis.model.moments import FrameTimes, Moment
from sniffer.analysis.model.waits import EARLY_MARGIN, Wait
from sniffer.arrays import SECOND_US
from sniffer.capture.frames import ERROR
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

# A sound bus has one now and then.
_FEWEST_ERROR_FRAMES = 3
_WHY_BY_KIND = {
    LapseKind.RTS_IGNORED: WhyMissing.RTS_IGNORED,
    LapseKind.TRANSFER_HELD_UP: WhyMissing.TRANSFER_HELD_UP,
    LapseKind.BAD_CTS: WhyMissing.BAD_CTS,
    LapseKind.TRANSFER_UNFINISHED: WhyMissing.UNFINISHED,
}


def _by_transfers(attempt: Attempt, event: Event, wait: Wait) -> Blame | None:
    """The blame, if the message's transfers kept failing."""
    since = wait.start.frame if wait.timer.repeats else attempt.first_frame
    failed = failed_transfers(attempt, event, since, wait.end)
    # Of a message that repeats, one failed transfer explains no silence, and may be the logger's loss.
    if len(failed) <= wait.timer.repeats:
        return None
    party, kind = whose_failure(failed, attempt.session.family.sender_of(event))
    return Blame(party, _WHY_BY_KIND[kind], event)


def _missing_prompt(attempt: Attempt, event: Event, wait: Wait) -> Event | None:
    """A message that the sender was still waiting for itself."""
    family = attempt.session.family
    steps = [step for step in family.latest.steps if step.event.covers(event)]
    step = next((step for step in steps if step.starts), None)
    if not step or not step.starts or wait.timer.repeats or len(attempt.sent(step.event).before(wait.end)):
        return None
    due_us = wait.start.clock_us + EARLY_MARGIN * wait.limit_us + attempt.session.resolution_us
    firsts = {
        part: attempt.received(part).first if is_usable(attempt, part, wait.end) else None
        for part in step.starts.events
    }
    missing = [part for part, first in firsts.items() if not first or first.clock_us > due_us]
    return next((part for part in missing if family.sender_of(part) is wait.timer.waiter), None)


def _of_message(attempt: Attempt, event: Event, wait: Wait, may_go_back: bool = True) -> Blame:
    if culprit := _by_transfers(attempt, event, wait):
        return culprit
    if may_go_back and (prompt := _missing_prompt(attempt, event, wait)):
        if attempt.session.has_hole(attempt.cut(attempt.session.dialogue).at(0), wait.end):
            return Blame(None, WhyMissing.BOTH_SILENT, prompt)
        return _of_message(attempt, prompt, wait, may_go_back=False)
    whole = Event(event.code)
    seen, sound = (
        len(attempt.received(whole, strict).between(wait.start, wait.end)) for strict in (False, True)
    )
    if seen > sound:
        why = WhyMissing.MALFORMED
    elif wait.is_met:
        why = WhyMissing.LATE
    else:
        why = WhyMissing.STOPPED if wait.timer.repeats else WhyMissing.NOT_SENT
    return Blame(attempt.session.family.sender_of(event), why, event)


def _error_frames(attempt: Attempt, end: Moment, since_us: int) -> FrameTimes:
    errors = attempt.session.every_frame.take(attempt.session.frames.flags & ERROR != 0).before(end)
    return errors.take(errors.clock_us >= since_us)


def is_disturbed(attempt: Attempt, end: Moment, length_us: int) -> bool:
    """Whether there were several error frames in the `length_us` before a moment."""
    return len(_error_frames(attempt, end, end.clock_us - length_us)) >= _FEWEST_ERROR_FRAMES


def _of_bus(attempt: Attempt, wait: Wait) -> Blame | None:
    session, awaited = attempt.session, wait.timer.awaited
    errors = _error_frames(attempt, wait.end, wait.start.clock_us - SECOND_US)
    # A waiting side goes on talking. If it is not in the log either, the log shows nobody's silence.
    # Between coarse stamps, a frame or two may be from the moment at which the bus fell silent.
    stragglers = 2 if 2 * session.resolution_us >= wait.limit_us else 0
    is_waiter_heard = len(session.frames_of[wait.timer.waiter].between(wait.start, wait.end)) > stragglers
    if not is_waiter_heard or 2 * session.heard_us(wait.start, wait.end) < wait.length_us:
        return (
            Blame(Party.BUS, WhyMissing.BUS_ERRORS, awaited)
            if len(errors)
            else Blame(None, WhyMissing.BOTH_SILENT, awaited)
        )
    if len(errors) < _FEWEST_ERROR_FRAMES or not session.is_timed:
        return None
    # A node that dies acknowledges nothing more, which gives error frames too.
    if len(session.frames_of[wait.timer.waiter.peer].within(errors.at(0).frame, wait.end.frame + 1)):
        return Blame(Party.BUS, WhyMissing.BUS_ERRORS, awaited)
    return Blame(None, WhyMissing.SILENT_AMID_ERRORS, awaited)


def find(attempt: Attempt, wait: Wait) -> Blame:
    """Decides whose fault it is that a wait ran out: the sender's, the receiver's, the bus's or nobody's."""
    if attempt.session.unrecorded_side:
        return Blame(None, WhyMissing.NOT_RECORDED, wait.timer.awaited)
    is_unheard = 2 * attempt.session.heard_us(wait.start, wait.end) < wait.length_us
    of_bus = _of_bus(attempt, wait) if wait.timer.repeats or is_unheard else None
    return of_bus or _of_message(attempt, wait.timer.awaited, wait)


def category_of(attempt: Attempt, wait: Wait, found: Blame) -> FaultCategory:
    """Picks the category of a timeout, and so its advice."""
    session = attempt.session
    if found.party not in session.frames_of:
        return FaultCategory.RECORDING if found.why is WhyMissing.NOT_RECORDED else FaultCategory.WIRING
    own_frames = session.frames_of[found.party].before(wait.end)
    if not own_frames.last:
        return FaultCategory.WAKE_UP if found.party is Party.BMS else FaultCategory.CONTROLLER
    if found.why in _WHY_BY_KIND.values():
        return FaultCategory.TRANSPORT
    if found.why is WhyMissing.MALFORMED:
        return FaultCategory.SOFTWARE
    halfway = session.dialogue.within(wait.start.frame, wait.end.frame + 1)
    is_early = 2 * (own_frames.last.clock_us - wait.start.clock_us) < wait.length_us - session.resolution_us
    if is_early or own_frames.last < halfway.at(len(halfway) // 2):
        return FaultCategory.CONTROLLER
    steps = session.traffic.edition(found.party).steps
    prepared = next((step.prepares for step in steps if step.event == found.event), None)
    return prepared if prepared and not wait.timer.repeats else FaultCategory.SOFTWARE
