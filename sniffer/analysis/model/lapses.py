"""What each side failed to do of what it owed, judged by its behaviour and not by anybody's flags.

It needs the order of messages and their periods, but no timeout values. docs/checks.md explains the model.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import FrameTimes, Moment, earliest
from sniffer.analysis.model.waits import EARLY_MARGIN
from sniffer.arrays import SECOND_US, is_among, median
from sniffer.protocols.flow import Event, OnExpiry, Step
from sniffer.protocols.messages import Party, Phase
from sniffer.transport import j1939_tp
from sniffer.transport.transfers import NO_TRANSFERS, Fate, Remark, Transfers

# A message is missing for sure after this many periods, and maybe after that many: loggers lose frames.
_SURE_PERIODS, _MAYBE_PERIODS = 4, 2
_RECENT_FRAMES = 200
_LEAST_SURE_US = SECOND_US // 2
DEFAULT_TIMEOUT_US = 5 * SECOND_US
"""How long a side waits for a message that has no timer of its own."""
SHORTEST_TIMEOUT_US = round(EARLY_MARGIN * SECOND_US)
"""No side gives up on the other sooner than this."""
# A side that has decided to break off may take this long to say so.
_REACTING_US = SECOND_US


class LapseKind(Enum):
    """How a side departed from what it owed."""

    SILENT = auto()
    """It sent nothing at all. Without a party, both sides did."""
    CEASED = auto()
    NOT_SENT = auto()
    DEAF = auto()
    """It went on with its previous message, as if it had not heard the answer."""
    RESTARTED = auto()
    RTS_IGNORED = auto()
    BAD_CTS = auto()
    TRANSFER_HELD_UP = auto()
    TRANSFER_UNFINISHED = auto()


IN_TRANSPORT = (
    LapseKind.RTS_IGNORED,
    LapseKind.BAD_CTS,
    LapseKind.TRANSFER_HELD_UP,
    LapseKind.TRANSFER_UNFINISHED,
)


@dataclass(frozen=True)
class Lapse:
    """One departure of a side from what it owed."""

    party: Party | None
    kind: LapseKind
    event: Event
    """The message that was owed; for a restart, the one that came in its place."""
    since: Moment
    """The last frame that was right, or the one that called for the message."""
    until: Moment
    period_us: int
    """The first frame was missing this long after `since`."""
    is_sure: bool = True
    """False if it is as short as a few frames that the logger lost."""
    previous: Event | None = None
    """The message that a deaf side went on with."""

    @property
    def begins_us(self) -> int:
        return self.since.clock_us + self.period_us


def lapses_at(attempt: Attempt, until: Moment) -> list[Lapse]:
    """The lapses of both sides that stood at a moment, or had only just ended; the earliest first."""
    session = attempt.session
    if not session.is_timed or session.unrecorded_side or session.is_at_rest(until):
        return []
    finders = _ceased, _idle_while_preparing, _not_sent, _unanswered, _in_transport, _restarted, _silent
    found = (lapse for find in finders for lapse in find(attempt, until))
    return sorted(found, key=lambda lapse: lapse.begins_us)


def period_us_of(attempt: Attempt, event: Event) -> int:
    """A message's period. A longer one that the other side has put up with all along counts instead."""
    session = attempt.session
    nominal_ms = session.family.latest.by_code[event.code].period_ms
    # A hole is defined as a little over two of the protocol's usual periods.
    nominal_us = 1000 * nominal_ms if nominal_ms else session.hole_us * 2 // 5
    times_us = attempt.sent(event).clock_us[-_RECENT_FRAMES:]
    if session.lacks_start and not attempt.first_frame and len(times_us) <= _SURE_PERIODS:
        # With so few frames, the time before the first one tells of the period too.
        return int(np.diff(times_us, prepend=session.dialogue.clock_us[0]).max(initial=nominal_us))
    return max(nominal_us, int(median(np.diff(times_us)))) if len(times_us) > 2 else nominal_us


def _missing(attempt: Attempt, event: Event, since: Moment, until: Moment) -> Iterator[Lapse]:
    """A lapse of the message's sender, if the log heard the bus for long enough without that message."""
    session, period_us = attempt.session, period_us_of(attempt, event)
    heard_us = session.heard_us(since, until) - session.resolution_us
    if heard_us > _MAYBE_PERIODS * period_us:
        # Coarse stamps may also hide a hole as long as their step.
        is_sure = heard_us - session.step_us >= max(_SURE_PERIODS * period_us, _LEAST_SURE_US) * EARLY_MARGIN
        side = session.family.sender_of(event)
        yield Lapse(side, LapseKind.CEASED, event, since, until, period_us, is_sure)


def _owed_steps(attempt: Attempt) -> list[Step]:
    """The steps up to the end of charging whose message the other side cannot do without."""
    session = attempt.session
    edition, roles = session.traffic.protocol, session.roles
    needed = {timer.awaited.code for timer in edition.timers if timer.on_expiry is OnExpiry.BREAKS_CHARGE}
    codes = (needed | {roles.demand.code, roles.output.code}) - set(session.bound_but_unseen)
    return [step for step in edition.steps_before_end if step.event.code in codes]


def _has_given_up(attempt: Attempt, step: Step, until: Moment) -> bool:
    """Whether a side stopped while it prepared this step off the bus. It is free to refuse."""
    side = attempt.session.family.sender_of(step.event)
    return bool(step.prepares) and any(stop.side is side and stop.at == until for stop in attempt.stops)


def _has_gone_on(attempt: Attempt, step: Step, until: Moment) -> bool:
    """Whether the dialogue got past a step. Then it may only be the logger that missed its message."""
    steps = _owed_steps(attempt)
    later = steps[steps.index(step) + 1 :] if step.phase is not Phase.CHARGING else []
    return any(len(attempt.sent(other.event).before(until)) for other in later)


def _ceased(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """The charging messages that ended, or that had just come back from a pause as long as a timeout."""
    for event in (step.event for step in _owed_steps(attempt) if step.phase is Phase.CHARGING):
        times = attempt.sent(event).before(until).take(slice(-_RECENT_FRAMES, None))
        if not times.last:
            continue
        yield from _missing(attempt, event, times.last, until)
        is_recent = times.clock_us[1:] >= until.clock_us - _REACTING_US
        for row in np.flatnonzero(is_recent & (times.steps_us >= SHORTEST_TIMEOUT_US)).tolist():
            paused = _missing(attempt, event, times.at(row), times.at(row + 1))
            yield from (lapse for lapse in paused if lapse.is_sure)


def _idle_while_preparing(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """While a side prepares its next message off the bus, its present one must show that it is alive."""
    sender_of = attempt.session.family.sender_of
    steps = attempt.session.traffic.protocol.steps_before_end
    lasts = {step: last for step in steps if (last := attempt.sent(step.event).before(until).last)}
    reached = max(map(steps.index, lasts), default=-1)
    due = next((step for step in steps[reached + 1 :] if not step.may_be_skipped), None)
    unfinished = [step for step in steps[: max(reached, 0)] if step.prepares and step not in lasts]
    for step in filter(None, (due, *unfinished[-1:])):
        if not step.prepares or step.starts or _has_given_up(attempt, step, until):
            continue
        own = [other for other in lasts if sender_of(other.event) is sender_of(step.event)]
        present = max(own, key=lasts.__getitem__, default=None)
        if present and (step is due or present.event.whole == step.event.whole):
            yield from _missing(attempt, present.event.whole, lasts[present], until)


def _not_sent(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """The messages that never came, though the other side had called for them."""
    session = attempt.session
    for step in _owed_steps(attempt):
        if not step.starts or len(attempt.sent(step.event).before(until)):
            continue
        side = session.family.sender_of(step.event)
        called = attempt.when(step.starts, side)
        if not called or called > until or _comes_in_time(attempt, step, called):
            continue
        if _has_gone_on(attempt, step, until) or _has_given_up(attempt, step, until):
            continue
        calls = {call: first for call in step.starts.events if (first := attempt.received(call).first)}
        # A side may rightly ignore a malformed call.
        if not all(is_usable(attempt, call, until) for call in calls):
            continue
        previous = attempt.latest_event(side, until)
        last = attempt.sent(previous).before(until).last if previous else None
        goes_on = last and 2 * last.clock_us > called.clock_us + until.clock_us
        kind = LapseKind.DEAF if goes_on and step.phase is not Phase.CHARGING else LapseKind.NOT_SENT
        is_sure = session.heard_us(called, until) - session.resolution_us >= SHORTEST_TIMEOUT_US
        # What it sent in answer may lie before the log.
        is_sure &= not any(session.may_predate_log(*call) for call in calls.items())
        # A side that is still in the dialogue before has not seen why it should start again.
        own = (other.event for other in _owed_steps(attempt) if session.family.sender_of(other.event) is side)
        is_sure &= not any(len(attempt.leftovers(event)) for event in own)
        for lapse in _missing(attempt, step.event, called, until):
            yield replace(lapse, kind=kind, previous=previous, is_sure=is_sure)


def _comes_in_time(attempt: Attempt, step: Step, called: Moment) -> bool:
    """Whether the message came after the break, yet within its limit: its sender was only slow."""
    timers = attempt.session.limits.timers(attempt.session.traffic.protocol)
    limit_us = min((timer.limit_us for timer in timers if timer.awaited == step.event), default=0)
    first = attempt.sent(step.event).first
    return first is not None and first.clock_us - called.clock_us <= limit_us


def _unanswered(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """The requests that got no reply, in a protocol that is known by its pairs of request and reply."""
    session = attempt.session
    for request, reply in session.roles.replies:
        requests, replied = attempt.sent(request).before(until), attempt.sent(reply).before(until).last
        if not (called := (requests.after(replied) if replied else requests).first):
            continue
        # A later step of the asking side shows that it had its reply, or did without.
        latest = attempt.latest_event(session.family.sender_of(request), until)
        if latest and latest.code == request.code and session.heard_us(called, until) > session.hole_us:
            yield Lapse(session.family.sender_of(reply), LapseKind.NOT_SENT, reply, called, until, 0)


def is_usable(attempt: Attempt, event: Event, until: Moment) -> bool:
    """Whether a message came in its right form, or in one that the other side has visibly accepted."""
    if len(attempt.received(event, strictly=True).before(until)):
        return True
    steps = attempt.session.family.latest.steps
    answers = (step.event for step in steps if step.starts and event.whole in step.starts.events)
    is_answered = any(len(attempt.sent(answer)) for answer in answers)
    return is_answered and bool(len(attempt.received(event).before(until)))


def failed_transfers(attempt: Attempt, event: Event, since_frame: int, until: Moment) -> Transfers:
    """The transfers of a message that began between two frames and delivered nothing."""
    transfers, rows = attempt.session.transfers, attempt.session.traffic.transfer_rows(event.code)
    if not len(rows := rows[transfers.is_whole[rows] == 0]):
        return NO_TRANSFERS
    opened = transfers.first_frame[rows]
    is_failed = ~is_among(transfers.fate[rows], (Fate.ORPHAN, Fate.CUT_OFF))
    return transfers.take(rows[is_failed & (opened >= since_frame) & (opened < until.frame)])


def whose_failure(failed: Transfers, sender: Party) -> tuple[Party, LapseKind]:
    """The side that most of these transfers failed on, and how."""
    is_refused = (failed.aborted_by == failed.destination) & (failed.abort_reason != j1939_tp.TIMEOUT_REASON)
    for kind, is_receivers in (
        (LapseKind.RTS_IGNORED, failed.is_ignored),
        (LapseKind.BAD_CTS, failed.has(Remark.BAD_CTS) & (failed.packets_seen == 0)),
        (LapseKind.TRANSFER_HELD_UP, (failed.turn == failed.destination) | is_refused),
    ):
        if 2 * is_receivers.sum() > len(failed):
            return sender.peer, kind
    return sender, LapseKind.TRANSFER_UNFINISHED


def _in_transport(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """The long messages whose every transfer has failed since the last one that came through."""
    session = attempt.session
    for step in _owed_steps(attempt):
        event = step.event
        if not len(session.traffic.transfer_rows(event.code)):
            continue
        last = attempt.received(event).before(until).last
        failed = failed_transfers(attempt, event, last.frame + 1 if last else attempt.own_from(event), until)
        is_done = step.phase is not Phase.CHARGING and (last or _has_gone_on(attempt, step, until))
        if not len(failed) or is_done:
            continue
        party, kind = whose_failure(failed, session.family.sender_of(event))
        since = FrameTimes.of_openings(failed).at(0)
        if (heard_us := session.heard_us(since, until) - session.resolution_us) > j1939_tp.RESPONSE_US:
            is_sure = len(failed) > 1 or heard_us >= j1939_tp.EXPIRY_US
            yield Lapse(party, kind, event, since, until, 0, is_sure)


def _restarted(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """A side that began its handshake again, and did not get any further."""
    session, sender_of = attempt.session, attempt.session.family.sender_of
    steps = session.family.latest.steps_before_end
    later = [step.event for step in steps if step.phase is not Phase.HANDSHAKE]
    if not (begun := earliest(attempt.sent(event).first for event in later)):
        return
    openings = (step.event for step in steps if step.phase is Phase.HANDSHAKE and not step.starts)
    for event in openings:
        again = session.beginnings(event).between(begun, until).first
        if not again or event in (session.roles.restart, session.roles.restart_answer):
            continue
        own = (other for other in later if sender_of(other) is sender_of(event))
        if not any(len(attempt.sent(other).between(again, until)) for other in own):
            yield Lapse(sender_of(event), LapseKind.RESTARTED, event, again, until, 0)


def _silent(attempt: Attempt, until: Moment) -> Iterator[Lapse]:
    """A side that sends nothing while the other talks. This serves protocols whose order is not known."""
    session = attempt.session
    if any(step.starts for step in session.family.latest.steps):
        return
    for side, frames in session.frames_of.items():
        last, event = attempt.cut(frames).before(until).last, attempt.latest_event(side, until)
        if last and event and session.heard_us(last, until) > session.hole_us + session.resolution_us:
            yield Lapse(side, LapseKind.SILENT, event, last, until, period_us_of(attempt, event))
